"""The compiled loop of intake.py."""

from libc.math cimport isfinite, isnan
from libc.stdint cimport int64_t


def end_held_values(
    const double[::1] values,
    const double[::1] times,
    const int64_t[::1] sources,
    double[::1] held_values,
    double[::1] held_since,
    double[::1] ended,
    double[::1] spans,
):
    """Each value ends the one that its source held, which goes into `ended` with the time that it held for.

    Returns how many ended, and the index of the first time that runs backwards, or -1.
    """
    cdef Py_ssize_t i, source, count = 0, backwards = -1
    with nogil:
        for i in range(len(values)):
            source = sources[i]
            if not (times[i] >= held_since[source] and isfinite(times[i])):
                backwards = i
                break
            if not isnan(held_values[source]):
                ended[count], spans[count] = held_values[source], times[i] - held_since[source]
                count += 1
            held_values[source], held_since[source] = values[i], times[i]
    return count, backwards

"""The compiled loop of intake.py."""

from libc.math cimport isfinite, isnan
from libc.stdint cimport int64_t


def weigh_by_time(
    const double[::1] values,
    const double[::1] times,
    const int64_t[::1] sources,
    bint covers_the_past,
    double[::1] last_values,
    double[::1] last_times,
    double[::1] weighed,
    double[::1] spans,
    double[::1] ends,
):
    """The time between two values of a source goes into `spans`, and into `weighed` the value that it belongs to: the
    earlier one, or with `covers_the_past` the later one. No span begins at NaN. `ends` gets the later time.

    Returns how many spans there are, and the index of the first time that runs backwards, or -1.
    """
    cdef Py_ssize_t i, source, count = 0, backwards = -1
    cdef double value, span
    with nogil:
        for i in range(len(values)):
            source = sources[i]
            if not (times[i] >= last_times[source] and isfinite(times[i])):
                backwards = i
                break
            value, span = values[i] if covers_the_past else last_values[source], times[i] - last_times[source]
            # A rate over no time at all is infinite or undefined, and says nothing.
            if not (isnan(last_values[source]) or isnan(value) or (covers_the_past and span == 0)):
                weighed[count], spans[count], ends[count] = value, span, times[i]
                count += 1
            last_values[source], last_times[source] = values[i], times[i]
    return count, backwards

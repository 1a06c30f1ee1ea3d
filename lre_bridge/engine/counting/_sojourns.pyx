"""The compiled loops of sojourns.py. `squares` is a pair of histograms, for the sojourns inside and outside."""

from libc.stdint cimport int64_t, uint32_t


def cross_levels(
    const uint32_t[::1] bins,
    const double[::1] moments,
    Py_ssize_t current,
    double[::1] since,
    int64_t[::1] reach,
    double[:, ::1] squares,
):
    """A level's sum of squares is that of the bins above it."""
    cdef Py_ssize_t i, target, level, low, high
    cdef double now, square
    with nogil:
        for i in range(len(bins)):
            target, now = bins[i], moments[i]
            if target < current:
                level = current - 1
                while level >= target:
                    square, low = (now - since[level]) ** 2, reach[level]
                    if low < target:
                        since[target - 1], reach[target - 1] = since[level], low
                        low = target
                    squares[0, level + 1] += square
                    squares[0, low] -= square
                    level = low - 1
                since[target], reach[target] = now, current - 1
            elif target > current:
                level = current
                while level < target:
                    square, high = (now - since[level]) ** 2, reach[level]
                    if high >= target:
                        since[target], reach[target] = since[level], high
                        high = target - 1
                    squares[1, high + 1] += square
                    squares[1, level] -= square
                    level = high + 1
                since[target - 1], reach[target - 1] = now, current
            current = target


def change_bins(
    const uint32_t[::1] bins, const double[::1] moments, Py_ssize_t current, double[::1] since, double[:, ::1] squares
):
    cdef Py_ssize_t i, target
    with nogil:
        for i in range(len(bins)):
            target = bins[i]
            if target != current:
                squares[0, current] += (moments[i] - since[current]) ** 2
                squares[1, target] += (moments[i] - since[target]) ** 2
                since[current] = since[target] = moments[i]
                current = target


def unfold_runs(Py_ssize_t current, double[::1] since, int64_t[::1] reach):
    """Makes every level a run of its own, so that `since` can be read for each."""
    cdef Py_ssize_t direction, level, end
    cdef double moment
    for direction in (-1, 1):
        level = current - 1 if direction < 0 else current
        while 0 <= level < len(since):
            moment, end = since[level], reach[level] + direction
            while level != end:
                since[level], reach[level] = moment, level
                level += direction

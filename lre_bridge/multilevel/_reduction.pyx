"""Equations (25) and (26), solved by the state reduction of Grassmann, Taksar and Heyman.

It never subtracts, so a probability of 1e-30 keeps the relative accuracy of one near 1.
"""

from libc.stdint cimport int64_t

import numpy as np


def solve_chain(const int64_t[:] sources, const int64_t[:] targets, const double[:, ::1] values):
    """The last state's share of time, the ruin probability and the mean time to failure, for each row of `values`.

    A row holds the probability of each transition `sources[i]` to `targets[i]`, then each state's mean time to the
    next listed state, then the mean time in the last state itself. The chain must be irreducible.
    """
    cdef Py_ssize_t edges = len(sources), size = values.shape[1] - edges - 1, last = size - 1
    # Reducing from the top down keeps all entries within this band, except in the last row and column.
    cdef Py_ssize_t band = np.abs(np.subtract(sources, targets)).max()
    cdef double[:, ::1] chain = np.empty((size, size)), solutions = np.empty((len(values), 3))
    cdef double[::1] times = np.empty(size)
    cdef Py_ssize_t row, edge, removed, i, j
    cdef double ruin, recovery
    with nogil:
        for row in range(len(values)):
            for i in range(size):
                for j in range(max(i - band, 0), min(i + band + 1, size)):
                    chain[i, j] = 0
                chain[i, last] = chain[last, i] = 0
                times[i] = values[row, edges + i]
            for edge in range(edges):
                chain[sources[edge], targets[edge]] = values[row, edge]
            for removed in range(last - 1, 0, -1):
                remove_state(chain, times, removed, max(removed - band, 0), last)

            # Two states are left, whose stationary vector is proportional to (recovery, ruin).
            ruin, recovery = chain[0, last], chain[last, 0]
            solutions[row, 0] = ruin * values[row, edges + size] / (recovery * times[0] + ruin * times[last])
            solutions[row, 1] = ruin
            solutions[row, 2] = times[0] / ruin
    return np.asarray(solutions)


cdef void remove_state(
    double[:, ::1] chain, double[::1] times, Py_ssize_t removed, Py_ssize_t lowest, Py_ssize_t last
) noexcept nogil:
    """Passes the transitions and the time of `removed` on to its neighbours: those from `lowest` up, and `last`."""
    cdef Py_ssize_t neighbour, i, j
    cdef double visits, leaving = 0
    for j in range(lowest, removed):
        leaving += chain[removed, j]
    leaving += chain[removed, last]
    for neighbour in range(lowest, removed + 1):
        i = last if neighbour == removed else neighbour
        visits = chain[i, removed] / leaving
        if visits != 0:
            times[i] += visits * times[removed]
            chain[i, last] += visits * chain[removed, last]
            for j in range(lowest, removed):
                chain[i, j] += visits * chain[removed, j]

"""The compiled loops of histograms.py."""

import numpy as np

from libc.stdint cimport uint32_t

cdef enum:  # the first rows of `totals`
    PAIRS, HITS


def count_bins(
    const uint32_t[::1] bins,
    const double[::1] weights,
    Py_ssize_t previous,
    Py_ssize_t position,
    Py_ssize_t length,
    bint per_bin,
    double[:, ::1] batches,
    double[:, ::1] totals,
):
    """Adds each sample to its bin in its batch, and each pair of neighbours to the smaller of their bins; with
    `per_bin`, only a pair that shares one. `previous` is the bin before these, or -1."""
    cdef Py_ssize_t width = batches.shape[1], start = 0, end, i, least_for_lanes = max(4 * width, 1024)
    cdef uint32_t before = previous if previous >= 0 else bins[0], now
    cdef bint weighted = len(weights) > 0
    cdef double* pairs = &totals[PAIRS, 0]
    cdef double* batch
    cdef uint32_t[:, ::1] lanes
    if min(len(bins), length) >= least_for_lanes:
        lanes = np.zeros((width, 4), np.uint32)
    with nogil:
        if previous < 0:
            pairs[before] -= 1  # the very first sample would pair with itself
        while start < len(bins):
            batch = &batches[(position + start) // length, 0]
            end = min(len(bins), start + length - (position + start) % length)
            if weighted or per_bin:
                for i in range(start, end):
                    now = bins[i]
                    if weighted:
                        batch[now] += weights[i]
                        totals[HITS, now] += 1
                    else:
                        batch[now] += 1
                    pairs[min(before, now)] += (not per_bin) | (before == now)
                    before = now
            elif end - start >= least_for_lanes:
                _count_in_lanes(&bins[start], end - start, before, lanes, batch, pairs)
                before = bins[end - 1]
            else:
                for i in range(start, end):
                    now = bins[i]
                    batch[now] += 1
                    pairs[min(before, now)] += 1
                    before = now
            start = end


cdef void _count_in_lanes(
    const uint32_t* bins, Py_ssize_t count, uint32_t before, uint32_t[:, ::1] table, double* batch, double* pairs
) noexcept nogil:
    """Odd and even samples have counters of their own, so that neighbours in one bin need not wait for each other."""
    cdef uint32_t (*lanes)[4]
    cdef uint32_t even, odd
    cdef Py_ssize_t i
    lanes = <uint32_t (*)[4]>&table[0, 0]
    for i in range(count // 2):
        even, odd = bins[2 * i], bins[2 * i + 1]
        lanes[even][0] += 1
        lanes[odd][1] += 1
        lanes[min(before, even)][2] += 1
        lanes[min(even, odd)][3] += 1
        before = odd
    if count % 2:
        lanes[bins[count - 1]][0] += 1
        lanes[min(before, bins[count - 1])][2] += 1
    for i in range(table.shape[0]):
        batch[i] += lanes[i][0] + lanes[i][1]
        pairs[i] += lanes[i][2] + lanes[i][3]
        lanes[i][0] = lanes[i][1] = lanes[i][2] = lanes[i][3] = 0


def sum_by_level(const double[:, ::1] histograms, int direction):
    """For each edge and each histogram: the bins above the edge (1), those below it (-1), or the one below (0)."""
    cdef Py_ssize_t levels = histograms.shape[1] - 1, row, level
    found = np.empty((histograms.shape[0], levels))
    cdef double[:, ::1] sums = found
    cdef double total
    for row in range(histograms.shape[0]):
        total = 0.0
        if direction > 0:
            for level in range(levels - 1, -1, -1):
                total += histograms[row, level + 1]
                sums[row, level] = total
        else:
            for level in range(levels):
                total = histograms[row, level] + (total if direction else 0.0)
                sums[row, level] = total
    return found

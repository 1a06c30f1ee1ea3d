"""The compiled loops of binning.py."""

import numpy as np

from libc.stdint cimport int32_t, int64_t, uint32_t

cdef extern from "lanes.h":
    ctypedef void Widened

cdef struct Scale:
    bint logarithmic
    double origin, low, factor, last

cdef union Bits:
    double number
    int64_t integer


def find_cells(const double[::1] values, Scale scale):
    """A map from values to equal cells that never reverses their order. A double's bits serve as its logarithm."""
    found = np.empty(len(values), np.uint32)
    cdef uint32_t[::1] cells = found
    with nogil:
        _find_cells(&values[0], len(values), scale, &cells[0])
    return found


def find_bins(const double[::1] values, Scale scale, const uint32_t[::1] first_bin, const double[::1] edges, bint crowded):
    """`first_bin` has an entry for each cell. They are `crowded` if one holds several edges."""
    found = np.empty(len(values), np.uint32)
    cdef uint32_t[::1] bins = found
    cdef Py_ssize_t start = 0, end, i
    cdef bint cells_are_bins = len(first_bin) == len(edges) and not crowded
    cdef uint32_t low
    with nogil:
        while start < len(values):
            end = min(start + 1024, len(values))  # so that both passes stay in the fastest cache
            _find_cells(&values[start], end - start, scale, &bins[start])
            if cells_are_bins:
                _compare(&values[start], end - start, &edges[0], &bins[start])
            elif not crowded:
                for i in range(start, end):
                    low = first_bin[bins[i]]
                    bins[i] = low + (values[i] > edges[low])
            else:
                for i in range(start, end):
                    bins[i] = _search(values[i], &edges[0], first_bin[bins[i]], first_bin[bins[i] + 1])
            start = end
    return found


cdef Widened _compare(const double* values, Py_ssize_t count, const double* edges, uint32_t* bins) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(count):
        bins[i] += values[i] > edges[<int32_t>bins[i]]


cdef Widened _find_cells(const double* values, Py_ssize_t count, Scale scale, uint32_t* cells) noexcept nogil:
    cdef Py_ssize_t i
    cdef Bits bits
    if scale.logarithmic:
        for i in range(count):
            bits.number = values[i] - scale.origin
            cells[i] = _cell(<double>bits.integer, scale)
    else:
        for i in range(count):
            cells[i] = _cell(values[i], scale)


cdef inline uint32_t _cell(double coordinate, Scale scale) noexcept nogil:
    cdef double position = (coordinate - scale.low) * scale.factor
    position = position if position > 0 else 0.0
    return <int32_t>(position if position < scale.last else scale.last)


cdef inline uint32_t _search(double value, const double* edges, uint32_t low, uint32_t high) noexcept nogil:
    cdef uint32_t middle
    low += value > edges[low]
    if value > edges[low]:
        while low < high:
            middle = (low + high) // 2
            if value > edges[middle]:
                low = middle + 1
            else:
                high = middle
    return low

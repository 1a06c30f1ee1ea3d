"""The compiled loop of tally.py."""

from libc.math cimport INFINITY, fabs
from libc.stdint cimport int64_t

cdef struct Batch:  # a row of the table, in the order of its columns
    double count, weight, sum, squares, above_probe, below_probe, plus_infinite, minus_infinite, min, max, first, last

cdef struct Bin:
    double hits, weight, pairs


def add_values(
    const double[::1] values,
    const double[::1] weights,
    const int64_t[::1] cells,
    const double[::1] edges,
    double origin,
    double largest_summed,
    double[:, ::1] table,
    double[:, :, ::1] histograms,
):
    """Without weights each value counts once, and without cells all go to the first row. Bin b holds the values that
    exceed b edges, and the neighbouring pairs whose smaller value does."""
    cdef Py_ssize_t i, cell = 0, edge_count = len(edges), index, previous = -1
    cdef bint weighted = len(weights) > 0, has_cells = len(cells) > 0
    cdef double value, weight = 1.0, deviation
    cdef Batch* row
    cdef Bin* bins
    cdef const double* edge_values = &edges[0] if edge_count else NULL
    with nogil:
        for i in range(len(values)):
            value = values[i]
            if weighted:
                weight = weights[i]
            if has_cells and cells[i] != cell:
                cell, previous = cells[i], -1
            row = <Batch*>&table[cell, 0]
            if edge_count:
                bins, index = <Bin*>&histograms[cell, 0, 0], _bin_of(value, edge_values, edge_count)
                bins[index].hits += 1
                bins[index].weight += weight
                if row.count:
                    if previous < 0:
                        previous = _bin_of(row.last, edge_values, edge_count)
                    bins[min(index, previous)].pairs += 1
                previous = index
            if not row.count:
                row.first = value
            row.count += 1
            row.weight += weight
            row.last = value
            if value == INFINITY:
                row.plus_infinite += weight
            elif value == -INFINITY:
                row.minus_infinite += weight
            else:
                row.min, row.max = min(row.min, value), max(row.max, value)
                if fabs(value) < largest_summed:
                    deviation = value - origin
                    row.sum += weight * deviation
                    row.squares += weight * deviation * deviation


cdef inline Py_ssize_t _bin_of(double value, const double* edges, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t first = 0, half
    while count > 1:
        half = count // 2
        first += half * (edges[first + half - 1] < value)
        count -= half
    return first + (edges[first] < value)

"""The compiled loops of batch_table.py."""

import numpy as np

from libc.math cimport INFINITY, fabs, rint, sqrt

from lre_bridge.engine.counting.lanes cimport (
    LANES, Lanes, all_lanes, greater, greatest_of, least_of, lesser, load_lanes, ones_where_at_least, sum_of
)

cdef struct Batch:  # a row of the table, in the order of its columns
    double count, weight, sum, squares, above_probe, below_probe, plus_infinite, minus_infinite, min, max, first, last

cdef struct Block:  # a row of what `add` returns
    double sum, min, max, lost

cdef enum:
    FULL_BLOCK = 16

cdef double largest_summed = 1e140  # so that squares stay finite
cdef double NEGLIGIBLE_SCATTER = 0.25  # independent samples give about 1
LARGEST_SUMMED = largest_summed
BLOCK = FULL_BLOCK


cdef class Summer:
    """Adds values to their batches. Sums are formed over short blocks at fixed positions, so that their rounding does
    not depend on how the values were cut into calls."""

    cdef public double origin, high_probe, low_probe
    cdef double open_block[FULL_BLOCK]
    cdef Batch before_open_block

    def __init__(self):
        self.origin, self.high_probe, self.low_probe = 0.0, np.nan, np.nan

    def add(self, const double[::1] values, Py_ssize_t position, Py_ssize_t length, double[:, ::1] table):
        """For each block that was completed: the sum, the least and the greatest value, and how many were lost. In
        the sum, the origin stands in for an infinite value."""
        cdef Py_ssize_t size = min(length, <Py_ssize_t>FULL_BLOCK), total = len(values), done = 0, complete = 0
        cdef Py_ssize_t filled, count, i
        blocks = np.empty((total // size + 2, 4))
        cdef double[:, ::1] rows = blocks
        cdef Block* block = <Block*>&rows[0, 0]
        cdef Batch* batch
        with nogil:
            while done < total:
                batch, filled = <Batch*>&table[(position + done) // length, 0], (position + done) % size
                count = min(total - done, length - (position + done) % length) // FULL_BLOCK
                if count and not filled:
                    self.add_full_blocks(&values[done], count, batch, block + complete)
                    done, complete = done + count * FULL_BLOCK, complete + count
                    continue
                # An open block is added afresh, with its new values, to the batch as it was before the block.
                if filled:
                    batch[0] = self.before_open_block
                else:
                    self.before_open_block = batch[0]
                count = min(total - done, size - filled)
                for i in range(count):
                    self.open_block[filled + i] = values[done + i]
                if filled + count == FULL_BLOCK:
                    self.add_full_blocks(self.open_block, 1, batch, block + complete)
                    complete += 1
                else:
                    for i in range(filled + count):
                        self.add_one(self.open_block[i], 1.0, batch)
                done += count
        return blocks[:complete]

    def add_weighted(
        self, const double[::1] values, const double[::1] weights, Py_ssize_t position, Py_ssize_t length, double[:, ::1] table
    ):
        cdef Py_ssize_t start = 0, end, i
        cdef Batch* batch
        with nogil:
            while start < len(values):
                batch = <Batch*>&table[(position + start) // length, 0]
                end = min(len(values), start + length - (position + start) % length)
                for i in range(start, end):
                    self.add_one(values[i], weights[i], batch)
                start = end

    cdef inline void add_one(self, double value, double weight, Batch* batch) noexcept nogil:
        cdef double distance = min(max(value - self.origin, -largest_summed), largest_summed)
        if batch.count == 0:
            batch.first = value
        batch.last = value
        batch.count += 1
        batch.weight += weight
        batch.above_probe += weight * (value >= self.high_probe)
        batch.below_probe += weight * (value <= self.low_probe)
        if value == INFINITY:
            batch.plus_infinite += weight
        elif value == -INFINITY:
            batch.minus_infinite += weight
        else:
            batch.sum += weight * distance
            batch.squares += weight * distance * distance
            batch.min, batch.max = min(batch.min, value + 0.0), max(batch.max, value + 0.0)

    cdef void add_full_blocks(self, const double* values, Py_ssize_t count, Batch* row, Block* blocks) noexcept nogil:
        cdef double origin = self.origin, high_probe = self.high_probe, low_probe = self.low_probe, squares
        cdef Batch batch = row[0]
        cdef Block block
        cdef Py_ssize_t index, i
        if batch.count == 0:
            batch.first = values[0]
        for index in range(count):
            block = _summed(values, origin, &squares)
            if squares < largest_summed:
                batch.count, batch.weight = batch.count + FULL_BLOCK, batch.weight + FULL_BLOCK
                batch.sum, batch.squares = batch.sum + block.sum, batch.squares + squares
                batch.min, batch.max = min(batch.min, block.min), max(batch.max, block.max)
                if block.max >= high_probe:
                    batch.above_probe += _count_at_least(values, high_probe)
                batch.below_probe += _count_at_most(values, low_probe)  # a queue is often empty, so this is not rare
            else:  # some value is infinite or huge
                row[0] = batch
                for i in range(FULL_BLOCK):
                    self.add_one(values[i], 1.0, row)
                block.sum, block.lost = row.sum - batch.sum, row.plus_infinite - batch.plus_infinite
                batch = row[0]
            blocks[index] = Block(block.sum + FULL_BLOCK * origin, block.min, block.max, block.lost)
            values += FULL_BLOCK
        batch.min, batch.max, batch.last = batch.min + 0.0, batch.max + 0.0, values[-1]
        row[0] = batch


cdef inline Block _summed(const double* values, double origin, double* squares) noexcept nogil:
    cdef Lanes value = load_lanes(values), least = value, greatest = value
    cdef Lanes distance = value - all_lanes(origin), total = distance, powers = distance * distance
    cdef int i
    for i in range(1, FULL_BLOCK // LANES):
        value = load_lanes(values + i * LANES)
        least, greatest, distance = lesser(least, value), greater(greatest, value), value - all_lanes(origin)
        total, powers = total + distance, powers + distance * distance
    squares[0] = sum_of(powers)
    return Block(sum_of(total), least_of(least), greatest_of(greatest), 0.0)


cdef inline double _count_at_least(const double* values, double probe) noexcept nogil:
    cdef Lanes count = all_lanes(0)
    cdef int i
    for i in range(FULL_BLOCK // LANES):
        count += ones_where_at_least(load_lanes(values + i * LANES), all_lanes(probe))
    return sum_of(count)


cdef inline double _count_at_most(const double* values, double probe) noexcept nogil:
    cdef Lanes count = all_lanes(0)
    cdef int i
    for i in range(FULL_BLOCK // LANES):
        count += ones_where_at_least(all_lanes(probe), load_lanes(values + i * LANES))
    return sum_of(count)


cdef Batch _total(const double[:, ::1] table) noexcept nogil:
    cdef Batch total = Batch(0, 0, 0, 0, 0, 0, 0, 0, INFINITY, -INFINITY, 0, 0)
    cdef const Batch* batch
    cdef Py_ssize_t i
    for i in range(table.shape[0]):
        batch = <const Batch*>&table[i, 0]
        total.count, total.weight = total.count + batch.count, total.weight + batch.weight
        total.sum, total.squares = total.sum + batch.sum, total.squares + batch.squares
        total.plus_infinite += batch.plus_infinite
        total.minus_infinite += batch.minus_infinite
        total.min, total.max = min(total.min, batch.min), max(total.max, batch.max)
    return total


def column_totals(const double[:, ::1] table):
    """Count, weight, sum, squares, the two infinite weights, minimum and maximum, over all batches."""
    cdef Batch total = _total(table)
    return (
        int(total.count), total.weight, total.sum, total.squares, total.plus_infinite, total.minus_infinite,
        total.min, total.max,
    )


cdef inline double _finite_weight(const Batch* batch) noexcept nogil:
    return batch.weight - batch.plus_infinite - batch.minus_infinite


def means_and_spreads(const double[:, ::1] table):
    """Of each batch's finite values: the mean, and the mean squared distance from the overall mean, up to a shift and
    a scale. Both are 0 throughout if the batches differ too little to tell anything."""
    cdef Py_ssize_t count = table.shape[0], i
    series = np.zeros((2, count))
    cdef double[:, ::1] rows = series
    cdef Batch total = _total(table)
    cdef double weight = _finite_weight(&total)
    if not (weight > 0 and total.squares > 0 and total.max - total.min > 1e-12 * min(fabs(total.min), fabs(total.max))):
        return series

    cdef double mean = total.sum / weight, square = total.squares / weight, variance = square - mean * mean
    cdef double scale = INFINITY, mean_scatter = 0, spread_scatter = 0, own_mean, own_square, share
    cdef const Batch* batches = <const Batch*>&table[0, 0]
    for i in range(count):  # the smallest scale, so that one huge value does not flatten all other batches
        if batches[i].squares > 0:
            scale = min(scale, batches[i].squares / _finite_weight(batches + i))
    scale = max(scale, 1e-200 * square)
    for i in range(count):
        own_mean, own_square, weight = mean, square, _finite_weight(batches + i)
        if weight > 0:
            own_mean, own_square = batches[i].sum / weight, batches[i].squares / weight
        # Rounding to what the sums can resolve keeps their last bits from looking like a trend.
        rows[0, i] = rint(1e10 * own_mean / sqrt(scale))
        rows[1, i] = rint(1e10 * (own_square - 2 * mean * own_mean) / scale)
        share = batches[i].count / count
        mean_scatter += share * (own_mean - mean) ** 2 / variance
        spread_scatter += share * ((own_square - 2 * mean * own_mean + mean * mean) / variance - 1) ** 2
    # Periodic data beat against the batch length. If that is far below the noise of independent samples, it is no drift.
    if 0 <= mean_scatter < NEGLIGIBLE_SCATTER:
        rows[0, :] = 0
    if spread_scatter < NEGLIGIBLE_SCATTER and variance > 0:
        rows[1, :] = 0
    return series


def correlation_factor(const double[:] sums, const double[:] squares, const double[:] weights):
    """The weight that is worth one independent sample, from sums over batches. NaN if the quantity is constant."""
    cdef Py_ssize_t count = len(sums), i
    cdef double weight = 0, mean = 0, variance = 0, scatter = 0, products = 0, residual, previous = 0
    for i in range(count):
        weight, mean, variance = weight + weights[i], mean + sums[i], variance + squares[i]
    if count < 2 or not weight > 0:
        return np.nan
    mean /= weight
    variance = variance / weight - mean * mean
    if variance <= 1e-12 * mean * mean:
        return np.nan
    for i in range(count):
        residual = sums[i] - mean * weights[i]
        scatter, products, previous = scatter + residual * residual, products + residual * previous, residual
    return (scatter + 2 * max(products, 0.0)) / weight / variance * count / (count - 1)

"""The compiled loop of distribution.py."""

import numpy as np

from libc.math cimport fabs
from libc.stdint cimport INT64_MAX, int32_t, int64_t, uint64_t

cdef struct Bin:  # a row of the table, in the order of its columns
    double weight, count, pairs, min, max, mode, mode_weight, votes

cdef union Bits:
    double number
    int64_t integer


def index_keys(const int64_t[::1] keys, int32_t[::1] slots):
    """Fills the hash table `slots`, whose length is a power of two, with the position of each key."""
    cdef Py_ssize_t i
    slots[:] = -1
    for i in range(len(keys)):
        slots[_slot_of(keys[i], &keys[0], &slots[0], len(slots))] = i


def join_columns(const double[:, ::1] table, const Py_ssize_t[::1] order, const Py_ssize_t[::1] firsts):
    """Takes the columns in that order, and adds them from each of `firsts` up to the next."""
    found = np.zeros((table.shape[0], len(firsts)))
    cdef double[:, ::1] joined = found
    cdef Py_ssize_t[::1] targets = np.searchsorted(firsts, np.argsort(order), side="right") - 1
    cdef Py_ssize_t row, column
    for row in range(table.shape[0]):
        for column in range(table.shape[1]):
            joined[row, targets[column]] += table[row, column]
    return found


def count_values(
    const double[::1] values,
    const double[::1] weights,
    Py_ssize_t position,
    Py_ssize_t length,
    int shift,
    Py_ssize_t size,
    Py_ssize_t previous,
    int64_t[::1] keys,
    int32_t[::1] slots,
    double[:, ::1] table,
    double[:, ::1] batches,
):
    """Counts values until one needs a new bin and there is no room for it. `size` bins are in use, and `previous` is
    that of the value before, or -1. Returns how many values were counted, and the new `size` and `previous`."""
    cdef Bin* bins = <Bin*>&table[0, 0]
    cdef Py_ssize_t done = 0, row = position // length, left = length - position % length, slot, index
    cdef bint weighted = len(weights) > 0
    cdef double value, weight = 1.0
    cdef int64_t key
    with nogil:
        while done < len(values):
            value = values[done] + 0.0
            key = _ordered_bits(value) >> shift
            slot = _slot_of(key, &keys[0], &slots[0], len(slots))
            if slots[slot] < 0:
                if size == len(keys):
                    break
                slots[slot], keys[size], bins[size] = size, key, Bin(0, 0, 0, value, value, value, 0, 0)
                size += 1
            index = slots[slot]
            if weighted:
                weight = weights[done]
            _add(bins + index, value, weight)
            if previous >= 0:
                bins[previous + (key < keys[previous]) * (index - previous)].pairs += 1
            batches[row, index] += weight
            done, previous, left = done + 1, index, left - 1
            if not left:
                row, left = row + 1, length
    return done, size, previous


cdef inline void _add(Bin* bin, double value, double weight) noexcept nogil:
    """The majority vote of Boyer and Moore (1991) finds a value that holds most of the bin's weight, if one does."""
    bin.weight, bin.count = bin.weight + weight, bin.count + 1
    bin.min, bin.max = min(bin.min, value), max(bin.max, value)
    # The outcome is looked up, because no processor could predict a branch on it.
    cdef int is_mode = value == bin.mode
    cdef int takes_over = (1 - is_mode) & (bin.votes < weight)
    cdef double[2] modes = [bin.mode, value], votes = [fabs(bin.votes - weight), bin.votes + weight]
    cdef double[3] mode_weights = [bin.mode_weight, weight, bin.mode_weight + weight]
    bin.mode, bin.mode_weight, bin.votes = modes[takes_over], mode_weights[takes_over + 2 * is_mode], votes[is_mode]


cdef inline int64_t _ordered_bits(double value) noexcept nogil:
    cdef Bits bits
    bits.number = value
    return bits.integer ^ ((bits.integer >> 63) & INT64_MAX)


cdef inline Py_ssize_t _slot_of(int64_t key, const int64_t* keys, const int32_t* slots, Py_ssize_t count) noexcept nogil:
    """Where the key is, or belongs. Multiplying by 2^64 over the golden ratio spreads neighbouring keys."""
    cdef Py_ssize_t slot = ((<uint64_t>key ^ (<uint64_t>key >> 32)) * 0x9E3779B97F4A7C15ULL >> 48) & (count - 1)
    while slots[slot] >= 0 and keys[slots[slot]] != key:
        slot = (slot + 1) & (count - 1)
    return slot

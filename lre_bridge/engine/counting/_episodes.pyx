"""The largest episodes of a stream: the stretches for which it stays on one side of a threshold."""

import numpy as np

cdef enum:
    KEPT = 256

cdef struct Largest:
    double sizes[KEPT]
    Py_ssize_t count
    double least  # nothing smaller can be among the largest

# The rows of `Episodes.largest`.
cdef enum:
    LENGTH_ABOVE, LENGTH_BELOW, AREA_ABOVE, AREA_BELOW

cdef double GOLDEN_SECTION = 0.6180339887498949


cdef class Episodes:
    """Keeps the longest episodes on each side, and those that enclose the largest area with the threshold."""

    cdef public double threshold
    cdef Largest measures[4]
    cdef double open_sizes[4]

    def add_blocks(self, const double[:, ::1] blocks, Py_ssize_t block_length, Py_ssize_t first_block):
        """A row holds the sum, the least and the greatest value of a block. Lengths count whole blocks."""
        cdef Py_ssize_t i
        cdef double excess, threshold = self.threshold, fraction
        with nogil:
            for i in range(blocks.shape[0]):
                # Lengths begin with a fraction from an even sequence, because ties would hide how they fall off.
                fraction = (first_block + i) * GOLDEN_SECTION
                fraction = 0.5 + fraction - <Py_ssize_t>fraction
                excess = blocks[i, 0] - block_length * threshold
                self.step(LENGTH_ABOVE, blocks[i, 1] > threshold, 1.0, fraction)
                self.step(LENGTH_BELOW, blocks[i, 2] <= threshold, 1.0, fraction)
                self.step(AREA_ABOVE, excess > 0, excess, 0.0)
                self.step(AREA_BELOW, excess < 0, -excess, 0.0)

    def add_weighted(self, const double[::1] values, const double[::1] weights):
        cdef Py_ssize_t i
        cdef double excess
        with nogil:
            for i in range(len(values)):
                if weights[i] > 0:
                    excess = min(max(values[i] - self.threshold, -1e140), 1e140)
                    self.step(LENGTH_ABOVE, excess > 0, weights[i], 0.0)
                    self.step(LENGTH_BELOW, excess <= 0, weights[i], 0.0)
                    self.step(AREA_ABOVE, excess > 0, excess * weights[i], 0.0)
                    self.step(AREA_BELOW, excess < 0, -excess * weights[i], 0.0)

    def largest(self):
        """A row for each measure, falling, and filled up with 0. The open episode counts too."""
        sizes = np.zeros((4, KEPT + 1))
        cdef double[:, ::1] rows = sizes
        cdef Py_ssize_t measure, i
        for measure in range(4):
            for i in range(self.measures[measure].count):
                rows[measure, i] = self.measures[measure].sizes[i]
            rows[measure, KEPT] = self.open_sizes[measure]
        sizes.sort(axis=1)
        return sizes[:, :0:-1]

    cdef inline void step(self, int measure, bint goes_on, double growth, double head_start) noexcept nogil:
        """Written without a branch on `goes_on`, which is as good as random."""
        cdef double size = self.open_sizes[measure]
        if size * (not goes_on) > self.measures[measure].least:
            _keep(&self.measures[measure], size)
        self.open_sizes[measure] = (size + head_start * (size == 0) + growth) * goes_on


cdef void _keep(Largest* largest, double size) noexcept nogil:
    """Inserts it into the falling sizes."""
    cdef Py_ssize_t place = min(largest.count, <Py_ssize_t>KEPT - 1)
    largest.count = place + 1
    while place and largest.sizes[place - 1] < size:
        largest.sizes[place] = largest.sizes[place - 1]
        place -= 1
    largest.sizes[place] = size
    if largest.count == KEPT:
        largest.least = largest.sizes[KEPT - 1]

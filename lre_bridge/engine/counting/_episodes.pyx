"""The largest episodes of a stream: the stretches for which it stays on one side of a threshold."""

import numpy as np

from libc.math cimport fmod

cdef enum:
    KEPT = 256

cdef struct Largest:
    double sizes[KEPT]
    Py_ssize_t count
    double least  # nothing smaller can be among the largest
    double least_blocks  # the same for a count of blocks, before it gets its fraction

# The rows of `Episodes.largest`.
cdef enum:
    LENGTH_ABOVE, LENGTH_BELOW  # of stretches in which every value is on that side
    SPELL_ABOVE, SPELL_BELOW  # of stretches in which every block's mean is, which noise does not break as often
    AREA_ABOVE, AREA_BELOW  # of those spells
    MEASURES

cdef double GOLDEN_SECTION = 0.6180339887498949
cdef double[2] SWITCH = [0.0, 1.0]


cdef class Episodes:
    """Keeps the longest episodes on each side, and those that enclose the largest area with the threshold."""

    cdef public double threshold
    cdef Largest measures[MEASURES]
    cdef double open_sizes[MEASURES]

    def add_blocks(self, const double[:, ::1] blocks, Py_ssize_t block_length, Py_ssize_t first_block):
        """A row holds the sum, the least and the greatest value of a block. Lengths count whole blocks."""
        cdef double threshold = self.threshold, excess, above, below
        cdef double length_above = self.open_sizes[LENGTH_ABOVE], length_below = self.open_sizes[LENGTH_BELOW]
        cdef double spell_above = self.open_sizes[SPELL_ABOVE], spell_below = self.open_sizes[SPELL_BELOW]
        cdef double area_above = self.open_sizes[AREA_ABOVE], area_below = self.open_sizes[AREA_BELOW]
        cdef Py_ssize_t i
        with nogil:
            for i in range(blocks.shape[0]):
                above, below = SWITCH[blocks[i, 1] > threshold], SWITCH[blocks[i, 2] <= threshold]
                length_above = _grown(&self.measures[LENGTH_ABOVE], length_above, above, 1.0, first_block + i)
                length_below = _grown(&self.measures[LENGTH_BELOW], length_below, below, 1.0, first_block + i)
                excess = blocks[i, 0] - block_length * threshold
                above, below = SWITCH[excess > 0], SWITCH[excess < 0]
                spell_above = _grown(&self.measures[SPELL_ABOVE], spell_above, above, 1.0, first_block + i)
                spell_below = _grown(&self.measures[SPELL_BELOW], spell_below, below, 1.0, first_block + i)
                area_above = _grown(&self.measures[AREA_ABOVE], area_above, above, excess, -1)
                area_below = _grown(&self.measures[AREA_BELOW], area_below, below, -excess, -1)
        self.open_sizes = [length_above, length_below, spell_above, spell_below, area_above, area_below]

    def add_weighted(self, const double[::1] values, const double[::1] weights):
        cdef Py_ssize_t i
        cdef double excess
        with nogil:
            for i in range(len(values)):
                if weights[i] > 0:
                    excess = min(max(values[i] - self.threshold, -1e140), 1e140)
                    self.step(LENGTH_ABOVE, excess > 0, weights[i])
                    self.step(LENGTH_BELOW, excess <= 0, weights[i])
                    self.step(AREA_ABOVE, excess > 0, excess * weights[i])
                    self.step(AREA_BELOW, excess < 0, -excess * weights[i])

    def largest(self):
        """A row for each measure, falling, and filled up with 0. The open episode counts too."""
        sizes = np.zeros((MEASURES, KEPT + 1))
        cdef double[:, ::1] rows = sizes
        cdef Py_ssize_t measure, i
        for measure in range(MEASURES):
            for i in range(self.measures[measure].count):
                rows[measure, i] = self.measures[measure].sizes[i]
            rows[measure, KEPT] = self.open_sizes[measure]
        sizes.sort(axis=1)
        return sizes[:, :0:-1]

    cdef inline void step(self, int measure, bint goes_on, double growth) noexcept nogil:
        self.open_sizes[measure] = _grown(&self.measures[measure], self.open_sizes[measure], SWITCH[goes_on], growth, -1)


cdef inline double _grown(Largest* largest, double size, double goes_on, double growth, Py_ssize_t block) noexcept nogil:
    """The open episode's next size. `goes_on` is 0 or 1, and as good as random, so it multiplies and does not branch."""
    if size - size * goes_on > (largest.least if block < 0 else largest.least_blocks):
        # A length in blocks gets a fraction from an even sequence, because ties would hide how lengths fall off.
        _keep(largest, size if block < 0 else size + 0.5 + fmod(block * GOLDEN_SECTION, 1.0))
    return (size + growth) * goes_on


cdef void _keep(Largest* largest, double size) noexcept nogil:
    """Inserts it into the falling sizes, if it is among the largest."""
    if size <= largest.least:
        return
    cdef Py_ssize_t place = min(largest.count, <Py_ssize_t>KEPT - 1)
    largest.count = place + 1
    while place and largest.sizes[place - 1] < size:
        largest.sizes[place] = largest.sizes[place - 1]
        place -= 1
    largest.sizes[place] = size
    if largest.count == KEPT:
        largest.least = largest.sizes[KEPT - 1]
        largest.least_blocks = max(largest.least - 1.5, 0.0)

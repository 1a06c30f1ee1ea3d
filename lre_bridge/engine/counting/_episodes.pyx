"""The largest episodes of a stream: the stretches for which it stays on one side of a threshold, and its bursts."""

import numpy as np

from libc.math cimport fabs, fmod

cdef enum:
    KEPT = 256
    NOISE_PERIOD = 256  # blocks between two estimates of the noise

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
    HEIGHT_ABOVE, HEIGHT_BELOW  # how far from the threshold those spells get
    MEASURES

cdef double GOLDEN_SECTION = 0.6180339887498949
cdef double[2] SWITCH = [0.0, 1.0]

# In standard deviations of a block's noise.
cdef double ALLOWANCE = 0.5  # the usual one of a CUSUM chart, which is best for a shift of twice that
cdef double LARGEST_SCORE = 3.0  # so that the size of a burst tells its length, and not its height
cdef double END_OF_BURST = 6.0  # how far the sum must fall below its peak
cdef double NOISE_PER_STEP = 0.886  # of normal noise: its standard deviation over its mean absolute step
FULL_SCORE = LARGEST_SCORE - ALLOWANCE


cdef class Episodes:
    """Keeps the longest episodes on each side, and those that enclose the largest area with the threshold or
    get farthest from it."""

    cdef public double threshold
    cdef Largest measures[MEASURES]
    cdef double open_sizes[MEASURES]

    def add_blocks(self, const double[:, ::1] blocks, Py_ssize_t block_length, Py_ssize_t first_block):
        """The rows are those of `Summer.add`. Lengths count whole blocks."""
        cdef double threshold = self.threshold, excess, above, below, top, bottom
        cdef double length_above = self.open_sizes[LENGTH_ABOVE], length_below = self.open_sizes[LENGTH_BELOW]
        cdef double spell_above = self.open_sizes[SPELL_ABOVE], spell_below = self.open_sizes[SPELL_BELOW]
        cdef double area_above = self.open_sizes[AREA_ABOVE], area_below = self.open_sizes[AREA_BELOW]
        cdef double height_above = self.open_sizes[HEIGHT_ABOVE], height_below = self.open_sizes[HEIGHT_BELOW]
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
                # A block with an infinite value has only its mean to show.
                top = blocks[i, 2] - threshold if blocks[i, 2] < 1e140 else excess / block_length
                bottom = threshold - blocks[i, 1] if blocks[i, 1] > -1e140 else -excess / block_length
                height_above = _raised(&self.measures[HEIGHT_ABOVE], height_above, above, top)
                height_below = _raised(&self.measures[HEIGHT_BELOW], height_below, below, bottom)
        self.open_sizes = [
            length_above, length_below, spell_above, spell_below, area_above, area_below, height_above, height_below
        ]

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
                    self.rise(HEIGHT_ABOVE, excess)
                    self.rise(HEIGHT_BELOW, -excess)

    def largest(self):
        """A row for each measure, falling, and filled up with 0. The open episode counts too."""
        return _as_rows(self.measures, self.open_sizes, MEASURES)

    cdef inline void step(self, int measure, bint goes_on, double growth) noexcept nogil:
        self.open_sizes[measure] = _grown(&self.measures[measure], self.open_sizes[measure], SWITCH[goes_on], growth, -1)

    cdef inline void rise(self, int measure, double height) noexcept nogil:
        self.open_sizes[measure] = _raised(&self.measures[measure], self.open_sizes[measure], SWITCH[height > 0], height)


cdef class Bursts:
    """Keeps the largest bursts above and below a typical value. Noise breaks a long episode into short ones, but not
    a burst: that is a climb of the cumulative sum of the blocks' scores (Page 1954), and its size is the sum's peak."""

    cdef public double typical
    cdef Largest sides[2]
    cdef double sums[2]
    cdef double peaks[2]
    cdef Py_ssize_t blocks, open_samples
    cdef double open_excess, last_excess, steps, score_per_excess

    def add_blocks(self, const double[:, ::1] blocks, Py_ssize_t block_length, double origin):
        """The rows are those of `Summer.add`. A lost sample counts as typical."""
        cdef double typical = self.typical
        cdef Py_ssize_t i
        with nogil:
            for i in range(blocks.shape[0]):
                self.add_block(blocks[i, 0] - block_length * typical - blocks[i, 3] * (origin - typical))

    def add_losses(self, const double[:, ::1] blocks, Py_ssize_t block_length):
        """The same for the share of the samples that were lost."""
        cdef Py_ssize_t i
        with nogil:
            for i in range(blocks.shape[0]):
                self.add_block(blocks[i, 3] - block_length * self.typical)

    def add_weighted(self, const double[::1] values, const double[::1] weights, Py_ssize_t block_length):
        cdef Py_ssize_t i
        with nogil:
            for i in range(len(values)):
                if fabs(values[i]) < 1e140:
                    self.open_excess += (values[i] - self.typical) * weights[i]
                self.open_samples += 1
                if self.open_samples == block_length:
                    self.add_block(self.open_excess)
                    self.open_excess, self.open_samples = 0.0, 0

    def largest(self):
        """A row for above and one for below, as in `Episodes.largest`."""
        return _as_rows(self.sides, self.peaks, 2)

    cdef inline void add_block(self, double excess) noexcept nogil:
        cdef double score = max(min(excess * self.score_per_excess, LARGEST_SCORE), -LARGEST_SCORE)
        self.climb(0, score - ALLOWANCE)
        self.climb(1, -score - ALLOWANCE)
        # The steps from block to block show the noise, whatever the bursts do.
        self.steps += fabs(excess - self.last_excess)
        self.last_excess = excess
        self.blocks += 1
        if self.blocks % NOISE_PERIOD == 0 and self.steps > 0:
            self.score_per_excess = self.blocks / (NOISE_PER_STEP * self.steps)

    cdef inline void climb(self, int side, double score) noexcept nogil:
        cdef double total = self.sums[side] + score, peak = max(self.peaks[side], total)
        cdef double goes_on = SWITCH[total > max(peak - END_OF_BURST, 0.0)]
        if peak - peak * goes_on > self.sides[side].least:
            _keep(&self.sides[side], peak)
        self.sums[side], self.peaks[side] = total * goes_on, peak * goes_on


cdef _as_rows(const Largest* measures, const double* open_sizes, Py_ssize_t count):
    sizes = np.zeros((count, KEPT))
    cdef double[:, ::1] rows = sizes
    cdef Largest largest
    cdef Py_ssize_t measure, i
    for measure in range(count):
        largest = measures[measure]
        _keep(&largest, open_sizes[measure])
        for i in range(largest.count):
            rows[measure, i] = largest.sizes[i]
    return sizes


cdef inline double _raised(Largest* largest, double height, double goes_on, double reached) noexcept nogil:
    """The open episode's next height, in the manner of `_grown`."""
    if height - height * goes_on > largest.least:
        _keep(largest, height)
    return max(height, reached) * goes_on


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

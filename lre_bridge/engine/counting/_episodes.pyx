"""The largest episodes of a stream: the stretches for which it stays on one side of a threshold, and its bursts."""

import numpy as np

from libc.math cimport INFINITY, fabs, fmod, nextafter

from lre_bridge.engine.counting.lanes cimport (
    LANES, Lanes, all_lanes, greater, is_any_above, lanes_of, load_lanes, ones_where_above, store_lanes
)

cdef enum:
    KEPT = 256
    NOISE_PERIOD = 256  # blocks between two estimates of the noise
    SIDES = 2  # above and below, which are worked on side by side in one register

cdef struct Largest:
    double open[SIDES]  # the sizes of the episodes that have not ended
    double least[SIDES]  # nothing smaller can be among the largest
    double least_blocks[SIDES]  # the same for a count of blocks, before it gets its fraction
    Py_ssize_t count[SIDES]
    double sizes[SIDES][KEPT]

# The pairs of rows of `Episodes.largest`.
cdef enum:
    LENGTH  # of stretches in which every value is on one side
    SPELL  # of stretches in which every block's mean is, which noise does not break as often
    AREA  # of those spells
    HEIGHT  # how far from the threshold those spells get
    MEASURES

cdef double GOLDEN_SECTION = 0.6180339887498949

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

    def add_blocks(self, const double[:, ::1] blocks, Py_ssize_t block_length, Py_ssize_t first_block):
        """The rows are those of `Summer.add`. Lengths count whole blocks."""
        cdef double threshold = self.threshold, just_above = nextafter(threshold, INFINITY), excess, top, bottom
        cdef Lanes is_inside, goes_on, excesses, one = all_lanes(1)
        cdef Py_ssize_t i
        cdef int side
        with nogil:
            for i in range(blocks.shape[0]):
                excess = blocks[i, 0] - block_length * threshold
                # A block with an infinite value has only its mean to show.
                top = blocks[i, 2] - threshold if blocks[i, 2] < 1e140 else excess / block_length
                bottom = threshold - blocks[i, 1] if blocks[i, 1] > -1e140 else -excess / block_length
                for side in range(SIDES // LANES):
                    is_inside = ones_where_above(
                        lanes_of(blocks[i, 1], just_above, side), lanes_of(threshold, blocks[i, 2], side)
                    )
                    excesses = lanes_of(excess, -excess, side)
                    goes_on = ones_where_above(excesses, all_lanes(0))
                    _grow(&self.measures[LENGTH], side, is_inside, one, first_block + i)
                    _grow(&self.measures[SPELL], side, goes_on, one, first_block + i)
                    _grow(&self.measures[AREA], side, goes_on, excesses, -1)
                    _raise(&self.measures[HEIGHT], side, goes_on, lanes_of(top, bottom, side))

    def add_weighted(self, const double[::1] values, const double[::1] weights):
        cdef Lanes goes_on, excesses, weight
        cdef double excess
        cdef Py_ssize_t i
        cdef int side
        with nogil:
            for i in range(len(values)):
                if weights[i] > 0:
                    excess, weight = min(max(values[i] - self.threshold, -1e140), 1e140), all_lanes(weights[i])
                    for side in range(SIDES // LANES):
                        excesses = lanes_of(excess, -excess, side)
                        goes_on = ones_where_above(excesses, all_lanes(0))
                        _grow(&self.measures[LENGTH], side, lanes_of(excess > 0, excess <= 0, side), weight, -1)
                        _grow(&self.measures[AREA], side, goes_on, excesses * weight, -1)
                        _raise(&self.measures[HEIGHT], side, goes_on, excesses)

    def largest(self):
        """A row for each measure above and one below, falling, and filled up with 0. The open episode counts too."""
        return _as_rows(self.measures, MEASURES)


cdef class Bursts:
    """Keeps the largest bursts above and below a typical value. Noise breaks a long episode into short ones, but not
    a burst: that is a climb of the cumulative sum of the blocks' scores (Page 1954), and its size is the sum's peak."""

    cdef public double typical
    cdef Largest peaks
    cdef double sums[SIDES]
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
        return _as_rows(&self.peaks, 1)

    cdef inline void add_block(self, double excess) noexcept nogil:
        cdef double score = max(min(excess * self.score_per_excess, LARGEST_SCORE), -LARGEST_SCORE)
        cdef int side
        for side in range(SIDES // LANES):
            self.climb(side, lanes_of(score, -score, side) - all_lanes(ALLOWANCE))
        # The steps from block to block show the noise, whatever the bursts do.
        self.steps += fabs(excess - self.last_excess)
        self.last_excess = excess
        self.blocks += 1
        if self.blocks % NOISE_PERIOD == 0 and self.steps > 0:
            self.score_per_excess = self.blocks / (NOISE_PER_STEP * self.steps)

    cdef inline void climb(self, int side, Lanes score) noexcept nogil:
        cdef Lanes total = load_lanes(self.sums + side) + score
        cdef Lanes peak = greater(load_lanes(self.peaks.open + side), total)
        cdef Lanes goes_on = ones_where_above(total, greater(peak - all_lanes(END_OF_BURST), all_lanes(0)))
        _keep_ended(&self.peaks, side, peak, goes_on, -1)
        store_lanes(self.sums + side, total * goes_on)
        store_lanes(self.peaks.open + side, peak * goes_on)


cdef _as_rows(const Largest* measures, Py_ssize_t count):
    sizes = np.zeros((count * SIDES, KEPT))
    cdef double[:, ::1] rows = sizes
    cdef Largest largest
    cdef Py_ssize_t measure, i
    cdef int side
    for measure in range(count):
        largest = measures[measure]
        for side in range(SIDES):
            _keep(&largest, side, largest.open[side])
            for i in range(largest.count[side]):
                rows[measure * SIDES + side, i] = largest.sizes[side][i]
    return sizes


cdef inline void _grow(Largest* largest, int side, Lanes goes_on, Lanes growth, Py_ssize_t block) noexcept nogil:
    """`goes_on` is 0 or 1, and as good as random, so it multiplies and does not branch."""
    cdef Lanes size = load_lanes(largest.open + side)
    _keep_ended(largest, side, size, goes_on, block)
    store_lanes(largest.open + side, (size + growth) * goes_on)


cdef inline void _raise(Largest* largest, int side, Lanes goes_on, Lanes reached) noexcept nogil:
    cdef Lanes height = load_lanes(largest.open + side)
    _keep_ended(largest, side, height, goes_on, -1)
    store_lanes(largest.open + side, greater(reached, height) * goes_on)


cdef inline void _keep_ended(Largest* largest, int side, Lanes size, Lanes goes_on, Py_ssize_t block) noexcept nogil:
    """`block` is the number of the block at which a length in blocks ends, and -1 for any other size."""
    cdef const double* least = &largest.least[side] if block < 0 else &largest.least_blocks[side]
    cdef double ended[SIDES]
    cdef double fraction
    cdef int lane
    if is_any_above(size - size * goes_on, load_lanes(least)):
        store_lanes(ended, size - size * goes_on)
        # A length in blocks gets a fraction from an even sequence, because ties would hide how lengths fall off.
        fraction = fmod(block * GOLDEN_SECTION, 1.0)
        for lane in range(LANES):
            if ended[lane] > least[lane]:
                _keep(largest, side + lane, ended[lane] if block < 0 else ended[lane] + 0.5 + fraction)


cdef void _keep(Largest* largest, int side, double size) noexcept nogil:
    """Inserts it into the falling sizes, if it is among the largest."""
    if size <= largest.least[side]:
        return
    cdef double* sizes = largest.sizes[side]
    cdef Py_ssize_t place = min(largest.count[side], <Py_ssize_t>KEPT - 1)
    largest.count[side] = place + 1
    while place and sizes[place - 1] < size:
        sizes[place] = sizes[place - 1]
        place -= 1
    sizes[place] = size
    if largest.count[side] == KEPT:
        largest.least[side] = sizes[KEPT - 1]
        largest.least_blocks[side] = max(largest.least[side] - 1.5, 0.0)

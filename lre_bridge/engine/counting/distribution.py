"""A histogram of all values for quantiles, whose bins need no choice of range and can be merged across runs.

A value's key is its leading bits, so keys are in the order of the values. At first every distinct value has a bin of
its own, and short or discrete data stay exact. When the bins run out, keys lose a bit and neighbours merge.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lre_bridge.engine.counting._distribution import count_values, index_keys, join_columns
from lre_bridge.engine.counting.batches import FIRST_SIZE, Batches

# The columns of the table of bins. They include the warm-up. PAIRS counts neighbouring samples, in the lower one's bin.
WEIGHT, COUNT, PAIRS, MIN, MAX, MODE, MODE_WEIGHT, VOTES = range(8)
_FIRST_CAPACITY, _CAPACITY = 32, 2048
_LEAST_FREED = 64  # bins, each time that they run out
_MOST_MERGED = 1 << 16
_LARGEST_SHIFT = 52  # a bin for each power of two, and one for infinity alone


class RunBins(NamedTuple):
    """The weight of each batch (rows) in each bin (columns), of one run."""

    shift: int
    keys: np.ndarray
    weights: np.ndarray


class Distribution(NamedTuple):
    shift: int
    keys: np.ndarray  # rising
    bins: np.ndarray
    weights: np.ndarray  # of each bin, after the warm-up
    runs: tuple[RunBins, ...]
    starts: np.ndarray | None = None  # where the runs' batches, laid end to end, are joined into longer ones

    @classmethod
    def of_scalars(cls, values: np.ndarray) -> "Distribution":
        """Each value is a run of its own; NaN is a run without one."""
        bits = (values + 0.0).view(np.int64)
        keys, present = bits ^ ((bits >> 63) & np.iinfo(np.int64).max), ~np.isnan(values)
        ones, numbers = np.ones(present.sum()), values[present]
        bins = np.column_stack([ones, ones, 0 * ones, numbers, numbers, numbers, ones, ones])
        distinct, bins, *_ = _merge_bins(keys[present], bins)
        return cls(0, distinct, bins, bins[:, WEIGHT], (RunBins(0, keys[:, np.newaxis], present[:, np.newaxis] * 1.0),))

    @classmethod
    def merge(cls, parts: Sequence["Distribution"], starts: np.ndarray | None) -> "Distribution":
        shift = max(part.shift for part in parts)
        keys = np.concatenate([part.keys >> (shift - part.shift) for part in parts])
        while len(keys) > _MOST_MERGED and shift < _LARGEST_SHIFT and len(np.unique(keys)) > _MOST_MERGED:
            step = min(4, _LARGEST_SHIFT - shift)
            keys, shift = keys >> step, shift + step
        distinct, bins, order, firsts = _merge_bins(keys, np.concatenate([part.bins for part in parts]))
        weights = np.concatenate([part.weights for part in parts])[order]
        runs = tuple(run for part in parts for run in part.runs)
        return cls(shift, distinct, bins, np.add.reduceat(weights, firsts) if len(order) else weights, runs, starts)

    def as_one_batch(self) -> "Distribution":
        return self._replace(runs=(RunBins(self.shift, self.keys, self.weights[np.newaxis]),), starts=None)

    def invert(self, q: float) -> tuple[float, int]:
        """The empirical quantile and its bin. In a bin, the mode has its own weight and the rest is spread evenly."""
        below = np.cumsum(self.weights)
        wanted = max(q * below[-1] * (1 - 1e-12), 1e-300)
        index = min(int(np.searchsorted(below, wanted)), len(below) - 1)
        low, high, mode, mode_weight, weight = self.bins[index, [MIN, MAX, MODE, MODE_WEIGHT, WEIGHT]].tolist()
        if low == high or mode_weight >= weight:
            return mode, index
        inside, on_mode = 1 - (below[index] - wanted) / self.weights[index], mode_weight / weight
        before_mode = (1 - on_mode) * (mode - low) / (high - low)
        if before_mode <= inside <= before_mode + on_mode:
            return mode, index
        return float(low + (high - low) * (inside - on_mode * (inside > before_mode)) / (1 - on_mode)), index

    def batch_weights_from(self, indices: np.ndarray) -> np.ndarray:
        """For each batch and each of these bins, the weight in that bin and all higher ones."""
        keys = np.append(self.keys, np.iinfo(np.int64).max)[indices]
        parts = []
        for run in self.runs:
            is_above = run.keys[..., np.newaxis] >> (self.shift - run.shift) >= keys
            parts.append(np.einsum("...j,...jk", run.weights, is_above.astype(run.weights.dtype)))
        weights = np.concatenate(parts).astype(np.float64)
        return weights if self.starts is None else np.add.reduceat(weights, self.starts)


class DistributionCounter:
    def __init__(self, batch_count: int = FIRST_SIZE, capacity: int = _CAPACITY) -> None:
        self._capacity = capacity
        self._shift = self._size = self._position = 0
        self._previous = -1
        self._keys, self._bins = np.empty(0, np.int64), np.empty((0, 8))
        self._batches = np.zeros((batch_count, 0))
        self._resize(_FIRST_CAPACITY)

    @property
    def nbytes(self) -> int:
        return self._batches.nbytes + self._bins.nbytes

    def add(self, values: np.ndarray, weights: np.ndarray, batch_length: int) -> None:
        while len(values):
            state = self._shift, self._size, self._previous, self._keys, self._slots, self._bins, self._batches
            done, self._size, self._previous = count_values(values, weights, self._position, batch_length, *state)
            self._position += done
            values, weights = values[done:], weights[done:]
            if len(values):
                self._make_room()

    def remember(self) -> None:
        """Nothing is needed to cut a warm-up, but for the batches themselves."""

    def drop(self, cut: int, batches: Batches) -> None:
        self._batches[:cut] = 0

    def double(self, batch_length: int) -> None:
        half = len(self._batches) // 2
        self._batches[:half], self._batches[half:] = self._batches[::2] + self._batches[1::2], 0

    def grow(self, batch_count: int) -> None:
        if batch_count > len(self._batches):
            more = np.zeros((batch_count - len(self._batches), self._batches.shape[1]))
            self._batches = np.concatenate([self._batches, more])

    def read(self, cut: int, batches: Batches) -> Distribution:
        return self._read(self._batches[batches.kept(cut), : self._size], np.float32)  # enough to find a variance

    def read_all(self) -> Distribution:
        return self._read(self._batches[:, : self._size], np.float64)

    def _read(self, table: np.ndarray, precision: type) -> Distribution:
        keys = self._keys[: self._size].copy()
        order, run = np.argsort(keys), RunBins(self._shift, keys, table.astype(precision))
        return Distribution(self._shift, keys[order], self._bins[order], table.sum(axis=0)[order], (run,))

    def _make_room(self) -> None:
        if self._size < self._capacity or self._shift == _LARGEST_SHIFT:
            self._resize(4 * self._size)
            return
        # Two neighbours merge once the highest bit in which they differ is dropped.
        rising = np.sort(self._keys).view(np.uint64)
        differences = np.partition(rising[1:] ^ rising[:-1], _LEAST_FREED - 1)
        step = min(int(differences[_LEAST_FREED - 1]).bit_length(), _LARGEST_SHIFT - self._shift)
        previous_key = self._keys[self._previous] >> step
        self._keys, self._bins, order, firsts = _merge_bins(self._keys >> step, self._bins)
        self._batches = join_columns(self._batches, order, firsts)
        self._shift, self._size = self._shift + step, len(self._keys)
        self._previous = int(np.searchsorted(self._keys, previous_key))
        self._resize(self._capacity)

    def _resize(self, capacity: int) -> None:
        keys, bins, batches = self._keys, self._bins, self._batches
        self._keys, self._bins = np.zeros(capacity, np.int64), np.zeros((capacity, bins.shape[1]))
        self._batches = np.zeros((len(batches), capacity))
        self._keys[: self._size], self._bins[: self._size], self._batches[:, : self._size] = keys, bins, batches
        self._slots = np.empty(4 * capacity, np.int32)
        index_keys(self._keys[: self._size], self._slots)


def _merge_bins(keys: np.ndarray, bins: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The distinct keys and their bins; and the order and the starts with which other columns are merged alike."""
    order = np.lexsort([bins[:, MODE], keys])
    keys, bins = keys[order], bins[order]
    if not len(keys):
        return keys, bins, order, order
    is_first = np.append(True, keys[1:] != keys[:-1])
    firsts = np.flatnonzero(is_first)
    merged = np.empty((len(firsts), bins.shape[1]))
    merged[:, :MIN] = np.add.reduceat(bins[:, :MIN], firsts)
    merged[:, MIN], merged[:, MAX] = (
        np.minimum.reduceat(bins[:, MIN], firsts),
        np.maximum.reduceat(bins[:, MAX], firsts),
    )
    # Of the values that were the mode of some part, the heaviest in all parts together becomes the mode.
    modes = np.flatnonzero(is_first | np.append(True, bins[1:, MODE] != bins[:-1, MODE]))
    mode_weights = np.add.reduceat(bins[:, MODE_WEIGHT], modes)
    heaviest = np.lexsort([-mode_weights, keys[modes]])[is_first[modes]]
    merged[:, MODE] = bins[modes[heaviest], MODE]
    merged[:, MODE_WEIGHT] = merged[:, VOTES] = mode_weights[heaviest]
    return keys[firsts], merged, order, firsts

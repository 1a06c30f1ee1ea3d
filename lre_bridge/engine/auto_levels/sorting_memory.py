"""The sorting memory of LRE-II (Schreiber 1988, section 3.2.1): the samples beyond the deepest fixed level."""

from typing import NamedTuple

import numpy as np

from lre_bridge.engine.arrays import starts_of_runs
from lre_bridge.engine.counting.histograms import Retained

CAPACITY = 8192
# Repeats in a row are correlation. A value that is returned to is a discrete point.
_VISITS_OF_A_POINT = 3


class Candidates(NamedTuple):
    """The distinct finite values in the memory, rising."""

    values: np.ndarray
    weights: np.ndarray
    weight_above: np.ndarray
    count_above: np.ndarray
    is_point: np.ndarray

    def at_weights(self, weights: np.ndarray) -> np.ndarray:
        """For each weight, the first candidate with no more than that above it, or else the last."""
        return np.minimum((-self.weight_above).searchsorted(weights * -(1 + 1e-12)), len(self.values) - 1)


class SortingMemory:
    def __init__(self, timed: bool) -> None:
        self.size = 0
        self._timed = timed
        # Rows: value and position, and with time weighting start and weight.
        self._entries = np.empty((4 if timed else 2, 0))

    @property
    def nbytes(self) -> int:
        return self._entries.nbytes

    def append(self, *columns: np.ndarray) -> None:
        end = self.size + len(columns[0])
        if end > self._entries.shape[1]:
            grown = np.empty((len(self._entries), min(CAPACITY, max(end, self.size * 3 // 2))))
            grown[:, : self.size] = self._entries[:, : self.size]
            self._entries = grown
        self._entries[:, self.size : end] = columns
        self.size = end

    def keep(self, wanted: np.ndarray) -> None:
        self._entries = self._entries[:, : self.size].compress(wanted, axis=1)
        self.size = self._entries.shape[1]

    def retained(self) -> Retained:
        values, positions, *timing = self._entries[:, : self.size]
        starts, weights = timing or (positions, np.ones(self.size))
        return Retained(values, positions.astype(np.int64), starts, weights)

    def candidates(self, first_position: int) -> Candidates:
        entries = self._entries[:, np.searchsorted(self._entries[1, : self.size], first_position) : self.size]
        values, positions = entries[:2]
        order = values.argsort() if self._timed else None
        rising = np.sort(values) if order is None else values[order]
        starts = starts_of_runs(rising)
        distinct, counts = rising[starts], np.concatenate([starts[1:], [len(values)]])[: len(starts)] - starts
        if order is None or not len(values):
            weights = counts.astype(np.float64)
        else:
            weights = np.add.reduceat(entries[3][order], starts)
        visits = counts
        if len(distinct) < len(values):
            repeats = values[1:][(values[1:] == values[:-1]) & (np.diff(positions) == 1)]
            visits = counts - np.bincount(distinct.searchsorted(np.sort(repeats)), minlength=len(distinct))
        is_point = (visits >= _VISITS_OF_A_POINT) | (counts >= max(_VISITS_OF_A_POINT, len(values) // 2))
        weight_above = np.concatenate([weights[:0:-1].cumsum()[::-1], [0.0]])
        columns = distinct, weights, weight_above, len(values) - counts.cumsum(), is_point
        finite = distinct.searchsorted(np.inf)
        return Candidates(*(column[:finite] for column in columns))

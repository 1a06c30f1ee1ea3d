"""Squared sojourn times inside and outside every level's tail, for AA^c, at a constant average cost a sample.

Levels that were last crossed at the same moment form a run. Each run is described at its end nearest to the current
bin: `since` holds the moment and `reach` the far end. A jump closes whole runs, with one range update for each.
"""

import numpy as np

from lre_bridge.jit import kernel


@kernel
def _cross_levels(
    bins: np.ndarray, moments: np.ndarray, current: int, since: np.ndarray, reach: np.ndarray, squares: np.ndarray
) -> None:
    """`squares` is a pair of histograms, inside and outside: a level's sum is that of the bins above it."""
    for i in range(len(bins)):
        target, now = int(np.int64(bins[i])), moments[i]
        if target < current:
            level = current - 1
            while level >= target:
                square, low = (now - since[level]) ** 2, reach[level]
                if low < target:
                    since[target - 1], reach[target - 1] = since[level], low
                    low = target
                squares[0, level + 1] += square
                squares[0, low] -= square
                level = low - 1
            since[target], reach[target] = now, current - 1
        elif target > current:
            level = current
            while level < target:
                square, high = (now - since[level]) ** 2, reach[level]
                if high >= target:
                    since[target], reach[target] = since[level], high
                    high = target - 1
                squares[1, high + 1] += square
                squares[1, level] -= square
                level = high + 1
            since[target - 1], reach[target - 1] = now, current
        current = target


@kernel
def _change_bins(bins: np.ndarray, moments: np.ndarray, current: int, since: np.ndarray, squares: np.ndarray) -> None:
    for i in range(len(bins)):
        target, now = int(np.int64(bins[i])), moments[i]
        if target != current:
            squares[0, current] += (now - since[current]) ** 2
            squares[1, target] += (now - since[target]) ** 2
            since[current] = since[target] = now
            current = target


@kernel
def _unfold_runs(current: int, since: np.ndarray, reach: np.ndarray) -> None:
    """Makes every level a run of its own, so that `since` can be read for each."""
    for direction in (-1, 1):
        level = current - 1 if direction < 0 else current
        while 0 <= level < len(since):
            moment, end = since[level], reach[level] + direction
            while level != end:
                since[level], reach[level] = moment, level
                level += direction


class Sojourns:
    """When each level was last crossed, or with `per_bin` when each bin was last entered or left."""

    def __init__(self, last_changes: np.ndarray, current: int = 0, per_bin: bool = False) -> None:
        self.current = current
        self._since = np.array(last_changes, np.float64)
        self._reach = np.arange(len(last_changes))
        self._per_bin = per_bin

    def add(self, bins: np.ndarray, moments: np.ndarray, squares: np.ndarray) -> None:
        """Enters each bin at its moment, and adds the squares of the sojourns that this ends."""
        if self._per_bin:
            _change_bins(bins, moments, self.current, self._since, squares)
        else:
            _cross_levels(bins, moments, self.current, self._since, self._reach, squares)
        if len(bins):
            self.current = int(bins[-1])

    def last_changes(self) -> np.ndarray:
        since = self._since.copy()
        if not self._per_bin:
            _unfold_runs(self.current, since, self._reach.copy())
        return since

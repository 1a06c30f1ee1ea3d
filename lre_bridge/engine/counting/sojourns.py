"""Squared sojourn times inside and outside every level's tail, for AA^c, at a constant average cost a sample.

Levels that were last crossed at the same moment form a run. Each run is described at its end nearest to the current
bin: `since` holds the moment and `reach` the far end. A jump closes whole runs, with one range update for each.
"""

import numpy as np

from lre_bridge.engine.counting._sojourns import change_bins, cross_levels, unfold_runs


class Sojourns:
    """When each level was last crossed, or with `per_bin` when each bin was last entered or left."""

    def __init__(self, last_changes: np.ndarray, current: int = 0, per_bin: bool = False) -> None:
        self.current = current
        self._since = np.array(last_changes, np.float64)
        self._reach = np.arange(len(last_changes), dtype=np.int64)
        self._per_bin = per_bin

    def add(self, bins: np.ndarray, moments: np.ndarray, squares: np.ndarray) -> None:
        """Enters each bin at its moment, and adds the squares of the sojourns that this ends."""
        if self._per_bin:
            change_bins(bins, moments, self.current, self._since, squares)
        else:
            cross_levels(bins, moments, self.current, self._since, self._reach, squares)
        if len(bins):
            self.current = int(bins[-1])

    def last_changes(self) -> np.ndarray:
        since = self._since.copy()
        if not self._per_bin:
            unfold_runs(self.current, since, self._reach.copy())
        return since

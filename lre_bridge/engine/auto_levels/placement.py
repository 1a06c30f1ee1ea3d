"""LRE-II (Schreiber 1988, section 3.2): the levels of one tail, found from prescribed probabilities.

The samples beyond the deepest fixed level wait in a sorting memory. When it is full, further levels are fixed and
counted back to the first sample. Deeper levels are placed afresh for each curve. Unlike in the paper, a full memory
fixes a level, not its error: that bounds the memory whatever the correlation.
"""

import numpy as np

from lre_bridge.engine.arrays import distinct, just_below
from lre_bridge.engine.auto_levels.prescription import MARGIN, prescribe
from lre_bridge.engine.auto_levels.sorting_memory import CAPACITY, Candidates, SortingMemory
from lre_bridge.engine.counting.batches import Batches
from lre_bridge.engine.counting.counts import Targets
from lre_bridge.engine.counting.given_levels import Curve, edges_for, read_levels
from lre_bridge.engine.counting.histograms import Histograms
from lre_bridge.engine.counting.intake import as_column
from lre_bridge.engine.settings import Settings

_SPARE_LEVELS = 48
_LEAST_HITS_BEYOND_THE_END = 10
_LARGEST_MISS = 2.5  # ratio between a prescribed probability and that of the nearest level
_HEAVY_POINT = 0.08  # of the weight beyond it
_TINY = 1e-300


class AutoLevels:
    """Works on an upper tail. With `sign` -1 it sees the values negated, and so finds the lower one."""

    def __init__(self, settings: Settings, timed: bool, with_sojourns: bool, sign: float) -> None:
        self._sign = sign
        self._timed = timed
        self._inclusive = settings.inclusive != (sign < 0)
        self._prescription = prescribe(settings)
        self._floor = settings.min_probability / MARGIN
        direction = -1 if sign < 0 and settings.tail == "both" else 1
        self.histograms = Histograms(np.empty(0), direction, timed, with_sojourns, sign)
        self._memory = SortingMemory(timed)
        self._levels = np.empty(0)
        self._is_point = np.empty(0, bool)
        self._threshold = -np.inf

    @property
    def nbytes(self) -> int:
        return self.histograms.nbytes + self._memory.nbytes

    def add(self, values: np.ndarray, weights: np.ndarray, batch_length: int) -> None:
        if self._sign < 0:
            values = as_column(-values, "values")
        while len(values):
            room = CAPACITY - self._memory.size
            beyond = (values > self._threshold).nonzero()[0][:room]
            end = int(beyond[-1]) + 1 if len(beyond) == room else len(values)
            timing = (self.histograms.moments(weights[:end], end)[beyond], weights[beyond]) if self._timed else ()
            self._memory.append(values[beyond], self.histograms.position + beyond, *timing)
            self.histograms.add(values[:end], weights[:end], batch_length)
            if self._memory.size == CAPACITY:
                self._fix_levels(batch_length)
            values, weights = values[end:], weights[end:]

    def drop(self, cut: int, batches: Batches) -> None:
        self.histograms.drop(cut, batches)
        self._memory.keep(self._memory.retained().positions >= cut * batches.length)

    def is_misplaced(self, cut: int) -> bool:
        """Whether a prescribed probability lies far from all fixed levels, as when a transient placed them."""
        if not len(self._levels):
            return False
        above, total = self.histograms.weight_above(cut)
        wanted_weights = self._prescription.probabilities[: self._prescription.required, np.newaxis] * total
        high = above[self._edge_of(self._is_point | self._inclusive)]
        low = above[self._edge_of(~self._is_point & self._inclusive)]
        is_near = (wanted_weights <= high * _LARGEST_MISS) & (wanted_weights >= low / _LARGEST_MISS)
        return not (is_near.any(axis=1) | (wanted_weights[:, 0] < above[-1])).all()

    def read(self, cut: int, batches: Batches) -> Curve:
        above, total = self.histograms.weight_above(cut)
        candidates = self._memory.candidates(cut * batches.length)
        wanted_weights = self._prescription.probabilities * total
        # Down to the threshold, a prescribed probability gets a fixed level; beyond it, one from the memory.
        served = int(np.count_nonzero(wanted_weights >= above[-1])) if len(above) else 0
        if not len(candidates.values):
            served = max(served, self._prescription.required)
        fixed, end = self._choose_fixed(above, wanted_weights[:served])
        placed = candidates.at_weights(wanted_weights[served:])
        wanted = np.arange(served, len(wanted_weights)) < self._prescription.required
        if len(candidates.values):
            placed = placed[wanted | (candidates.count_above[placed] >= _LEAST_HITS_BEYOND_THE_END)]
        else:
            placed = placed[:0]
        prescribed = np.concatenate([self._levels[fixed], candidates.values[placed]])
        if not len(prescribed):  # every value is infinite
            prescribed = np.zeros(1)
        end = (
            prescribed[: self._prescription.required][-1]
            if served < self._prescription.required or end is None
            else end
        )

        new = distinct(placed, self._points_among(candidates, placed))
        points = np.concatenate([self._levels[self._is_point], candidates.values[new[candidates.is_point[new]]]])
        levels = distinct(prescribed, points[(points >= prescribed[0]) & (points <= prescribed.max())])
        is_point = np.isin(levels, points) if len(points) else np.zeros(len(levels), bool)
        max_errors = np.full(len(levels), self._prescription.max_errors.max())
        np.minimum.at(max_errors, levels.searchsorted(prescribed), self._prescription.max_errors[: len(prescribed)])
        targets = Targets(levels, max_errors, np.where(levels <= end, self._floor, 0.0), levels <= end)

        histograms = self._with_edges(edges_for(levels, is_point, self._inclusive), batches.length, cut > 0)
        tails = histograms.tails(cut, batches)
        curve = read_levels(histograms.edges, tails, targets, is_point, self._inclusive)
        if self._sign > 0:
            if len(self._levels) or not len(candidates.values):
                return curve
            wanted_weights = total * np.array([0.5, 0.01])
            exact = candidates.values[candidates.at_weights(wanted_weights)]
            is_infinite = wanted_weights * (1 + 1e-12) < candidates.weight_above[-1]
            return curve._replace(percentiles=np.where(is_infinite, np.inf, exact))
        return curve._replace(targets=targets._replace(x=0.0 - levels)).take(np.arange(len(levels))[::-1])

    def _edge_of(self, below: np.ndarray | bool) -> np.ndarray:
        return self.histograms.edges.searchsorted(np.where(below, just_below(self._levels), self._levels))

    def _choose_fixed(self, above: np.ndarray, wanted_weights: np.ndarray) -> tuple[np.ndarray, float | None]:
        """The nearest fixed level for each target, and the level at which the curve ends, if it is among them."""
        if not len(self._levels):
            return np.empty(0, int), None
        weights = above[self._edge_of(self._inclusive)]
        misses = np.abs(np.log(np.maximum(weights, _TINY)) - np.log(np.maximum(wanted_weights, _TINY))[:, np.newaxis])
        chosen, last = misses.argmin(axis=1), self._prescription.required - 1
        if len(wanted_weights) <= last:
            return chosen, None
        # Step f: the curve ends at the first level that is at least as rare as asked.
        chosen[last] = min(np.count_nonzero(weights > wanted_weights[last]), len(weights) - 1)
        return chosen, float(self._levels[chosen[last]])

    def _points_among(self, candidates: Candidates, placed: np.ndarray) -> np.ndarray:
        """Discrete points, up to the last placed level, that weigh enough to show between two levels."""
        reach = slice(0, int(placed.max(initial=-1)) + 1)
        share = min((1 - self._prescription.step) / 2, _HEAVY_POINT)
        heavy = candidates.weights[reach] >= candidates.weight_above[reach] * share
        return (candidates.is_point[reach] & heavy).nonzero()[0]

    def _with_edges(self, edges: np.ndarray, batch_length: int, for_cuts: bool = True) -> Histograms:
        edges = edges[edges > self.histograms.edges[-1]] if len(self.histograms.edges) else edges
        return (
            self.histograms.with_edges(edges, self._memory.retained(), batch_length, for_cuts)
            if len(edges)
            else self.histograms
        )

    def _fix_levels(self, batch_length: int) -> None:
        candidates = self._memory.candidates(0)
        if len(candidates.values):
            above, total = self.histograms.weight_above(0)
            wanted_weights = self._prescription.probabilities * total
            placed = candidates.at_weights(wanted_weights[wanted_weights < above[-1]] if len(above) else wanted_weights)
            halfway = min(int(np.count_nonzero(candidates.count_above > CAPACITY // 2)), len(candidates.values) - 1)
            placed = placed[placed <= halfway]
            if not len(placed) or candidates.count_above[placed[-1]] > CAPACITY * 3 // 4:
                placed = np.append(placed, halfway)  # no prescribed level would free enough of the memory
            placed = distinct(placed, self._points_among(candidates, placed))
            levels, is_point = candidates.values[placed], candidates.is_point[placed]
            self._threshold = levels[-1]
            self.histograms = self._with_edges(
                distinct(edges_for(levels, is_point, self._inclusive), levels[-1:]), batch_length
            )
            self._levels, self._is_point = np.append(self._levels, levels), np.append(self._is_point, is_point)
            self._thin_out()
        else:
            self._threshold = np.inf  # nothing but infinite values lies beyond
            if not len(self._levels):
                self._levels, self._is_point = np.zeros(1), np.zeros(1, bool)
                self.histograms = self._with_edges(np.append(just_below(self._levels), 0.0), batch_length)
        self._memory.keep(self._memory.retained().values > self._threshold)

    def _thin_out(self) -> None:
        """Drift and long excursions fix levels without end. Those closest to their neighbours make way."""
        surplus = len(self._levels) - len(self._prescription.probabilities) - _SPARE_LEVELS
        if surplus <= 0:
            return
        above, _ = self.histograms.weight_above(0)
        depths = np.log(np.maximum(above[self._edge_of(self._inclusive)], _TINY))
        kept = np.arange(len(depths))
        for _ in range(surplus + _SPARE_LEVELS // 4):
            kept = np.delete(kept, 1 + np.argmin(depths[kept[:-2]] - depths[kept[2:]]))
        self._levels, self._is_point = self._levels[kept], self._is_point[kept]
        edges = distinct(edges_for(self._levels, self._is_point, self._inclusive), np.array([self._threshold]))
        self.histograms.keep_edges(self.histograms.edges.searchsorted(edges))

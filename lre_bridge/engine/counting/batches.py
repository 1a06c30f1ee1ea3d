"""Consecutive batches of the values, which double in length so that their number stays bounded."""

from typing import NamedTuple

import numpy as np

from lre_bridge.engine.counting._batch_table import BLOCK, Summer
from lre_bridge.engine.counting._episodes import Bursts, Episodes
from lre_bridge.engine.counting.batch_table import (
    ABOVE_PROBE,
    BELOW_PROBE,
    EMPTY_BATCH,
    LARGEST_SUMMED,
    LAST,
    MAX,
    MIN,
    MINUS_INFINITE,
    PLUS_INFINITE,
    SUM,
    WEIGHT,
    Totals,
    batch_series,
    correlation_factor,
    finite_weights,
    join,
    moved,
)
from lre_bridge.engine.judging import stationarity
from lre_bridge.engine.judging.stationarity import MOST_JUDGED_BATCHES, Stationarity

# Histograms are remembered after this many batches, so that a warm-up can be cut there. The set survives halving.
CUTS = np.array(sorted(factor * 2**power for factor in (1, 3) for power in range(10)), np.int64)
_NEXT_CUT = CUTS[np.searchsorted(CUTS, np.arange(CUTS[-1]), side="right")].tolist()
FIRST_SIZE = 32  # batches; from there on, the tables grow from one cut to the next
_EARLY_CUTS = CUTS[CUTS < FIRST_SIZE].tolist()
_FAR = 1000
_SHORTEST_JUDGED_BATCH = 64
_AREAS_ABOVE = 4  # a row of the largest episodes
_NO_BURSTS = Bursts()
NO_EPISODES = np.empty((12, 0))


def early_cuts(position: int, count: int, length: int) -> list[int]:
    """After how many of the next `count` samples come the cuts that lie inside the first table."""
    if position >= FIRST_SIZE * length:
        return []
    return [cut * length - position for cut in _EARLY_CUTS if position < cut * length <= position + count]


class Assessment(NamedTuple):
    cut: int  # batches of warm-up
    stationarity: Stationarity  # of the batches after the cut


class Batches:
    """Holds between capacity / 2 and capacity batches, once there are that many."""

    def __init__(self, capacity: int, length: int, finds_warmup: bool) -> None:
        self.capacity = capacity
        self.length = length
        self.position = 0  # samples so far
        self.dropped = 0  # of those, how many were removed for good as warm-up
        self.table = EMPTY_BATCH[np.newaxis].repeat(FIRST_SIZE, axis=0)
        # Correlation factors at the hidden probes, high and low, in units of weight; NaN until measured.
        self.probe_factors = [np.nan, np.nan]
        self._summer = Summer()
        self._episodes: Episodes | None = None  # once a threshold is known
        self._bursts: Bursts | None = None
        self._bursts_of_losses: Bursts | None = None  # once a sample was lost
        self._dropped_sums: np.ndarray | None = None  # what was taken out of the table's summable columns
        self._finds_warmup = finds_warmup
        self._earlier_correlation = 0.0
        self._assessed: tuple[tuple[int, int, int], Assessment] | None = None

    @property
    def origin(self) -> float:
        return self._summer.origin

    @property
    def room(self) -> int:
        """Samples until the table is full."""
        return len(self.table) * self.length - self.position

    @property
    def complete(self) -> int:
        return self.position // self.length

    def kept(self, cut: int) -> slice:
        """The batches with samples, after the warm-up that was dropped and the first `cut`."""
        return slice(max(cut, self.dropped // self.length), -(-self.position // self.length))

    def whole_table(self) -> np.ndarray:
        """The summable columns of all batches with samples, the warm-up included."""
        table = self.table[: self.kept(0).stop, :MIN]
        return table if self._dropped_sums is None else table + self._dropped_sums[: len(table)]

    def largest_episodes(self) -> np.ndarray:
        """The rows are named in judging/heavy_tails.py."""
        if not self._episodes:
            return NO_EPISODES
        bursts = [(one or _NO_BURSTS).largest() for one in (self._bursts, self._bursts_of_losses)]
        return np.concatenate([self._episodes.largest(), *bursts])

    def add(self, values: np.ndarray, weights: np.ndarray) -> None:
        if self.position == 0 and abs(values[0]) < LARGEST_SUMMED:
            self._summer.origin = values[0]
        start = 0
        for end in early_cuts(self.position, len(values), self.length):
            if abs(self.origin) > _FAR * abs(values[end - 1]):
                self._add(values[start:end], weights[start:end])
                self._leave_a_far_origin()
                start = end
        if start < len(values):
            self._add(values[start:], weights[start:])

    def _add(self, values: np.ndarray, weights: np.ndarray) -> None:
        if len(weights):
            self._summer.add_weighted(values, weights, self.position, self.length, self.table)
            if self._episodes:
                self._episodes.add_weighted(values, weights)
            if self._bursts:
                self._bursts.add_weighted(values, weights, BLOCK)
        else:
            blocks = self._summer.add(values, self.position, self.length, self.table)
            if self._episodes:
                self._episodes.add_blocks(blocks, BLOCK, self.position // BLOCK)
            if self._bursts:
                self._bursts.add_blocks(blocks, BLOCK, self.origin)
            if self._bursts_of_losses:
                self._bursts_of_losses.add_losses(blocks, BLOCK)
        self.position += len(values)

    def drop(self, cut: int) -> None:
        if self._dropped_sums is None:
            self._dropped_sums = np.zeros((self.capacity, MIN))
        self._dropped_sums[:cut] += self.table[:cut, :MIN]
        self.table[:cut] = EMPTY_BATCH
        self.dropped = cut * self.length

    def double(self) -> None:
        self._earlier_correlation = self.assess().stationarity.correlation
        self._measure_probes()
        self._follow_typical_values()
        self.table = join(self.table, np.arange(0, len(self.table), 2))
        if (dropped := self._dropped_sums) is not None:
            self._dropped_sums = np.concatenate([dropped[::2] + dropped[1::2], 0 * dropped[::2]])
        self.length *= 2
        # Three batches in four will reach such a probe: it is deep, and still well observed.
        recent = self.table[len(self.table) // 2 :]
        quarter = len(recent) // 4
        self._summer.high_probe = np.sort(np.where(recent[:, PLUS_INFINITE] > 0, np.inf, recent[:, MAX]))[quarter]
        self._summer.low_probe = np.sort(np.where(recent[:, MINUS_INFINITE] > 0, -np.inf, recent[:, MIN]))[-1 - quarter]

    def grow(self) -> None:
        """Makes room up to the next possible cut."""
        self._leave_a_far_origin()
        size = min(_NEXT_CUT[len(self.table)], self.capacity)
        table = np.empty((size, len(EMPTY_BATCH)))
        table[: len(self.table)], table[len(self.table) :] = self.table, EMPTY_BATCH
        self.table = table

    def assess(self) -> Assessment:
        key = (self.complete, self.length, self.dropped)
        if self._assessed is None or self._assessed[0] != key:
            self._assessed = key, self._assess()
        return self._assessed[1]

    def _assess(self) -> Assessment:
        group = 1
        while group * self.length < _SHORTEST_JUDGED_BATCH or group * MOST_JUDGED_BATCHES < self.capacity:
            group *= 2
        first, end = -(-self.dropped // (group * self.length)), self.complete // group
        table = self.table[first * group : end * group]
        if group > 1 and len(table):
            table = join(table, np.arange(0, len(table), group))
        series = batch_series(table)
        cut = stationarity.find_transient(series, CUTS[first < CUTS] - first) if self._finds_warmup else 0
        if cut:
            return Assessment((first + cut) * group, stationarity.assess(batch_series(table[cut:])))
        return Assessment(0, stationarity.assess(series)._replace(earlier_correlation=self._earlier_correlation))

    def _follow_typical_values(self) -> None:
        """Episodes and bursts are measured against the median of the batches."""
        weights, totals = finite_weights(self.table), Totals.of(self.table)
        if self.length < BLOCK or not totals.finite_weight > 0:
            return
        filled, weights = self.table[weights > 0], weights[weights > 0]
        typical = self.origin + np.median(filled[:, SUM] / weights)
        self._place_threshold(typical, totals)
        self._bursts = self._bursts or Bursts()
        self._bursts.typical = typical
        if totals.plus_infinite > 0:
            self._bursts_of_losses = self._bursts_of_losses or Bursts()
            self._bursts_of_losses.typical = np.median(filled[:, PLUS_INFINITE] / filled[:, WEIGHT])

    def _place_threshold(self, typical: float, totals: Totals) -> None:
        """That of the episodes is chosen afresh until the stream has often crossed it."""
        if self._episodes and self._episodes.largest()[_AREAS_ABOVE].all():
            return
        margin = 1e-9 * (totals.max - totals.min)
        is_inside = totals.min + margin < typical < totals.max - margin
        threshold = typical if is_inside else max(self.origin + totals.offset, totals.min)
        # After a transient the threshold jumps, and episodes from both sides of the jump would mimic a heavy tail.
        if not self._episodes or abs(threshold - self._episodes.threshold) > np.sqrt(totals.variance):
            self._episodes, self._bursts = Episodes(), None
        self._episodes.threshold = threshold

    def _leave_a_far_origin(self) -> None:
        """A first value far larger than the rest would swallow their digits."""
        latest = self.table[self.complete - 1]
        nearer = min(max(0.0, latest[MIN]), latest[MAX])
        if abs(self.origin) > _FAR * max(abs(nearer), abs(latest[LAST])):
            if self._dropped_sums is not None:
                self._dropped_sums = moved(self._dropped_sums, self.origin - nearer)
            self.table, self._summer.origin = moved(self.table, self.origin - nearer), nearer

    def _measure_probes(self) -> None:
        """The probes have counted since the last doubling, which is the second half of the table."""
        recent = self.table[len(self.table) // 2 :]
        for side, column in enumerate([ABOVE_PROBE, BELOW_PROBE]):
            factor = correlation_factor(recent[:, column], recent[:, column], recent[:, WEIGHT])
            if np.isfinite(factor):
                self.probe_factors[side] = factor

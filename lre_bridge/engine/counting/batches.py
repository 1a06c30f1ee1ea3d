"""Consecutive batches of the values, which double in length so that their number stays bounded."""

from typing import NamedTuple

import numpy as np

from lre_bridge.engine.counting.batch_table import (
    ABOVE_PROBE,
    BELOW_PROBE,
    BLOCK,
    EMPTY_BATCH,
    LARGEST_SUMMED,
    LAST,
    MAX,
    MIN,
    WEIGHT,
    add_values,
    correlation_factor,
    join,
    means_and_spreads,
    moved,
)
from lre_bridge.engine.judging import stationarity
from lre_bridge.engine.judging.stationarity import MOST_JUDGED_BATCHES, Stationarity

# Histograms are remembered after this many batches, so that a warm-up can be cut there. The set survives halving.
CUTS = np.array(sorted(factor * 2**power for factor in (1, 3) for power in range(10)))
_SHORTEST_JUDGED_BATCH = 64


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
        self.table = EMPTY_BATCH[np.newaxis].copy()
        # Correlation factors at the hidden probes, high and low, in units of weight; NaN until measured.
        self.probe_factors = [np.nan, np.nan]
        self._marks = np.array([0.0, np.nan, np.nan])  # the origin and the two probes
        self._block = np.empty(BLOCK + 2)
        self._finds_warmup = finds_warmup
        self._earlier_correlation = 0.0
        self._assessed: tuple[tuple[int, int, int], Assessment] | None = None

    @property
    def origin(self) -> float:
        return float(self._marks[0])

    @property
    def room(self) -> int:
        """Samples until the table is full."""
        return len(self.table) * self.length - self.position

    @property
    def complete(self) -> int:
        return self.position // self.length

    def add(self, values: np.ndarray, weights: np.ndarray) -> None:
        if self.position == 0 and abs(values[0]) < LARGEST_SUMMED:
            self._marks[0] = values[0]
        add_values(values, weights, self.position, self.length, self._marks, self._block, self.table)
        self.position += len(values)

    def drop(self, cut: int) -> None:
        self.table[:cut] = EMPTY_BATCH
        self.dropped = cut * self.length

    def double(self) -> None:
        self._earlier_correlation = self.assess().stationarity.correlation
        self._measure_probes()
        self.table = join(self.table, np.arange(0, len(self.table), 2))
        self.length *= 2
        # Three batches in four will reach such a probe: it is deep, and still well observed.
        recent = self.table[len(self.table) // 2 :]
        quarter = len(recent) // 4
        self._marks[1:] = np.sort(recent[:, MAX])[quarter], np.sort(recent[:, MIN])[-1 - quarter]

    def grow(self) -> None:
        """Makes room up to the next possible cut."""
        self._leave_a_far_origin()
        size = min(int(CUTS[len(self.table) < CUTS][0]), self.capacity)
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
        means, spreads = means_and_spreads(table)
        cut = 0
        if self._finds_warmup:
            cut = stationarity.transient_length(means, CUTS[first < CUTS] - first)
        if cut:
            return Assessment((first + cut) * group, stationarity.assess(*means_and_spreads(table[cut:])))
        return Assessment(
            0, stationarity.assess(means, spreads)._replace(earlier_correlation=self._earlier_correlation)
        )

    def _leave_a_far_origin(self) -> None:
        """A first value far larger than the rest would swallow their digits."""
        latest = self.table[-1]
        nearer = min(max(0.0, latest[MIN]), latest[MAX])
        if abs(self.origin) > 1000 * max(abs(nearer), abs(latest[LAST])):
            self.table, self._marks[0] = moved(self.table, self.origin - nearer), nearer

    def _measure_probes(self) -> None:
        """The probes have counted since the last doubling, which is the second half of the table."""
        recent = self.table[len(self.table) // 2 :]
        for side, column in enumerate([ABOVE_PROBE, BELOW_PROBE]):
            factor = correlation_factor(recent[:, column], recent[:, column], recent[:, WEIGHT])
            if np.isfinite(factor):
                self.probe_factors[side] = factor

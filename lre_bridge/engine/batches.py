"""Sums of the values over consecutive batches, which double in length so that their number stays bounded."""

from typing import NamedTuple

import numpy as np

from lre_bridge.engine import stationarity
from lre_bridge.engine.stationarity import Stationarity
from lre_bridge.jit import kernel

# The columns of a table of batches. SUM and SQUARES are of the distance from an origin, the first value.
COUNT, WEIGHT, SUM, SQUARES, ABOVE_PROBE, BELOW_PROBE, MIN, MAX, FIRST, LAST = range(10)
_EMPTY_BATCH = np.array([0, 0, 0, 0, 0, 0, np.inf, -np.inf, np.nan, np.nan])

# Counters are remembered after this many batches, so that a warm-up can be cut there. The set survives halving.
CUTS = tuple(sorted(factor * 2**power for factor in (1, 3) for power in range(10)))
_SHORTEST_JUDGED_BATCH = 64
_MOST_JUDGED_BATCHES = 128


@kernel
def _add(
    values: np.ndarray, weights: np.ndarray, position: int, length: int, marks: np.ndarray, table: np.ndarray
) -> None:
    origin, high_probe, low_probe = marks[0], marks[1], marks[2]
    start = 0
    while start < len(values):
        batch = table[(position + start) // length]
        end = min(len(values), start + length - (position + start) % length)
        part = values[start:end]
        total, squares, low, high = batch[SUM], batch[SQUARES], batch[MIN], batch[MAX]
        if len(weights):
            weight, above, below = batch[WEIGHT], batch[ABOVE_PROBE], batch[BELOW_PROBE]
            for i in range(start, end):
                value, span = values[i], weights[i]
                distance = value - origin if abs(value - origin) < 1e140 else 0.0
                weight += span
                total += span * distance
                squares += span * distance * distance
                above += span * (value >= high_probe)
                below += span * (value <= low_probe)
                low = value if value < low else low
                high = value if value > high else high
            batch[WEIGHT], batch[ABOVE_PROBE], batch[BELOW_PROBE] = weight, above, below
        else:
            for i in range(len(part)):
                value = part[i]
                distance = value - origin if abs(value - origin) < 1e140 else 0.0
                total += distance
                squares += distance * distance
                low = value if value < low else low
                high = value if value > high else high
            count_above = count_below = 0
            for i in range(len(part)):
                count_above += part[i] >= high_probe
                count_below += part[i] <= low_probe
            batch[WEIGHT] += len(part)
            batch[ABOVE_PROBE] += count_above
            batch[BELOW_PROBE] += count_below
        if batch[COUNT] == 0:
            batch[FIRST] = part[0]
        batch[COUNT] += len(part)
        batch[SUM], batch[SQUARES], batch[MIN], batch[MAX], batch[LAST] = total, squares, low, high, part[-1]
        start = end


def join(table: np.ndarray, starts: np.ndarray) -> np.ndarray:
    """Joins the batches from each start up to the next."""
    joined = np.add.reduceat(table, starts)
    joined[:, MIN] = np.minimum.reduceat(table[:, MIN], starts)
    joined[:, MAX] = np.maximum.reduceat(table[:, MAX], starts)
    filled = table[:, COUNT] > 0
    first_filled = np.maximum(starts, filled.argmax())  # a dropped warm-up leaves empty batches in front
    joined[:, FIRST] = table[first_filled, FIRST]
    joined[:, LAST] = table[np.append(starts[1:], len(table)) - 1, LAST]
    return joined


def means_and_spreads(table: np.ndarray, origin: float) -> tuple[np.ndarray, np.ndarray]:
    """Of each batch: the mean, and the mean squared distance from the overall mean, both up to a constant."""
    weights = table[:, WEIGHT]
    total = weights.sum()
    size = max(abs(origin + table[:, SUM].sum() / total), 0.0) if total > 0 else 0.0
    if not total > 0 or table[:, MAX].max() <= table[:, MIN].min() + 1e-12 * size:  # constant, up to rounding
        return np.zeros(len(table)), np.zeros(len(table))
    mean, square = table[:, SUM].sum() / total, table[:, SQUARES].sum() / total
    means = np.divide(table[:, SUM], weights, out=np.full(len(table), mean), where=weights > 0)
    squares = np.divide(table[:, SQUARES], weights, out=np.full(len(table), square), where=weights > 0)
    # Rounding to what the sums can resolve keeps their last bits from looking like a trend.
    return _rounded(means, np.sqrt(square)), _rounded(squares - 2 * mean * means, square)


def _rounded(series: np.ndarray, size: float) -> np.ndarray:
    return np.round(series / size, 10) if size > 0 else series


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
        self.table = _EMPTY_BATCH[np.newaxis].copy()
        # Correlation factors at the hidden probes, high and low, in units of weight; NaN until measured.
        self.probe_factors = [np.nan, np.nan]
        self._marks = np.array([0.0, np.nan, np.nan])  # the origin and the two probes
        self._finds_warmup = finds_warmup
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
        if self.position == 0 and abs(values[0]) < 1e140:
            self._marks[0] = values[0]
        _add(values, weights, self.position, self.length, self._marks, self.table)
        self.position += len(values)

    def drop(self, cut: int) -> None:
        self.table[:cut] = _EMPTY_BATCH
        self.dropped = cut * self.length

    def double(self) -> None:
        self._measure_probes()
        self.table = join(self.table, np.arange(0, len(self.table), 2))
        self.length *= 2
        # Three batches in four will reach such a probe: it is deep, and still well observed.
        recent = self.table[len(self.table) // 2 :]
        quarter = len(recent) // 4
        self._marks[1:] = np.sort(recent[:, MAX])[quarter], np.sort(recent[:, MIN])[-1 - quarter]

    def grow(self) -> None:
        """Makes room up to the next possible cut."""
        size = min(next(cut for cut in CUTS if cut > len(self.table)), self.capacity)
        table = np.empty((size, len(_EMPTY_BATCH)))
        table[: len(self.table)], table[len(self.table) :] = self.table, _EMPTY_BATCH
        self.table = table

    def assess(self) -> Assessment:
        key = (self.complete, self.length, self.dropped)
        if self._assessed is None or self._assessed[0] != key:
            self._assessed = key, self._assess()
        return self._assessed[1]

    def _assess(self) -> Assessment:
        group = 1
        while group * self.length < _SHORTEST_JUDGED_BATCH or group * _MOST_JUDGED_BATCHES < self.capacity:
            group *= 2
        first, end = -(-self.dropped // (group * self.length)), self.complete // group
        table = self.table[first * group : end * group]
        if group > 1 and len(table):
            table = join(table, np.arange(0, len(table), group))
        means, spreads = means_and_spreads(table, self.origin)
        cut = 0
        if self._finds_warmup:
            cut = stationarity.transient_length(means, np.array([cut - first for cut in CUTS if cut > first]))
        if cut:
            means, spreads = means_and_spreads(table[cut:], self.origin)
        return Assessment((first + cut) * group if cut else 0, stationarity.assess(means, spreads))

    def _measure_probes(self) -> None:
        """The probes have counted since the last doubling, which is the second half of the table."""
        recent = self.table[len(self.table) // 2 :]
        for side, column in enumerate([ABOVE_PROBE, BELOW_PROBE]):
            factor = correlation_factor(recent[:, column], recent[:, column], recent[:, WEIGHT])
            if np.isfinite(factor):
                self.probe_factors[side] = factor


def correlation_factor(sums: np.ndarray, squares: np.ndarray, weights: np.ndarray) -> float:
    """The weight that is worth one independent sample, from sums over batches. NaN if the quantity is constant."""
    total = weights.sum()
    if len(sums) < 2 or not total > 0:
        return np.nan
    mean = sums.sum() / total
    variance = squares.sum() / total - mean**2
    if variance <= 1e-12 * mean**2:
        return np.nan
    residuals = sums - mean * weights
    scatter = residuals @ residuals + 2 * max(residuals[1:] @ residuals[:-1], 0.0)
    return float(scatter / total / variance * len(sums) / (len(sums) - 1))

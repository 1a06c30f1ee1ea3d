"""The sums of a whole run, which is one observation and so needs no batches; or those of each of its stretches."""

import math
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from lre_bridge.engine.counting._tally import add_values
from lre_bridge.engine.counting.batch_table import EMPTY_BATCH, LARGEST_SUMMED, SUM, finite_weights
from lre_bridge.engine.counting.distribution import Distribution, DistributionCounter
from lre_bridge.engine.counting.intake import NO_WEIGHTS
from lre_bridge.errors import SettingError

MOST_STRETCHES = 2000
HITS, WEIGHT_ABOVE, PAIRS_ABOVE = range(3)

_ONE_CELL = np.empty(0, np.int64)
_COURSE_POINTS = 32
_LONG_PIECE = 2000  # samples
_BINS_OF_A_STRETCH = 512


class Stretches(NamedTuple):
    """Stretch k holds the times from k widths up to the next, or those values of another vector."""

    width: float
    of_time: bool = True
    end: float = math.inf  # a sample at the very end of a run belongs to the stretch before

    def numbers(self, keys: np.ndarray) -> np.ndarray:
        if not len(keys):
            return np.empty(0, np.int64)
        lowest, highest = keys.min(), keys.max()
        if not max(-lowest, highest) / self.width < 2**62:
            raise SettingError("every", "it is far too small for these values; give a larger width")
        numbers = keys / self.width
        # Decimal widths have no exact double: 0.3 / 0.1 is just under 3.
        numbers *= 1 + 4e-16 * (np.sign(keys) if lowest < 0 else 1)
        np.floor(numbers, out=numbers)
        if highest >= self.end:
            numbers -= (keys == self.end) & (numbers * self.width >= keys)
        return numbers.astype(np.int64)

    def end_of(self, number: int, keys: np.ndarray) -> int:
        """How many of these rising keys lie in that stretch or before it."""
        edge = (number + 1) * self.width
        margin = 1e-9 * max(abs(edge), self.width)
        low, high = keys.searchsorted([edge - margin, edge + margin])
        return int(low + np.count_nonzero(self.numbers(keys[low:high]) <= number))


class Tally(NamedTuple):
    """A row for each stretch of a run, or for the whole run; or, once they are stacked, for each run."""

    table: np.ndarray  # see batch_table.py
    origin: float
    edges: np.ndarray
    above: np.ndarray  # by row and edge: the samples above it, their weight, and the neighbouring pairs
    distributions: tuple[Distribution, ...] = ()  # none, or one for each row
    first: int = 0  # the number of the first stretch
    discarded: int = 0
    nan_count: int = 0
    course: np.ndarray | None = None  # as that of Counts

    def __reduce__(self) -> tuple[Any, ...]:
        """A study keeps one for each statistic of each run, and small arrays pickle far faster as bytes."""
        arrays = (np.asarray(one, float).tobytes() for one in (self.table, self.edges, self.above))
        return _tally_from_bytes, (len(self.table), self.origin, *arrays, *self[4:])


def _tally_from_bytes(rows: int, origin: float, table: bytes, edges: bytes, above: bytes, *rest: Any) -> Tally:
    sums, levels, hits = (np.frombuffer(one).copy() for one in (table, edges, above))
    return Tally(sums.reshape(rows, len(EMPTY_BATCH)), origin, levels, hits.reshape(rows, len(levels), 3), *rest)


class TallyCounter:
    def __init__(self, edges: np.ndarray, with_distribution: bool, stretches: Stretches | None = None) -> None:
        self._edges, self._stretches = edges, stretches
        self._origin = math.nan
        self._first: int | None = None if stretches else 0
        self._table = np.tile(EMPTY_BATCH, (0 if stretches else 1, 1))
        self._histograms = np.zeros((len(self._table), len(edges) + 1, 3))
        self._with_distribution = with_distribution
        self._distributions = [DistributionCounter(1) for _ in self._table] if with_distribution else []
        self._count, self._stride = 0, 1
        self._marks: list[tuple[float, float, float]] = []  # the samples, the weight and the sum so far

    def add(self, values: np.ndarray, weights: np.ndarray, keys: np.ndarray | None = None) -> None:
        """`keys` place the values in stretches. The key of a value with a duration is the time at which it ends."""
        if not len(values):
            return
        if math.isnan(self._origin):
            self._origin = float(values[0]) if abs(values[0]) < 1e9 else 0.0
        if self._stretches and keys is not None:
            self._add_to_stretches(self._stretches, values, weights, keys)
        elif not self._distributions:
            self._add(values, weights, _ONE_CELL)
        else:
            self._distributions[0].add(values, weights, 2**62)
            self._add_with_course(values, weights)

    def read(self) -> Tally:
        above = self._histograms[:, :0:-1].cumsum(axis=1)[:, ::-1]
        distributions = tuple(counter.read_all() for counter in self._distributions)
        origin = 0.0 if math.isnan(self._origin) else self._origin
        return Tally(self._table.copy(), origin, self._edges, above, distributions, self._first or 0)

    def course(self) -> np.ndarray:
        """For a few dozen parts of a run that has a distribution: the samples by its end, its weight and its sum."""
        if not self._count:
            return np.empty((0, 3))
        marks = np.array([*self._marks, *([self._mark()] if self._count % self._stride else [])])
        marks[:, 1:] = np.diff(marks[:, 1:], axis=0, prepend=0)
        return marks

    def _add(self, values: np.ndarray, weights: np.ndarray, cells: np.ndarray) -> None:
        add_values(values, weights, cells, self._edges, self._origin, LARGEST_SUMMED, self._table, self._histograms)

    def _add_with_course(self, values: np.ndarray, weights: np.ndarray) -> None:
        while self._count + len(values) > _COURSE_POINTS * self._stride:
            self._marks, self._stride = self._marks[1::2], 2 * self._stride
        while len(values):
            size = min(self._stride - self._count % self._stride, len(values))
            self._add(values[:size], weights[:size], _ONE_CELL)
            values, weights, self._count = values[size:], weights[size:], self._count + size
            if not self._count % self._stride:
                self._marks.append(self._mark())

    def _mark(self) -> tuple[float, float, float]:
        weight = float(finite_weights(self._table)[0])
        return self._count, weight, self._table[0, SUM] + self._origin * weight

    def _add_to_stretches(
        self, stretches: Stretches, values: np.ndarray, weights: np.ndarray, keys: np.ndarray
    ) -> None:
        if not len(weights) and len(keys) >= _LONG_PIECE and self._add_in_order(stretches, values, keys):
            return
        numbers = stretches.numbers(keys)
        if len(weights):
            firsts = np.minimum(stretches.numbers(keys - weights * (1 - 1e-12)), numbers)
            self._make_room(int(firsts.min()), int(numbers.max()))
            if (firsts < numbers).any():  # each stretch gets its part of a value that lasts into the next
                parts = numbers - firsts + 1
                values, starts, ends = (np.repeat(column, parts) for column in (values, keys - weights, keys))
                numbers = np.repeat(numbers - parts.cumsum(), parts) + np.arange(1, len(values) + 1)
                width = stretches.width
                weights = np.minimum(ends, (numbers + 1) * width) - np.maximum(starts, numbers * width)
            values, weights, numbers = values[weights > 0], weights[weights > 0], numbers[weights > 0]
        else:
            self._make_room(int(numbers.min()), int(numbers.max()))
        assert self._first is not None
        cells = numbers - self._first
        self._add(values, weights, cells)
        if self._with_distribution and len(cells):
            self._add_to_distributions(values, weights, cells)

    def _add_in_order(self, stretches: Stretches, values: np.ndarray, keys: np.ndarray) -> bool:
        """The quick way for rising keys in a few stretches. Returns whether they were such."""
        lowest, highest = stretches.numbers(keys[[0, -1]]).tolist()
        if not (highest - lowest < len(keys) // _LONG_PIECE and (keys[1:] >= keys[:-1]).all()):
            return False
        self._make_room(lowest, highest)
        assert self._first is not None
        start = 0
        for number in range(lowest, highest + 1):
            end = len(keys) if number == highest else stretches.end_of(number, keys)
            cell, part = slice(number - self._first, None), values[start:end]
            table, histograms = self._table[cell], self._histograms[cell]
            add_values(part, NO_WEIGHTS, _ONE_CELL, self._edges, self._origin, LARGEST_SUMMED, table, histograms)
            if self._with_distribution:
                self._distributions[cell.start].add(part, NO_WEIGHTS, 2**62)
            start = end
        return True

    def _add_to_distributions(self, values: np.ndarray, weights: np.ndarray, cells: np.ndarray) -> None:
        if (cells[1:] < cells[:-1]).any():
            order = np.argsort(cells, kind="stable")
            values, weights, cells = values[order], weights[order] if len(weights) else weights, cells[order]
        for start, end in pairwise([0, *(np.flatnonzero(cells[1:] != cells[:-1]) + 1).tolist(), len(cells)]):
            self._distributions[cells[start]].add(values[start:end], weights[start:end], 2**62)

    def _make_room(self, lowest: int, highest: int) -> None:
        first = lowest if self._first is None else self._first
        before, after = max(first - lowest, 0), max(highest + 1 - first - len(self._table), 0)
        if before + len(self._table) + after > MOST_STRETCHES:
            raise SettingError("every", f"it makes more than {MOST_STRETCHES:,} stretches; give a larger width")
        self._first = first - before
        if before or after:
            empty = [np.tile(EMPTY_BATCH, (count, 1)) for count in (before, after)]
            self._table = np.concatenate([empty[0], self._table, empty[1]])
            self._histograms = np.pad(self._histograms, [(before, after), (0, 0), (0, 0)])
            if self._with_distribution:
                more = [[DistributionCounter(1, _BINS_OF_A_STRETCH) for _ in range(count)] for count in (before, after)]
                self._distributions = [*more[0], *self._distributions, *more[1]]

"""A table with a row of sums for each batch of values, and what can be read from it."""

from typing import NamedTuple

import numpy as np

from lre_bridge.engine.counting._batch_table import LARGEST_SUMMED as LARGEST_SUMMED
from lre_bridge.engine.counting._batch_table import column_totals, means_and_spreads
from lre_bridge.engine.counting._batch_table import correlation_factor as correlation_factor

# The columns. SUM, SQUARES, MIN and MAX are of the finite values; the first two measure them from an origin, so that
# a large offset costs no digits. The probes and the infinite values are counted by their weight.
COUNT, WEIGHT, SUM, SQUARES, ABOVE_PROBE, BELOW_PROBE, PLUS_INFINITE, MINUS_INFINITE, MIN, MAX, FIRST, LAST = range(12)
EMPTY_BATCH = np.array([0, 0, 0, 0, 0, 0, 0, 0, np.inf, -np.inf, np.nan, np.nan])


class Totals(NamedTuple):
    """Over all batches of a table."""

    samples: int
    weight: float
    sum: float
    squares: float
    plus_infinite: float
    minus_infinite: float
    min: float
    max: float

    @classmethod
    def of(cls, table: np.ndarray) -> "Totals":
        return cls(*column_totals(table))

    @property
    def has_infinite(self) -> bool:
        return self.plus_infinite > 0 or self.minus_infinite > 0

    @property
    def finite_weight(self) -> float:
        return self.weight - self.plus_infinite - self.minus_infinite if self.min <= self.max else 0.0

    @property
    def is_constant(self) -> bool:
        """Whether the finite values are all the same, up to rounding."""
        return not self.max - self.min > 1e-12 * min(abs(self.min), abs(self.max))

    @property
    def offset(self) -> float:
        """The mean's distance from the origin."""
        return self.sum / self.finite_weight if self.finite_weight > 0 else np.nan

    @property
    def variance(self) -> float:
        if not self.finite_weight > 0:
            return np.nan
        return max(self.squares / self.finite_weight - self.offset**2, 0.0)


def finite_weights(table: np.ndarray) -> np.ndarray:
    return table[:, WEIGHT] - table[:, PLUS_INFINITE] - table[:, MINUS_INFINITE]


def batch_series(table: np.ndarray) -> list[np.ndarray]:
    """The batches' means and spreads: of the finite values, and of the share of infinite ones if there are any."""
    series = [means_and_spreads(table)]
    if Totals.of(table).has_infinite:
        signs = np.zeros_like(table)
        signs[:, :SUM], signs[:, MAX] = table[:, :SUM], 1
        signs[:, SUM] = table[:, PLUS_INFINITE] - table[:, MINUS_INFINITE]
        signs[:, SQUARES] = table[:, PLUS_INFINITE] + table[:, MINUS_INFINITE]
        series.append(means_and_spreads(signs))
    return series


def moved(table: np.ndarray, shift: float | np.ndarray) -> np.ndarray:
    """The sums from an origin that is lower by `shift`."""
    table, weights = table.copy(), finite_weights(table)
    table[:, SQUARES] += 2 * shift * table[:, SUM] + shift**2 * weights
    table[:, SUM] += shift * weights
    return table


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

"""The weighted estimate of each level's probability, with its error from batches of the main trial."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from lre_bridge.splitting.orders import Tally, above

_MOST_ROWS = 1024
LEAST_ROWS = 64
LARGEST_SHARE = 0.08  # of an estimate, that one batch may hold. A good guide gives 1 to 3 %, a poor one 10 to 25 %.
_LONG_ROWS = 32
_CHECKED_ROWS = 60  # in which the main trial has to reach a level for its own estimate to be compared
_DISAGREEMENT = 5.0  # in standard errors; far out, because all levels are compared again and again


@dataclass
class WeightedBatches:
    """Neighbouring batches are merged into rows, so that memory is bounded."""

    rows: np.ndarray  # row; all trials or the main trial; bin
    reached: np.ndarray  # how many batches had each bin as their highest
    entries: np.ndarray  # of trials into each stage
    batches: int = 0
    row_batches: int = field(default=1, compare=False)

    @classmethod
    def empty(cls, edges: int, stages: int) -> "WeightedBatches":
        return cls(np.zeros((0, 2, edges + 1)), np.zeros(edges + 1), np.zeros(stages + 1))

    def add(self, tally: Tally) -> None:
        self.extend(WeightedBatches(tally.complete_rows, tally.bin_reached, tally.entries, tally.batches))

    def extend(self, other: "WeightedBatches") -> None:
        self.rows = np.concatenate([self.rows, other.rows])
        self.reached, self.entries = self.reached + other.reached, self.entries + other.entries
        self.batches += other.batches
        while len(self.rows) > _MOST_ROWS:
            self.rows = np.add.reduceat(self.rows, np.arange(0, len(self.rows), 2))
            self.row_batches *= 2

    def to_dict(self) -> dict[str, Any]:
        return {name: np.asarray(value).tolist() for name, value in vars(self).items()}

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> "WeightedBatches":
        rows = np.reshape(data["rows"], (-1, 2, len(data["reached"])))
        return cls(rows, np.array(data["reached"]), np.array(data["entries"]), data["batches"], data["row_batches"])


class WeightedTail:
    """For each edge: the weighted hits of all trials over the samples, or the time, of the main trial.

    The error is that of a ratio of two sums over independent batches.
    """

    def __init__(self, batches: WeightedBatches) -> None:
        self._hits, self._own_hits = above(batches.rows[:, 0]), above(batches.rows[:, 1])
        self._sizes = batches.rows[:, 1].sum(axis=1)
        self.total = float(self._sizes.sum())
        self.reached = above(batches.reached)
        with np.errstate(all="ignore"):
            hits = self._hits.sum(axis=0)
            self.p = np.minimum(hits / self.total, 1)
            self.sigma, self._freedom = self._error(self._hits)
            self.sigma[~(hits > 0)] = np.nan
            self.rel_error = self.sigma / self.p
            self.largest_share = self._hits.max(axis=0, initial=0) / hits
        # A guide that misses a way to the event shows it at a commoner level, which a single heavy trial then carries.
        # Beyond that level the light trials agree, on a value that is too low. Only the last edge, loss, stands alone.
        self.largest_share[:-1] = np.maximum.accumulate(self.largest_share[:-1])
        self.is_sound = (self.largest_share <= LARGEST_SHARE) & (len(self._sizes) >= LEAST_ROWS)

    def interval(self, confidence: float) -> tuple[np.ndarray, np.ndarray]:
        """Symmetric in the logarithm, because a low estimate comes with a low error."""
        from scipy.special import stdtrit

        with np.errstate(all="ignore"):
            stretch = np.exp(stdtrit(self._freedom, (1 + confidence) / 2) * self.rel_error)
            return np.nan_to_num(self.p / stretch), np.fmin(self.p * stretch, 1)

    def find_disagreement(self) -> tuple[int, float] | None:
        """An edge at which the main trial alone finds another probability, and that probability."""
        with np.errstate(all="ignore"):
            differences = self._hits - self._own_hits
            distances = np.abs(differences.sum(axis=0)) / self.total / self._error(differences)[0]
            # A main trial that has missed its long excursions so far has too low an estimate, and too low an error.
            distances /= np.maximum(self._hits.sum(axis=0) / self._own_hits.sum(axis=0), 1)
        # Where the two are the same but for rounding, the distance is that of noise from noise.
        differs = np.abs(differences.sum(axis=0)) > 1e-6 * self._own_hits.sum(axis=0)
        found = np.flatnonzero(self.is_checked & differs & (distances > _DISAGREEMENT))
        return (int(found[-1]), float(self._own_hits[:, found[-1]].sum() / self.total)) if len(found) else None

    @property
    def is_checked(self) -> np.ndarray:
        return np.count_nonzero(self._own_hits, axis=0) >= _CHECKED_ROWS

    def waiting_needs(self, edge: int) -> float:
        """How many times the main trial's length it would take alone to be as precise at that edge.

        Hits come in clusters. Their size is measured at the deepest level that the main trial reaches often.
        """
        checked = np.flatnonzero(np.count_nonzero(self._own_hits[:, : edge + 1], axis=0) >= _CHECKED_ROWS / 3)
        if not len(checked) or not self.sigma[edge] > 0:
            return np.nan
        own = self._own_hits[:, checked[-1:]]
        variance_per_p = self._error(own)[0][0] ** 2 / (own.sum() / self.total)
        return float(variance_per_p * self.p[edge] / self.sigma[edge] ** 2)

    def _error(self, hits: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The standard error and its degrees of freedom. Where rows resemble their neighbours, longer ones are used."""
        count = len(hits)
        if count < 2:
            return np.full(hits.shape[1], np.nan), np.ones(hits.shape[1])
        residuals = hits - np.outer(self._sizes, hits.sum(axis=0) / self.total)
        squares = residuals**2
        variance = squares.sum(axis=0) * count / (count - 1)
        # Satterthwaite's degrees of freedom: few, if few rows carry the variance.
        freedom = np.fmin(2 * squares.sum(axis=0) ** 2 / (squares**2).sum(axis=0), count - 1)
        is_correlated = (residuals[1:] * residuals[:-1]).sum(axis=0) > 3 / np.sqrt(count) * variance
        if count > _LONG_ROWS and is_correlated.any():
            long = np.add.reduceat(residuals, np.linspace(0, count, _LONG_ROWS, endpoint=False).astype(int))
            long_variance = (long**2).sum(axis=0) * _LONG_ROWS / (_LONG_ROWS - 1)
            variance = np.where(is_correlated, np.maximum(variance, long_variance), variance)
            freedom = np.where(is_correlated, np.minimum(freedom, _LONG_ROWS - 1), freedom)
        return np.sqrt(variance) / self.total, freedom

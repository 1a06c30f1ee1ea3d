"""What the trials so far say: means by level, the estimates that follow from them, and their errors.

Errors are those of the logarithms, in which a product of many factors is much nearer to normal.
"""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import NamedTuple

import numpy as np

from lre_bridge.errors import InputError
from lre_bridge.multilevel.walks import GROUPS

_NUDGE = 1e-6


class LogEstimate(NamedTuple):
    value: float
    variance: float
    degrees_of_freedom: float


class Evidence(ABC):
    """Sums over independent trials, by group.

    `totals[quantity, group]` was measured at level `levels[quantity]` in `trials[level, group]` trials.
    `links[i, j]` counts the passages seen from the i-th listed state to the j-th.
    `timed_groups` counts the groups that saw time pass in the rare state.
    """

    totals: np.ndarray
    levels: np.ndarray
    trials: np.ndarray
    links: np.ndarray
    timed_groups: int

    @abstractmethod
    def solve(self, means: np.ndarray) -> np.ndarray:
        """For each row of means, the logarithm of every estimate. The share of time comes first."""

    @cached_property
    def _counts(self) -> np.ndarray:
        return self.trials.sum(axis=1)[self.levels]

    @cached_property
    def means(self) -> np.ndarray:
        return self.totals.sum(axis=1) / self._counts

    @cached_property
    def values(self) -> np.ndarray:
        values = self.solve(self.means[None])[0]
        if not (np.abs(values) < -np.log(np.finfo(float).tiny)).all():
            raise InputError(
                "an estimate is 0 or beyond floating point (1e-308 to 1e308); "
                "end `states` earlier, or check that time passes in the states before the last"
            )
        return values

    @cached_property
    def influences(self) -> np.ndarray:
        """How far each group of each level moves the log share of time, to first order."""
        count = len(self.means)
        nudged = [
            self.solve(self.means * (1 + _NUDGE * np.eye(min(GROUPS, count - start), count, start)))[:, 0]
            for start in range(0, count, GROUPS)
        ]
        elasticities = (np.concatenate(nudged) - self.values[0]) / _NUDGE
        expected = self.means[:, None] * self.trials[self.levels]
        sums = self.totals.sum(axis=1, keepdims=True)
        influences = np.zeros(self.trials.shape)
        np.add.at(influences, self.levels, elasticities[:, None] * (self.totals - expected) / np.where(sums, sums, 1))
        return influences

    def outer(self) -> list[LogEstimate]:
        """The outer variance of (23) and (28), by the jackknife over the groups.

        The paper averages estimates from single groups, which have GROUPS times the bias of the pooled one.
        """
        values = self.values
        others = self.totals.sum(axis=1) - self.totals.T
        without_one = self.solve(others / (self._counts - self.trials[self.levels].T))
        deviations = (without_one - without_one.mean(axis=0)).T * np.sqrt(1 - 1 / GROUPS)
        return [self._estimate(value, row @ row, row[None]) for value, row in zip(values, deviations, strict=True)]

    def _estimate(self, value: float, variance: float, deviations: np.ndarray) -> LogEstimate:
        """Satterthwaite's degrees of freedom are few when few trials carry the variance, as with heavy tails."""
        # Trials that all came out alike still leave room for an outcome of probability 1 / trials.
        variance += (2 / self._counts.min()) ** 2
        noise = GROUPS * (deviations**2 / variance).var(axis=1).sum()
        most = len(deviations) * (GROUPS - 1)
        return LogEstimate(float(value), float(variance), float(2 / max(noise, 2 / most)))

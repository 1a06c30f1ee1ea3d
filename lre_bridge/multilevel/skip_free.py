"""SIN and SOS, section 4: a product of conditional probabilities, each from a reduced chain of its own."""

from collections.abc import Sequence

import numpy as np

from lre_bridge.multilevel.evidence import Evidence, LogEstimate
from lre_bridge.multilevel.lanes import SkipFreeLane
from lre_bridge.multilevel.walks import GROUPS


class SkipFreeEvidence(Evidence):
    def __init__(self, lanes: Sequence[SkipFreeLane]) -> None:
        factors = len(lanes[0].model.states) - 1
        self._sums = np.zeros((6, factors, GROUPS))
        self.links = np.zeros((factors + 1, factors + 1))
        for lane in lanes:
            self._sums[:, lane.level] += lane.sums
            returns = lane.sums[0].sum()
            self.links[lane.level, lane.level + 1] += returns + lane.is_above
            self.links[lane.level + 1, lane.level] += returns
        self.trials = self._sums[0]
        self.timed_groups = int(np.count_nonzero(self._sums[1], axis=1).min())
        self.totals = self._sums[1:3].reshape(-1, GROUPS)
        self.levels = np.tile(np.arange(factors), 2)

    def solve(self, means: np.ndarray) -> np.ndarray:
        """Equation (18), each factor being (5)."""
        above, duration = np.hsplit(means, 2)
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.log(above / duration).sum(axis=1, keepdims=True)

    def inner(self) -> LogEstimate:
        """The inner variance: (10) for each factor, written as that of a ratio, and (19) for their product."""
        value = self.values[0]
        n, y, t, yy, yt, tt = self._sums.sum(axis=2)
        relative_variances = np.maximum(yy / y**2 - 2 * yt / (y * t) + tt / t**2, 0) * n / (n - 1)
        return self._estimate(value, np.log1p(relative_variances).sum(), self.influences)

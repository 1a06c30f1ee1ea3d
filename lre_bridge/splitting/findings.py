"""What the weighted tail says of a query. It takes the place of the engine's own estimator of that kind of question."""

import math

import numpy as np

from lre_bridge.engine.distributions import Confidence
from lre_bridge.engine.questions.common import Finding, Query
from lre_bridge.engine.verdicts import Status
from lre_bridge.splitting.batches import LARGEST_SHARE, LEAST_ROWS, WeightedBatches, WeightedTail
from lre_bridge.splitting.goal import LOST_EDGE, Aim, Goal
from lre_bridge.splitting.scheme import Scheme

Bounds = tuple[np.ndarray, np.ndarray]


class WeightedFindings:
    def __init__(self, goal: Goal, scheme: Scheme, batches: WeightedBatches) -> None:
        self._goal, self._scheme = goal, scheme
        self._edges = np.array(scheme.edges)
        self._least_growth = LEAST_ROWS / max(len(batches.rows), 1)
        self._bounds: dict[float, Bounds] = {}
        self.tail = WeightedTail(batches)

    def find(self, query: Query, confidence: Confidence) -> Finding | None:
        """None for what the main trial answers alone."""
        if not (aim := self._goal.aim_of(query)):
            return None
        found = self._quantile(aim, confidence) if aim.is_quantile else self._probability(aim, confidence)
        return found._replace(is_hopeless=found.status == Status.PENDING and self._is_out_of_reach(query))

    def edge_of(self, aim: Aim) -> int:
        """The edge that its answer rests on."""
        if math.isnan(aim.edge):
            return min(int(np.count_nonzero(self.tail.p > aim.rarity)), len(self._edges) - 1)
        return int(np.searchsorted(self._edges, aim.edge))

    def bounds(self, level: float) -> Bounds:
        """Intervals that can be relied on. Where few batches carry an estimate, a lower level bounds it from above."""
        if level not in self._bounds:
            tail = self.tail
            low, high = tail.interval(level)
            high = np.where(tail.is_sound, high, 1)
            high[:-1] = np.minimum.accumulate(high[:-1])  # a loss may have causes that no large value shows
            self._bounds[level] = np.where(tail.is_sound, low, 0), np.maximum(high, np.nan_to_num(tail.p))
        return self._bounds[level]

    def _is_out_of_reach(self, query: Query) -> bool:
        return any(self._goal.aims[index].query == query for index in self._scheme.out_of_reach)

    def _probability(self, aim: Aim, confidence: Confidence) -> Finding:
        tail, edge = self.tail, self.edge_of(aim)
        low, high = (float(end[edge]) for end in self.bounds(confidence.level))
        found = Finding(float(tail.p[edge]), float(tail.sigma[edge]), low, high, range=(0.0, 1.0))
        found = self._judged(found, edge, float(tail.rel_error[edge]), bool(tail.is_sound[edge]))
        # A bound takes the place of the floor, and a curve ends there by itself.
        has_floor = aim.bound is None and aim in self._goal.aims
        if has_floor and found.status == Status.PENDING and high < self._goal.settings.min_probability:
            return found._replace(status=Status.BELOW_FLOOR, growth=1.0, is_reliable=True)
        return found

    def _quantile(self, aim: Aim, confidence: Confidence) -> Finding:
        tail, edges, edge = self.tail, self._edges, self.edge_of(aim)
        value = math.inf if edges[edge] == LOST_EDGE else float(edges[edge])
        if edge and math.isfinite(value) and tail.p[edge] > 0 and not self._scheme.whole_numbers:
            logs = np.log(tail.p[[edge, edge - 1]])
            value = float(np.interp(math.log(aim.rarity), logs, edges[[edge, edge - 1]]))
        low, high = self._invert(self.bounds(confidence.level), aim.rarity)
        is_sound = bool(tail.is_sound[edge]) and (math.isfinite(high - low) or low == high)
        sigma = math.nan if not is_sound else 0.0 if low == high else (high - low) / 2 / confidence.z
        is_seen = tail.p[edge] > 0 or math.isfinite(value)
        found = Finding(self._goal.sign * value if is_seen else math.nan, sigma, low, high)
        return self._judged(found, edge, sigma and sigma / (abs(value) or 1e-300), is_sound)

    def _invert(self, bounds: Bounds, rarity: float) -> tuple[float, float]:
        """The values between the last edge that is surely commoner and the first that is surely rarer."""
        commoner, rarer = self._edges[bounds[0] > rarity], self._edges[:-1][bounds[1][:-1] <= rarity]
        low = float(commoner[-1]) + self._scheme.whole_numbers if len(commoner) else -math.inf
        ends = math.inf if low == LOST_EDGE else low, float(rarer[0]) if len(rarer) else math.inf
        return ends if self._goal.sign > 0 else (-ends[1], -ends[0])

    def _judged(self, found: Finding, edge: int, rel_error: float, is_sound: bool) -> Finding:
        max_error = self._goal.settings.max_error
        needs = [(rel_error / max_error) ** 2, self.tail.largest_share[edge] / LARGEST_SHARE]
        return found._replace(
            status=Status.CONFIDENT if is_sound and rel_error <= max_error else Status.PENDING,
            growth=math.inf if np.isnan(needs).all() else float(np.nanmax([*needs, self._least_growth])),
            is_reliable=is_sound,
            may_decide=True,
        )

"""From the weighted tail to each question's estimate and status."""

import math
from dataclasses import replace
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from lre_bridge.engine.estimate import Estimate
from lre_bridge.engine.questions.decision import decide, looks_until
from lre_bridge.engine.verdicts import Decision, Status
from lre_bridge.splitting.batches import LARGEST_SHARE, LEAST_ROWS, WeightedBatches, WeightedTail
from lre_bridge.splitting.goal import LOST_EDGE, Aim, Goal
from lre_bridge.splitting.scheme import Scheme


class WeightedAnswer(NamedTuple):
    estimate: Estimate
    edge: int  # the one that it rests on
    growth: float  # how many times the batches so far it needs; infinite if that is unknown


class Answers:
    def __init__(self, goal: Goal, scheme: Scheme, batches: WeightedBatches) -> None:
        self._goal, self._scheme, self._settings = goal, scheme, goal.settings
        self._edges = np.array(scheme.edges)
        self._least_growth = LEAST_ROWS / max(len(batches.rows), 1)
        self.tail = WeightedTail(batches)
        self._interval = self._bounded(self._settings.confidence)
        self.upper_bounds = self._interval[1]
        if any(aim.blank.claim for aim in goal.aims):
            self._cautious = self._bounded(1 - (1 - self._settings.confidence) / looks_until(self._settings.max_error))
        self.to_aims = [self._answer(aim) for aim in goal.aims]

    def levels(self) -> list[WeightedAnswer]:
        """The rows of the table, from the commonest to the rarest."""
        goal = self._goal
        given = [answer for answer in self.to_aims if answer.estimate.kind == "level"]
        aims = [Aim(Estimate("level", goal.sign * x), goal.edge(goal.sign * x)) for x in self._curve()]
        return given[:: goal.sign] or [self._probability(aim, floor=0) for aim in aims]

    @property
    def open(self) -> list[WeightedAnswer]:
        """Those that more batches can settle."""
        reachable = (one for index, one in enumerate(self.to_aims) if index not in self._scheme.out_of_reach)
        return [answer for answer in reachable if answer.estimate.status == Status.PENDING]

    def _curve(self) -> tuple[float, ...]:
        """A curve that was asked for ends with the first level at or below the floor."""
        curve = self._scheme.curve
        if self._settings.waits_for_levels:
            for index, x in enumerate(curve):
                edge = np.searchsorted(self._edges, self._goal.edge(self._goal.sign * x))
                if 0 < self.tail.p[edge] <= self._settings.min_probability:
                    return curve[: index + 1]
        return curve

    def _bounded(self, confidence: float) -> tuple[np.ndarray, np.ndarray]:
        """Intervals that can be relied on. Where few batches carry an estimate, a lower level bounds it from above."""
        low, high = self.tail.interval(confidence)
        high = np.where(self.tail.is_sound, high, 1)
        high[:-1] = np.minimum.accumulate(high[:-1])  # a loss may have causes that no large value shows
        return np.where(self.tail.is_sound, low, 0), np.maximum(high, np.nan_to_num(self.tail.p))

    def _answer(self, aim: Aim) -> WeightedAnswer:
        if aim.blank.kind == "quantile":
            return self._quantile(aim)
        if aim.blank.kind != "curve":
            return self._probability(aim, self._settings.min_probability)
        levels = [self._goal.sign * x for x in self._curve()]
        answers = [self._probability(Aim(Estimate("curve", x), self._goal.edge(x)), floor=0) for x in levels]
        slowest = max(answers, key=lambda one: (one.estimate.status == Status.PENDING, one.growth))
        falls_short = self._goal.aims.index(aim) in self._scheme.out_of_reach
        return slowest._replace(estimate=replace(slowest.estimate, status=Status.PENDING)) if falls_short else slowest

    def _probability(self, aim: Aim, floor: float) -> WeightedAnswer:
        tail, edge = self.tail, int(np.searchsorted(self._edges, aim.edge))
        low, high = (float(end[edge]) for end in self._interval)
        estimate = replace(
            aim.blank,
            value=float(tail.p[edge]),
            sigma=float(tail.sigma[edge]),
            rel_error=float(tail.rel_error[edge]),
            ci_low=low,
            ci_high=high,
            provisional=not tail.is_sound[edge],
        )
        if estimate.bound is not None:
            cautious_low, cautious_high = (float(end[edge]) for end in self._cautious)
            estimate = replace(estimate, decision=decide(cautious_low, cautious_high, estimate.bound))
        return self._with_status(estimate, edge, is_below_floor=high < floor)

    def _quantile(self, aim: Aim) -> WeightedAnswer:
        tail, edges, sign = self.tail, self._edges, self._goal.sign
        edge = min(int(np.count_nonzero(tail.p > aim.rarity)), len(edges) - 1)
        value = math.inf if edges[edge] == LOST_EDGE else float(edges[edge])
        if edge and math.isfinite(value) and tail.p[edge] > 0 and not self._scheme.whole_numbers:
            logs = np.log(tail.p[[edge, edge - 1]])
            value = float(np.interp(math.log(aim.rarity), logs, edges[[edge, edge - 1]]))
        low, high = self._invert(self._interval, aim.rarity)
        is_sound = bool(tail.is_sound[edge]) and (math.isfinite(high - low) or low == high)
        sigma = 0.0 if low == high else (high - low) / 2 / NormalDist().inv_cdf((1 + self._settings.confidence) / 2)
        estimate = replace(
            aim.blank,
            value=sign * value if tail.p[edge] > 0 or math.isfinite(value) else math.nan,
            sigma=sigma if is_sound else math.nan,
            rel_error=(sigma and sigma / (abs(value) or 1e-300)) if is_sound else math.nan,
            ci_low=low,
            ci_high=high,
            provisional=not is_sound,
        )
        if estimate.bound is not None:
            estimate = replace(estimate, decision=decide(*self._invert(self._cautious, aim.rarity), estimate.bound))
        return self._with_status(estimate, edge, is_below_floor=False)

    def _invert(self, interval: tuple[np.ndarray, np.ndarray], rarity: float) -> tuple[float, float]:
        """The values between the last edge that is surely commoner and the first that is surely rarer."""
        commoner, rarer = self._edges[interval[0] > rarity], self._edges[:-1][interval[1][:-1] <= rarity]
        low = float(commoner[-1]) + self._scheme.whole_numbers if len(commoner) else -math.inf
        ends = math.inf if low == LOST_EDGE else low, float(rarer[0]) if len(rarer) else math.inf
        return ends if self._goal.sign > 0 else (-ends[1], -ends[0])

    def _with_status(self, estimate: Estimate, edge: int, is_below_floor: bool) -> WeightedAnswer:
        status, max_error = Status.PENDING, self._settings.max_error
        if not estimate.provisional and estimate.rel_error <= max_error:
            status = Status.CONFIDENT
        elif estimate.decision in (Decision.BELOW, Decision.ABOVE):
            status = Status.DECIDED
        elif is_below_floor:
            status = Status.BELOW_FLOOR
        needs = [(estimate.rel_error / max_error) ** 2, self.tail.largest_share[edge] / LARGEST_SHARE]
        growth = math.inf if np.isnan(needs).all() else float(np.nanmax([*needs, self._least_growth]))
        return WeightedAnswer(replace(estimate, status=status), edge, growth)

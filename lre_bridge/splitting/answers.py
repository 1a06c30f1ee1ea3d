"""The engine's answers to a goal's questions and levels, from weighted findings."""

from dataclasses import replace
from typing import NamedTuple

from lre_bridge.engine.counting.counts import Counts
from lre_bridge.engine.distributions import Confidence
from lre_bridge.engine.estimate import Estimate
from lre_bridge.engine.questions.answering import answer
from lre_bridge.engine.questions.common import Finding
from lre_bridge.splitting.batches import WeightedBatches
from lre_bridge.splitting.findings import WeightedFindings
from lre_bridge.splitting.goal import Aim, Goal
from lre_bridge.splitting.scheme import Scheme


class WeightedAnswer(NamedTuple):
    estimate: Estimate
    finding: Finding
    edge: int  # the one that it rests on


class Answers:
    """`main` are the counts of the main trial. With a doubt among them, nothing is settled."""

    def __init__(self, goal: Goal, scheme: Scheme, batches: WeightedBatches, main: Counts) -> None:
        self._goal, self._scheme = goal, scheme
        self._findings = WeightedFindings(goal, scheme, batches)
        self.counts = replace(main, estimator=self._findings.find)
        self.tail = self._findings.tail
        self.upper_bounds = self._findings.bounds(goal.settings.confidence)[1]
        self.questions = [self._answer(aim) for aim in goal.questions]
        self.levels = [self._answer(aim) for aim in goal.levels or self._curve()]  # from the lowest to the highest
        self.awaited = [*self.questions, *(self.levels if goal.settings.waits_for_levels else ())]
        self.falls_short = any(goal.aims[index].is_curve for index in scheme.out_of_reach)

    @property
    def open(self) -> list[WeightedAnswer]:
        """Those that more batches can settle."""
        awaited = self.questions if self.falls_short else self.awaited
        return [one for one in awaited if not (one.estimate.is_settled or one.finding.is_hopeless)]

    @property
    def slowest(self) -> WeightedAnswer | None:
        return max(self.open, key=lambda one: one.finding.growth, default=None)

    def _curve(self) -> list[Aim]:
        """A curve that was asked for ends with the first level at or below the floor."""
        goal, curve = self._goal, []
        for signed in self._scheme.curve:
            curve.append(goal.level(goal.sign * signed))
            p = self.tail.p[self._findings.edge_of(curve[-1])]
            if goal.settings.waits_for_levels and 0 < p <= goal.settings.min_probability:
                break
        return curve[:: goal.sign]

    def _answer(self, aim: Aim) -> WeightedAnswer:
        assert aim.query
        settings, may_settle = self._goal.settings, not self.counts.doubts
        found = answer(aim.query, self.counts, settings, Confidence(settings.confidence), may_settle, may_prove=False)
        return WeightedAnswer(*found, self._findings.edge_of(aim))

"""The counts after the pilot, from one run or several, and what speaks against them."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from lre_bridge.engine.counting.counts import Counts
from lre_bridge.engine.evaluator import StreamEvaluator
from lre_bridge.engine.remark import Remark, remark
from lre_bridge.engine.settings import Settings
from lre_bridge.engine.statistic import Statistic
from lre_bridge.splitting import obstacles
from lre_bridge.splitting.answers import Answers
from lre_bridge.splitting.batches import LEAST_ROWS, WeightedBatches
from lre_bridge.splitting.cost import Effort
from lre_bridge.splitting.goal import LOST_EDGE, Goal
from lre_bridge.splitting.scheme import LEAST_FLOOD, Scheme, usual_retrials

_PATIENCE = 5  # times the usual work, after which an estimate that few batches carry is given up
_LEAST_GROWTH = 0.04
_IMPOSSIBLE = 1e-3


@dataclass
class SplitExperiment:
    goal: Goal
    scheme: Scheme
    batches: WeightedBatches
    pilot: Effort = field(default_factory=Effort)  # all that came before the batches
    effort: Effort = field(default_factory=Effort)
    obstacle: Remark | None = None  # once it is set, nothing is confident

    def __post_init__(self) -> None:
        no_samples = StreamEvaluator(self.main_trial_settings, Statistic()).counts()
        self.answers = Answers(self.goal, self.scheme, self.batches, no_samples)

    @classmethod
    def begin(cls, goal: Goal, scheme: Scheme, pilot: Effort) -> "SplitExperiment":
        return cls(goal, scheme, WeightedBatches.empty(len(scheme.edges), len(scheme.stages)), pilot)

    @property
    def main_trial_settings(self) -> Settings:
        return self.goal.main_trial_settings(self.scheme.edges[0])

    @property
    def is_over(self) -> bool:
        return bool(self.obstacle) or (len(self.batches.rows) >= LEAST_ROWS and not self.answers.open)

    @property
    def most_retrials(self) -> int:
        """Of one batch. One that needs more would carry the estimate anyway."""
        return LEAST_FLOOD + int(self._usual_retrials / 10)

    @property
    def growth(self) -> float:
        """The forecast, as a multiple of the batches so far. Infinite if there is none."""
        slowest = self.answers.slowest
        return slowest.finding.growth if slowest else 1.0

    @property
    def may_decide(self) -> bool:
        """Whether the answer may come long before the forecast."""
        return any(aim.bound is not None or aim.is_quantile for aim in self.goal.aims)

    def next_batches(self) -> int:
        """Half of the way to the forecast, which is noisy."""
        step = min(max((self.growth - 1) / 2, _LEAST_GROWTH), 0.25 if self.may_decide else 1)
        return max(math.ceil(step * self.batches.batches), LEAST_ROWS - self.batches.batches)

    def judge(self, main: Counts) -> None:
        """`main` are the counts of the main trial since the pilot."""
        self.answers = Answers(self.goal, self.scheme, self.batches, main)
        self.obstacle = self.obstacle or next(iter(main.doubts), None) or self._find_obstacle()

    def take_run(self, state: Mapping[str, Any], as_one_row: bool = False) -> None:
        """Adds another run with the same scheme, as `to_dict` gave it. Batches of one drawn network are one row."""
        batches = WeightedBatches.from_dict(state["batches"])
        if as_one_row:
            batches.rows = batches.rows.sum(axis=0, keepdims=True)
        self.batches.extend(batches)
        self.effort += Effort(**state["effort"])
        self.pilot += Effort(**state["pilot"])
        if state["obstacle"] and not self.obstacle:
            self.obstacle = Remark(*state["obstacle"])

    def to_dict(self) -> dict[str, Any]:
        efforts = {"effort": vars(self.effort), "pilot": vars(self.pilot)}
        return {"scheme": self.scheme.to_dict(), "batches": self.batches.to_dict(), "obstacle": self.obstacle} | efforts

    def gain(self) -> float:
        """The events that waiting would need for the same error at the rarest level, over all that was spent."""
        tail = self.answers.tail
        sound = [answer.edge for answer in self.answers.awaited if tail.is_sound[answer.edge]]
        sound = sound or np.flatnonzero(tail.is_sound).tolist()
        if not sound or self.obstacle:
            return math.nan
        waiting = tail.waiting_needs(max(sound)) * self.effort.events
        return waiting / (self.pilot + self.effort).in_events(self.scheme.copy_cost)

    @property
    def _usual_retrials(self) -> float:
        return self.scheme.guide.difficulty * usual_retrials(
            self.scheme.factors, min(self.goal.settings.max_error, 0.1)
        )

    def _level_at(self, edge: int) -> list[Any] | None:
        """As a quantity. None stands for a loss."""
        level = self.scheme.edges[edge]
        return None if level == LOST_EDGE else [self.goal.sign * level, self.goal.unit]

    def _find_obstacle(self) -> Remark | None:
        tail, scheme = self.answers.tail, self.scheme
        if found := tail.find_disagreement():
            edge, alone = found
            return remark("split_disagreement", level=self._level_at(edge), weighted=float(tail.p[edge]), alone=alone)
        # The pilot's samples are no part of the estimate, but they can refute it (by Markov's inequality).
        for extreme in scheme.extremes:
            edge = len(tail.p) - 1 if extreme == LOST_EDGE else int(np.searchsorted(scheme.edges, extreme)) - 1
            if edge >= 0 and self.answers.upper_bounds[edge] * scheme.extremes_among < _IMPOSSIBLE:
                return remark("split_seen_in_pilot", level=self._level_at(edge), samples=scheme.extremes_among)
        copies = self.effort.in_events(scheme.copy_cost) / scheme.copy_cost
        is_overdue = len(self.batches.rows) >= 8 * LEAST_ROWS and copies > _PATIENCE * max(self._usual_retrials, 2000)
        unsound = [answer.edge for answer in self.answers.open if not answer.finding.is_reliable]
        if unsound and is_overdue:
            share = float(tail.largest_share[unsound].max())
            return obstacles.carried_by_few(scheme, share, self.batches.entries.tolist())
        return None

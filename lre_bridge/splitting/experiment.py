"""The counts after the pilot, from one run or several, and the verdict on them."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from lre_bridge.language.units import format_quantity
from lre_bridge.splitting import obstacles
from lre_bridge.splitting.answers import Answers
from lre_bridge.splitting.batches import LEAST_ROWS, WeightedBatches
from lre_bridge.splitting.cost import Effort
from lre_bridge.splitting.goal import LOST_EDGE, Goal
from lre_bridge.splitting.scheme import LEAST_FLOOD, Scheme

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
    obstacle: str = ""  # once it is set, nothing is confident
    drifts: bool = False

    def __post_init__(self) -> None:
        self.answers = Answers(self.goal, self.scheme, self.batches)

    @classmethod
    def begin(cls, goal: Goal, scheme: Scheme, pilot: Effort) -> "SplitExperiment":
        return cls(goal, scheme, WeightedBatches.empty(len(scheme.edges), len(scheme.stages)), pilot)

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
        return max((answer.growth for answer in self.answers.open), default=1.0)

    def next_batches(self) -> int:
        """Half of the way to the forecast, which is noisy. A decision may come long before it."""
        may_decide = any(aim.blank.claim or aim.blank.kind == "quantile" for aim in self.goal.aims)
        step = min(max((self.growth - 1) / 2, _LEAST_GROWTH), 0.25 if may_decide else 1)
        return max(math.ceil(step * self.batches.batches), LEAST_ROWS - self.batches.batches)

    def judge(self) -> None:
        self.answers = Answers(self.goal, self.scheme, self.batches)
        self.obstacle = self.obstacle or self._find_obstacle()

    def take_run(self, state: Mapping[str, Any]) -> None:
        """Adds another run with the same scheme, as `to_dict` gave it."""
        self.batches.extend(WeightedBatches.from_dict(state["batches"]))
        self.effort += Effort(**state["effort"])
        self.pilot += Effort(**state["pilot"])
        if state["obstacle"] and not self.obstacle:
            self.obstacle, self.drifts = state["obstacle"], state["drifts"]

    def to_dict(self) -> dict[str, Any]:
        efforts = {"effort": vars(self.effort), "pilot": vars(self.pilot)}
        trouble = {"obstacle": self.obstacle, "drifts": self.drifts}
        return {"scheme": self.scheme.to_dict(), "batches": self.batches.to_dict()} | efforts | trouble

    def gain(self) -> float:
        """The events that waiting would need for the same error at the rarest level, over all that was spent."""
        sound = [answer.edge for answer in self.answers.to_aims if not answer.estimate.provisional]
        sound = sound or np.flatnonzero(self.answers.tail.is_sound).tolist()
        if not sound or self.obstacle:
            return math.nan
        waiting = self.answers.tail.waiting_needs(max(sound)) * self.effort.events
        return waiting / (self.pilot + self.effort).in_events(self.scheme.copy_cost)

    @property
    def _usual_retrials(self) -> float:
        return self.scheme.usual_retrials(min(self.goal.settings.max_error, 0.1))

    def _name_edge(self, edge: int) -> str:
        level = self.scheme.edges[edge]
        return (
            "a loss"
            if level == LOST_EDGE
            else f"a value beyond {format_quantity(self.goal.sign * level, self.goal.unit)}"
        )

    def _find_obstacle(self) -> str:
        tail = self.answers.tail
        if found := tail.find_disagreement():
            edge, alone = found
            return obstacles.disagreement(self._name_edge(edge), tail.p[edge], alone)
        # The pilot's samples are no part of the estimate, but they can refute it (by Markov's inequality).
        for extreme in self.scheme.extremes:
            edge = len(tail.p) - 1 if extreme == LOST_EDGE else int(np.searchsorted(self.scheme.edges, extreme)) - 1
            if edge >= 0 and self.answers.upper_bounds[edge] * self.scheme.extremes_among < _IMPOSSIBLE:
                return obstacles.seen_in_pilot(self._name_edge(edge), self.scheme.extremes_among)
        copies = self.effort.in_events(self.scheme.copy_cost) / self.scheme.copy_cost
        unsound = [answer for answer in self.answers.open if answer.estimate.provisional]
        if (
            unsound
            and len(self.batches.rows) >= 8 * LEAST_ROWS
            and copies > _PATIENCE * max(self._usual_retrials, 2000)
        ):
            return obstacles.carried_by_few(
                self.scheme, tail.largest_share[unsound[0].edge], self.batches.entries.tolist()
            )
        return ""

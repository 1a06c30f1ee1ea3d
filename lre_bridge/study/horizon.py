"""Chooses for each measurement the way of gathering: whole runs, replications in steady state, or splitting."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from lre_bridge.runs.run import EXITED, WHOLE, Run
from lre_bridge.runs.streams import FINITE, STEADY
from lre_bridge.study.plan import Plan, Point
from lre_bridge.study.steady_state import SteadyStatePlan
from lre_bridge.study.whole_runs import WholeRunsPlan


@dataclass
class Gathering:
    """One study has one horizon where it can, because its results stand side by side in a table."""

    horizon: str  # as it was asked for; empty if the pilots are to show it
    counting: Mapping[str, Any] = field(default_factory=dict)  # further keys of the task of a whole run
    budget: int | None = None
    is_steered: bool = False  # a conclusion says how many runs are needed
    splits: bool = False
    takes_whole_runs: bool = False  # of the measurements that have an end

    def first_plans(self, points: Sequence[Point]) -> list[Plan]:
        self.takes_whole_runs |= any(one.time_limit is not None and (one.repeat > 1 or one.is_drawn) for one in points)
        return list(map(self._plan, points))

    @property
    def waits_for_pilots(self) -> bool:
        return not (self.horizon or self.splits)

    def revised(self, plans: Sequence[Plan], pilots: Sequence[Run | None]) -> list[Plan]:
        """The same plans, or new ones in the place of those whose pilot has shown a scenario with an end."""
        pairs = list(zip(plans, pilots, strict=True))
        self.takes_whole_runs |= any(pilot and _calls_for_whole_runs(plan.point, pilot) for plan, pilot in pairs)
        revised = []
        for plan, pilot in pairs:
            # The ini and NED files can set the horizon too.
            horizons = {stream.settings.horizon for stream in pilot.streams} if pilot else set()
            has_end = plan.point.time_limit is not None or bool(pilot and _has_ended(pilot))
            is_finite = FINITE in horizons or (horizons != {STEADY} and self.takes_whole_runs and has_end)
            revised.append(WholeRunsPlan(plan.point, self.counting, has_end) if pilot and is_finite else plan)
        return revised

    def plan_like(self, other: Plan, point: Point) -> Plan:
        """For a measurement that joins the study later."""
        if isinstance(other, WholeRunsPlan):
            return WholeRunsPlan(point, self.counting, other.has_end)
        return self._steady_plan(point)

    def _plan(self, point: Point) -> Plan:
        has_limit = point.time_limit is not None
        if self.splits:
            from lre_bridge.study.splitting import SplittingPlan

            return SplittingPlan(point)
        if self.horizon == FINITE or (not self.horizon and self.takes_whole_runs and has_limit):
            return WholeRunsPlan(point, self.counting, has_limit)
        return self._steady_plan(point)

    def _steady_plan(self, point: Point) -> Plan:
        return SteadyStatePlan(point, self.horizon == STEADY or point.time_limit is None, self.budget, self.is_steered)


def _has_ended(run: Run) -> bool:
    return run.state in (WHOLE, EXITED)


def _calls_for_whole_runs(point: Point, pilot: Run) -> bool:
    if not _has_ended(pilot):
        return False
    streams = [one for one in pilot.streams if one.samples and one.settings.horizon != STEADY]
    is_steady = all(one.counts(one.settings).is_steady_throughout(one.settings.warmup == "auto") for one in streams)
    return point.repeat > 1 or bool(pilot.chance and pilot.chance.setup_draws) or not is_steady

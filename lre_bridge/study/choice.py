"""Chooses the way of gathering, and with it each measurement's plan."""

from collections.abc import Mapping, Sequence
from typing import Any

from lre_bridge.engine.settings import Settings
from lre_bridge.errors import InputError
from lre_bridge.study.plan import Plan, ReplicationReport
from lre_bridge.study.scalars import ScalarPool
from lre_bridge.study.steady_state import SteadyStatePlan
from lre_bridge.study.whole_runs import WholeRunsPlan


class PlanChoice:
    """`typed` are the settings of the command line, and `runs` has one run of each measurement.

    With the horizon auto, the first replications of all measurements have their say, and then `revised` has the last
    word. One study has one horizon where it can, because its results stand side by side in a table.
    """

    def __init__(self, typed: Settings, about_scalars: Settings | None, runs: Sequence[Mapping[str, Any]], jobs: int):
        self._typed, self._about_scalars, self._runs, self._jobs = typed, about_scalars, runs, jobs
        self._splits = typed.split or any(map(_splits_by_ini, runs))
        self.is_provisional = typed.horizon == "auto" and not (about_scalars or self._splits)

    def first_plans(self) -> list[Plan]:
        wants_whole_runs = self._typed.horizon == "finite" or self._about_scalars
        if self._splits and wants_whole_runs:
            raise InputError("lre-split in the ini gives steady-state values only; remove it to study whole runs")
        if self._splits:
            from lre_bridge.study.splitting import SplittingPlan

            return [SplittingPlan(self._jobs) for _ in self._runs]
        if wants_whole_runs:
            return [self._whole_runs(run) for run in self._runs]
        return [
            self._whole_runs(run) if self.is_provisional and _repeats_a_scenario(run) else self._steady_state(run)
            for run in self._runs
        ]

    def revised(self, plans: Sequence[Plan], first_reports: Sequence[Sequence[ReplicationReport]]) -> list[Plan]:
        """The same plans, or new ones in the place of those with the wrong horizon."""
        self.is_provisional = False
        has_ended = [any(report.is_whole for report in reports) for reports in first_reports]
        any_is_finite = any(has_ended) or any(map(_repeats_a_scenario, self._runs))
        revised = []
        for run, plan, reports, ended in zip(self._runs, plans, first_reports, has_ended, strict=True):
            # The ini and NED files can set the horizon too.
            horizons = {finding.settings.horizon for report in reports for finding in report.findings.values()}
            has_end = ended or run["sim_time_limit"] is not None
            is_finite = "finite" in horizons or (horizons != {"steady"} and any_is_finite and has_end)
            if not reports or is_finite == isinstance(plan, WholeRunsPlan):
                revised.append(plan)
            else:
                revised.append(self._whole_runs(run, ended) if is_finite else self._steady_state(run))
        return revised

    def _steady_state(self, run: Mapping[str, Any]) -> Plan:
        return SteadyStatePlan(self._jobs, run["sim_time_limit"], self.is_provisional, self._typed.max_samples)

    def _whole_runs(self, run: Mapping[str, Any], has_ended: bool = False) -> Plan:
        width = -(-self._jobs // len(self._runs))
        scalars = ScalarPool(self._about_scalars) if self._about_scalars else None
        return WholeRunsPlan(width, has_ended or run["sim_time_limit"] is not None, run["cpu_time_limit"], scalars)


def _repeats_a_scenario(run: Mapping[str, Any]) -> bool:
    return run["sim_time_limit"] is not None and run["repeat"] > 1


def _splits_by_ini(run: Mapping[str, Any]) -> bool:
    return any(key.endswith(".lre-split") and value.strip('"') == "true" for key, value in run["entries"])

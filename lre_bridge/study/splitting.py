"""The plan for a rare event: one pilot fixes the scheme of splitting, and independent runs with it are pooled."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from lre_bridge.engine.counting.counts import Counts
from lre_bridge.engine.pooling.steady_state import merge, pool_replications
from lre_bridge.engine.result import Result
from lre_bridge.engine.verdicts import Status, Verdict
from lre_bridge.report.wording.numbers import plural
from lre_bridge.splitting.cost import Effort
from lre_bridge.splitting.experiment import SplitExperiment
from lre_bridge.splitting.goal import Goal
from lre_bridge.splitting.scheme import Scheme
from lre_bridge.splitting.summary import summarise_splitting
from lre_bridge.study.plan import Order, Plan, ReplicationReport, ReplicationResult
from lre_bridge.study.seeds import MOST_REPLICATIONS

# Every run first waits for the steady state, so rounds are fewer and larger than within one run.
_FIRST_BATCHES = 256
_SHARE_OF_FORECAST, _LEAST_GROWTH, _MOST_GROWTH = 0.85, 0.1, 4
_LONGEST_RUN = 50_000  # in copies of the process or events that cost as much, so that an interruption loses little


class _SplitPool:
    """One statistic across the runs."""

    def __init__(self, pilot: ReplicationResult, state: Mapping[str, Any]) -> None:
        self._statistic, self.result = pilot.statistic, pilot.result
        goal = Goal(pilot.settings, pilot.result.unit)
        self.experiment = SplitExperiment.begin(goal, Scheme.from_dict(state["scheme"]), Effort(**state["pilot"]))
        self._main_trials: list[Counts] = []
        self.is_final = False

    @property
    def growth(self) -> float:
        """The forecast, as a multiple of the batches so far."""
        means = [
            one for one in self.result.estimates if one.kind == "mean" and one.asked and one.status == Status.PENDING
        ]
        return max(self.experiment.growth, 2 if means else 1)

    def next_batches(self, width: int) -> int:
        """For each of `width` runs."""
        experiment = self.experiment
        done, scheme = experiment.batches.batches, experiment.scheme
        if not done:
            return math.ceil(_FIRST_BATCHES / width)
        wanted = done * min(max(_SHARE_OF_FORECAST * (self.growth - 1), _LEAST_GROWTH), _MOST_GROWTH)
        if budget := experiment.goal.settings.max_samples:
            wanted = min(wanted, done * (budget - self.result.samples) / max(experiment.effort.samples, 1))
        longest = done * _LONGEST_RUN * scheme.copy_cost / experiment.effort.in_events(scheme.copy_cost)
        return max(math.ceil(min(wanted / width, longest)), 1)

    def take(self, runs: Sequence[tuple[ReplicationResult, Mapping[str, Any] | None]]) -> None:
        experiment, before = self.experiment, self.experiment.batches.batches
        for finding, state in runs:
            if state:
                experiment.take_run(state)
                self._main_trials.append(finding.counts)
            elif finding.result.verdict == Verdict.DRIFTING:
                experiment.obstacle, experiment.drifts = f"In one of the runs: {finding.result.reason}", True
        if experiment.batches.batches == before and not experiment.obstacle:
            experiment.obstacle = "Its runs ended before they had split; lift their time limit with --no-limit."
        if not self._main_trials:
            self.result, self.is_final = self.result.distrusted(experiment.obstacle), True
            return
        settings = experiment.goal.main_trial_settings(experiment.scheme.edges[0])
        experiment.obstacle = experiment.obstacle or merge(self._main_trials, settings).objection
        experiment.judge()
        plain = pool_replications(self._main_trials, settings, self._statistic)
        self.result = summarise_splitting(plain, experiment)
        gives_up = plain.samples >= settings.drift_patience and plain.verdict == Verdict.DRIFTING
        is_settled = experiment.is_over and self.growth <= 1 and plain.verdict != Verdict.DRIFTING
        self.is_final = is_settled or gives_up or bool(experiment.obstacle)
        if not self.is_final and self.result.samples >= (experiment.goal.settings.max_samples or math.inf):
            self.result = replace(self.result, reason=f"{self.result.reason} It reached its budget of samples.")
            self.is_final = True


class SplittingPlan(Plan):
    """`width` is how many runs there can be at once. A statistic that needs no splitting is settled by the pilot."""

    def __init__(self, width: int) -> None:
        self._width = width
        self._issued = 1
        self._pools: dict[str, _SplitPool] = {}
        self._results: dict[str, Result] = {}
        self.orders = [Order(0, {"counts": True, "split": {"*": {"pilot": True}}})]

    @property
    def results(self) -> list[Result]:
        return list((self._results | {key: pool.result for key, pool in self._pools.items()}).values())

    @property
    def stage(self) -> str:
        stages = [len(pool.experiment.scheme.stages) for pool in self._pools.values()]
        return f"splitting in {plural(max(stages), 'stage')}" if stages else "pilot"

    @property
    def work_left(self) -> float:
        growth = max((pool.growth for pool in self._pools.values() if not pool.is_final), default=math.inf)
        return growth - 1 if math.isfinite(growth) else math.nan

    def take(self, reports: Sequence[ReplicationReport]) -> None:
        states = [_split_states(report) for report in reports]
        if self._issued == 1:
            findings = reports[0].findings
            self._results = {key: finding.result for key, finding in findings.items()}
            self._pools = {key: _SplitPool(findings[key], state) for key, state in states[0].items() if state}
        else:
            for key, pool in self._pools.items():
                if not pool.is_final:
                    pairs = zip(reports, states, strict=True)
                    pool.take([(report.findings[key], found[key]) for report, found in pairs if key in found])
        self._order_round()

    def abandon(self, reason: str) -> None:
        self.orders = []
        for pool in self._pools.values():
            if not pool.is_final:
                pool.result, pool.is_final = pool.result.distrusted(reason), True

    def _order_round(self) -> None:
        waiting = {key: pool for key, pool in self._pools.items() if not pool.is_final}
        if self._issued + self._width > MOST_REPLICATIONS:
            self.abandon(f"The study gave up after {self._issued:,} replications.")
            return
        overrides = {
            "counts": True,
            "settings": {"split": False, "max_samples": 1},
            "streams": {key: {"split": True, "max_samples": None} for key in waiting},
            "split": {
                key: {"scheme": pool.experiment.scheme.to_dict(), "batches": pool.next_batches(self._width)}
                for key, pool in waiting.items()
            },
        }
        self.orders = [Order(self._issued + index, overrides) for index in range(self._width if waiting else 0)]
        self._issued += len(self.orders)


def _split_states(report: ReplicationReport) -> dict[str, Any]:
    entries = (entry for entry in report.document["results"] if "split_state" in entry)
    return {f"{entry['module']}.{entry['name']}": entry["split_state"] for entry in entries}

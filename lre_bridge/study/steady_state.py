"""The plan for a long-run value: replications in steady state, pooled.

A pilot fixes the levels, the warm-up and the least length of a replication. Replications then come in rounds, each
sized from the forecast, and are pooled in the order of their numbers once the whole round is in.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from lre_bridge.bridge.supervisor import time_limit_warning
from lre_bridge.engine.counting.batch_table import SQUARES, SUM, WEIGHT, correlation_factor
from lre_bridge.engine.counting.counts import Counts
from lre_bridge.engine.evaluator import fix_levels
from lre_bridge.engine.judging.verdict import judge
from lre_bridge.engine.pooling.steady_state import merge, pool_replications
from lre_bridge.engine.result import Result
from lre_bridge.engine.summary import summarise
from lre_bridge.study.plan import Order, Plan, ReplicationReport, ReplicationResult
from lre_bridge.study.seeds import MOST_REPLICATIONS

FIRST_PILOT = 2**18
_PILOT_GROWTH = 8
_ERROR_TO_PLACE_LEVELS = 0.25
# Start-up bias survives pooling. It fades over about one correlation time, so five leave under 1 % of it.
_WARMUP_CORRELATION_TIMES = 5
_LENGTH_IN_WARMUPS = 10
_SHORTEST_REPLICATION = 10_000
_LONGEST_REPLICATION = 10**8  # so that an interruption loses little
_MOST_ROUND_GROWTH = 16
_LEAST_ROUND_GROWTH = 0.08
_FAR_SHARE, _NEAR_SHARE = 0.65, 0.92  # of the forecast
_FIXED_BY_THE_PILOT = ("levels", "points", "windows", "warmup")


@dataclass
class _Pool:
    """One statistic across the replications."""

    pilot: ReplicationResult
    result: Result
    is_final: bool = False
    runs: list[Counts] = field(default_factory=list)

    def __post_init__(self) -> None:
        own, counts = self.pilot.settings, self.pilot.counts
        self.settings = fix_levels(own, counts, with_outer=True)
        warmup = math.ceil(
            max(1.5 * counts.discarded * (own.warmup == "auto"), _WARMUP_CORRELATION_TIMES * _correlation_time(counts))
        )
        if own.warmup_time is None:
            self.settings = self.settings.replace(warmup=max(warmup, own.warmup if isinstance(own.warmup, int) else 0))
        self.warmup = max(warmup, counts.discarded)
        self.least_length = self.warmup + max(_LENGTH_IN_WARMUPS * min(warmup, counts.counted), _SHORTEST_REPLICATION)

    @property
    def samples(self) -> int:
        return sum(run.samples for run in self.runs)

    def wanted(self) -> float:
        """Samples for the next round. A forecast is off by about a fifth, and falling short costs less than
        overshooting, so it is followed only part of the way."""
        known = self.result.samples
        forecast = max(self.result.samples_needed, self.pilot.settings.least_run)
        if not np.isfinite(forecast):
            forecast = 2 * known
        goal = max(forecast * (_NEAR_SHARE if forecast < 2 * self.samples else _FAR_SHARE), min(forecast, known))
        row, estimate = self.result.limiting_level, self.result.limiting_estimate
        if (row is not None and self.result.levels["hits"][row] < 100) or (estimate and estimate.provisional):
            goal = min(goal, _MOST_ROUND_GROWTH * known)
        return max(goal - self.samples, _LEAST_ROUND_GROWTH * self.samples)

    def pool(self) -> None:
        own, targets = self.pilot.settings, self.pilot.counts.targets
        runs = [replace(run, targets=targets) for run in self.runs]
        judgement = judge(merge(runs, own), own)
        self.result = summarise(judgement, own, self.pilot.statistic, len(runs))
        self.is_final = judgement.done or judgement.is_hopeless


class SteadyStatePlan(Plan):
    """`width` is how many replications can run at once, and `time_limit` the ini's, in simulated seconds.

    With `looks_for_an_end`, the first pilot does not stop for precision, so that it may meet the model's own end.
    `budget` is `max_samples`, if that is known before the pilot has reported the settings.
    """

    def __init__(
        self, width: int, time_limit: float | None = None, looks_for_an_end: bool = False, budget: int | None = None
    ) -> None:
        self._time_limit = time_limit
        self._stopped_at: float | None = None  # the longest replication that was stopped before the time limit
        self.samples_spent = 0  # by all replications, the pilots too
        self._width = width
        self._issued = 0
        self._pools: dict[str, _Pool] = {}
        self._pilot_budgets: dict[str, int] | None = {}
        self._limits: dict[str, int] = {}  # the samples that a run yields before the model's own limits end it
        self._first_pilot = min(budget or FIRST_PILOT, FIRST_PILOT)
        pilot = {"settings": {"max_samples": self._first_pilot}, "streams": {}}
        self.orders = self._number([pilot | {"stop": False} if looks_for_an_end else pilot])

    @property
    def stage(self) -> str:
        return "running" if self._pilot_budgets is None else "pilot"

    @property
    def work_left(self) -> float:
        if self._pilot_budgets is not None or not self.samples_spent:
            return math.nan
        forecasts = [result for result in self.results if math.isfinite(result.samples_needed)]
        return sum(max(result.samples_needed - result.samples, 0) for result in forecasts) / self.samples_spent

    @property
    def results(self) -> list[Result]:
        results = [pool.result for pool in self._pools.values()]
        if self._time_limit is None or self._stopped_at is None:
            return results
        warning = time_limit_warning(self._stopped_at, self._time_limit)
        return [replace(result, warnings=(*result.warnings, warning)) for result in results]

    def take(self, reports: Sequence[ReplicationReport]) -> None:
        self.samples_spent += sum(finding.counts.samples for report in reports for finding in report.findings.values())
        has_pooled = any(pool.runs for pool in self._pools.values())
        stopped = [report.duration for report in reports if report.cause == "stopped"]
        self._stopped_at = max(stopped, default=self._stopped_at if has_pooled else None)
        if self._pilot_budgets is not None:
            self._take_pilot(reports[0].findings, self._pilot_budgets)
        else:
            for key, pool in self._pools.items():
                if not (pool.is_final and pool.pilot.stops):
                    self._take_round(pool, [one.findings[key].counts for one in reports if key in one.findings])
        if self._pilot_budgets is None:
            self.orders = self._number(self._next_round())

    def abandon(self, reason: str) -> None:
        self.orders = []
        for pool in self._pools.values():
            if not pool.is_final:
                pool.result, pool.is_final = pool.result.distrusted(reason), True

    def _take_pilot(self, report: Mapping[str, ReplicationResult], budgets: dict[str, int]) -> None:
        wishes = {}
        for key, finding in report.items():
            if key in self._pools and key not in budgets:
                continue  # an earlier pilot sufficed
            budget = budgets.get(key, self._first_pilot)
            own_budget = finding.settings.max_samples or math.inf
            result = replace(finding.result, settings=finding.settings.to_dict())
            if result.samples == budget:  # its reason would speak of the pilot's budget
                result = pool_replications([finding.counts], finding.settings, finding.statistic)
            self._pools[key] = pool = _Pool(finding, result)
            is_settled = result.is_answered
            gave_up = result.verdict == "drifting" and result.samples >= finding.settings.drift_patience
            if own_budget < result.samples:
                wishes[key] = int(own_budget)
            elif (
                (result.verdict == "no_samples" and result.samples < budget) or gave_up or own_budget == result.samples
            ):
                pool.is_final = True
            elif result.samples < budget and not is_settled:  # a time limit, or the model itself, ended the run
                self._limits[key] = result.samples
                pool.is_final = not finding.counts.stationarity.steady or result.samples < 2 * pool.warmup
            elif finding.stops and not is_settled and (wish := _longer_pilot(finding)):
                wishes[key] = int(min(wish, own_budget))
        self._pilot_budgets = wishes or None
        if wishes:
            streams = {key: {"max_samples": budget} for key, budget in wishes.items()}
            self.orders = self._number([{"settings": {"max_samples": 1}, "streams": streams}])

    def _take_round(self, pool: _Pool, runs: list[Counts]) -> None:
        if any(run.counted for run in runs):
            pool.runs += runs
            pool.pool()
        elif not pool.is_final:
            pool.result, pool.is_final = pool.result.distrusted("Its replications brought no samples."), True

    def _next_round(self) -> list[dict[str, Any]]:
        waiting = {key: pool for key, pool in self._pools.items() if pool.pilot.stops and not pool.is_final}
        if not waiting:
            return []
        count = max(self._replication_count(key, pool) for key, pool in waiting.items())
        if self._issued + count > MOST_REPLICATIONS:
            self.abandon(f"The study gave up after {self._issued:,} replications; raise the model's time limit.")
            return []
        orders: list[dict[str, Any]] = [
            {"settings": {"max_samples": 1}, "streams": {}, "brief": True} for _ in range(count)
        ]
        for key, pool in self._pools.items():
            if (key not in waiting and pool.pilot.stops) or not pool.pilot.counts.counted:
                continue
            length = max(math.ceil(pool.wanted() / count) + pool.warmup, pool.least_length) if key in waiting else 2**62
            left = (pool.settings.max_samples or 2**62 * count) - pool.samples
            for number, order in enumerate(orders):
                budget = max(min(length, (left + number) // count), 1)
                # Each runs to its budget: stopping when it is confident by itself would favour lucky ones.
                fixed = {name: pool.settings.to_dict()[name] for name in _FIXED_BY_THE_PILOT}
                order["streams"][key] = fixed | {"max_samples": budget, "min_samples": budget, "drift_patience": budget}
        return orders

    def _replication_count(self, key: str, pool: _Pool) -> int:
        """As many as there are cores, if each can be long enough; at first two, so that they can be compared."""
        wanted = pool.wanted()
        if pool.settings.max_samples:
            wanted = min(wanted, pool.settings.max_samples - pool.samples)
        if key in self._limits:
            count = min(math.ceil(wanted / (self._limits[key] - pool.warmup)), max(4 * self._width, 64))
        else:
            count = min(int(wanted // pool.least_length), self._width)
            if wanted > self._width * max(_LONGEST_REPLICATION, pool.least_length):
                count *= min(math.ceil(wanted / self._width / max(_LONGEST_REPLICATION, pool.least_length)), 8)
        return max(count, 2 - len(pool.runs), 1)

    def _number(self, all_overrides: list[dict[str, Any]]) -> list[Order]:
        first, self._issued = self._issued, self._issued + len(all_overrides)
        return [Order(first + index, overrides | {"counts": True}) for index, overrides in enumerate(all_overrides)]


def _correlation_time(counts: Counts) -> float:
    """In samples: the longest of the values' own and that of their far tails."""
    if not counts.weight > 0:
        return 1.0
    table = counts.batches
    of_values = correlation_factor(table[:, SUM], table[:, SQUARES], table[:, WEIGHT])
    return float(np.nanmax([of_values, *counts.probe_factors]) * counts.counted / counts.weight)


def _longer_pilot(finding: ReplicationResult) -> float:
    """The budget for another pilot, or 0 if this one suffices."""
    result, settings = finding.result, finding.settings
    longer = _PILOT_GROWTH * result.samples
    if result.verdict == "drifting":
        return min(longer, settings.drift_patience)
    if not finding.counts.stationarity.steady or finding.counts.objection:
        return longer
    share = (settings.max_error / _ERROR_TO_PLACE_LEVELS) ** 2
    if settings.finds_levels and not settings.ask and result.samples < share * result.samples_needed:
        return max(2 * result.samples, min(1.5 * share * result.samples_needed, _MOST_ROUND_GROWTH * result.samples))
    return 0

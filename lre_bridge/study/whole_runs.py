"""The plan for a value over a whole run: each repetition runs to its own end and is one observation.

Repetitions come in rounds, each sized from the forecast, and are pooled in the order of their numbers. A statistic with
auto levels uses the first round in which it has samples as its pilot, and is counted from the next round on.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from lre_bridge.engine.counting.counts import Counts
from lre_bridge.engine.evaluator import Evaluator
from lre_bridge.engine.judging.verdict import judge
from lre_bridge.engine.pooling.whole_runs import as_finite, merge_whole_runs
from lre_bridge.engine.result import Result
from lre_bridge.engine.summary import summarise
from lre_bridge.errors import InputError
from lre_bridge.study.level_grid import pick_levels, place_grid
from lre_bridge.study.plan import Order, Plan, ReplicationReport, ReplicationResult
from lre_bridge.study.scalars import ScalarPool
from lre_bridge.study.seeds import MOST_REPLICATIONS

LEAST_REPETITIONS = 10
# Without a sim-time-limit, only running a model shows whether it ends. The first run gets so many seconds of CPU time.
SECONDS_TO_SHOW_AN_END = 20
_SECONDS_ONCE_IT_HAS_ENDED = 3600
_MOST_WITHOUT_FORECAST = 300
_MOST_ROUND_GROWTH = 4
_LEAST_ROUND_GROWTH = 0.04
_FAR_SHARE, _NEAR_SHARE = 0.75, 0.95  # of the forecast; falling short costs less than overshooting
_NO_BUDGET = {"max_samples": "none"}  # a budget is that of the pool, and must not cut a run short


class _StatisticPool:
    """One statistic across the repetitions."""

    def __init__(self, first: ReplicationResult, earlier: int) -> None:
        """In so many `earlier` repetitions, the statistic did not exist."""
        self.stops = first.stops
        self.result = first.result
        self.settings = as_finite(first.settings)
        self.grid = np.empty(0)
        self.is_hopeless = False
        self._statistic = first.statistic
        self._weighting = first.result.weighting
        self.runs: list[Counts] = [] if self.settings.finds_levels else [self._no_samples()] * earlier

    @property
    def is_piloting(self) -> bool:
        return self.settings.finds_levels and not len(self.grid)

    @property
    def overrides(self) -> dict[str, Any]:
        return {"levels": self.grid.tolist(), "windows": []} if len(self.grid) else {}

    def take(self, findings: Sequence[ReplicationResult | None], seeds: list[int], durations: list[float]) -> None:
        """`findings` are those of the latest round; `seeds` and `durations` those of all repetitions."""
        if self.is_piloting:
            self._take_pilots(list(filter(None, findings)), len(seeds))
            return
        self.runs += [finding.counts if finding else self._no_samples() for finding in findings]
        count = len(self.runs)
        targets = pick_levels(self.runs, self.settings) if len(self.grid) else None
        counts = merge_whole_runs(self.runs, float(np.mean(durations[-count:])), targets=targets)
        judgement = judge(counts, self.settings)
        self.result = summarise(judgement, self.settings, self._statistic, count, seeds=seeds[-count:])
        self.is_hopeless = count >= LEAST_REPETITIONS and (judgement.is_hopeless or not counts.samples)

    def _take_pilots(self, findings: list[ReplicationResult], repetitions: int) -> None:
        if sampled := [finding for finding in findings if finding.result.samples]:
            self.grid = place_grid(sampled)
            self.result = replace(sampled[0].result, settings=self.settings.to_dict())
        else:
            self.result = replace(self.result, replications=repetitions)
            self.is_hopeless = repetitions >= LEAST_REPETITIONS

    def _no_samples(self) -> Counts:
        settings = self.settings.replace(weighting=self._weighting, **self.overrides)
        return Evaluator(settings, statistic=self._statistic).counts()


class WholeRunsPlan(Plan):
    """`width` is how many repetitions can run at once. `has_end` is whether the model is known to have an end."""

    file_word = "repetition"
    runs_repetitions = True

    def __init__(
        self, width: int, has_end: bool = True, cpu_limit: float | None = None, scalars: ScalarPool | None = None
    ) -> None:
        self._width, self._has_end, self._cpu_limit, self._scalars = width, has_end, cpu_limit, scalars
        self._pools: dict[str, _StatisticPool] = {}
        self._seeds: list[int] = []  # of the repetitions so far
        self._durations: list[float] = []
        self._reason_to_give_up = ""
        self._order(min(width, LEAST_REPETITIONS) if has_end else 1)

    @property
    def results(self) -> list[Result]:
        results = [pool.result for pool in self._pools.values()] + (self._scalars.results if self._scalars else [])
        reason = self._reason_to_give_up
        return [result.distrusted(reason) if reason and not result.is_answered else result for result in results]

    @property
    def stage(self) -> str:
        return "running" if self._seeds else "pilot"

    @property
    def work_left(self) -> float:
        return max(self._forecast() / len(self._seeds) - 1, 0) if self._seeds else math.nan

    def take(self, reports: Sequence[ReplicationReport]) -> None:
        self.orders = []
        self._refuse_partial_runs(reports)
        for key, finding in (item for report in reports for item in report.findings.items()):
            if key not in self._pools:
                self._pools[key] = _StatisticPool(finding, len(self._seeds))
        self._seeds += [report.seed_set for report in reports]
        self._durations += [report.duration for report in reports]
        for key, pool in self._pools.items():
            pool.take([report.findings.get(key) for report in reports], self._seeds, self._durations)
        if self._scalars:
            self._scalars.take(reports)
        if not self._waiting():
            return
        if len(self._seeds) < MOST_REPLICATIONS:
            self._order(self._next_round())
        else:
            self.abandon(f"The study gave up after {MOST_REPLICATIONS:,} repetitions; allow a greater max_error.")

    def keep_up_with(self, other: Plan) -> None:
        """Every repetition of one measurement then has its partner, with the same seeds, in the other."""
        if isinstance(other, WholeRunsPlan) and not (self.orders or self._reason_to_give_up):
            self._order(len(other._seeds) - len(self._seeds))

    def abandon(self, reason: str) -> None:
        self.orders, self._reason_to_give_up = [], reason

    def _waiting(self) -> list[Result]:
        results = [pool.result for pool in self._pools.values() if pool.stops and not pool.is_hopeless]
        results += filter(_may_gain, self._scalars.results) if self._scalars else []
        return [
            result
            for result in results
            if not result.is_answered and result.samples < (result.settings["max_samples"] or math.inf)
        ]

    def _forecast(self) -> float:
        """How many repetitions the slowest result will take, its pilots included."""
        done, forecasts = len(self._seeds), [0.0]
        for result in self._waiting():
            pooled = result.replications
            needed = result.repetitions_needed if math.isfinite(result.repetitions_needed) else 2 * pooled
            if (budget := result.settings["max_samples"]) and result.samples:
                needed = min(needed, pooled * budget / result.samples)
            forecasts.append(done - pooled + needed)
        return max(forecasts)

    def _next_round(self) -> int:
        done, forecast = len(self._seeds), self._forecast()
        if any(pool.stops and not pool.runs for pool in self._pools.values() if not pool.is_hopeless):
            count = LEAST_REPETITIONS
        elif (pooled := min(result.replications for result in self._waiting())) < LEAST_REPETITIONS:
            count = LEAST_REPETITIONS - pooled
        else:
            count = round_size(done, forecast)
        return min(math.ceil(count / self._width) * self._width, MOST_REPLICATIONS - done)

    def _order(self, count: int) -> None:
        streams = {key: pool.overrides for key, pool in self._pools.items() if pool.overrides}
        overrides: dict[str, Any] = {
            "settings": {"horizon": "finite", **_NO_BUDGET},
            "streams": streams,
            "counts": True,
        }
        overrides["brief"] = bool(self._seeds)  # after the first round, only the counts are read
        options = {} if self._has_end or self._cpu_limit else {"cpu-time-limit": f"{self._patience}s"}
        first = len(self._seeds)
        self.orders = [Order(first + index, overrides, options) for index in range(count)]

    @property
    def _patience(self) -> float:
        return self._cpu_limit or (_SECONDS_ONCE_IT_HAS_ENDED if self._seeds else SECONDS_TO_SHOW_AN_END)

    def _refuse_partial_runs(self, reports: Sequence[ReplicationReport]) -> None:
        cut = next((report for report in reports if not report.is_whole), None)
        if cut and self._has_end:
            raise InputError(
                f"a run was cut off by its {cut.cause} after {cut.duration:g} simulated seconds, so it is not a whole "
                "run; raise that limit, or shorten sim-time-limit"
            )
        if cut:
            raise InputError(
                f"whole runs need an end, but the model has no sim-time-limit and was still running after "
                f"{cut.duration:,.0f} simulated seconds. Set sim-time-limit in the ini (beyond the model's own end, if "
                "it has one), or ask about a statistic with --horizon steady"
            )


def round_size(done: int, forecast: float) -> int:
    """How many repetitions to add, on the way to the forecast."""
    goal = min(forecast * (_NEAR_SHARE if forecast < 2 * done else _FAR_SHARE), _MOST_ROUND_GROWTH * done)
    return math.ceil(max(goal - done, _LEAST_ROUND_GROWTH * done))


def _may_gain(result: Result) -> bool:
    """Whether a scalar's result has a forecast, or may yet get one."""
    is_stuck = not result.samples or result.is_constant or result.replications >= _MOST_WITHOUT_FORECAST
    return result.replications < LEAST_REPETITIONS or not (is_stuck and math.isnan(result.repetitions_needed))

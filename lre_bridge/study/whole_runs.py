"""The plan for a value over a whole run: each repetition runs to its own end and is one observation."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from lre_bridge.engine.criteria import LEAST_REPETITIONS, runs_to_meet
from lre_bridge.errors import InputError
from lre_bridge.results import Result
from lre_bridge.runs.run import LIMITED
from lre_bridge.runs.streams import FINITE
from lre_bridge.study.plan import Finished, Order, Plan, Point, as_task

# Without a sim-time-limit, only running a model shows whether it ends. The first run gets so many seconds of CPU time.
SECONDS_TO_SHOW_AN_END = 20
_SECONDS_ONCE_IT_HAS_ENDED = 3600
_MOST_WITHOUT_FORECAST = 300
_RARE_RANGE = 0.05  # the share of the runs that reach it, if `rarest` is 0
_MOST_ROUND_GROWTH = 4
_LEAST_ROUND_GROWTH = 0.04
_FAR_SHARE, _NEAR_SHARE = 0.75, 0.95  # of the forecast; falling short costs less than overshooting


class WholeRunsPlan(Plan):
    """`counting` has further keys of the task. `has_end` is whether the model is known to have an end."""

    horizon = FINITE

    def __init__(self, point: Point, counting: Mapping[str, Any], has_end: bool) -> None:
        super().__init__(point)
        self.has_end = has_end
        # A budget is that of the pool, and must not cut a run short.
        self._task = as_task(pack=True, settings={"horizon": FINITE, "max_samples": "none"}, **counting)
        self.extend(LEAST_REPETITIONS if has_end else 1)

    def order(self, repetition: int) -> Order:
        patience = _SECONDS_ONCE_IT_HAS_ENDED if repetition else SECONDS_TO_SHOW_AN_END
        return Order(
            self.point, repetition, self._task, False, 0 if self.has_end or self.point.has_cpu_limit else patience
        )

    def take(self, finished: Sequence[Finished]) -> None:
        self.orders = []
        if cut := next((one.run for one in finished if one.run.state == LIMITED), None):
            raise InputError(self._why_not_whole(cut.end_time))
        self.runs += [one.run for one in finished]
        self.extend(LEAST_REPETITIONS)

    def runs_wanted(self, waiting: Sequence[Result]) -> int:
        samples = Counter[str]()
        for result in self.results:
            samples[result.path] += result.samples
        awaited = [one for one in waiting if not one.stretch or self._is_worth_more_runs(one, samples[one.path])]
        count, self.forecast = next_count(len(self.runs), awaited)
        return count

    def _is_worth_more_runs(self, stretch: Result, samples_of_all: int) -> bool:
        """Further runs keep opening rarer ranges, which would hold a study up for ever. All ranges share a budget."""
        is_common = stretch.runs_with_values >= (stretch.settings["rarest"] or _RARE_RANGE) * len(self.runs)
        return is_common and samples_of_all < (stretch.settings["max_samples"] or math.inf)

    def _why_not_whole(self, end: float) -> str:
        if self.has_end:
            return (
                f"a run was cut off by its limit on CPU or real time after {end:g} simulated seconds, so it is not a "
                "whole run; raise that limit, or shorten sim-time-limit"
            )
        return (
            f"whole runs need an end, but the model has no sim-time-limit and was still running after {end:,.0f} "
            "simulated seconds. Set sim-time-limit in the ini (beyond the model's own end, if it has one), or ask "
            "about a statistic with --horizon steady"
        )


def next_count(done: int, waiting: Sequence[Result]) -> tuple[int, float]:
    """How many runs there should be after the next round, and the forecast, where each run is one observation."""
    count, longest = done, float(done)
    for result in waiting:
        forecast, settings = result.repetitions_needed * done / result.replications, result.settings
        if not math.isfinite(forecast) and done >= _MOST_WITHOUT_FORECAST:
            continue
        forecast = forecast if math.isfinite(forecast) else 2 * done
        most = (
            done * settings["max_samples"] / result.samples if settings["max_samples"] and result.samples else math.inf
        )
        forecast = min(forecast, most)
        goal = min(forecast * (_NEAR_SHARE if forecast < 2 * done else _FAR_SHARE), _MOST_ROUND_GROWTH * done)
        # Up to the runs that a rare kind of run demands, the forecast is no guess.
        least = runs_to_meet(settings["rarest"] or 0.05, settings["confidence"])
        if done < least and (forecast >= least or not any(one.claim for one in result.estimates)):
            goal = min(least, forecast) if settings["max_samples"] or not result.samples else least
        elif done < least:
            goal = forecast
        goal = max(goal, min((1 + _LEAST_ROUND_GROWTH * (done >= least)) * done, most), done + 1)
        count = max(count, math.ceil(goal))
        longest = max(longest, forecast)
    return count, longest

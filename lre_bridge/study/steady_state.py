"""The plan for a long-run value: replications in steady state, pooled.

A pilot fixes the levels, the warm-up and the length of the first replication. Each further one is a little longer. So
the length of a replication follows from its number, and not from the precision or the cores, and it can be used again.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from lre_bridge.engine.counting.batch_table import SQUARES, SUM, WEIGHT, correlation_factor
from lre_bridge.engine.counting.counts import Counts
from lre_bridge.engine.criteria import LEAST_REPETITIONS
from lre_bridge.engine.evaluator import fix_levels
from lre_bridge.engine.judging.verdict import judge
from lre_bridge.engine.remark import Remarks, remark
from lre_bridge.engine.verdicts import Verdict
from lre_bridge.results import Result
from lre_bridge.runs.run import CRASHED, STOPPED, Run
from lre_bridge.runs.streams import STEADY, Stream
from lre_bridge.runs.table import Measurement
from lre_bridge.study.plan import MOST_RUNS, Finished, Order, Plan, Point, as_task
from lre_bridge.study.whole_runs import next_count

FIRST_PILOT = 2**17
_PILOT_GROWTH = 8
_ERROR_TO_PLACE_LEVELS = 0.25
# Start-up bias survives pooling. It fades over about one correlation time, so five leave under 1 % of it.
_WARMUP_CORRELATION_TIMES = 5
_LENGTH_IN_WARMUPS = 10
_SHORTEST_REPLICATION = 2**15
_LONGEST_REPLICATION = 10**8  # so that an interruption loses little
_RUNS_TO_DOUBLE = 16  # the length
_MOST_ROUND_GROWTH, _LEAST_ROUND_GROWTH = 16, 1.08
_FAR_SHARE, _NEAR_SHARE = 0.65, 0.92  # of the forecast, which is off by about a fifth


def key_of(stream: Stream) -> str:
    return f"{stream.statistic.module}.{stream.statistic.title}"


class _Piloted:
    """What a pilot has shown of one statistic."""

    def __init__(self, stream: Stream) -> None:
        self.stream, self.settings = stream, stream.settings
        self.counts = counts = stream.counts(stream.settings)
        self.judgement = judge(counts, self.settings)
        found = 1.5 * counts.discarded * (self.settings.warmup == "auto")
        self.warmup = math.ceil(max(found, _WARMUP_CORRELATION_TIMES * _correlation_time(counts), counts.discarded))
        self.least_length = self.warmup + max(_LENGTH_IN_WARMUPS * min(self.warmup, counts.counted), 1)
        self.pace = counts.samples / counts.duration if counts.duration > 0 else math.nan

    def longer_pilot(self) -> float:
        """The samples of another pilot, or 0 if this one suffices."""
        counts, settings, judgement = self.counts, self.settings, self.judgement
        longer = _PILOT_GROWTH * counts.samples
        if judgement.verdict == Verdict.DRIFTING:
            return min(longer, settings.drift_patience) if counts.samples < settings.drift_patience else 0
        if not counts.stationarity.steady or counts.has_misplaced_levels:
            return longer if counts.samples < settings.drift_patience else 0
        needed = (settings.max_error / _ERROR_TO_PLACE_LEVELS) ** 2 * judgement.samples_needed
        if settings.finds_levels and settings.waits_for_levels and counts.samples < needed:
            return max(2 * counts.samples, min(1.5 * needed, _MOST_ROUND_GROWTH * counts.samples))
        return 0

    def fixed(self) -> dict[str, Any]:
        """The settings that all replications must share."""
        values = fix_levels(self.settings, self.counts, with_outer=True).to_dict()
        fixed = {name: values[name] for name in ("levels", "points", "windows") if self.settings.finds_levels}
        return fixed if self.settings.warmup_time is not None else fixed | {"warmup": self.warmup}


class SteadyStatePlan(Plan):
    """With `may_stop` false, each run goes on to the model's end, and a pilot that is precise is the answer.

    `budget` is `max_samples`, if the command gives it. With `is_steered`, a conclusion says how much is needed.
    """

    horizon = STEADY

    def __init__(self, point: Point, may_stop: bool, budget: int | None = None, is_steered: bool = False) -> None:
        super().__init__(point)
        self._may_stop, self._is_steered = may_stop, is_steered
        self._pilot: Run | None = None
        self._pooled: dict[str, _Piloted] = {}  # the pilot alone answers for any other statistic that it has sampled
        self._lengths: dict[str, int] = {}  # of the first replication
        self._most_scale = 1.0
        self._is_drawn = False
        self._first_pilot = min(budget or FIRST_PILOT, FIRST_PILOT)
        self._budgets: dict[str, int] = {}  # of the latest pilot, where they differ from those of the first
        if may_stop:
            task = as_task(pack=True, stop=False, settings={"max_samples": self._first_pilot})
        else:
            task = as_task(pack=True, stop=False, to_limit=True, settings={"max_samples": budget} if budget else {})
        self.orders = [Order(point, 0, task, is_pilot=True)]

    @property
    def stage(self) -> str:
        return "running" if self._pooled else "pilot"

    def size(self, repetition: int) -> float:
        return min(2 ** min(repetition / _RUNS_TO_DOUBLE, 64), self._most_scale)

    def measurements(self) -> list[Measurement]:
        pilot, found = self._pilot, []
        if pilot is None:
            return []
        alone = [one for one in pilot.streams if not self.runs or (one.samples and key_of(one) not in self._pooled)]
        if self.runs:
            taken = set(map(key_of, alone))
            runs = [replace(run, streams=[one for one in run.streams if key_of(one) not in taken]) for run in self.runs]
            found.append(self._measurement(runs, self._on_stops(self.runs)))
        if alone or not self.runs:
            remarks = self._on_stops([pilot]) + Remarks(circumstances=[remark("only_pilot")] * bool(self._pooled))
            # One run of a model that draws its network says nothing of the other draws.
            remarks.doubts += [remark("one_of_the_draws")] * bool(pilot.chance and pilot.chance.setup_draws)
            found.append(replace(self._measurement([replace(pilot, streams=alone)], remarks), is_drawn=False))
        return found

    def take(self, finished: Sequence[Finished]) -> None:
        orders, self.orders = self.orders, []
        if not orders[0].is_pilot:
            self.runs += [one.run for one in finished]
        elif finished:
            self._pilot = finished[0].run
            if self._pilot.state != CRASHED and not self.has_ended:
                self._take_pilot(self._pilot)

    def runs_wanted(self, waiting: Sequence[Result]) -> int:
        waiting = [one for one in waiting if one.samples and one.replications > 1]
        if self._is_drawn:
            count, self.forecast = next_count(len(self.runs), waiting)
            return count
        growths = [one.samples_to_stop / one.samples for one in waiting]
        growths = [growth if math.isfinite(growth) else 2.0 for growth in growths]
        if not growths:
            return len(self.runs)
        self.forecast = max(growths) * self.work
        step = max(growths) * (_NEAR_SHARE if max(growths) < 2 else _FAR_SHARE)
        return max(self.runs_for(min(max(step, _LEAST_ROUND_GROWTH), _MOST_ROUND_GROWTH)), len(self.runs) + 2)

    def extend(self, count: int) -> None:
        if self._pooled:
            super().extend(count)
        # A budget may leave nothing for the last of them.
        self.orders = [order for order in self.orders if not self._is_spent_before(order.repetition)]

    def order(self, repetition: int) -> Order:
        streams = {key: one.fixed() for key, one in self._pooled.items()}
        for key in self._lengths:
            streams[key]["max_samples"] = max(self._length(key, repetition), 1)
        pilots = {key: one.counts.targets for key, one in self._pooled.items() if one.settings.finds_levels}
        targets = {key: [column.tolist() for column in own] for key, own in pilots.items() if len(own.x)}
        # Each runs to its length: stopping when it is confident by itself would favour lucky ones.
        ending = {"waits_for": list(self._lengths)} if self._lengths else {"to_limit": True}
        keys = {"settings": {"max_samples": "none"}, "streams": streams, "targets": targets, **ending}
        return Order(self.point, repetition, as_task(pack=True, stop=False, fixed_levels=True, **keys))

    def _take_pilot(self, pilot: Run) -> None:
        piloted = {key_of(stream): _Piloted(stream) for stream in pilot.streams if stream.samples}
        self._is_drawn = bool(pilot.chance and pilot.chance.setup_draws)
        if pilot.state == STOPPED and self._may_stop and self._order_longer_pilot(piloted):
            return
        for key, one in piloted.items():
            is_spent = one.counts.samples >= (one.settings.max_samples or math.inf)
            is_too_short = pilot.state != STOPPED and not (
                one.counts.stationarity.steady and one.counts.samples >= 2 * one.warmup
            )
            is_hopeless = one.judgement.verdict in (Verdict.DRIFTING, Verdict.NO_SAMPLES) or is_too_short
            if not (is_spent or is_hopeless):
                self._pooled[key] = one
        awaited = {key: one for key, one in self._pooled.items() if one.stream.stops}
        is_answered = all(one.judgement.done for one in awaited.values()) and not (self._is_drawn or self._is_steered)
        if not awaited or (not self._may_stop and is_answered):
            self._pooled = {}
            return
        if self._may_stop:
            self._choose_lengths(awaited, has_end=pilot.state != STOPPED)
        self.extend(self._first_count(awaited))

    def _order_longer_pilot(self, piloted: dict[str, _Piloted]) -> bool:
        budgets = {key: self._budgets.get(key, self._first_pilot) for key in piloted}
        wishes = {}
        for key, one in piloted.items():
            own_budget, is_filled = one.settings.max_samples or math.inf, one.counts.samples >= budgets[key]
            wish = one.longer_pilot() if one.stream.stops and is_filled else 0
            wishes[key] = int(min(max(wish, budgets[key]), own_budget))
        if wishes == budgets:
            return False
        self._budgets = wishes
        streams = {key: {"max_samples": budget} for key, budget in wishes.items()}
        settings = {"max_samples": self._first_pilot}
        task = as_task(pack=True, stop=False, settings=settings, streams=streams, waits_for=list(wishes))
        self.orders = [Order(self.point, 0, task, is_pilot=True)]
        return True

    def _choose_lengths(self, awaited: dict[str, _Piloted], has_end: bool) -> None:
        """A statistic with many samples takes all that come while the slowest gets its own."""
        least = {key: max(one.least_length, _SHORTEST_REPLICATION) for key, one in awaited.items()}
        least = {key: 2 ** math.ceil(math.log2(length)) for key, length in least.items()}
        seconds = max((least[key] / one.pace for key, one in awaited.items() if one.pace > 0), default=0.0)
        self._lengths = {key: max(least[key], round(np.nan_to_num(seconds * one.pace))) for key, one in awaited.items()}
        if not self._is_drawn:
            longest = [one.counts.samples if has_end else _LONGEST_REPLICATION for one in awaited.values()]
            self._most_scale = max(min(np.divide(longest, list(self._lengths.values()))), 1.0)

    def _first_count(self, awaited: dict[str, _Piloted]) -> int:
        """At least two, so that they can be compared."""
        if self._is_drawn:
            return LEAST_REPETITIONS
        count, wanted = max(2, self.point.repeat if self.point.follows_repetition else 0), 0.0
        for key, one in awaited.items():
            forecast = np.nan_to_num(one.judgement.samples_to_stop) * (0 if self._is_steered else _FAR_SHARE)
            samples = max(min(forecast, _MOST_ROUND_GROWTH * one.counts.samples), one.judgement.least_run)
            wanted = max(wanted, samples / min(self._lengths.get(key, math.inf), self._yield(one)))
        while count < MOST_RUNS and sum(map(self.size, range(count))) < wanted:
            count += 1
        return count

    def _yield(self, piloted: _Piloted) -> float:
        """The most samples that a run can have before the model ends it."""
        return math.inf if self._pilot and self._pilot.state == STOPPED else piloted.counts.samples

    def _length(self, key: str, repetition: int) -> int:
        """What is left of the budget may make it shorter."""
        length, budget = round(self._lengths[key] * self.size(repetition)), self._pooled[key].settings.max_samples
        if not budget:
            return length
        taken = sum(one.samples for run in self.runs for one in run.streams if key_of(one) == key)
        planned = sum(round(self._lengths[key] * self.size(k)) for k in range(len(self.runs), repetition))
        return min(length, budget - taken - planned)

    def _is_spent_before(self, repetition: int) -> bool:
        return bool(self._lengths) and all(self._length(key, repetition) <= 0 for key in self._lengths)

    def _on_stops(self, runs: Sequence[Run]) -> Remarks:
        limit, ends = self.point.time_limit, [run.end_time for run in runs if run.state == STOPPED]
        is_early = limit is not None and len(ends) == len(runs)
        return Remarks(warnings=[remark("stopped_early", time=max(ends), limit=limit)] if is_early else [])


def _correlation_time(counts: Counts) -> float:
    """In samples: the longest of the values' own and that of their far tails."""
    if not counts.weight > 0:
        return 1.0
    table = counts.batches
    of_values = correlation_factor(table[:, SUM], table[:, SQUARES], table[:, WEIGHT])
    return float(np.nanmax([of_values, *counts.probe_factors, 1]) * counts.counted / counts.weight)

"""Pools a vector over the independent runs of each measurement, in steady state or as whole runs."""

import math
import pickle
from collections.abc import Iterator
from statistics import fmean
from typing import NamedTuple

from lre_bridge.engine.counting.counts import Counts
from lre_bridge.engine.evaluator import Evaluator, fix_levels
from lre_bridge.engine.pooling.steady_state import pool_replications
from lre_bridge.engine.pooling.whole_runs import pool_whole_runs
from lre_bridge.engine.result import Result
from lre_bridge.engine.settings import Settings
from lre_bridge.engine.settings.units import format_quantity
from lre_bridge.engine.wording import plural
from lre_bridge.errors import InputError
from lre_bridge.offline.evaluation import Evaluation, RecordedSeries
from lre_bridge.offline.measurements import MeasurementKey, PooledRuns, given_twice, measurement_of, repetition_order
from lre_bridge.offline.problems import Problem
from lre_bridge.offline.spool import Spool, Track, column
from lre_bridge.readers.model import RunHeader, detached

MANY_RUNS = 10  # from so many on, the horizon `auto` is `finite`
_EARLY_END = 0.9  # of the time limit


class _Member(NamedTuple):
    series: RecordedSeries
    data: Track | tuple[int, int]  # its samples, or the place of its counts in the spool


class RunPools:
    def __init__(self, spool: Spool) -> None:
        self._spool = spool
        self._pools: dict[object, list[_Member]] = {}
        self._runs: dict[MeasurementKey, dict[str, RunHeader]] = {}

    def add_run(self, run: RunHeader) -> None:
        """A run counts among the whole runs even if it has recorded nothing of a statistic."""
        if "configname" in run.attributes:
            self._runs.setdefault(measurement_of(run), {}).setdefault(run.id, run)

    def add(self, series: RecordedSeries, data: dict[str, Counts] | Track) -> None:
        statistic, settings = series.statistic, series.settings
        what = statistic.module, statistic.name, statistic.unit, statistic.timing(settings), settings.ask
        member = _Member(series, data if isinstance(data, Track) else self._spool.put(pickle.dumps(data)))
        self._pools.setdefault((measurement_of(series.run), what), []).append(member)

    def results(self, problems: list[Problem], warnings: list[str]) -> Iterator[Result]:
        for members in self._pools.values():
            members.sort(key=lambda member: (repetition_order(member.series.run), member.series.file))
            try:
                _refuse_doubles([member.series for member in members])
                yield self._pool(members, warnings)
            except InputError as error:
                problems.append(Problem(detached(error), str(members[0].series)))

    def _pool(self, members: list[_Member], warnings: list[str]) -> Result:
        first = members[0].series
        runs = [member.series.run for member in members]
        present = {run.id for run in runs}
        absent = [run for run in self._runs.get(measurement_of(first.run), {}).values() if run.id not in present]
        settings = first.settings
        if settings.horizon == "auto" and len(runs) + len(absent) >= MANY_RUNS:
            settings = settings.replace(horizon="finite")
        pooled = PooledRuns(runs + absent if settings.horizon == "finite" else runs)
        warnings += pooled.doubts
        statistic = pooled.pooled_statistic(first.statistic)
        notes = list(dict.fromkeys(note for member in members for note in member.series.notes))
        pilot = self._place_levels(members, settings) if settings.finds_levels else None
        counted_with = fix_levels(settings, pilot) if pilot else settings
        counts = [self._counts(member, counted_with) for member in members]
        if settings.horizon != "finite":
            judged_with = counted_with if settings.waits_for_levels else settings
            return pooled.labelled(pool_replications(counts, judged_with, statistic), notes)
        if absent:
            counts += [Evaluator(counted_with, statistic=statistic).counts()] * len(absent)
            notes.append(f"{plural(len(absent), 'run')} recorded no value of it.")
        ends = [member.series.end_time for member in members]
        duration = fmean(ends) if math.isnan(pooled.time_limit) else pooled.time_limit
        targets = pilot.targets if pilot else None
        result = pool_whole_runs(counts, settings, statistic, seeds=pooled.seeds, duration=duration, targets=targets)
        return pooled.labelled(result, notes, [*pooled.length_warnings, *_held_long(members, pooled.time_limit)])

    def _place_levels(self, members: list[_Member], settings: Settings) -> Counts:
        """From the runs laid end to end. Each has sources of its own, so that its times may start again."""
        pilot = Evaluation(members[0].series, settings)
        next_source = 0
        for _, track in members:
            assert isinstance(track, Track)
            first_source = next_source
            for rows in track.pieces():
                if (sources := column(rows, "sources")) is not None:
                    sources = sources + first_source
                    next_source = max(next_source, int(sources.max()) + 1)
                pilot.feed(rows["values"], column(rows, "times"), sources)
        return pilot.evaluators[0].judgement().counts

    def _counts(self, member: _Member, settings: Settings) -> Counts:
        if isinstance(member.data, Track):
            evaluation = Evaluation(member.series, settings)
            evaluation.replay(member.data)
            evaluation.end_at(member.series.end_time)
            return evaluation.counts()[settings.horizon]
        by_horizon: dict[str, Counts] = pickle.loads(self._spool.get(*member.data))
        return by_horizon[settings.horizon]


def _refuse_doubles(all_series: list[RecordedSeries]) -> None:
    seen: dict[str, RecordedSeries] = {}
    for series in all_series:
        if (earlier := seen.setdefault(series.run.id or series.file, series)) is not series:
            if earlier.run is series.run:
                raise InputError("one run has several vectors of one module and name; pool all, not only repetitions")
            raise given_twice(series.run, earlier.file, series.file)


def _held_long(members: list[_Member], limit: float) -> list[str]:
    """A file does not say whether its run has reached the time limit."""
    first = members[0].series
    if first.statistic.timing(first.settings) != "held":
        return []
    if math.isnan(limit):
        return ["The runs name no time limit, so each is taken to end with the last sample that was read from it."]
    if fmean(min(limit, member.series.last_time) for member in members) < _EARLY_END * limit:
        return [
            f"Each run's last value is taken to hold until the time limit of {format_quantity(limit, 's')}, long "
            "after it was recorded. That is wrong if the runs ended earlier."
        ]
    return []

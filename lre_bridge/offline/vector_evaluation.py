"""The vectors of one file, from their first samples to their results."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache, partial

import numpy as np

from lre_bridge.engine.counting.counts import Counts
from lre_bridge.engine.result import Result
from lre_bridge.engine.settings import Settings
from lre_bridge.engine.settings.levels import assumed_unit
from lre_bridge.engine.settings.units import parse_quantity
from lre_bridge.errors import InputError, SettingError
from lre_bridge.offline.evaluation import Evaluation, RecordedSeries, statistic_of
from lre_bridge.offline.job import Job
from lre_bridge.offline.losses import as_losses, assign_losses, one_for_each_statistic
from lre_bridge.offline.merging import merged
from lre_bridge.offline.problems import Problem
from lre_bridge.offline.run_times import RecordingGaps, time_limit
from lre_bridge.offline.sharing import shared_map
from lre_bridge.offline.spool import Spool, Track
from lre_bridge.readers.context import RECORDING_INTERVALS
from lre_bridge.readers.model import RunHeader, Samples, Vector, detached
from lre_bridge.readers.result_with_header import ResultWithHeader

EVALUATOR_BYTES = 48 << 20  # of all that are fed while the file is read; further samples wait in the spool
LONG_VECTOR = 1 << 15  # samples; a shorter vector is quicker to evaluate in one piece, at the end
_DECLARED_BUT_EMPTY = "The vector is declared but empty: nothing was emitted after the warm-up, or recording was off."

# A result; or, for pooling with other runs, the counts by horizon, or the samples if the levels are not known yet.
Evaluated = Result | dict[str, Counts] | Track


class _VectorReceiver:
    """Takes one vector's samples: into a track, or into an evaluator if the vector is long and stands alone."""

    def __init__(self, owner: "VectorEvaluation", vector: Vector) -> None:
        job = owner.job
        self.track = Track(owner.spool)
        self.evaluation: Evaluation | None = None
        self.error: InputError | None = None
        self.gaps: RecordingGaps | None = None
        self.last_time = math.nan
        self._owner = owner
        self._vector = vector
        self._is_loss = job.is_loss(vector)
        self._is_merged = job.pools_modules or bool(job.losses)
        self._may_evaluate = not self._is_merged and owner.keep_in is None
        self._bytes = 0

    def take(self, samples: Samples) -> None:
        if self.error or (self.evaluation and self.evaluation.is_over):
            return
        try:
            self._take(self._prepared(samples))
        except InputError as error:
            self.error = detached(error)

    def _prepared(self, samples: Samples) -> Samples:
        vector = self._vector
        is_first = vector.count == len(samples.values)
        if self._is_loss:
            return as_losses(vector, samples, is_first)
        if samples.times is None:
            return samples
        self.last_time = samples.times[-1]
        if is_first and RECORDING_INTERVALS in vector.attributes:
            series = self._owner.series([vector])
            if series.statistic.weighting(series.settings) == "time":
                self.gaps = RecordingGaps(vector.attributes[RECORDING_INTERVALS])
        return self.gaps.insert(samples) if self.gaps else samples

    def _take(self, samples: Samples) -> None:
        owner = self._owner
        self._may_evaluate = self._may_evaluate and owner.room > 0
        if not self._may_evaluate or self._vector.count < LONG_VECTOR:
            events = samples.events if self._is_merged else None
            self.track.add(values=samples.values, times=samples.times, events=events)
            return
        if not self.evaluation:
            self.evaluation = owner.start(owner.series([self._vector]))
            self.evaluation.replay(self.track)
            self.track = Track(owner.spool)
        self.evaluation.feed(samples.values, samples.times)
        before, self._bytes = self._bytes, self.evaluation.nbytes
        owner.room -= self._bytes - before


class VectorEvaluation:
    """With `keep_in`, the samples are only put in order there."""

    def __init__(self, job: Job, spool: Spool, keep_in: Spool | None) -> None:
        self.job = job
        self.spool = spool
        self.keep_in = keep_in
        self.room = EVALUATOR_BYTES
        self._receivers: dict[Vector, _VectorReceiver] = {}

    def open_receiver(self, vector: Vector) -> _VectorReceiver:
        self._receivers[vector] = _VectorReceiver(self, vector)
        return self._receivers[vector]

    def series(self, vectors: list[Vector], with_losses: bool = False) -> RecordedSeries:
        first = vectors[0]
        settings = self.job.settings_for(self.job.subjects_of(first), with_losses)
        if first.unclear_unit and not settings.unit and _names_a_unit(settings):
            raise SettingError(
                "unit", f"the heading's {first.unclear_unit!r} is no clear unit; give that of the values"
            )
        return RecordedSeries(statistic_of(first, self.job.pools_modules), settings, first.run, first.file)

    def start(self, series: RecordedSeries) -> Evaluation:
        if self.job.pools_runs:
            return Evaluation(series, *_for_each_possible_horizon(series.settings))
        return Evaluation(series, series.settings, stop_early=self.job.stop_early)

    def finish(
        self, vectors: list[Vector], losses: list[Vector], notes: tuple[str, ...]
    ) -> Iterator[tuple[RecordedSeries, Evaluated] | Problem]:
        runs: dict[RunHeader, list[Vector]] = {}
        for vector in vectors:
            runs.setdefault(vector.run, []).append(vector)
        for run, of_run in runs.items():
            groups = self._pools(of_run) if self.job.pools_modules else [[vector] for vector in of_run]
            try:
                losses_of = self._losses_of(groups, one_for_each_statistic(one for one in losses if one.run is run))
            except InputError as error:
                yield Problem(detached(error), f"the vectors in {of_run[0].file}")
                continue
            evaluate = partial(self._try_to_evaluate, losses_of, notes, self._end_time(run, of_run))
            # Tracks and the headers of pooled runs would not survive the way back from another process.
            yield from shared_map(evaluate, groups, 1 if self.job.pools_runs else self.job.processes)

    def _try_to_evaluate(
        self, losses_of: dict[Vector, list[Vector]], notes: tuple[str, ...], end_time: float, group: list[Vector]
    ) -> tuple[RecordedSeries, Evaluated] | Problem:
        first = group[0]
        try:
            return self._evaluate(group, losses_of.get(first), notes, end_time)
        except InputError as error:
            module = statistic_of(first, self.job.pools_modules).module
            return Problem(detached(error), f"{'.'.join(filter(None, [module, first.name]))} in {first.file}")

    def _pools(self, vectors: list[Vector]) -> list[list[Vector]]:
        pools: dict[object, list[Vector]] = {}
        for vector in vectors:
            subjects = self.job.subjects_of(vector)
            timing = statistic_of(vector).timing(self.job.settings_for(subjects))
            pools.setdefault((vector.name, vector.unit, timing, subjects), []).append(vector)
        return [sorted(pool, key=lambda vector: vector.module) for pool in pools.values()]

    def _losses_of(self, groups: list[list[Vector]], losses: list[Vector]) -> dict[Vector, list[Vector]]:
        """By the first vector of each group that counts losses: those that loss() asks about, or else all."""
        job = self.job
        if not job.losses:
            return {}
        if any(question.kind == "loss" for question in job.settings.ask):
            asked = (job.settings_for(job.subjects_of(group[0]), with_losses=True).ask for group in groups)
            groups = [group for group, own in zip(groups, asked, strict=True) if any(q.kind == "loss" for q in own)]
        assigned = assign_losses(losses, groups) if groups else []
        return {group[0]: own for group, own in zip(groups, assigned, strict=True)}

    def _end_time(self, run: RunHeader, vectors: list[Vector]) -> float:
        """A .vec does not say when its run ended: at the time limit, presumably, or else with its last sample."""
        last_times = [self._receivers[vector].last_time for vector in vectors if vector.count]
        return float(np.fmax.reduce([time_limit(run), *last_times]))

    def _evaluate(
        self, vectors: list[Vector], losses: list[Vector] | None, notes: tuple[str, ...], end_time: float
    ) -> tuple[RecordedSeries, Evaluated]:
        # The order of the paths breaks ties, as in a live run.
        filled = sorted((one for one in [*vectors, *(losses or ())] if one.count), key=lambda vector: vector.module)
        receivers = [self._receivers.pop(vector) for vector in filled]
        for receiver in receivers:
            if receiver.error:
                raise receiver.error
        series = replace(
            self.series(vectors, with_losses=losses is not None),
            notes=(*notes, *_notes_on(filled, losses or [], receivers)),
            last_time=float(np.fmax.reduce([math.nan, *(receiver.last_time for receiver in receivers)])),
            end_time=min([end_time, *(receiver.gaps.next_end for receiver in receivers if receiver.gaps)]),
        )
        pieces = merged([receiver.track for receiver in receivers if receiver.track.rows])
        if self.keep_in is not None:
            return series, _kept(pieces, Track(self.keep_in), series.statistic.weighting(series.settings) == "time")
        evaluation = (receivers and receivers[0].evaluation) or self.start(series)
        for piece in pieces:
            if evaluation.is_over:
                break
            evaluation.feed(*piece)
        evaluation.end_at(series.end_time)
        if self.job.pools_runs:
            return series, evaluation.counts()
        result = evaluation.result()
        reason = result.reason if filled else _DECLARED_BUT_EMPTY
        return series, ResultWithHeader.of(result, series.run, reason=reason, notes=result.notes + series.notes)


@lru_cache(maxsize=64)
def _for_each_possible_horizon(settings: Settings) -> list[Settings]:
    """`auto` depends on the number of runs, which is known only when every file has been read."""
    if settings.horizon != "auto":
        return [settings]
    return [settings, settings.replace(horizon="finite")]


def _names_a_unit(settings: Settings) -> bool:
    texts = [text for question in settings.ask for text in (question.at, question.bound) if text]
    return bool(assumed_unit(settings.levels)) or any(parse_quantity(text).unit not in ("", "%") for text in texts)


def _notes_on(filled: list[Vector], losses: list[Vector], receivers: list[_VectorReceiver]) -> Iterator[str]:
    order = "event number" if all(vector.has_events for vector in filled) else "time, for lack of event numbers"
    if len(filled) - len(losses) > 1:
        yield f"{len(filled) - len(losses):,} vectors are pooled, in order of {order}."
    if losses:
        others = f" and {len(losses) - 1:,} more" if len(losses) > 1 else ""
        yield f"Each value of {losses[0].full_name}{others} is a lost sample, put in its place by {order}."
    if any(receiver.gaps for receiver in receivers):
        yield "The times outside the run's vector-recording-intervals are left out."


def _kept(pieces: Iterator[tuple[np.ndarray, np.ndarray | None, np.ndarray]], track: Track, timed: bool) -> Track:
    for values, times, sources in pieces:
        track.add(values=values, times=times, sources=sources if timed else None)
    track.flush()
    return track

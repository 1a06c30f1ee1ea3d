"""The unit of work: one file, evaluated in one pass. A job and its outcome can be pickled."""

import zlib
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from lre_bridge.engine.counting.counts import Counts
from lre_bridge.engine.result import Result
from lre_bridge.engine.settings import Settings
from lre_bridge.engine.statistic import Statistic
from lre_bridge.errors import InputError, SettingError
from lre_bridge.offline.evaluation import Evaluation, RecordedSeries
from lre_bridge.offline.merging import merged
from lre_bridge.offline.problems import Problem
from lre_bridge.offline.spool import Spool, Track
from lre_bridge.readers.files import ReadOptions, read_file
from lre_bridge.readers.model import Dispatcher, Samples, Vector, detached
from lre_bridge.readers.result_with_header import ResultWithHeader
from lre_bridge.readers.scave.frames import is_frame, read_frame
from lre_bridge.readers.selection import Selection

EVALUATOR_BYTES = 48 << 20  # of all that are fed while the file is read; further samples wait in the spool
_EMPTY_EVALUATOR_BYTES = 16 << 10  # its Python objects
_VARIED = 12  # different values, from which on two equal vectors are no coincidence
_DECLARED_BUT_EMPTY = "The vector is declared but empty: nothing was emitted after the warm-up, or recording was off."


@dataclass(frozen=True)
class Job:
    settings: Settings
    selection: Selection
    options: ReadOptions
    stop_early: bool

    @property
    def pools_modules(self) -> bool:
        return self.settings.pool in ("modules", "all")

    @property
    def pools_runs(self) -> bool:
        return self.settings.pool in ("repetitions", "all")


@dataclass
class FileResults:
    file: str
    # A result; or for pooling with other runs the counts, or the samples themselves if the levels are not known yet.
    streams: list[tuple[RecordedSeries, Result | Counts | Track]] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    unmatched: set[tuple[str, str]] = field(default_factory=set)  # every module and name, if none was selected
    empty_vectors: int = 0  # left out because no selection asked for them


def evaluate_file(
    job: Job,
    source: Any,
    name: str,
    advance: Callable[[int], None] = lambda size: None,
    keep_in: Spool | None = None,
) -> FileResults:
    """`source` is a path or a frame. With `keep_in`, samples are only put in order there. Raises for no bad file."""
    with closing(Spool()) as spool:
        work = _FileWork(job, spool, keep_in)
        dispatcher = Dispatcher(name, job.selection, work.open_receiver, advance)
        try:
            if is_frame(source):
                read_frame(source, dispatcher)
                if not dispatcher.vectors:
                    raise InputError(
                        "the frame holds no vectors; scave gives such a frame if no .vec was found or none matched"
                    )
            else:
                read_file(source, dispatcher, job.options)
        except SettingError:
            raise
        except InputError as error:
            return FileResults(name, problems=[Problem(detached(error))])
        return work.finish(dispatcher)


def _stream(vector: Vector, pooled: bool = False) -> RecordedSeries:
    module = vector.module.partition(".")[0] + ".**" if pooled and vector.module else vector.module
    run = vector.run
    return RecordedSeries(
        Statistic(run.id, module, vector.name, vector.unit, run.itervars, vector.attributes), run, vector.file
    )


class _Lane:
    """Takes one vector's samples: into its evaluator while memory allows, and then into a track."""

    def __init__(self, work: "_FileWork", vector: Vector) -> None:
        job = work.job
        self.track = Track(work.spool)
        self.evaluation: Evaluation | None = None
        self.error: InputError | None = None
        self.checksum = 0
        self.some_values: set[float] = set()
        self._work = work
        self._bytes = 0
        try:
            evaluation = Evaluation(_stream(vector), job.settings, job.stop_early)
        except InputError as error:
            self.error = detached(error)
            return
        self.with_times = job.pools_modules or evaluation.evaluator.needs_times
        if work.room > 0 and not job.pools_modules and work.keep_in is None:
            self.evaluation = evaluation

    def take(self, samples: Samples) -> None:
        if self.error or (self.evaluation and self.evaluation.is_over):
            return
        if self._work.job.pools_runs:
            self.checksum = zlib.crc32(samples.values.data, self.checksum)
            if len(self.some_values) < _VARIED:
                self.some_values.update(np.unique(samples.values[np.isfinite(samples.values)])[:_VARIED].tolist())
        times = samples.times if self.with_times else None
        if self.evaluation is None or self._work.room <= 0 or self.track.rows:
            events = samples.events if self._work.job.pools_modules else None
            self.track.add(values=samples.values, times=times, events=events)
            return
        try:
            self.evaluation.feed(samples.values, times)
        except InputError as error:
            self.error = detached(error)
        before, self._bytes = self._bytes, _EMPTY_EVALUATOR_BYTES + self.evaluation.evaluator.nbytes
        self._work.room -= self._bytes - before


class _FileWork:
    def __init__(self, job: Job, spool: Spool, keep_in: Spool | None) -> None:
        self.job = job
        self.spool = spool
        self.keep_in = keep_in
        self.room = EVALUATOR_BYTES
        self._lanes: dict[Vector, _Lane] = {}

    def open_receiver(self, vector: Vector) -> _Lane:
        self._lanes[vector] = _Lane(self, vector)
        return self._lanes[vector]

    def finish(self, dispatcher: Dispatcher) -> FileResults:
        dispatcher.release()
        outcome = FileResults(dispatcher.file, warnings=dispatcher.warnings)
        selected = list(filter(self.job.selection, dispatcher.vectors))
        if not selected:
            outcome.unmatched = {(vector.module, vector.name) for vector in dispatcher.vectors}
        if not self.job.selection:
            outcome.empty_vectors = sum(not vector.count for vector in selected)
            selected = [vector for vector in selected if vector.count]
        for vectors in self._pools(selected) if self.job.pools_modules else ([vector] for vector in selected):
            notes = (*(f"{warning}." for warning in dispatcher.warnings), *self._notes_on_pool(vectors))
            stream = replace(
                _stream(vectors[0], self.job.pools_modules), notes=notes, fingerprint=self._fingerprint(vectors)
            )
            try:
                outcome.streams.append((stream, self._evaluate(stream, vectors)))
            except InputError as error:
                outcome.problems.append(Problem(detached(error), str(stream)))
        return outcome

    def _pools(self, vectors: list[Vector]) -> list[list[Vector]]:
        pools: dict[object, list[Vector]] = {}
        for vector in vectors:
            by_time = _stream(vector).statistic.weighting(self.job.settings) == "time"
            pools.setdefault((vector.run, vector.name, vector.unit, by_time), []).append(vector)
        return [sorted(pool, key=lambda vector: vector.module) for pool in pools.values()]

    def _fingerprint(self, vectors: list[Vector]) -> tuple[int, ...]:
        lanes = [self._lanes[vector] for vector in vectors if vector.count]
        if len(set().union(*(lane.some_values for lane in lanes))) < _VARIED:
            return ()
        return sum(vector.count for vector in vectors), hash(tuple(lane.checksum for lane in lanes))

    def _notes_on_pool(self, vectors: list[Vector]) -> Iterator[str]:
        filled = [vector for vector in vectors if vector.count]
        if len(filled) > 1:
            order = "event number" if all(vector.has_events for vector in filled) else "time, for lack of event numbers"
            yield f"{len(filled):,} vectors are pooled, in order of {order}."

    def _evaluate(self, stream: RecordedSeries, vectors: list[Vector]) -> Result | Counts | Track:
        lanes = [self._lanes.pop(vector) for vector in vectors if vector.count]
        for lane in lanes:
            if lane.error:
                raise lane.error
        evaluation = (lanes and lanes[0].evaluation) or Evaluation(stream, self.job.settings, self.job.stop_early)
        pieces = merged([lane.track for lane in lanes]) if lanes else iter(())
        if self.keep_in is not None:
            return _keep(pieces, Track(self.keep_in), evaluation.evaluator.needs_times)
        for piece in pieces:
            if evaluation.is_over:
                break
            evaluation.feed(*piece)
        if self.job.pools_runs:
            return evaluation.counts()
        result = evaluation.result()
        reason = result.reason if lanes else _DECLARED_BUT_EMPTY
        return ResultWithHeader.of(result, stream.run, reason=reason, notes=result.notes + stream.notes)


def _keep(pieces: Iterator[tuple[np.ndarray, np.ndarray | None, np.ndarray]], track: Track, with_times: bool) -> Track:
    for values, times, sources in pieces:
        track.add(values=values, times=times if with_times else None, sources=sources if with_times else None)
    track.flush()
    return track

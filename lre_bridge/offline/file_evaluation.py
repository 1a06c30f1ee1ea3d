"""The unit of work: one file, evaluated in one pass. A job and what it finds can be pickled."""

from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass, field
from typing import Any

from lre_bridge.errors import InputError, SettingError
from lre_bridge.offline.evaluation import RecordedSeries
from lre_bridge.offline.job import Job
from lre_bridge.offline.problems import Problem
from lre_bridge.offline.run_scalars import RunScalars, ScalarCollector
from lre_bridge.offline.spool import Spool
from lre_bridge.offline.vector_evaluation import Evaluated, VectorEvaluation
from lre_bridge.readers.files import read_file
from lre_bridge.readers.model import Dispatcher, RunHeader, detached
from lre_bridge.readers.scave.frames import is_frame, read_frame


@dataclass
class FileResults:
    file: str
    series: list[tuple[RecordedSeries, Evaluated]] = field(default_factory=list)
    scalars: list[RunScalars] = field(default_factory=list)
    runs: list[RunHeader] = field(default_factory=list)  # all, also those in which nothing was chosen
    problems: list[Problem] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    matched_by_vectors: set[str] = field(default_factory=set)  # of the job's names and filters
    has_losses: bool = False
    vector_names: dict[str, str] = field(default_factory=dict)  # each with one of its modules, to suggest
    scalar_names: dict[str, str] = field(default_factory=dict)
    empty_vectors: int = 0  # left out because nothing asked for them by name


def evaluate_file(
    job: Job,
    source: Any,
    name: str,
    advance: Callable[[int], None] = lambda size: None,
    keep_in: Spool | None = None,
) -> FileResults:
    """`source` is a path or a frame. With `keep_in`, samples are only put in order there. Raises for no bad file."""
    with closing(Spool()) as spool:
        evaluation, scalars = VectorEvaluation(job, spool, keep_in), ScalarCollector(job)
        dispatcher = Dispatcher(name, job.reads, evaluation.open_receiver, advance, scalars.take)
        try:
            _read(source, dispatcher, job)
        except SettingError:
            raise
        except InputError as error:
            return FileResults(name, problems=[Problem(detached(error))])
        dispatcher.release()
        found = FileResults(name, warnings=dispatcher.warnings, scalar_names=scalars.names)
        _finish_vectors(evaluation, dispatcher, found)
        found.scalars = scalars.finish(found.matched_by_vectors, has_vectors=bool(dispatcher.vectors))
        found.runs = list(dict.fromkeys([*(vector.run for vector in dispatcher.vectors), *scalars.runs]))
        return found


def _read(source: Any, dispatcher: Dispatcher, job: Job) -> None:
    if not is_frame(source):
        read_file(source, dispatcher, job.options)
        return
    read_frame(source, dispatcher)
    if not dispatcher.vectors and not dispatcher.scalar_count:
        raise InputError(
            "the frame holds no vectors and no scalars; scave gives such a frame if no file was found or none matched"
        )


def _finish_vectors(evaluation: VectorEvaluation, dispatcher: Dispatcher, found: FileResults) -> None:
    job = evaluation.job
    chosen, losses = list(filter(job.evaluates, dispatcher.vectors)), list(filter(job.is_loss, dispatcher.vectors))
    found.matched_by_vectors = {text for vector in chosen for text in job.chosen_by(vector)}
    found.has_losses = bool(losses)
    found.vector_names = {vector.name: vector.module for vector in reversed(dispatcher.vectors)}
    if job.chooses_everything:
        found.empty_vectors = sum(not vector.count for vector in chosen)
        chosen = [vector for vector in chosen if vector.count]
    for vector in chosen:
        if not vector.count:
            dispatcher.complete(vector)
    notes = tuple(f"{warning}." for warning in dispatcher.warnings)
    for outcome in evaluation.finish(chosen, losses, notes):
        if isinstance(outcome, Problem):
            found.problems.append(outcome)
        else:
            found.series.append(outcome)

"""analyze(): spreads the files over the units of work, and gathers what they found."""

import os
import warnings
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, Future
from contextlib import ExitStack, closing
from dataclasses import replace
from typing import Any

from lre_bridge.engine.result import Results
from lre_bridge.errors import InputError, SettingError
from lre_bridge.offline.file_evaluation import FileResults, evaluate_file
from lre_bridge.offline.gathering import Analysis, Gathering
from lre_bridge.offline.job import Job, make_job
from lre_bridge.offline.problems import IncompleteAnalysis, Problem, describe
from lre_bridge.offline.spool import Spool
from lre_bridge.readers.files import NothingRecorded, ReadOptions
from lre_bridge.readers.model import InputWarning
from lre_bridge.readers.paths import Inputs, Meter, display_name, expand, size_of
from lre_bridge.readers.scave.frames import is_frame, lacks_attributes

_FILES_AHEAD = 512  # bounds the results that wait for those of an earlier file

Read = Callable[[Job, list[str]], Iterator[FileResults]]


def analyze(
    source: Any,
    select: str | Sequence[str] | None = None,
    *,
    stop_early: bool = False,
    reader: str = "auto",
    column: str | int | None = None,
    time_column: str | int | None = None,
    decimal_mark: str | None = None,
    on_error: str = "raise",
    executor: Executor | None = None,
    scheduler: str | None = None,
    progress: Callable[[int, int | None], None] | None = None,
    **settings: Any,
) -> Results:
    """A result for each chosen vector or scalar, or for each pool of them, with the `settings` of an `Evaluator`.

    `source` is a file, a folder, a glob, "-" for standard input, a list of these, or a frame from scave.
    `stop_early` ends each stream where a live run would have ended. Files are spread over an `executor`, or over the
    Dask `scheduler` at that address. `progress` is called with the bytes read so far and their total, if it is known.

    If only a part of the input can be evaluated, IncompleteAnalysis is raised with that part's results.
    With `on_error="warn"` they are returned, after an InputWarning for each problem.
    """
    if on_error not in ("raise", "warn"):
        raise SettingError("on_error", f"{on_error!r} is neither raise nor warn")
    job = make_job(settings, select, ReadOptions(reader, column, time_column, decimal_mark), stop_early)
    analysis = run_job(job, source, executor, scheduler, progress)
    results, problems = Results(analysis.results), describe(analysis.problems, "python")
    fails = problems and (on_error == "raise" or not results)
    for message in filter(None, [*analysis.warnings, analysis.note_on_empty_vectors, *([] if fails else problems)]):
        warnings.warn(message, InputWarning, stacklevel=2)
    if fails:
        first = analysis.problems[0].error
        if not results and len(problems) == 1 and isinstance(first, SettingError):
            raise SettingError(first.setting, problems[0].removeprefix(f"{first.setting}: "))
        raise IncompleteAnalysis(problems, results)
    return results


def run_job(
    job: Job,
    source: Any,
    executor: Executor | None = None,
    scheduler: str | None = None,
    progress: Callable[[int, int | None], None] | None = None,
) -> Analysis:
    """Whatever concerns only some of the input is returned as a problem, not raised."""
    with ExitStack() as stack:
        spool = stack.enter_context(closing(Spool()))
        gathering = Gathering(job, spool)
        warn = gathering.analysis.warnings.append
        if job.stop_early and job.pools_runs:
            warn("runs that are pooled are evaluated in full, and not stopped early")
        needs_samples = job.pools_runs and job.settings.finds_levels and not job.is_only_about_scalars
        keep_in = spool if needs_samples else None
        if keep_in and (executor or scheduler):
            warn("auto levels for pooled runs are found in this process; give levels to spread the work")
            executor = None
        elif scheduler and not executor:
            from lre_bridge.cluster import cluster_executor

            executor = stack.enter_context(cluster_executor(scheduler))

        def read(job: Job, files: list[str]) -> Iterator[FileResults]:
            meter = Meter(files, progress)
            return _spread(job, files, meter, executor) if executor else _in_turn(job, files, meter, keep_in)

        if is_frame(source):
            if job.settings.weighting == "auto" and lacks_attributes(source):
                warn(
                    "the frame has no vector attributes, so state variables such as queue lengths are not weighted by "
                    "time; call get_vectors() with include_attrs=True, or give a weighting"
                )
            gathering.add(evaluate_file(job, source, "the frame", keep_in=keep_in))
        else:
            _read_inputs(job, expand(source), read, gathering)
        return gathering.finish()


def _read_inputs(job: Job, inputs: Inputs, read: Read, gathering: Gathering) -> None:
    """Of a folder with both kinds of files, each kind is read only if it is needed."""
    problems = gathering.analysis.problems
    problems += [Problem(InputError(message)) for message in inputs.problems]
    passed_over = inputs.found_vectors if job.is_only_about_scalars and inputs.in_reserve else set()
    for found in read(job, [path for path in inputs.files if path not in passed_over]):
        gathering.add(found)
    found_nothing = job.chooses_everything and not gathering.has_vector_data
    if inputs.in_reserve and (found_nothing or job.scalar_choosers or set(job.choosers) - gathering.matched_by_vectors):
        if found_nothing:  # with vector recording off, a .vec that is left over is no fault
            problems[:] = [problem for problem in problems if not isinstance(problem.error, NothingRecorded)]
        later = replace(
            job, matched_by_vectors=frozenset(gathering.matched_by_vectors), after_vectors=not found_nothing
        )
        for found in read(later, inputs.in_reserve):
            gathering.add(found)
    elif job.pools_runs:
        # Before OMNeT++ 6.1, a run without samples left only its .sca.
        stems = {path.rpartition(".vec")[0] for path in inputs.files}
        for found in read(job, [path for path in inputs.in_reserve if path.rpartition(".sca")[0] not in stems]):
            gathering.add_runs(found)


def _in_turn(job: Job, files: list[str], meter: Meter, keep_in: Spool | None) -> Iterator[FileResults]:
    for path in files:
        yield evaluate_file(job, path, display_name(path), meter.advance, keep_in)
        meter.finish_file()


def _spread(job: Job, files: list[str], meter: Meter, executor: Executor) -> Iterator[FileResults]:
    """In the order of the files, whichever is done first. Pipes are read here."""
    remote = replace(job, processes=1)
    pending: deque[Future[FileResults] | None] = deque()
    try:
        for number, path in enumerate(files):
            for later in files[number + len(pending) : number + _FILES_AHEAD]:
                is_pipe = size_of(later) is None
                pending.append(
                    None if is_pipe else executor.submit(evaluate_file, remote, os.path.abspath(later), later)
                )
            future = pending.popleft()
            yield future.result() if future else evaluate_file(job, path, display_name(path), meter.advance)
            meter.finish_file()
    finally:
        for future in filter(None, pending):
            future.cancel()

"""analyze(): spreads the files over the units of work, and gathers what they found."""

import os
import warnings
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, Future
from contextlib import ExitStack, closing
from dataclasses import dataclass, field, replace
from typing import Any

from lre_bridge.engine.result import Result, Results
from lre_bridge.engine.settings import Settings
from lre_bridge.errors import InputError, SettingError
from lre_bridge.offline.file_evaluation import FileResults, Job, evaluate_file
from lre_bridge.offline.problems import IncompleteAnalysis, Problem, describe, first_of
from lre_bridge.offline.spool import Spool
from lre_bridge.readers.files import ReadOptions
from lre_bridge.readers.model import InputWarning
from lre_bridge.readers.paths import Meter, display_name, expand, size_of
from lre_bridge.readers.scave.frames import is_frame, lacks_attributes
from lre_bridge.readers.selection import Selection

_TASKS_AHEAD = 512  # bounds the outcomes that wait for an earlier one


@dataclass
class Analysis:
    results: list[Result] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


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
    """A result for each selected vector, or for each pool of them, with the `settings` of an `Evaluator`.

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
    for message in analysis.warnings + ([] if fails else problems):
        warnings.warn(message, InputWarning, stacklevel=2)
    if fails:
        first = analysis.problems[0].error
        if not results and len(problems) == 1 and isinstance(first, SettingError):
            raise SettingError(first.setting, problems[0].removeprefix(f"{first.setting}: "))
        raise IncompleteAnalysis(problems, results)
    return results


def make_job(given: dict[str, Any], select: str | Sequence[str] | None, options: ReadOptions, stop_early: bool) -> Job:
    settings = Settings(**given)
    # With all the data at hand, the curve may as well go as deep as they allow.
    if (
        settings.finds_levels
        and not stop_early
        and given.get("min_probability") is None
        and given.get("extend") is None
    ):
        settings = settings.replace(extend=True)
    return Job(settings, Selection(select), options, stop_early)


def run_job(
    job: Job,
    source: Any,
    executor: Executor | None = None,
    scheduler: str | None = None,
    progress: Callable[[int, int | None], None] | None = None,
) -> Analysis:
    """Whatever concerns only some of the input is returned as a problem, not raised."""
    analysis = Analysis()
    if job.stop_early and job.pools_runs:
        analysis.warnings.append("runs that are pooled are evaluated in full, and not stopped early")
        job = replace(job, stop_early=False)
    with ExitStack() as stack:
        spool = stack.enter_context(closing(Spool()))
        keep_in = spool if job.pools_runs and job.settings.finds_levels else None
        if keep_in and (executor or scheduler):
            analysis.warnings.append(
                "auto levels for pooled runs are found in this process; give levels to spread the work"
            )
            executor = None
        elif scheduler and not executor:
            from lre_bridge.cluster import cluster_executor

            executor = stack.enter_context(cluster_executor(scheduler))
        if is_frame(source):
            if job.settings.weighting == "auto" and lacks_attributes(source):
                analysis.warnings.append(
                    "the frame has no vector attributes, so state variables such as queue lengths are not weighted by "
                    "time; call get_vectors() with include_attrs=True, or give a weighting"
                )
            outcomes = iter([evaluate_file(job, source, "the frame", keep_in=keep_in)])
        else:
            inputs = expand(source)
            files, missing = inputs.files, inputs.problems
            analysis.problems += [Problem(InputError(message)) for message in missing]
            meter = Meter(files, progress)
            outcomes = _spread(job, files, meter, executor) if executor else _in_turn(job, files, meter, keep_in)
        _gather(job, outcomes, spool, analysis)
    return analysis


def _in_turn(job: Job, files: list[str], meter: Meter, keep_in: Spool | None) -> Iterator[FileResults]:
    for path in files:
        yield evaluate_file(job, path, display_name(path), meter.advance, keep_in)
        meter.finish_file()


def _spread(job: Job, files: list[str], meter: Meter, executor: Executor) -> Iterator[FileResults]:
    """In the order of the files, whichever is done first. Pipes are read here."""
    pending: deque[Future[FileResults] | None] = deque()
    try:
        for number, path in enumerate(files):
            for later in files[number + len(pending) : number + _TASKS_AHEAD]:
                is_pipe = size_of(later) is None
                pending.append(None if is_pipe else executor.submit(evaluate_file, job, os.path.abspath(later), later))
            future = pending.popleft()
            yield future.result() if future else evaluate_file(job, path, display_name(path), meter.advance)
            meter.finish_file()
    finally:
        for future in filter(None, pending):
            future.cancel()


def _gather(job: Job, outcomes: Iterator[FileResults], spool: Spool, analysis: Analysis) -> None:
    pools = None
    if job.pools_runs:
        from lre_bridge.offline.repetitions import RunPools

        pools = RunPools(job.settings, spool)
    unmatched: set[tuple[str, str]] = set()
    matched, empty_vectors, their_files = False, 0, []
    for outcome in outcomes:
        analysis.problems += outcome.problems
        analysis.warnings += outcome.warnings
        matched = matched or bool(outcome.streams) or any(problem.vector for problem in outcome.problems)
        if not matched:
            unmatched |= outcome.unmatched
        empty_vectors += outcome.empty_vectors
        their_files += [outcome.file] * bool(outcome.empty_vectors)
        for stream, found in outcome.streams:
            if isinstance(found, Result):
                analysis.results.append(found)
            elif pools:
                pools.add(stream, found)
    if pools:
        analysis.results += pools.results(analysis.problems, analysis.warnings)
    if unmatched and not matched:
        analysis.problems.append(Problem(job.selection.no_match(unmatched)))
    if empty_vectors and matched:
        counted = "1 vector is" if empty_vectors == 1 else f"{empty_vectors:,} vectors are"
        analysis.warnings.append(f"{first_of(their_files)}: {counted} declared but empty, and left out")
    elif empty_vectors:
        error = InputError(f"{first_of(their_files)}: every vector ({empty_vectors:,}) is declared but empty")
        analysis.problems.append(Problem(error))
    analysis.warnings = list(dict.fromkeys(analysis.warnings))

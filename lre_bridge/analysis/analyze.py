"""analyze(): fills the table of runs from files, and evaluates it."""

import warnings
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from contextlib import ExitStack, closing
from dataclasses import replace
from typing import Any, NamedTuple

from lre_bridge.analysis.absent import add_absent_streams, rows_of_the_rest, unanswered
from lre_bridge.analysis.evaluation import Evaluation
from lre_bridge.cluster import Scheduler, cluster_executor
from lre_bridge.conclusions.drawing import Drawn, conclude
from lre_bridge.errors import InputError, SettingError
from lre_bridge.readers.files import ReadOptions
from lre_bridge.readers.model import InputWarning, detached
from lre_bridge.readers.paths import expand
from lre_bridge.readers.scave.frames import is_frame, lacks_attributes
from lre_bridge.report.wording.numbers import first_of
from lre_bridge.results import Results
from lre_bridge.runs.chance import with_chance
from lre_bridge.runs.from_files import FileReader, paired_files
from lre_bridge.runs.inquiry import Inquiry, make_inquiry
from lre_bridge.runs.problems import IncompleteAnalysis, Problem, describe
from lre_bridge.runs.run import Run
from lre_bridge.runs.spreading import read_files
from lre_bridge.runs.table import RunTable
from lre_bridge.runs.variables import measurements_of
from lre_bridge.version import VERSION

Progress = Callable[[int, int | None], None]


class Analysis(NamedTuple):
    results: Results
    problems: list[Problem]  # whatever concerns only some of the input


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
    scheduler: "Scheduler | None" = None,
    progress: Progress | None = None,
    **settings: Any,
) -> Results:
    """A result for each chosen vector or scalar, or for each pool of them.

    The further keywords are the settings, and `metric`, `variable`, `every`, `by`, `against`, `best`, `among` and
    `same_within`. `source` is a file, a folder, a glob, "-" for standard input, a list of these, or a frame from scave.
    `stop_early` ends each stream where a live run would have ended. Files are spread over an `executor`, or over the
    Dask `scheduler` at that address. `progress` is called with the bytes read so far and their total, if it is known.

    If only a part of the input can be evaluated, IncompleteAnalysis is raised with that part's results.
    With `on_error="warn"` they are returned, after an InputWarning for each problem.
    """
    if on_error not in ("raise", "warn"):
        raise SettingError("on_error", f"{on_error!r} is neither raise nor warn")
    inquiry, options = (
        inquiry_for_files(settings, select, stop_early),
        ReadOptions(reader, column, time_column, decimal_mark),
    )
    results, found = analyze_files(inquiry, source, options, executor=executor, scheduler=scheduler, progress=progress)
    problems = describe(found, "python")
    fails = problems and (on_error == "raise" or not results)
    for message in [*results.warnings, *([] if fails else problems)]:
        warnings.warn(message, InputWarning, stacklevel=2)
    if fails:
        first = found[0].error
        if not results and len(problems) == 1 and isinstance(first, SettingError):
            raise SettingError(first.setting, problems[0].removeprefix(f"{first.setting}: "))
        raise IncompleteAnalysis(problems, results)
    results.warnings += problems
    return results


def inquiry_for_files(keywords: dict[str, Any], select: str | Sequence[str] | None, stop_early: bool) -> Inquiry:
    inquiry = replace(make_inquiry(keywords, select), stop_early=stop_early)
    settings = inquiry.settings
    if settings.split or settings.guide:
        raise SettingError("split" if settings.split else "guide", "only a running simulation can be split; use `run`")
    if inquiry.search:
        raise SettingError("search", "it chooses which runs to simulate, and files have only theirs; use `run`")
    # With all the data at hand, the curve may as well go as deep as they allow.
    has_end = stop_early or settings.ask or {"min_probability", "extend"} & set(inquiry.given)
    return inquiry.with_settings(extend=True) if settings.finds_levels and not has_end else inquiry


def analyze_files(
    inquiry: Inquiry,
    source: Any,
    options: ReadOptions,
    *,
    executor: Executor | None = None,
    scheduler: "Scheduler | None" = None,
    progress: Progress | None = None,
    processes: int = 1,
) -> Analysis:
    """`processes` may be forked, which only the command line knows to be safe."""
    with closing(RunTable()) as table:
        if inquiry.stop_early and inquiry.pools_runs:
            table.warnings.append("runs that are pooled are evaluated in full, and not stopped early")
        if is_frame(source):
            _read_frame(table, source, inquiry, options)
        else:
            inputs = expand(source)
            table.problems += [Problem(InputError(message)) for message in inputs.problems]
            if inputs.records:
                from lre_bridge.runs.from_store import read_studies

                inquiry = read_studies(table, inputs, inquiry)
            all_files = paired_files(inputs.without_studies(), inquiry)
            with ExitStack() as stack:
                if scheduler and not executor:
                    executor = stack.enter_context(cluster_executor(scheduler))
                read_files(table, all_files, inquiry, options, executor, progress, processes)
        return _evaluate(table, inquiry, processes)


def _read_frame(table: RunTable, frame: Any, inquiry: Inquiry, options: ReadOptions) -> None:
    if inquiry.settings.weighting == "auto" and lacks_attributes(frame):
        table.warnings.append(
            "the frame has no vector attributes, so state variables such as queue lengths are not weighted by "
            "time; call get_vectors() with include_attrs=True, or give a weighting"
        )
    for run in FileReader(inquiry, options, table).add_frame(frame):
        table.add(run)


def _evaluate(table: RunTable, inquiry: Inquiry, processes: int) -> Analysis:
    runs = [run for run in table.runs if _describes_a_run(run, inquiry)]
    measurements = list(map(with_chance, measurements_of(runs, inquiry)))
    add_absent_streams(measurements, inquiry)
    evaluation = Evaluation(table, measurements, inquiry, processes)
    found, look = evaluation.findings(None if inquiry.wants_results else []), None
    if inquiry.wants_look:
        from lre_bridge.analysis.first_look import first_look

        look = first_look(evaluation, found)
    results, said = found.results, table.warnings + found.warnings
    of_files = [one for one in table.problems if not one.is_of_scalars or evaluation.meanings.uses_scalars or look]
    problems = of_files + found.problems
    if not (look or (problems and inquiry.selection and not inquiry.settings.ask)):
        of_names = list(evaluation.problems_with_names(results))
        if any(getattr(one.error, "setting", "") in ("lost", "by") for one in of_names):
            results, problems = [], of_files  # they would say that nothing was lost
        problems += of_names
    if table.empty_vectors and not look:
        files, count = first_of(list(table.empty_vectors)), sum(table.empty_vectors.values())
        if found.results:
            counted = "1 vector is" if count == 1 else f"{count:,} vectors are"
            said.append(f"{files}: {counted} declared but empty, and left out")
        else:
            problems.append(Problem(InputError(f"{files}: every vector ({count:,}) is declared but empty")))
    if not (found.results or look or problems):
        problems.append(Problem(_nothing_found(table)))
    if results and not problems:
        problems += unanswered(measurements, evaluation.inquiry, results)
    results = [*results, *rows_of_the_rest(measurements, evaluation.inquiry, results)]
    drawn = Drawn(results)
    try:
        drawn = conclude(results, inquiry)
    except InputError as error:
        problems.append(Problem(detached(error)))
    conclusions, said = [one.conclusion for one in drawn.outcomes], [*said, *drawn.warnings]
    rows = [run.to_dict() for run in evaluation.runs]
    report = Results(drawn.results, conclusions, dict.fromkeys(said), rows, {"version": VERSION}, look)
    return Analysis(report, problems)


def _describes_a_run(run: Run, inquiry: Inquiry) -> bool:
    """What -o has written into a folder of results does not, unless its scalars are asked for."""
    has_only_answers = run.scalars and not (run.scalar_count or run.has_vectors)
    is_asked_for = not inquiry.chooses_everything and run.header.config
    return bool(run.files and (is_asked_for or not has_only_answers))


def _nothing_found(table: RunTable) -> InputError:
    if not table.empty_files:
        return InputError("nothing in these runs matches both the selection and the questions")
    return InputError(
        f"{first_of(table.empty_files)}: no vector is declared, and no scalar recorded; check that the runs had "
        "`vector-recording` or `scalar-recording` on"
    )

"""`run()`: starts a simulation, in one run or as a study, and gathers until its questions are answered."""

import difflib
import os
import shlex
import sys
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from lre_bridge.engine.settings import Settings
from lre_bridge.errors import InputError, SettingError, SimulationError
from lre_bridge.report.outputs import check_output, write_each
from lre_bridge.simulation.build import notify
from lre_bridge.simulation.foreground import Gathered, UnmatchedName, run_in_foreground
from lre_bridge.simulation.inspection import describe, statistics_of
from lre_bridge.simulation.launch import Launch, prepare
from lre_bridge.simulation.processes import Interrupted

if TYPE_CHECKING:
    from lre_bridge.engine.result import Results

PathLike = str | os.PathLike[str]
_FIGURE_OPTIONS = ("against", "estimate", "title", "xlabel", "ylabel")
_LIKE_A_TYPING_ERROR = 0.85


@dataclass(frozen=True)
class RunRequest:
    """The options of `lre-bridge run`, but for those that say what becomes of the results."""

    simulation: Sequence[str]
    settings: Mapping[str, str]  # those that were given, as text
    watch: Sequence[str] = ()
    jobs: int | None = None
    scheduler: str | None = None
    study_dir: Path | None = None
    no_limit: bool = False
    no_vectors: bool = False
    mode: str | None = None
    quiet: bool = False
    progress: bool = True
    cwd: Path | None = None


class IncompleteRun(SimulationError):
    """The simulation failed, a file could not be written, or `check` was not passed. `results` holds those so far."""

    def __init__(self, message: str, results: "Results") -> None:
        super().__init__(message, results)
        self.results = results

    def __str__(self) -> str:
        return str(self.args[0])


def run(
    simulation: str | Sequence[PathLike],
    *,
    watch: str | Sequence[str] = (),
    jobs: int | None = None,
    scheduler: str | None = None,
    study_dir: PathLike | None = None,
    no_limit: bool = False,
    no_vectors: bool = False,
    mode: str | None = None,
    output: PathLike | Sequence[PathLike] = (),
    check: bool = False,
    quiet: bool = True,
    progress: bool | None = None,
    cwd: PathLike | None = None,
    **settings: Any,
) -> "Results":
    """Does what `lre-bridge run` does, with its options and settings as keywords.

        results = lre_bridge.run(["inet", "-c", "Busy"], ask="mean(endToEndDelay)", jobs=2)

    The simulation starts in the folder `cwd`. Its own output is shown only with `quiet=False`, and the progress only
    on a terminal or with `progress=True`. Bad input raises InputError, and any other failure IncompleteRun. That and
    the KeyboardInterrupt after Ctrl-C hold the results so far in their attribute `results`.
    """
    from lre_bridge.engine.result import Results

    if jobs is not None and (not isinstance(jobs, int) or jobs < 1):
        raise InputError(f"jobs: {jobs!r} must be a whole number of at least 1")
    paths = [output] if isinstance(output, str | os.PathLike) else list(output)
    for path in paths:
        check_output(path)
    figure = {name: settings.pop(name) for name in _FIGURE_OPTIONS if name in settings}
    request = RunRequest(
        shlex.split(simulation) if isinstance(simulation, str) else [os.fspath(word) for word in simulation],
        _as_texts(settings),
        [watch] if isinstance(watch, str) else list(watch),
        jobs,
        scheduler,
        Path(study_dir).absolute() if study_dir else None,
        no_limit,
        no_vectors,
        mode,
        quiet,
        sys.stderr.isatty() if progress is None else progress,
        Path(cwd) if cwd else None,
    )
    found, failure, _ = gather(request)
    results = Results(found)
    notes, problems = write_each(results, paths, **figure) if found else ([], [])
    for note in notes:
        warnings.warn(note, stacklevel=2)
    if isinstance(failure, Interrupted):
        failure.results = results
    if isinstance(failure, Interrupted) or (isinstance(failure, InputError) and not found):
        raise failure
    if failure:
        problems.insert(0, str(failure))
    elif check:
        problems += [f"the check fails for {result!r}" for result in found if not result.passes_check]
    if problems:
        raise IncompleteRun("\n".join(problems), results)
    return results


def gather(request: RunRequest) -> Gathered:
    """Raises what goes wrong before the simulation starts. Later failures come with the results so far."""
    typed = Settings(**request.settings)
    scalar_names = {question.subject for question in typed.ask if question.about_scalars}
    _refuse_senseless_pairs(typed, scalar_names)
    launch = prepare(
        request.simulation,
        watch=request.watch,
        settings=request.settings,
        no_limit=request.no_limit,
        no_vectors=request.no_vectors,
        mode=request.mode,
        folder=request.cwd,
        notify=notify,
    )
    gathered = _gather_once(request, launch, typed, scalar_names)
    while (name := _name_of_no_statistic(gathered, request, launch, typed)) and name not in scalar_names:
        notify(f"No statistic is called {name}, so it is looked for among the scalars of a run.")
        scalar_names.add(name)
        again = _gather_once(request, launch, typed, scalar_names)
        if gathered.results and not again.results and isinstance(again.failure, InputError):
            break
        gathered = again
    return _compared(gathered, typed.baseline) if typed.baseline and gathered.results else gathered


def _gather_once(request: RunRequest, launch: Launch, typed: Settings, scalar_names: set[str]) -> Gathered:
    pools_runs = typed.horizon == "finite" or typed.pool in ("repetitions", "all") or scalar_names
    if not (request.jobs or request.scheduler or pools_runs):
        if typed.baseline:
            _check_baseline(launch, typed.baseline)
        return run_in_foreground(launch, request.quiet, request.progress)
    from lre_bridge.study.engines import start_engines

    # They start while this process imports what a study needs.
    start_engines(0 if request.scheduler else min(request.jobs or 1, 2))
    from lre_bridge.study.runner import run_study

    about_scalars = None
    if scalar_names:
        about_scalars = typed.replace(ask=[one for one in typed.ask if one.subject in scalar_names])
        others = "; ".join(str(one) for one in typed.ask if one.subject not in scalar_names)
        settings = {name: text for name, text in request.settings.items() if name != "ask"}
        launch = launch.with_request(settings=settings | ({"ask": others} if others else {}), purpose="observe")
    return run_study(
        launch,
        typed,
        about_scalars,
        jobs=request.jobs,
        scheduler=request.scheduler,
        folder=request.study_dir,
        shows_progress=request.progress,
    )


def _check_baseline(launch: Launch, baseline: str) -> None:
    from lre_bridge.engine.pooling.comparisons import find_baselines

    find_baselines([run["itervars"] for run in describe(launch).runs], baseline)


def _compared(gathered: Gathered, baseline: str) -> Gathered:
    """The results are kept even if they cannot be compared, as after a crash of the baseline's run."""
    from lre_bridge.engine.pooling.comparisons import compare

    try:
        return gathered._replace(results=compare(gathered.results, baseline))
    except InputError as error:
        return gathered._replace(failure=gathered.failure or error)


def _refuse_senseless_pairs(typed: Settings, scalar_names: set[str]) -> None:
    scalar = min(scalar_names, default="")
    if typed.split and scalar:
        raise SettingError(
            "split", f"{scalar} is a scalar, with one value in a run; ask about a statistic's samples, or do not split"
        )
    if typed.split and typed.horizon == "finite":
        raise SettingError("split", "it gives steady-state values only; leave out the finite horizon, or do not split")
    if typed.horizon == "steady" and scalar:
        raise SettingError(
            "horizon",
            f"{scalar} is a scalar, which is a value over a whole run; leave the horizon out, or ask about "
            "a statistic's samples",
        )


def _name_of_no_statistic(gathered: Gathered, request: RunRequest, launch: Launch, typed: Settings) -> str:
    """A name in a question that may be a scalar's.

    Only a whole run shows which scalars a model records, and a typing error should not cost one.
    """
    names = [name for name in typed.subjects if name not in request.watch]
    if typed.split or typed.horizon == "steady":
        return ""
    if not isinstance(gathered.failure, UnmatchedName):
        # The library waits for a statistic that a NED type declares, even if the network has no module of that type.
        awaited = [one.name for one in gathered.results if one.horizon == "finite" and one.module == "**"]
        sampled = {one.name for one in gathered.results if one.samples or one.is_scalar}
        return "" if gathered.failure else next((name for name in names if name in set(awaited) - sampled), "")
    name = gathered.failure.pattern
    if name not in names or typed.horizon == "finite":
        return name if name in names else ""
    if describe(launch).runs[0]["sim_time_limit"] is None:
        return ""
    known = {statistic.name for statistic in statistics_of(launch)}
    return "" if difflib.get_close_matches(name.rpartition(".")[2], known, cutoff=_LIKE_A_TYPING_ERROR) else name


def _as_texts(settings: Mapping[str, Any]) -> dict[str, str]:
    given = {name: value for name, value in settings.items() if value is not None}
    plain = Settings(**given).to_dict()
    windows = [
        f"{high!r}..{low!r} count {count}" + (f" error {error!r}" if error else "")
        for high, low, count, error in plain["windows"]
    ]
    return {name: _as_text(windows if name == "windows" else plain[name]) for name in given}


def _as_text(value: Any) -> str:
    if isinstance(value, Iterable) and not isinstance(value, str):
        return ",".join(map(str, value))
    return str(value).lower() if value is None or isinstance(value, bool) else str(value)

"""`run()`: starts a simulation, in one run or as a study, and gathers until its questions are answered."""

import os
import shlex
import sys
import warnings
from collections.abc import Sequence
from dataclasses import fields
from pathlib import Path
from typing import Any

from lre_bridge.cluster import Scheduler
from lre_bridge.errors import InputError, SimulationError
from lre_bridge.report.figure_options import FigureOptions
from lre_bridge.report.outputs import check_output, write_each
from lre_bridge.results import Results
from lre_bridge.simulation.processes import Interrupted
from lre_bridge.study.request import RunRequest, gather

PathLike = str | os.PathLike[str]


class IncompleteRun(SimulationError):
    """The simulation failed, a file could not be written, or `check` was not passed. `results` holds those so far."""

    def __init__(self, message: str, results: Results) -> None:
        super().__init__(message, results)
        self.results = results

    def __str__(self) -> str:
        return str(self.args[0])


def run(
    simulation: str | Sequence[PathLike],
    *,
    watch: str | Sequence[str] = (),
    select: str | Sequence[str] = (),
    jobs: int | None = None,
    scheduler: "Scheduler | None" = None,
    study_dir: PathLike | None = None,
    no_limit: bool = False,
    vectors: bool | None = None,
    no_vectors: bool = False,
    one_draw: bool = False,
    reuse: bool = False,
    mode: str | None = None,
    output: PathLike | Sequence[PathLike] = (),
    check: bool = False,
    quiet: bool = True,
    progress: bool | None = None,
    cwd: PathLike | None = None,
    **settings: Any,
) -> Results:
    """Does what `lre-bridge run` does, with its options and settings as keywords.

        results = lre_bridge.run(["inet", "-c", "Busy"], ask="mean(endToEndDelay)", jobs=2)

    The simulation starts in the folder `cwd`. Its own output is shown only with `quiet=False`, and the progress only
    on a terminal or with `progress=True`. Bad input raises InputError, and any other failure IncompleteRun. That and
    the KeyboardInterrupt after Ctrl-C hold the results so far in their attribute `results`.
    """
    if jobs is not None and (not isinstance(jobs, int) or jobs < 1):
        raise InputError(f"jobs: {jobs!r} must be a whole number of at least 1")
    paths = [output] if isinstance(output, str | os.PathLike) else list(output)
    for path in paths:
        check_output(path)
    figure = {item.name: settings.pop(item.name) for item in fields(FigureOptions) if item.name in settings}
    request = RunRequest(
        shlex.split(simulation) if isinstance(simulation, str) else [os.fspath(word) for word in simulation],
        settings | {"against": figure.get("against")},
        [watch] if isinstance(watch, str) else list(watch),
        [select] if isinstance(select, str) else list(select),
        jobs=jobs,
        scheduler=scheduler,
        study_dir=Path(study_dir).absolute() if study_dir else None,
        no_limit=no_limit,
        vectors=False if no_vectors else vectors,
        one_draw=one_draw,
        reuse=reuse,
        mode=mode,
        quiet=quiet,
        progress=sys.stderr.isatty() if progress is None else progress,
        cwd=Path(cwd) if cwd else None,
    )
    results, failure, _ = gather(request)
    notes, problems = write_each(results, paths, **figure) if results else ([], [])
    for note in notes:
        warnings.warn(note, stacklevel=2)
    if isinstance(failure, Interrupted):
        failure.results = results
    if isinstance(failure, Interrupted) or (
        isinstance(failure, InputError) and not any(result.name for result in results)
    ):
        raise failure
    if failure:
        problems.insert(0, str(failure))
    elif check and not results.passes_check:
        problems += [f"the check fails: {one.sentence}" for one in results.conclusions if not one.passes_check]
        problems += [f"the check fails for {result!r}" for result in results if not result.passes_check]
    if problems:
        raise IncompleteRun("\n".join(problems), results)
    return results

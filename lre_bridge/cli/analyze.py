import os
import sys
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from lre_bridge.cli import print_error
from lre_bridge.cli.options import AsJson, Check, Outputs, deliver, is_first_look, with_figure_options, with_settings
from lre_bridge.cli.reading import (
    Column,
    DecimalMark,
    Paths,
    Reader,
    Select,
    TimeColumn,
    print_warnings,
    spare_the_cores,
)
from lre_bridge.errors import InputError

_MOST_PROCESSES = 8


@with_figure_options
@with_settings
def analyze(
    paths: Paths,
    settings: dict[str, str],
    figure: dict[str, str],
    select: Select = None,
    stop_early: Annotated[
        bool, typer.Option("--stop-early", help="End each stream where a live run would have ended.")
    ] = False,
    outputs: Outputs = None,
    as_json: AsJson = False,
    check: Check = False,
    reader: Reader = "auto",
    column: Column = None,
    time_column: TimeColumn = None,
    decimal_mark: DecimalMark = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Spread the files over this Dask scheduler's workers.")
    ] = None,
) -> None:
    """Evaluate recorded files.

    Reads .vec and .sca files (text, gzip or SQLite), the exports of opp_scavetool, and tables of numbers. With no
    question, it shows what the data hold.

    \b
    Examples:
      lre-bridge analyze results/
      lre-bridge analyze results/ --ask 'P(delay > 150ms)' --pool all
      lre-bridge analyze results/ --ask 'mean(delay:max)' --baseline load=0.5
      lre-bridge analyze trace.csv --column 2 --ask 'quantile(X, 0.99)'
    """
    spare_the_cores()
    from lre_bridge.offline.analysis import run_job
    from lre_bridge.offline.job import make_job
    from lre_bridge.offline.problems import describe
    from lre_bridge.readers.files import ReadOptions
    from lre_bridge.readers.vec.chunks import usable_cores
    from lre_bridge.report.progress.reading import ReadProgress

    job = make_job(settings, select, ReadOptions(reader, column, time_column, decimal_mark), stop_early)
    if sys.platform == "linux":  # elsewhere, a forked process may crash in the system's libraries
        job = replace(job, processes=min(usable_cores(), _MOST_PROCESSES))
    _keep_inputs(paths, outputs or [])
    with closing(ReadProgress()) as progress:
        analysis = run_job(job, paths, scheduler=scheduler, progress=progress)
    first_look = is_first_look(settings) and not (stop_early or check or as_json)
    try:
        if analysis.results:
            check = check and not analysis.problems
            empty = analysis.empty_vectors
            deliver(
                analysis.results, outputs, as_json, check, first_look=first_look, empty_vectors=empty, figure=figure
            )
    finally:  # last, where they are seen below a long table
        note = "" if first_look else analysis.note_on_empty_vectors  # the first look counts them itself
        print_warnings([*analysis.warnings, note] if note else analysis.warnings)
        for message in describe(analysis.problems, "cli"):
            print_error(InputError(message))
    if analysis.problems:
        raise typer.Exit(2)


def _keep_inputs(paths: list[str], outputs: list[Path]) -> None:
    from lre_bridge.readers.paths import expand

    for output in filter(Path.exists, outputs):
        inputs = expand(paths)
        # A .sca that an earlier analysis wrote into the folder of results may be written again.
        found = [file for file in [*inputs.files, *inputs.in_reserve] if os.path.exists(file) and output.samefile(file)]
        if found and not (found[0] in inputs.in_reserve and _has_only_our_scalars(found[0])):
            raise InputError(f"{output} is an input and would be overwritten; give -o another name")


def _has_only_our_scalars(path: str) -> bool:
    from lre_bridge.readers.sca import read_scalars

    try:
        return all(":lre:" in scalar.name for scalar in read_scalars(path))
    except InputError:
        return False

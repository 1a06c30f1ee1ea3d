import os
import sys
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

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
    spare_the_collector,
)
from lre_bridge.errors import InputError, spell

_MOST_PROCESSES = 8
_MOST_PATHS_SHOWN = 4


@with_figure_options
@with_settings
def analyze(
    paths: Paths,
    settings: dict[str, Any],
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
    spare_the_collector()
    from lre_bridge.analysis.analyze import analyze_files, inquiry_for_files
    from lre_bridge.readers.files import ReadOptions
    from lre_bridge.readers.vec.chunks import usable_cores
    from lre_bridge.report.progress.reading import ReadProgress
    from lre_bridge.runs.problems import describe

    options = ReadOptions(reader, column, time_column, decimal_mark)
    inquiry = inquiry_for_files(settings | {"against": figure.get("against")}, select, stop_early)
    if is_first_look(settings) and not (stop_early or check or as_json or inquiry.by):
        inquiry = replace(inquiry, wants_look=True, wants_results=bool(outputs))
    inquiry = replace(inquiry, wants_curves=bool(outputs or as_json or stop_early))
    # Elsewhere, a forked process may crash in the system's libraries.
    processes = min(usable_cores(), _MOST_PROCESSES) if sys.platform == "linux" else 1
    _keep_inputs(paths, outputs or [])
    with closing(ReadProgress()) as progress:
        shown = progress if sys.stderr.isatty() else None
        results, problems = analyze_files(
            inquiry, paths, options, scheduler=scheduler, progress=shown, processes=processes
        )
    if results.first_look:
        narrowing = [word for text in select or () for word in ("--select", text)]
        narrowing += [
            word
            for name in ("column", "time_column", "decimal_mark")
            if (text := getattr(options, name))
            for word in (spell(name, "cli"), text)
        ]
        narrowing += [word for name, text in settings.items() if name != "pool" for word in (spell(name, "cli"), text)]
        has_one_root = len({Path(path).anchor for path in paths}) == 1  # not so with two drives
        typed = [os.path.commonpath(paths) or "."] if len(paths) > _MOST_PATHS_SHOWN and has_one_root else paths
        results.first_look = results.first_look._replace(paths=[*typed, *narrowing])
    warnings, errors = results.warnings, describe(problems, "cli")
    results.warnings = [*errors, *warnings]  # so that no file or page hides them
    try:
        if results or results.first_look:
            deliver(results, outputs, as_json, check and not problems, figure=figure)
    finally:  # last, where they are seen below a long table
        print_warnings(warnings)
        for message in errors:
            print_error(InputError(message))
    if problems:
        raise typer.Exit(2)


def _keep_inputs(paths: list[str], outputs: list[Path]) -> None:
    from lre_bridge.readers.paths import expand

    for output in filter(Path.exists, outputs):
        inputs = expand(paths)
        # A .sca that an earlier analysis wrote into the folder of results may be written again.
        found = [file for file in inputs.files if os.path.exists(file) and output.samefile(file)]
        if found and not (found[0] in inputs.found and _has_only_our_scalars(found[0])):
            raise InputError(f"{output} is an input and would be overwritten; give -o another name")


def _has_only_our_scalars(path: str) -> bool:
    from lre_bridge.readers.files import read_scalars

    try:
        return all(":lre:" in scalar.name for scalar in read_scalars(path))
    except InputError:
        return False

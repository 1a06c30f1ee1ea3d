import os
from contextlib import closing
from pathlib import Path
from typing import Annotated

import typer

from lre_bridge.cli import print_error
from lre_bridge.cli.options import AsJson, Check, Outputs, deliver, with_settings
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


@with_settings
def analyze(
    paths: Paths,
    settings: dict[str, str],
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

    Reads .vec files (text, gzip or SQLite), CSV-R and JSON exports of opp_scavetool, and tables of numbers.

    \b
    Examples:
      lre-bridge analyze results/ --select endToEndDelay --levels 150ms
      lre-bridge analyze results/ -s '**.host[*].app.delay' --pool all -o tail.pdf
      lre-bridge analyze trace.csv --column delay --quantile 0.999
    """
    spare_the_cores()
    from lre_bridge.offline.analysis import make_job, run_job
    from lre_bridge.offline.problems import describe
    from lre_bridge.readers.files import ReadOptions
    from lre_bridge.report.progress.reading import ReadProgress

    job = make_job(settings, select, ReadOptions(reader, column, time_column, decimal_mark), stop_early)
    _keep_inputs(paths, outputs or [])
    with closing(ReadProgress()) as progress:
        analysis = run_job(job, paths, scheduler=scheduler, progress=progress)
    try:
        if analysis.results:
            deliver(analysis.results, outputs, as_json, check and not analysis.problems)
    finally:  # last, where they are seen below a long table
        print_warnings(analysis.warnings)
        for message in describe(analysis.problems, "cli"):
            print_error(InputError(message))
    if analysis.problems:
        raise typer.Exit(2)


def _keep_inputs(paths: list[str], outputs: list[Path]) -> None:
    from lre_bridge.readers.paths import expand

    for output in filter(Path.exists, outputs):
        if any(os.path.exists(file) and output.samefile(file) for file in expand(paths).files):
            raise InputError(f"{output} is an input and would be overwritten; give -o another name")

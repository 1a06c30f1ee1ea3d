import os
import shutil
import sys
from collections.abc import Iterable
from contextlib import closing
from typing import Annotated

import typer

from lre_bridge.cli import print_error
from lre_bridge.cli.options import AsJson, try_printing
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
from lre_bridge.errors import InputError


def list_(
    paths: Paths,
    select: Select = None,
    with_empty: Annotated[bool, typer.Option("--all", help="Also list empty vectors, as --select does.")] = False,
    with_scalars: Annotated[
        bool, typer.Option("--scalars", help="Also list the scalars of a folder that has vectors.")
    ] = False,
    as_json: AsJson = False,
    reader: Reader = "auto",
    column: Column = None,
    time_column: TimeColumn = None,
    decimal_mark: DecimalMark = None,
) -> None:
    """List the vectors and scalars in files, or the statistics of a model.

    After --, give the command that runs the simulation. Its network is built, but not run.

    \b
    Examples:
      lre-bridge list results/
      lre-bridge list results/ --select 'itervar:load =~ 0.8'
      lre-bridge list --select '*Delay' -- inet -c Busy
    """
    spare_the_collector()
    if _is_simulation(paths):
        _list_model(paths, select, as_json)
        return
    from lre_bridge.readers.files import ReadOptions
    from lre_bridge.readers.listing import list_files
    from lre_bridge.readers.selection import Selection
    from lre_bridge.report import vector_list
    from lre_bridge.report.progress.reading import ReadProgress

    with closing(ReadProgress()) as progress:
        options = ReadOptions(reader, column, time_column, decimal_mark)
        listing = list_files(paths, Selection(select), options, with_scalars, progress)
    if listing.vectors or listing.scalars:
        _print([vector_list.dumps(listing)] if as_json else vector_list.lines(listing, with_empty or bool(select)))
    print_warnings(listing.warnings)
    for error in listing.errors:
        print_error(error)
    if listing.errors:
        raise typer.Exit(2)


def _is_simulation(arguments: list[str]) -> bool:
    """A command follows `--`. So may files, since that is how a script passes names that could begin with a dash."""
    from lre_bridge.readers.paths import STANDARD_INPUT, is_result_file

    if sys.argv[-len(arguments) - 1 :] != ["--", *arguments]:
        return False
    first = arguments[0]
    is_data = (
        first == STANDARD_INPUT or is_result_file(first) or (os.path.exists(first) and not os.access(first, os.X_OK))
    )
    return not is_data and (bool(shutil.which(first)) or not os.path.isdir(first))


def _list_model(command: list[str], select: list[str] | None, as_json: bool) -> None:
    from lre_bridge.readers.model import RunHeader, Vector
    from lre_bridge.readers.selection import Selection
    from lre_bridge.report import vector_list
    from lre_bridge.simulation.inspection import describe
    from lre_bridge.simulation.launch import prepare

    selection, run = Selection(select), RunHeader()
    description = describe(prepare(command, notify=lambda message: print(message, file=sys.stderr)))
    statistics, scalars = description.statistics, list(filter(selection.is_sure_of, description.scalars))
    chosen = [
        one for one in statistics if selection.is_sure_of(Vector(run, one.module, one.name, dict(one.attributes)))
    ]
    if statistics and not (chosen or scalars):
        raise selection.no_match({one.name: one.module for one in statistics}, kind="statistic")
    _print([vector_list.dump_statistics(chosen, scalars)] if as_json else vector_list.statistic_lines(chosen, scalars))


def _print(lines: Iterable[str]) -> None:
    from lre_bridge.report.terminal.screen import make_console

    if failures := try_printing(lambda: print("\n".join(lines), file=make_console().file)):
        raise InputError(failures[0])

"""What `analyze` and `list` share."""

import atexit
import gc
from collections.abc import Sequence
from typing import Annotated

import typer

from lre_bridge.cli import print_error

_MOST_WARNINGS = 20

Paths = Annotated[
    list[str],
    typer.Argument(metavar="PATH...", help="Files, folders or globs; - is standard input.", show_default=False),
]
Select = Annotated[
    list[str] | None,
    typer.Option("--select", "-s", metavar="FILTER", help="A name, a path pattern or a scave filter. May repeat."),
]
Reader = Annotated[str, typer.Option(metavar="NAME", help="auto, or scave for OMNeT++'s own reader.")]
Column = Annotated[str | None, typer.Option(metavar="NAME", help="In a table: the values, by name or number from 1.")]
TimeColumn = Annotated[str | None, typer.Option(metavar="NAME", help="In a table: the times.")]
DecimalMark = Annotated[str | None, typer.Option(metavar="MARK", help="In a table: point or comma, if unclear.")]


def spare_the_collector() -> None:
    """Libraries and runs are millions of objects that last until the end; searching them for garbage is in vain."""
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)


def print_warnings(warnings: Sequence[str]) -> None:
    more = len(warnings) - _MOST_WARNINGS
    for message in [*warnings[:_MOST_WARNINGS], *[f"there are {more:,} more warnings"] * (more > 0)]:
        print_error(Warning(f"warning: {message}"))

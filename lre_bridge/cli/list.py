from contextlib import closing
from typing import Annotated

import typer

from lre_bridge.cli import print_error
from lre_bridge.cli.options import AsJson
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


def list_(
    paths: Paths,
    select: Select = None,
    with_empty: Annotated[bool, typer.Option("--all", help="Also list empty vectors, as --select does.")] = False,
    as_json: AsJson = False,
    reader: Reader = "auto",
    column: Column = None,
    time_column: TimeColumn = None,
    decimal_mark: DecimalMark = None,
) -> None:
    """List the vectors in recorded files, with counts and units.

    \b
    Examples:
      lre-bridge list results/
      lre-bridge list results/ --select 'attr:unit =~ s AND itervar:load =~ 0.8'
    """
    spare_the_cores()
    from lre_bridge.readers.files import ReadOptions
    from lre_bridge.readers.listing import list_vectors
    from lre_bridge.readers.selection import Selection
    from lre_bridge.report import vector_list
    from lre_bridge.report.progress.reading import ReadProgress
    from lre_bridge.report.terminal import make_console

    with closing(ReadProgress()) as progress:
        options = ReadOptions(reader, column, time_column, decimal_mark)
        listing = list_vectors(paths, Selection(select), options, progress)
    if vectors := listing.vectors:
        lines = [vector_list.dumps(vectors)] if as_json else vector_list.lines(vectors, with_empty or bool(select))
        print("\n".join(lines), file=make_console().file)
    print_warnings(listing.warnings)
    for error in listing.errors:
        print_error(error)
    if listing.errors:
        raise typer.Exit(2)

import sys
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from lre_bridge.cli.options import try_printing, with_figure_options, write_outputs
from lre_bridge.errors import InputError
from lre_bridge.report.outputs import DRAWN_EXTENSIONS, check_output
from lre_bridge.report.shell import command_line

if TYPE_CHECKING:
    from lre_bridge.report.record import Record


@with_figure_options
def plot(
    paths: Annotated[list[Path], typer.Argument(metavar="RESULT.json...", help="Saved results.", show_default=False)],
    outputs: Annotated[
        list[Path],
        typer.Option("--output", "-o", metavar="FILE", help="A .pdf, .png, .svg, .tex, .md or .html. May repeat."),
    ],
    figure: dict[str, Any],
    select: Annotated[
        str | None, typer.Option(metavar="TEXT", help="Only results with this name=value, or with this in module.name.")
    ] = None,
    level: Annotated[
        str | None, typer.Option(metavar="X", help="With --against: the levels to draw, such as 150ms.")
    ] = None,
    diagnostics: Annotated[
        bool, typer.Option("--diagnostics", help="Draw correlation, error and convergence.")
    ] = False,
) -> None:
    """Make a figure, a table or a page from saved results.

    \b
    Examples:
      lre-bridge plot results/Busy-#0.lre.json -o tail.pdf
      lre-bridge plot study.json --against load --level 150ms -o load.pdf
      lre-bridge plot study.json --rename fifo=FIFO -o delay.pdf -o delay.tex
      lre-bridge plot study.json --title 'Load sweep' -o report.html
    """
    for output in outputs:
        if output.suffix.lower() not in DRAWN_EXTENSIONS:
            endings = " ".join(DRAWN_EXTENSIONS)
            raise InputError(f"{output} is not a figure, a table or a page; end its name with one of {endings}")
        check_output(output)
    from lre_bridge.readers.paths import matching
    from lre_bridge.report.report import joined
    from lre_bridge.report.wording.numbers import plural
    from lre_bridge.report.wording.sentences import description
    from lre_bridge.results import load

    results = joined([load(file) for path in map(str, paths) for file in matching(path) or [path]])
    commands = [results.origin.get("command"), command_line(["lre-bridge", *sys.argv[1:]])]
    results.origin["command"] = "\n".join(map(str, filter(None, commands)))
    chosen = [result for result in results if _matches(result, (select or "").replace('"', ""))]
    if results and not chosen:
        raise InputError(f"no result matches {select!r}; the first is described as {description(results[0])!r}")
    results = results if len(chosen) == len(results) else results.with_only(chosen)
    failures = []
    for output in outputs:
        failed = write_outputs(results, [output], figure | {"level": level, "diagnostics": diagnostics})
        drawn = f"Drew {plural(len(chosen), 'result')} to {output}."
        failures += failed or try_printing(partial(print, drawn))
    if failures:
        raise InputError("\n".join(failures))


def _matches(result: "Record", text: str) -> bool:
    """load=0.5 is not found in load=0.55."""
    from lre_bridge.language.units import is_same_value
    from lre_bridge.report.wording.sentences import description

    name, _, value = (part.strip() for part in text.partition("="))
    if value and name in result.variables and ", " not in value:
        return is_same_value(result.variables[name], value)
    return text in description(result).replace('"', "")

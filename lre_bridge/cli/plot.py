from pathlib import Path
from typing import Annotated

import typer

from lre_bridge.errors import InputError
from lre_bridge.report.outputs import FIGURE_EXTENSIONS, check_output, write_atomically


def plot(
    paths: Annotated[list[Path], typer.Argument(metavar="RESULT.json...", help="Saved results.", show_default=False)],
    outputs: Annotated[
        list[Path], typer.Option("--output", "-o", metavar="FILE", help="A .png, .pdf or .svg. May repeat.")
    ],
    select: Annotated[
        str | None, typer.Option(metavar="TEXT", help="Only results whose module.name or name=value holds this.")
    ] = None,
    against: Annotated[
        str | None, typer.Option(metavar="VARIABLE", help="Draw a study against this iteration variable.")
    ] = None,
    level: Annotated[
        str | None, typer.Option(metavar="X", help="With --against: the levels to draw, such as 150ms.")
    ] = None,
    diagnostics: Annotated[
        bool, typer.Option("--diagnostics", help="Draw correlation, error and convergence.")
    ] = False,
) -> None:
    """Draw saved results.

    \b
    Examples:
      lre-bridge plot results/Busy-#0.lre.json -o tail.pdf
      lre-bridge plot study.json --against load --level 150ms -o load.pdf
    """
    for output in outputs:
        if output.suffix.lower() not in FIGURE_EXTENSIONS:
            raise InputError(f"{output} is not a figure; end its name with one of {' '.join(FIGURE_EXTENSIONS)}")
        check_output(output)
    from lre_bridge.report.formats.json import load
    from lre_bridge.report.plots import render_figure
    from lre_bridge.report.sentences import description

    results = [result for path in paths for result in load(path)]
    chosen = [result for result in results if (select or "") in description(result)]
    if results and not chosen:
        raise InputError(f"no result matches {select!r}; the first is described as {description(results[0])!r}")
    for output in outputs:
        figure = render_figure(chosen, output.suffix.lower()[1:], diagnostics=diagnostics, against=against, level=level)
        write_atomically(output, figure)
        print(f"Drew {len(chosen)} result{'s' * (len(chosen) != 1)} to {output}.")

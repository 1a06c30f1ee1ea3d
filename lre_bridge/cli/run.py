import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from lre_bridge.cli import print_error
from lre_bridge.cli.options import AsJson, Check, Outputs, deliver, with_figure_options, with_settings
from lre_bridge.cli.reading import print_warnings, spare_the_collector
from lre_bridge.errors import InputError


@with_figure_options
@with_settings
def run(
    simulation: Annotated[
        list[str], typer.Argument(metavar="-- SIMULATION...", help="The model and its arguments.", show_default=False)
    ],
    settings: dict[str, Any],
    figure: dict[str, str],
    watch: Annotated[
        list[str] | None,
        typer.Option(metavar="PATTERN", help="Statistics to evaluate; 'delay' means '**.delay'. May repeat."),
    ] = None,
    select: Annotated[
        list[str] | None, typer.Option(metavar="NAME=VALUE", help="Only the measurements with this value. May repeat.")
    ] = None,
    jobs: Annotated[
        int | None,
        typer.Option("--jobs", "-j", min=1, metavar="N", help="Pool independent replications, N at a time."),
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run the replications on this Dask scheduler.")
    ] = None,
    study_dir: Annotated[
        Path | None, typer.Option(metavar="FOLDER", help="Where finished runs are stored: results/lre-study.")
    ] = None,
    no_limit: Annotated[bool, typer.Option("--no-limit", help="Lift the time limits that the ini sets.")] = False,
    vectors: Annotated[
        bool | None,
        typer.Option("--vectors/--no-vectors", help="Record vectors; no answer needs them.", show_default=False),
    ] = None,
    one_draw: Annotated[
        bool, typer.Option("--one-draw", help="Ask about the one network that this seed draws, and not about all.")
    ] = False,
    reuse: Annotated[
        bool, typer.Option("--reuse", help="Use stored runs even if it is not known which data files they read.")
    ] = False,
    quiet: Annotated[
        bool, typer.Option("--quiet", "-q", help="Hide the simulation's own output, unless it fails.")
    ] = False,
    mode: Annotated[
        str | None, typer.Option(metavar="X", help="How the model was built, if a script hides it: release or debug.")
    ] = None,
    outputs: Outputs = None,
    as_json: AsJson = False,
    check: Check = False,
) -> None:
    """Run an OMNeT++ simulation until its questions are answered.

    \b
    Examples:
      lre-bridge run --ask 'P(endToEndDelay > 10ms) < 1e-3' -- inet -c Busy
      lre-bridge run --watch waitingTime -o tail.pdf -- ./mm1
      lre-bridge run -j 8 --ask 'mean(throughput)' -o report.html -- inet

    Only the flags that are typed override the ini and NED files.
    """
    spare_the_collector()
    from lre_bridge.simulation.processes import Interrupted
    from lre_bridge.study.request import RunRequest, gather, summary_of

    request = RunRequest(
        simulation,
        settings | {"against": figure.get("against")},
        watch or (),
        select or (),
        jobs=jobs,
        scheduler=scheduler,
        study_dir=study_dir.absolute() if study_dir else None,
        no_limit=no_limit,
        vectors=vectors,
        one_draw=one_draw,
        reuse=reuse,
        mode=mode,
        quiet=quiet,
    )
    try:
        results, failure, is_study = gather(request)
    except Interrupted as interruption:
        raise typer.Exit(interruption.exit_status) from None
    if any(result.name for result in results) or (results and not isinstance(failure, InputError)):
        if not (is_study or quiet):
            print(file=sys.stderr)
        try:
            deliver(results, outputs, as_json, check and not failure, figure=figure)
        except InputError as error:
            if not failure:
                raise
            print_error(error)
        finally:
            print_warnings([one for one in results.warnings if one != summary_of(failure)])
    if failure:
        raise typer.Exit(failure.exit_status) if isinstance(failure, Interrupted) else failure

import sys
from pathlib import Path
from typing import Annotated

import typer

from lre_bridge.cli import print_error
from lre_bridge.cli.options import AsJson, Check, Outputs, deliver, with_figure_options, with_settings
from lre_bridge.errors import InputError


@with_figure_options
@with_settings
def run(
    simulation: Annotated[
        list[str], typer.Argument(metavar="-- SIMULATION...", help="The model and its arguments.", show_default=False)
    ],
    settings: dict[str, str],
    figure: dict[str, str],
    watch: Annotated[
        list[str] | None,
        typer.Option(metavar="PATTERN", help="Statistics to evaluate; 'delay' means '**.delay'. May repeat."),
    ] = None,
    jobs: Annotated[
        int | None,
        typer.Option("--jobs", "-j", min=1, metavar="N", help="Pool independent replications, N at a time."),
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run the replications on this Dask scheduler.")
    ] = None,
    study_dir: Annotated[
        Path | None, typer.Option(metavar="FOLDER", help="Where replications keep their files: results/lre-study.")
    ] = None,
    no_limit: Annotated[bool, typer.Option("--no-limit", help="Lift the time limits that the ini sets.")] = False,
    no_vectors: Annotated[
        bool, typer.Option("--no-vectors", help="Record no vectors; the answer does not need them.")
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
    from lre_bridge.running import RunRequest, gather
    from lre_bridge.simulation.processes import Interrupted

    request = RunRequest(
        simulation, settings, watch or (), jobs, scheduler, study_dir, no_limit, no_vectors, mode, quiet
    )
    try:
        results, failure, is_study = gather(request)
    except Interrupted as interruption:
        raise typer.Exit(interruption.exit_status) from None
    if results:
        if not (is_study or quiet):
            print(file=sys.stderr)
        try:
            deliver(results, outputs, as_json, check and not failure, one_table=is_study, figure=figure)
        except InputError as error:
            if not failure:
                raise
            print_error(error)
    if failure:
        raise typer.Exit(failure.exit_status) if isinstance(failure, Interrupted) else failure

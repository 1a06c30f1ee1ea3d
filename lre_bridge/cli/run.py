import sys
from pathlib import Path
from typing import Annotated

import typer

from lre_bridge.cli.options import AsJson, Check, Outputs, deliver, with_settings


@with_settings
def run(
    simulation: Annotated[
        list[str], typer.Argument(metavar="-- SIMULATION...", help="The model and its arguments.", show_default=False)
    ],
    settings: dict[str, str],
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
    mode: Annotated[
        str | None, typer.Option(metavar="X", help="How the model was built, if a script hides it: release or debug.")
    ] = None,
    outputs: Outputs = None,
    as_json: AsJson = False,
    check: Check = False,
) -> None:
    """Run an OMNeT++ simulation until its results are confident.

    \b
    Examples:
      lre-bridge run --watch endToEndDelay --levels 150ms -- ./voip -c Busy
      lre-bridge run -o tail.pdf -- ./mm1 -c Tail
      lre-bridge run -j 8 -o study.csv -- ./mm1 -c Study

    Only the flags that are typed override the ini and NED files.
    """
    from lre_bridge.simulation.foreground import raise_for_failure, run_with_display
    from lre_bridge.simulation.launch import prepare

    launch = prepare(simulation, watch=watch or (), settings=settings, no_limit=no_limit, mode=mode, notify=notify)
    if jobs or scheduler:
        from lre_bridge.study.runner import run_study

        study = run_study(launch, jobs, scheduler, study_dir)
        deliver(study.results, outputs, as_json, check and not (study.crashes or study.interrupted_by), one_table=True)
        study.raise_for_failure()
        return
    results, execution = run_with_display(launch)
    succeeded = not (execution.status or execution.interrupted_by)
    if results:
        print(file=sys.stderr)
        deliver(results, outputs, as_json, check and succeeded)
    raise_for_failure(execution)


def notify(message: str) -> None:
    print(message, file=sys.stderr, flush=True)

import sys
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

    Only the flags that are typed override the ini and NED files.
    """
    from lre_bridge.simulation.launch import prepare
    from lre_bridge.simulation.single import raise_for_failure, run_with_display

    launch = prepare(simulation, watch=watch or (), settings=settings, no_limit=no_limit, mode=mode, notify=notify)
    results, outcome = run_with_display(launch)
    succeeded = not (outcome.status or outcome.interrupted_by)
    if results:
        print(file=sys.stderr)
        deliver(results, outputs, as_json, check and succeeded)
    raise_for_failure(outcome)


def notify(message: str) -> None:
    print(message, file=sys.stderr, flush=True)

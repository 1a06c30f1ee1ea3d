import sys
import tempfile
from pathlib import Path
from typing import Annotated

import typer

from lre_bridge.cli.options import AsJson, Check, Outputs, deliver, write_outputs
from lre_bridge.engine.settings import Settings
from lre_bridge.errors import InputError
from lre_bridge.simulation.installation import refuse_windows


def demo(
    load: Annotated[float, typer.Option(metavar="X", help="Of the queue, between 0 and 1.")] = 0.8,
    max_error: Annotated[str, typer.Option(metavar="X", help="Bound on standard error / estimate.")] = "0.05",
    seed: Annotated[int, typer.Option(metavar="N", min=0, help="Of the random numbers.")] = 1,
    outputs: Outputs = None,
    as_json: AsJson = False,
    check: Check = False,
) -> None:
    """Watch a simulated queue stop itself, beside the exact answer. Needs no OMNeT++.

    \b
    Example:
      lre-bridge demo --load 0.9 --max-error 0.01
    """
    refuse_windows()
    Settings.check("max_error", max_error)
    if not 0 < load < 1:
        raise InputError(f"--load: {load:g} must lie between 0 and 1, or the queue has no steady state")
    from lre_bridge.report.wording.sentences import headline
    from lre_bridge.results import Result, Results
    from lre_bridge.simulation import demo as queue
    from lre_bridge.simulation.build import notify
    from lre_bridge.simulation.foreground import run_in_foreground
    from lre_bridge.simulation.launch import Launch

    notify(f"Another process simulates an M/M/1 queue at load {load:g}, and sends its waiting")
    notify("times over ZeroMQ until the engine tells it to stop.\n")
    command = (sys.executable, "-m", queue.__name__)
    with tempfile.TemporaryDirectory(prefix="lre-") as folder:  # no file of the user's may shadow a module
        runs, failure = run_in_foreground(Launch((*command, str(load), str(seed), max_error), Path(folder)))
    results = Results(Result.from_dict(entry) for run in runs if run.document for entry in run.document["results"])
    if results and as_json:
        deliver(results, outputs, as_json, check=False)
    elif results:
        from rich.text import Text

        from lre_bridge.report.terminal.screen import make_console

        console, (result,) = make_console(), results
        console.print(Text(headline(result), "bold"), f"{result.verdict}: {result.reason}", sep="\n", width=80)
        console.print("", *queue.compare(result, load), sep="\n")
        if problems := write_outputs(results, outputs or (), {}):
            raise InputError("\n".join(problems))
    if failure:
        raise failure
    if check and results[0].verdict != "confident":
        raise typer.Exit(1)

"""Runs the selected runs one by one, with a progress display, and collects what they found."""

import os
import signal
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

from lre_bridge.bridge.supervisor import RunLog, RunReport
from lre_bridge.errors import InputError, SimulationError
from lre_bridge.report.progress.run import ProgressDisplay
from lre_bridge.simulation.disk import DiskWatch
from lre_bridge.simulation.launch import Launch
from lre_bridge.simulation.processes import Interrupted
from lre_bridge.simulation.supervision import WARNING, Execution, execute


class Watched(NamedTuple):
    """The runs so far, and what to raise once their results have been delivered."""

    runs: list[RunReport]
    failure: BaseException | None


def run_in_foreground(
    launch: Launch,
    quiet: bool = False,
    shows_progress: bool = True,
    folder: Path | None = None,
    is_wanted: Callable[[RunLog], bool] = lambda log: True,
) -> Watched:
    """With `quiet`, the simulation's output is shown only as part of a failure. It writes its files in `folder`."""
    log, disk = RunLog(), DiskWatch(folder or launch.folder)
    full_disk: list[InputError] = []

    def follow(message: dict[str, Any]) -> None:
        if "started" in message:
            import_module("lre_bridge.report.terminal")  # while the simulation works, so that the answer need not wait
        if "progress" in message:
            display.update(message["progress"])
            try:
                disk.check()
            except InputError as error:
                if not full_disk:
                    full_disk.append(error)
                    os.kill(message["pid"], signal.SIGTERM)

    def show(line: str) -> None:
        if not quiet or line.startswith(WARNING):
            display.print(line)

    with ProgressDisplay(shows_progress) as display:
        execution = execute(launch, show, follow, notify=display.print, is_wanted=lambda: is_wanted(log), log=log)
    output = f". The end of its output:\n{execution.quoted_output}" if quiet else "; its output is above"
    return Watched(log.runs, full_disk[0] if full_disk else _failure(execution, output))


def _failure(execution: Execution, output: str) -> BaseException | None:
    runs = execution.log.runs
    if execution.interrupted_by:
        return Interrupted(execution.interrupted_by)
    if execution.log.refusal:
        return InputError(execution.log.refusal)
    if execution.log.problems:  # such as a full disk, which makes the simulation fail too
        return InputError("\n".join(execution.log.problems))
    if execution.crash:
        return SimulationError(f"the simulation {execution.crash}{output}")
    if not runs:
        return SimulationError(f"the command ended without starting a simulation run{output}")
    if any(run.ended and run.ended["cause"] == "error" for run in runs):  # a wrapper may hide the exit status
        return SimulationError(f"the simulation ended with an error{output}")
    if not all(run.is_final and run.document and run.document["results"] for run in runs):
        return SimulationError(f"the simulation ended without giving its result{output}")
    return None

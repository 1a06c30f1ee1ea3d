"""Runs the selected runs one by one, with a progress display, and collects what they found."""

import signal
from importlib import import_module
from typing import TYPE_CHECKING

from lre_bridge.errors import InputError, SimulationError
from lre_bridge.report.progress.run import ProgressDisplay
from lre_bridge.simulation.launch import Launch
from lre_bridge.simulation.supervision import Execution, execute

if TYPE_CHECKING:
    from lre_bridge.engine.result import Result


def run_with_display(launch: Launch) -> tuple[list["Result"], Execution]:
    """The results include the partial ones of a run that failed or was interrupted."""
    with ProgressDisplay() as display:
        # What prints the results is imported while the simulation starts.
        execution = execute(
            launch, display.print, display.update, lambda _: import_module("lre_bridge.report.terminal")
        )
    from lre_bridge.report.formats.json import load

    return [
        result for path in dict.fromkeys(execution.result_files) if path.is_file() for result in load(path)
    ], execution


def raise_for_failure(execution: Execution) -> None:
    if execution.interrupted_by:
        raise SystemExit(128 + execution.interrupted_by)
    if execution.refusal:
        raise InputError(execution.refusal)
    if execution.status < 0:
        raise SimulationError(f"the simulation was killed: {signal.strsignal(-execution.status)}")
    if execution.status:
        raise SimulationError(f"the simulation failed with exit status {execution.status}; its output is above")
    if not execution.result_files:
        raise SimulationError("the command ended without starting a simulation run; its output is above")

"""Runs the selected runs one by one, with a progress display, and collects what they found."""

import signal
from importlib import import_module
from typing import TYPE_CHECKING

from lre_bridge.errors import InputError, SimulationError
from lre_bridge.report.progress.run import ProgressDisplay
from lre_bridge.simulation.launch import Launch
from lre_bridge.simulation.supervision import Outcome, execute

if TYPE_CHECKING:
    from lre_bridge.engine.result import Result


def run_with_display(launch: Launch) -> tuple[list["Result"], Outcome]:
    """The results include the partial ones of a run that failed or was interrupted."""
    with ProgressDisplay() as display:
        # What prints the results is imported while the simulation starts.
        outcome = execute(launch, display.print, display.update, lambda _: import_module("lre_bridge.report.terminal"))
    from lre_bridge.report.formats.json import load

    return [result for path in dict.fromkeys(outcome.result_files) if path.is_file() for result in load(path)], outcome


def raise_for_failure(outcome: Outcome) -> None:
    if outcome.interrupted_by:
        raise SystemExit(128 + outcome.interrupted_by)
    if outcome.refusal:
        raise InputError(outcome.refusal)
    if outcome.status < 0:
        raise SimulationError(f"the simulation was killed: {signal.strsignal(-outcome.status)}")
    if outcome.status:
        raise SimulationError(f"the simulation failed with exit status {outcome.status}; its output is above")
    if not outcome.result_files:
        raise SimulationError("the command ended without starting a simulation run; its output is above")

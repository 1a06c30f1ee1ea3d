"""Runs the selected runs one by one, with a progress display, and collects what they found."""

from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from lre_bridge.errors import InputError, SimulationError
from lre_bridge.report.progress.run import ProgressDisplay
from lre_bridge.simulation.disk import VectorWatch
from lre_bridge.simulation.inspection import describe
from lre_bridge.simulation.launch import Launch
from lre_bridge.simulation.processes import Interrupted
from lre_bridge.simulation.supervision import WARNING, Execution, execute

if TYPE_CHECKING:
    from lre_bridge.engine.result import Result


class Gathered(NamedTuple):
    """The results so far, and what to raise once they have been delivered."""

    results: list["Result"]
    failure: BaseException | None
    is_study: bool = False


class UnmatchedName(InputError):
    """The model has no statistic of that name."""

    def __init__(self, message: str, pattern: str) -> None:
        super().__init__(message, pattern)
        self.pattern = pattern

    def __str__(self) -> str:
        return str(self.args[0])


def run_in_foreground(launch: Launch, quiet: bool = False, shows_progress: bool = True) -> Gathered:
    """With `quiet`, the simulation's output is shown only as part of a failure."""
    vectors = VectorWatch()
    vector_files: list[Path] = []

    def follow(message: dict[str, Any]) -> None:
        if "started" in message:
            vector_files.extend(map(Path, filter(None, [message["started"].get("vector_file")])))
            import_module("lre_bridge.report.terminal")  # while the simulation works, so that the answer need not wait
        if "progress" in message:
            display.update(message["progress"])
            if warning := vectors.warning(vector_files, display.seconds_left):
                display.print(warning)

    def show(line: str) -> None:
        if not quiet or line.startswith(WARNING):
            display.print(line)

    with ProgressDisplay(shows_progress) as display:
        execution = execute(launch, show, follow, notify=display.print)
    results = [result for run in execution.log.runs if run.document for result in run.results()]
    output = f". The end of its output:\n{execution.quoted_output}" if quiet else "; its output is above"
    return Gathered(results, _failure(launch, execution, output))


def refusal(execution: Execution) -> InputError | None:
    log = execution.log
    if not log.refusal:
        return None
    return UnmatchedName(log.refusal, log.unmatched) if log.unmatched else InputError(log.refusal)


def _failure(launch: Launch, execution: Execution, output: str) -> BaseException | None:
    runs = execution.log.runs
    if execution.interrupted_by:
        return Interrupted(execution.interrupted_by)
    if refused := refusal(execution):
        return refused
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
    if runs[-1].ended and runs[-1].ended["cause"] == "exit" and len(selected := describe(launch).runs) > len(runs):
        return SimulationError(
            f"the model called exit() in run {len(runs)} of {len(selected)}, so the others gave no result; "
            "call endSimulation() in its place, or use -j, which starts a process for each run"
        )
    return None

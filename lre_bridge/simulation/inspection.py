"""Asks a simulation about itself, without running it. The answers hold whatever script starts it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from lre_bridge.errors import InputError, SimulationError
from lre_bridge.simulation.build import Notify
from lre_bridge.simulation.launch import Launch, prepare
from lre_bridge.simulation.processes import Interrupted
from lre_bridge.simulation.supervision import Execution, execute

if TYPE_CHECKING:
    from lre_bridge.engine.statistic import Statistic


@dataclass(frozen=True)
class ModelDescription:
    """The messages `loaded` and `configured` of docs/protocol.md."""

    loaded: dict[str, Any]
    runs: list[dict[str, Any]]  # those that Cmdenv selects, by the command line or by the ini


def describe(launch: Launch) -> ModelDescription:
    # The library skips each run with an error, after it has reported its configuration.
    log = _ask(launch.with_options({"cmdenv-stop-batch-on-error": "false"}), "describe").log
    return ModelDescription(log.loaded, [run.configured for run in log.runs])


def list_statistics(simulation: Sequence[str], mode: str | None = None, notify: Notify = str) -> list["Statistic"]:
    """The statistics of the first selected run, as its network is built."""
    return statistics_of(prepare(simulation, mode=mode, notify=notify))


def statistics_of(launch: Launch) -> list["Statistic"]:
    execution = _ask(launch.with_request(watch=(), settings={}), "list")
    if execution.crash:
        raise SimulationError(f"the simulation {execution.crash}. It said:\n{execution.quoted_output}")
    return execution.log.runs[0].statistics


def _ask(launch: Launch, purpose: str) -> Execution:
    execution = execute(launch.with_options({"cmdenv-redirect-output": "false"}).with_request(purpose=purpose))
    if execution.interrupted_by:
        raise Interrupted(execution.interrupted_by)
    if execution.log.refusal:
        raise InputError(execution.log.refusal)
    if not execution.log.runs:
        raise SimulationError(f"the command started no simulation run. It said:\n{execution.quoted_output}")
    return execution

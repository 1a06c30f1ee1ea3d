"""What every way of gathering offers the runner.

A plan decides which replications one measurement needs. It starts no process and reads no clock, so the same reports
always give the same plan. That is what lets a study resume, and give the same answer on any machine.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from lre_bridge.engine.counting.counts import Counts
from lre_bridge.engine.result import Result
from lre_bridge.engine.settings import Settings
from lre_bridge.engine.statistic import Statistic


class Order(NamedTuple):
    """A replication that a plan asks for."""

    number: int  # selects its seeds; below seeds.MOST_REPLICATIONS, and used once in a measurement
    overrides: dict[str, Any]  # for the library and the engine: the content of lre-task-file
    options: Mapping[str, object] = {}  # further ini options


class ReplicationResult(NamedTuple):
    """What one replication found for one statistic."""

    result: Result
    counts: Counts
    settings: Settings  # as the user set them, without the order's overrides
    stops: bool  # whether the run waits for it

    @property
    def statistic(self) -> Statistic:
        result = self.result
        return Statistic(result.run, result.module, result.name, result.unit, result.itervars)


@dataclass(frozen=True)
class ReplicationReport:
    findings: Mapping[str, ReplicationResult]  # by "<module>.<name>"
    document: Mapping[str, Any] = field(default_factory=dict)  # all that the replication sent, as it came
    cause: str = "stopped"  # of its end, as in the message `ended` of docs/protocol.md
    duration: float = math.nan  # simulated seconds
    seed_set: int = 0
    scalar_file: Path | None = None

    @property
    def is_whole(self) -> bool:
        """Whether it came to the end that its scenario has. A limit on CPU time ends a run anywhere."""
        return self.cause in ("sim-time-limit", "no-events", "model", "exit")


class Plan(ABC):
    """Run `orders`, hand their reports to `take`, and repeat until no order is left."""

    orders: list[Order]
    file_word = "replication"  # in the names of its replications' files
    # Whether its replications are the ini's repetitions: these have the same seeds in every measurement.
    runs_repetitions = False

    @property
    @abstractmethod
    def results(self) -> list[Result]:
        """The latest of each statistic."""

    @property
    @abstractmethod
    def stage(self) -> str:
        """A word or two for the progress display, such as 'pilot'."""

    @property
    def work_left(self) -> float:
        """The forecast, as a multiple of the work of all replications taken so far. NaN if there is none."""
        return math.nan

    def keep_up_with(self, other: "Plan") -> None:  # noqa: B027
        """May set `orders` again, if its results are to be compared with those of a plan that went further."""

    @abstractmethod
    def take(self, reports: Sequence[ReplicationReport]) -> None:
        """Takes one report for each of `orders`, in their order, and sets the next `orders`."""

    @abstractmethod
    def abandon(self, reason: str) -> None:
        """Empties `orders`, and adds the reason to each unfinished result."""

"""What every way of gathering offers the course of a study.

A plan says which runs one measurement needs. It starts no process and reads no clock, so the same runs always give the
same plan. That is what lets a study resume, and give the same answer with any number of cores.
"""

import json
import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from lre_bridge.engine.remark import Remark, Remarks, remark
from lre_bridge.results import Result
from lre_bridge.runs.chance import with_chance
from lre_bridge.runs.run import Run
from lre_bridge.runs.table import Measurement

MOST_RUNS = 10_000  # of one measurement


@dataclass(frozen=True, eq=False)
class Point:
    """A measurement that is to be simulated."""

    variables: Mapping[str, str]
    scenario: Any = None  # how its runs are started; only the runner looks inside
    parameters: Mapping[str, str] = field(default_factory=dict)  # entries that override those of the scenario
    time_limit: float | None = None  # in simulated seconds
    has_cpu_limit: bool = False
    repeat: int = 1
    follows_repetition: bool = False  # the ini sets more than the seeds by ${repetition}
    is_drawn: bool = False  # it is known to draw random numbers while its network is set up
    remarks: Remarks = field(default_factory=Remarks)
    decisions: int = 1  # in so many measurements, which share the error rate

    @property
    def label(self) -> str:
        others = [f"{name}={value}" for name, value in self.variables.items() if name != "config"]
        return ", ".join(others) or self.variables.get("config", "")


class Order(NamedTuple):
    """A run that a plan asks for. Its seeds follow from the repetition alone."""

    point: Point
    repetition: int
    task: str  # for the engine, as JSON; see docs/protocol.md
    is_pilot: bool = False
    cpu_seconds: int = 0  # after which it is ended, if the model is not known to have an end


class Finished(NamedTuple):
    run: Run
    document: Mapping[str, Any] = {}  # the engine's own results, if the task asked for them


class Plan(ABC):
    """Run `orders` and hand them to `take`. Once that leaves no order, judge the measurements, and `extend` them."""

    horizon: str

    def __init__(self, point: Point) -> None:
        self.point = point
        self.orders: list[Order] = []
        self.runs: list[Run] = []  # in the order of their repetitions
        self.results: list[Result] = []  # as last judged
        self.forecast = math.nan  # of the work in all, in the units of `size`
        self.has_ended = False  # it gets no more runs, whatever is asked
        self.has_crashed = False
        self.remarks = point.remarks

    @property
    def stage(self) -> str:
        """A word or two for the progress display."""
        return "running"

    @property
    def can_grow(self) -> bool:
        return bool(self.runs) and not self.has_ended

    @property
    def work(self) -> float:
        return sum(map(self.size, range(len(self.runs))))

    def size(self, repetition: int) -> float:
        """How much work that run is, beside the others of this plan."""
        return 1.0

    def measurements(self) -> list[Measurement]:
        return [self._measurement(self.runs)] if self.runs else []

    def own_results(self) -> list[Result]:
        """Those that do not come from the table of runs."""
        return []

    @abstractmethod
    def take(self, finished: Sequence[Finished]) -> None:
        """The first of `orders`, or all. It sets further `orders` if there is nothing to judge yet."""

    @abstractmethod
    def runs_wanted(self, waiting: Sequence[Result]) -> int:
        """How many runs it should have in all, after the next step toward these results' own precision."""

    @abstractmethod
    def order(self, repetition: int) -> Order: ...

    def runs_for(self, growth: float) -> int:
        """How many runs in all make the data grow by that factor."""
        count, lacking = len(self.runs), (growth - 1) * self.work
        while lacking > 1e-9 and count < MOST_RUNS:
            count, lacking = count + 1, lacking - self.size(count)
        return count + (lacking > 1e-9)

    def extend(self, count: int) -> None:
        """Orders what is lacking to that many runs."""
        if count > len(self.runs) >= MOST_RUNS:
            self.abandon(remark("too_many_runs", runs=MOST_RUNS))
        if not self.has_ended:
            self.orders = list(map(self.order, range(len(self.runs), min(count, MOST_RUNS))))

    def abandon(self, reason: Remark | None) -> None:
        self.orders, self.has_ended = [], True
        self.remarks = self.remarks + Remarks(circumstances=[reason] if reason else [])

    def _measurement(self, runs: Iterable[Run], remarks: Remarks | None = None) -> Measurement:
        runs = list(runs)
        variables = dict(runs[0].variables or self.point.variables)
        remarks = self.remarks + remarks if remarks else self.remarks
        return with_chance(
            Measurement(variables, runs, remarks, self.horizon, can_grow=True, decisions=self.point.decisions)
        )


def as_task(**keys: Any) -> str:
    return json.dumps(keys, sort_keys=True)

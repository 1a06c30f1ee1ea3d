"""What every reader produces, and the dispatcher that it hands it to."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, ClassVar, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from lre_bridge.errors import InputError

if TYPE_CHECKING:
    from lre_bridge.readers.sca._items import ItemScanner

_MOST_WARNINGS = 100  # of one file


class InputWarning(UserWarning):
    """Something about the input that may matter for the result."""


def detached(error: InputError) -> InputError:
    """A copy that can be kept: the original's traceback holds on to buffers and evaluators."""
    return type(error)(*error.args)


@dataclass(eq=False)
class RunHeader:
    id: str = ""
    attributes: dict[str, str] = field(default_factory=dict)
    declared_itervars: dict[str, str] = field(default_factory=dict)
    config: dict[str, str] = field(default_factory=dict)
    described: bool = True  # false for a frame that was made without its run attributes

    variables: dict[str, str] | None = None  # all of them, which are known only beside the other runs

    @property
    def itervars(self) -> dict[str, str]:
        """Unnamed ones, and all before OMNeT++ 5.2, stand only in an attribute: `$a=1, $0=2`."""
        listed = dict(re.findall(r"\$(\w+)=(.*?)(?=, \$\w+=|$)", self.attributes.get("iterationvars", "")))
        if not self.declared_itervars:
            return listed
        return self.declared_itervars | {name: value for name, value in listed.items() if name.isdecimal()}


@dataclass(eq=False)
class ResultItem:
    """What a module has recorded in a run."""

    kind: ClassVar[str]
    run: RunHeader
    module: str
    name: str
    attributes: dict[str, str] = field(default_factory=dict)
    file: str = ""

    @property
    def unit(self) -> str:
        return self.attributes.get("unit", "")

    @property
    def full_name(self) -> str:
        return f"{self.module}.{self.name}" if self.module else self.name


@dataclass(eq=False)
class Vector(ResultItem):
    kind = "vector"
    has_times: bool = True
    has_events: bool = False
    count: int = 0  # samples in the file, complete once it is read
    last_time: float = math.nan
    unclear_unit: str = ""  # text in a table's heading that may be a unit


@dataclass(eq=False)
class Scalar(ResultItem):
    kind = "scalar"
    value: float = math.nan
    is_field: bool = False  # of a statistic or histogram


@dataclass(eq=False)
class Histogram(ResultItem):
    kind = "histogram"

    edges: NDArray[np.float64] = field(default_factory=lambda: np.empty(0))
    weights: NDArray[np.float64] = field(default_factory=lambda: np.empty(0))  # below, between and above the edges
    fields: dict[str, float] = field(default_factory=dict)


@dataclass(eq=False)
class Parameter(ResultItem):
    kind = "parameter"

    text: str = ""


class Samples(NamedTuple):
    """Consecutive samples of one vector. The arrays may be overwritten once they have been delivered."""

    values: NDArray[np.float64]
    times: NDArray[np.float64] | None = None
    events: NDArray[np.int64] | None = None


class Receiver(Protocol):
    def take(self, samples: Samples) -> None: ...


class Collector(Protocol):
    """Takes all but vectors. Most scalars of a text file reach it as numbers, which its scanner has learnt from it."""

    @property
    def scanner(self) -> "ItemScanner": ...

    def take(self, item: ResultItem) -> None: ...

    def take_numbered(self, run: RunHeader, numbers: NDArray[np.int32], values: NDArray[np.float64]) -> None: ...


class Context(Protocol):
    def notice(self, scalar: Scalar) -> None: ...

    def complete(self, vector: Vector) -> None: ...


class Dispatcher:
    """Collects one file's declarations and warnings, and passes the samples of selected vectors to their receivers.

    `open_receiver` is called before a vector's first samples, when its attributes are known. Without it, samples are
    only counted. `take_scalar` gets every scalar, unless there is a `collector`. `advance` is told of each further
    number of bytes read.
    """

    def __init__(
        self,
        file: str,
        selects: Callable[[Vector], bool] = lambda vector: True,
        open_receiver: Callable[[Vector], Receiver] | None = None,
        advance: Callable[[int], None] = lambda size: None,
        take_scalar: Callable[[Scalar], None] = lambda scalar: None,
        collector: Collector | None = None,
    ) -> None:
        self.file = file
        self.selects = selects
        self.advance = advance
        self.context: Context | None = None
        self.vectors: list[Vector] = []
        self.collector = collector
        self.runs: list[RunHeader] = []  # of a file that has a header for each, also where nothing follows it
        self.scalar_count = 0
        self.is_cut_off = False
        self.is_closed = True  # a text file ends with the empty line that OMNeT++ writes after a run
        self.warnings: list[str] = []
        self.open_receiver = open_receiver
        self._take_scalar = take_scalar
        self._receivers: dict[Vector, Receiver | None] = {}

    def declare(self, vector: Vector) -> Vector:
        vector.file = self.file
        self.vectors.append(vector)
        return vector

    def warn(self, message: str) -> None:
        if len(self.warnings) < _MOST_WARNINGS and f"{self.file}: {message}" not in self.warnings:
            self.warnings.append(f"{self.file}: {message}")

    def warn_of_cut(self, message: str) -> None:
        self.is_cut_off = True
        self.warn(message)

    def wants(self, vector: Vector) -> bool:
        """Whether the vector's samples are needed. Opens no receiver."""
        return self.open_receiver is not None and self.selects(vector)

    def complete(self, vector: Vector) -> None:
        """Adds the attributes that follow from the rest of the run. A receiver's vector has them already."""
        if self.context:
            self.context.complete(vector)

    def release(self) -> None:
        """Forgets the receivers, so that each can be freed as soon as its owner is done with it."""
        self._receivers.clear()

    def deliver(self, vector: Vector, samples: Samples) -> None:
        if not len(samples.values):
            return
        vector.count += len(samples.values)
        if samples.times is not None:
            vector.last_time = samples.times[-1]
        if vector not in self._receivers:
            self._receivers[vector] = None
            if self.open_receiver and self.selects(vector):
                self.complete(vector)
                self._receivers[vector] = self.open_receiver(vector)
        if receiver := self._receivers[vector]:
            receiver.take(samples)

    def deliver_item(self, item: ResultItem) -> None:
        """Anything but a vector."""
        item.file = self.file
        if isinstance(item, Scalar):
            self.scalar_count += 1
            self._take_scalar(item)
            if self.context:
                self.context.notice(item)
        if self.collector:
            self.collector.take(item)

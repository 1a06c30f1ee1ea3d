"""What every reader produces, and the dispatcher that it hands it to."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import ClassVar, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from lre_bridge.errors import InputError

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

    @property
    def itervars(self) -> dict[str, str]:
        """The iteration variables. Before OMNeT++ 5.2 they stand only in an attribute, as `$a=1, $b=2`."""
        listed = self.attributes.get("iterationvars", "")
        return self.declared_itervars or dict(re.findall(r"\$(\w+)=(.*?)(?=, \$\w+=|$)", listed))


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
    unclear_unit: str = ""  # text in a table's heading that may be a unit


@dataclass(eq=False)
class Scalar(ResultItem):
    kind = "scalar"
    value: float = math.nan
    is_field: bool = False  # of a statistic or histogram


class Samples(NamedTuple):
    """Consecutive samples of one vector. The arrays may be overwritten once they have been delivered."""

    values: NDArray[np.float64]
    times: NDArray[np.float64] | None = None
    events: NDArray[np.int64] | None = None


class Receiver(Protocol):
    def take(self, samples: Samples) -> None: ...


class Context(Protocol):
    def notice(self, scalar: Scalar) -> None: ...

    def complete(self, vector: Vector) -> None: ...


class Dispatcher:
    """Collects one file's declarations and warnings, and passes the samples of selected vectors to their receivers.

    `open_receiver` is called before a vector's first samples, when its attributes are known. Without it, samples are
    only counted. `take_scalar` gets every scalar, and none is kept here. `advance` is told of each further number of
    bytes read.
    """

    def __init__(
        self,
        file: str,
        selects: Callable[[Vector], bool] = lambda vector: True,
        open_receiver: Callable[[Vector], Receiver] | None = None,
        advance: Callable[[int], None] = lambda size: None,
        take_scalar: Callable[[Scalar], None] = lambda scalar: None,
    ) -> None:
        self.file = file
        self.selects = selects
        self.advance = advance
        self.context: Context | None = None
        self.vectors: list[Vector] = []
        self.scalar_count = 0
        self.warnings: list[str] = []
        self._open_receiver = open_receiver
        self._take_scalar = take_scalar
        self._receivers: dict[Vector, Receiver | None] = {}

    def declare(self, vector: Vector) -> Vector:
        vector.file = self.file
        self.vectors.append(vector)
        return vector

    def warn(self, message: str) -> None:
        if len(self.warnings) < _MOST_WARNINGS and f"{self.file}: {message}" not in self.warnings:
            self.warnings.append(f"{self.file}: {message}")

    def wants(self, vector: Vector) -> bool:
        """Whether the vector's samples are needed. Opens no receiver."""
        return self._open_receiver is not None and self.selects(vector)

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
        if vector not in self._receivers:
            self._receivers[vector] = None
            if self._open_receiver and self.selects(vector):
                self.complete(vector)
                self._receivers[vector] = self._open_receiver(vector)
        if receiver := self._receivers[vector]:
            receiver.take(samples)

    def deliver_scalar(self, scalar: Scalar) -> None:
        scalar.file = self.file
        self.scalar_count += 1
        if self.context:
            self.context.notice(scalar)
        self._take_scalar(scalar)

"""What every reader produces, and the dispatcher that it hands it to."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from enum import IntEnum
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from lre_bridge.errors import InputError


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
class Vector:
    run: RunHeader
    module: str
    name: str
    attributes: dict[str, str] = field(default_factory=dict)
    has_times: bool = True
    has_events: bool = False
    file: str = ""
    count: int = 0  # samples in the file, complete once it is read

    @property
    def unit(self) -> str:
        return self.attributes.get("unit", "")

    @property
    def full_name(self) -> str:
        return f"{self.module}.{self.name}" if self.module else self.name


class Samples(NamedTuple):
    """Consecutive samples of one vector."""

    values: NDArray[np.float64]
    times: NDArray[np.float64] | None = None
    events: NDArray[np.int64] | None = None


class Need(IntEnum):
    """The columns that a reader has to convert."""

    NOTHING = 0
    VALUES = 1
    EVERYTHING = 2


class Receiver(Protocol):
    @property
    def need(self) -> Need: ...

    def take(self, samples: Samples) -> None: ...


class Dispatcher:
    """Collects one file's declarations and warnings, and passes the samples of selected vectors to their receivers.

    `open_receiver` is called before a vector's first samples, when its attributes are known. Without it, samples are
    only counted. `advance` is told of each further number of bytes read.
    """

    def __init__(
        self,
        file: str,
        selects: Callable[[Vector], bool] = lambda vector: True,
        open_receiver: Callable[[Vector], Receiver] | None = None,
        advance: Callable[[int], None] = lambda size: None,
    ) -> None:
        self.file = file
        self.selects = selects
        self.advance = advance
        self.vectors: list[Vector] = []
        self.warnings: list[str] = []
        self._open_receiver = open_receiver
        self._receivers: dict[Vector, Receiver | None] = {}

    def declare(self, vector: Vector) -> Vector:
        vector.file = self.file
        self.vectors.append(vector)
        return vector

    def warn(self, message: str) -> None:
        self.warnings.append(f"{self.file}: {message}")

    def wants(self, vector: Vector) -> bool:
        """Whether the vector's samples are needed. Opens no receiver."""
        return self._open_receiver is not None and self.selects(vector)

    def need(self, vector: Vector) -> Need:
        if vector not in self._receivers:
            self._receivers[vector] = (
                self._open_receiver(vector) if self._open_receiver and self.wants(vector) else None
            )
        receiver = self._receivers[vector]
        return Need.NOTHING if receiver is None else receiver.need

    def release(self) -> None:
        """Forgets the receivers, so that each can be freed as soon as its owner is done with it."""
        self._receivers.clear()

    def deliver(self, vector: Vector, samples: Samples) -> None:
        vector.count += len(samples.values)
        if len(samples.values) and self.need(vector) and (receiver := self._receivers[vector]) is not None:
            receiver.take(samples)

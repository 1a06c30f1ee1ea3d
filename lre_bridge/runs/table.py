"""The table of runs. What they recorded waits in a spool, so that memory grows only with their number."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from lre_bridge.engine.remark import Remarks
from lre_bridge.language.units import value_order
from lre_bridge.readers.model import Scalar
from lre_bridge.runs.problems import Problem
from lre_bridge.runs.run import WHOLE, Run, latest
from lre_bridge.runs.spool import Spool


@dataclass(eq=False)
class Measurement:
    """The runs whose variables are equal. A study knows more of them than their files tell."""

    variables: dict[str, str]
    runs: list[Run] = field(default_factory=list)
    remarks: Remarks = field(default_factory=Remarks)
    horizon: str = ""  # if it is settled
    can_grow: bool = False
    decisions: int = 1  # in so many measurements, which share the error rate
    is_exact: bool = False  # the model has no chance in it
    has_chance: bool = False  # its runs are known to have drawn random numbers, each its own
    is_drawn: bool = False  # the model draws its network anew in each run

    @property
    def may_be_constant(self) -> bool:
        """Whether equal values in all runs are no sign of equal seeds."""
        return self.is_exact or self.has_chance


class RunTable:
    def __init__(self) -> None:
        self.runs: list[Run] = []
        self.spool = Spool()
        self.catalogue: list[Scalar] = []  # the kinds of scalars, which runs know by their numbers here
        self.known_kinds = 0  # in a part of another table: the catalogue goes on from so many of that one's
        self.problems: list[Problem] = []
        self.warnings: list[str] = []
        self.vector_names: dict[str, str] = {}  # also of what was not chosen, each with one of its modules
        self.scalar_names: dict[str, str] = {}
        self.matched: set[str] = set()  # the names of losses and of --by that a vector has
        self.empty_vectors: dict[str, int] = {}  # by file: those that were left out, as nothing asked for them by name
        self.empty_files: list[str] = []
        self._numbers: dict[tuple[str, str, tuple], int] = {}
        self._by_id: dict[str, list[Run]] = {}

    def close(self) -> None:
        self.spool.close()

    def number_of(self, scalar: Scalar) -> int:
        key = scalar.module, scalar.name, tuple(scalar.attributes.items())
        if (number := self._numbers.setdefault(key, len(self.catalogue))) == len(self.catalogue):
            self.catalogue.append(scalar)
        return number

    def add(self, run: Run) -> None:
        """The files of one run make one row. A second copy of them is marked as that."""
        same = self._by_id.setdefault(run.header.id, []) if run.header.id else []
        for other in sorted(same, key=lambda other: other.folder != run.folder):
            if not _overlap(run, other):
                merge(other, run)
                return
            if other.folder == run.folder or _recorded(run) == _recorded(other):
                run.copy_of = other.files[0]
                break
        same.append(run)
        self.runs.append(run)

    def absorb(self, other: "RunTable") -> None:
        """Takes over a table that another process has filled."""
        other.spool.move_into(self.spool)
        numbers = [*range(other.known_kinds), *map(self.number_of, other.catalogue)]
        renumbering = np.array(numbers, np.int32) if other.catalogue else None
        for run in other.runs:
            run.scalars = [(parcel, renumbering) for parcel, _ in run.scalars]
            self.add(run)
        self.problems += other.problems
        self.warnings += other.warnings
        self.empty_files += other.empty_files
        self.vector_names = other.vector_names | self.vector_names
        self.scalar_names = other.scalar_names | self.scalar_names
        self.matched |= other.matched
        self.empty_vectors |= other.empty_vectors


def in_order(measurements: Iterable[Measurement]) -> list[Measurement]:
    """By the values of their variables."""
    measurements = list(measurements)
    names = dict.fromkeys(
        name for one in sorted(measurements, key=lambda one: list(one.variables)) for name in one.variables
    )
    return sorted(measurements, key=lambda one: [value_order(one.variables.get(name, "")) for name in names])


def _overlap(run: Run, other: Run) -> bool:
    if {stream.kind for stream in run.streams} & {stream.kind for stream in other.streams}:
        return True
    if run.scalars and other.scalars:
        return bool(np.isin(run.read_scalars().numbers, other.read_scalars().numbers).any())
    return bool(run.histograms and other.histograms)


def _recorded(run: Run) -> tuple:
    streams = [(stream.kind, stream.samples, str(stream.last_time)) for stream in run.streams]
    return run.header.config, run.read_scalars().values.tobytes(), streams


def merge(run: Run, other: Run) -> None:
    """Adds what another file has of the same run."""
    for part in ("attributes", "declared_itervars", "config") if other.header is not run.header else ():
        setattr(run.header, part, getattr(other.header, part) | getattr(run.header, part))
    run.files += other.files
    run.scalars += other.scalars
    run.histograms += other.histograms
    run.streams += other.streams
    run.drops += other.drops
    run.parameters |= other.parameters
    run.scalar_count += other.scalar_count
    run.has_vectors |= other.has_vectors
    run.has_scalar_file |= other.has_scalar_file
    run.is_closed &= other.is_closed
    run.state = other.state if run.state == WHOLE else run.state
    run.end_time, run.last_time = latest(run.end_time, other.end_time), latest(run.last_time, other.last_time)

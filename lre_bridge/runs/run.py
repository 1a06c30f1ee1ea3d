"""One execution of the model: its variables, how it ended, and what it recorded."""

import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from lre_bridge.readers.model import Histogram, RunHeader
from lre_bridge.runs.run_times import time_limit
from lre_bridge.runs.spool import Parcel
from lre_bridge.runs.streams import Stream

# The states of a run. All but the first are also the codes of what is said about such runs.
WHOLE = "whole"
STOPPED = "stopped"  # by us, once its answer was precise
LIMITED = "limited"  # it had a limit on CPU or real time, and may have reached it
CUT_OFF = "cut_off"
EXITED = "exited"  # the model called exit()
CRASHED = "crashed"
UNREADABLE = "unreadable"

END_SCALAR = "lre:end"  # the library records it, with the attribute `cause`
_STATES = {
    **dict.fromkeys(["sim-time-limit", "no-events", "model"], WHOLE),
    **dict.fromkeys(["cpu-time-limit", "real-time-limit"], LIMITED),
    **{"stopped": STOPPED, "exit": EXITED, "error": CRASHED},
}


def state_after(cause: str) -> str:
    """`cause` is that of the message `ended` in bridge/supervisor.py."""
    return _STATES.get(cause, CUT_OFF)


def latest(*times: float) -> float:
    """Of those that are not NaN."""
    return float(max([time for time in times if not math.isnan(time)], default=math.nan))


class Scalars(NamedTuple):
    """Those of one run in one file."""

    numbers: np.ndarray  # in the table's catalogue
    values: np.ndarray


class Chance(NamedTuple):
    """What the library has told of a run's random numbers."""

    draws: int
    setup_draws: int  # those while its network was set up
    pinned_seeds: tuple[tuple[str, str], ...]
    course: str  # the same in identical runs


@dataclass(eq=False)
class Run:
    header: RunHeader
    files: list[str] = field(default_factory=list)
    folder: str = ""
    state: str = WHOLE
    end_time: float = math.nan  # if it was recorded
    last_time: float = math.nan  # of any sample
    variables: dict[str, str] = field(default_factory=dict)
    scalars: list[tuple[Parcel, np.ndarray | None]] = field(default_factory=list)  # each with its renumbering
    histograms: list[Parcel] = field(default_factory=list)
    parameters: dict[str, str] = field(default_factory=dict)  # by their paths
    streams: list[Stream] = field(default_factory=list)
    drops: list[tuple[str, str, float]] = field(default_factory=list)  # module, name and count of what looks like them
    has_vectors: bool = False  # its samples were read, or counted as it ran
    has_scalar_file: bool = False
    scalar_count: int = 0
    is_closed: bool = True  # its scalar file ends as OMNeT++ ends one
    copy_of: str = ""  # the file in which the same run was found before
    model: str = ""  # for our own runs, which are never pooled with those of another
    horizon: str = ""  # for which we counted its samples
    chance: Chance | None = None

    @property
    def name(self) -> str:
        return self.header.id or self.files[0]

    @property
    def length(self) -> float:
        """When it ended, as far as that is known: as recorded, at its time limit, or with its last sample."""
        known = self.end_time if math.isfinite(self.end_time) else time_limit(self.header)
        return latest(known, self.last_time)

    @property
    def order(self) -> tuple[int, str, int, str, str]:
        """The ID comes last: it holds a process ID, which differs each time that a study is made."""
        repetition, seed_set = (self.header.attributes.get(name, "") for name in ("repetition", "seedset"))
        return len(repetition), repetition, len(seed_set), seed_set, self.header.id

    def read_scalars(self) -> Scalars:
        numbers, values = [], []
        for parcel, renumbering in self.scalars:
            raw_numbers, raw_values = parcel.open()
            own = np.frombuffer(raw_numbers, np.int32)
            numbers.append(own if renumbering is None else renumbering[own])
            values.append(np.frombuffer(raw_values))
        if len(numbers) == 1:
            return Scalars(numbers[0], values[0])
        return Scalars(np.concatenate([np.empty(0, np.int32), *numbers]), np.concatenate([np.empty(0), *values]))

    def read_histograms(self) -> list[Histogram]:
        return [histogram for parcel in self.histograms for histogram in parcel.open()]

    def to_dict(self) -> dict[str, Any]:
        attributes = self.header.attributes
        numbers = {
            name: attributes.get(key, "") for name, key in [("repetition", "repetition"), ("seed_set", "seedset")]
        }
        return {
            "run": self.name,
            **{name: int(text) if text.isdecimal() else None for name, text in numbers.items()},
            "state": self.state,
            "end_time": self.end_time,
            "files": self.files,
            "variables": self.variables,
        }

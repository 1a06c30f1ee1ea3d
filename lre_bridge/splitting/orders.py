"""What the planner asks of a simulation, and the counts that come back. omnet_module/splitting is the other side."""

from dataclasses import dataclass, field, fields
from enum import IntEnum
from typing import NamedTuple

import numpy as np


class Stage(NamedTuple):
    """A trial enters when either value exceeds its `up`, and leaves when neither exceeds its `down`."""

    factor: int  # the trial that enters, and its retrials
    guide_up: float
    guide_down: float
    watched_up: float
    watched_down: float
    rarity: float  # the pilot's estimate of the probability of being above `up`
    hold: float = 0.0  # it does not leave within so many simulated seconds of having been above `up`


class Trouble(IntEnum):
    NONE = 0
    FLOOD = 1  # one batch made more retrials than it may
    NO_RETURN = 2  # a trial did not drop back
    ENDED = 3  # a retrial reached the end of the run


@dataclass(frozen=True, eq=False)
class SplitOrder:
    """By default, one batch of the main trial without retrials. docs/protocol.md describes the fields."""

    batch_events: int
    timing: str = "samples"
    sign: int = 1
    levels: np.ndarray = field(default_factory=lambda: np.empty(0))
    guide: tuple[int, ...] = ()
    guide_sums: tuple[float, ...] = ()
    guide_sign: int = 1
    guide_edges: np.ndarray = field(default_factory=lambda: np.empty(0))
    stages: tuple[Stage, ...] = ()
    rows: int = 1
    row_batches: int = 1
    enough_arrivals: int = 0
    enough_retrials: int = 2**62
    most_retrials: int = 0
    most_events: int = 2**62
    trace_rows: int = 0
    trace_stride: int = 1

    def to_text(self) -> dict[str, str]:
        values = {item.name: getattr(self, item.name) for item in fields(self) if item.name != "stages"}
        values["factors"] = [stage.factor for stage in self.stages]
        values["holds"] = [stage.hold for stage in self.stages]
        for name in ("guide_up", "guide_down", "watched_up", "watched_down"):
            values[name] = [getattr(stage, name) for stage in self.stages]
        return {name: " ".join(map(str, np.atleast_1d(value).tolist())) for name, value in values.items()}


_COUNTERS = 13


class Tally:
    """The counts of one order. Bin i holds the values that exceed i of the edges."""

    def __init__(self, order: SplitOrder, numbers: np.ndarray, states: int) -> None:
        stages, guide_bins, bins = len(order.stages) + 1, len(order.guide_edges) + 1, len(order.levels) + 1
        sizes = [_COUNTERS, stages, stages, guide_bins, guide_bins, bins, 2 * order.rows * bins]
        sizes.append(order.trace_rows * (1 + states))
        if len(numbers) - sum(sizes) not in (0, 2 * states):
            raise ValueError("the tally does not have the size that its order implies")
        counters, self.entries, self.stage_reached, self.guide_weights, *rest = np.split(numbers, np.cumsum(sizes))
        self.guide_reached, self.bin_reached, rows, trace, drains = rest
        self.events, self.samples, self.retrial_events, self.retrials, self.batches = map(int, counters[:5])
        self.arrivals, traced, trouble, self.trouble_stage = map(int, counters[5:9])
        self.trouble = Trouble(trouble)
        # For each row: the weights of all trials in each bin, and those of the main trial alone.
        self.rows = rows.reshape(order.rows, 2, bins)
        self.complete_rows = self.rows[: self.batches // order.row_batches]
        self.trace = trace.reshape(order.trace_rows, 1 + states)[:traced]
        # With a trace may come how long each state was draining, and how far it fell meanwhile.
        draining, fallen = drains.reshape(2, states) if len(drains) else np.zeros((2, states))
        self.drain_times = np.divide(draining, fallen, np.full(states, np.nan), where=draining * fallen > 0)


def above(bins: np.ndarray) -> np.ndarray:
    """From the content of each bin, along the last axis, to that above each edge."""
    return np.cumsum(bins[..., :0:-1], axis=-1)[..., ::-1]

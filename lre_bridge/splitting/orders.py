"""What the planner asks of a simulation, and the counts that come back. omnet_module/splitting is the other side.

A client that can copy its simulation has `can_split` in its HELLO. Once a stream has the setting `split`, so has the
reply to every batch. The main trial's samples go by BATCH as always, and all of them are sent before each SPLIT.

The first SPLIT has `statistics`, with the `path` and the `attributes` of each, and the counts `types` (NED types
loaded) and `objects` (alive). The reply's `states` lists the places of the statistics to follow. Each further SPLIT has
`events`, counted from the start, and a frame with the tally of the last order, which is empty at first. Its reply is
the next order, in which lists are numbers separated by spaces:

    `stream`, `pool`        what is watched: a stream's number, or a pool's group and name with a space between
    `lost`, `rival`         the losses that count, and modules whose losses do not
    `only_losses_of`        if given, losses of any other module are an error
    timing, sign, levels    samples, held or covered; 1 or -1, by which values are multiplied; the edges of their bins
    guide, guide_sign, guide_edges    the places among `states` that make up the guide; its sign and its edges
    guide_sums              for each sum an offset, and a weight for each of `guide`. The guide is the largest sum,
                            or without any, the plain sum
    factors, holds, guide_up, guide_down, watched_up, watched_down    an entry for each Stage
    batch_events            a batch ends at stage 0 after that many events
    row_batches, rows       a row sums that many batches; the order ends after that many rows
    enough_arrivals         if not 0, the rows are filled in turn until that many batches have reached the last stage
    enough_retrials         the order ends with the row in which it has made that many
    most_retrials, most_events    the limits for one batch and for one trial, at which the order is given up
    trace_rows, trace_stride      how often, and every how many samples, the watched value and all states are noted

A tally is one <f8 array, laid out as the class Trials in Trials.h: 13 counters; for each stage its entries, and the
batches that got no further; the guide's weighted events in each bin, and the batches that got no further; the same
batches for the watched bins; for each row the weights of all trials in each bin, and those of the main trial; and the
trace, which may be followed by how long each state was draining and how far each fell meanwhile.

In a task, `split` maps a result's <module>.<name>, or *, to {"pilot": true} or to {"scheme": ..., "batches": N}. That
result then has the key `split_state`.
"""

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
    """By default, one batch of the main trial without retrials."""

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

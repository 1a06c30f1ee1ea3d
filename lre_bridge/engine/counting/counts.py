"""All that a verdict is made from. Counts of independent runs on the same levels can be pooled."""

import base64
import zlib
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from lre_bridge.engine.counting.batch_table import WEIGHT, Totals
from lre_bridge.engine.counting.batches import NO_EPISODES
from lre_bridge.engine.counting.distribution import Distribution, RunBins
from lre_bridge.engine.counting.histograms import TailSums
from lre_bridge.engine.judging.stationarity import Stationarity

# The columns of Counts.course, which has a row for each stretch of the run, the warm-up included.
END_SAMPLE, END_TIME, STRETCH_WEIGHT, STRETCH_SUM = range(4)


class Targets(NamedTuple):
    """What is asked of each level."""

    x: np.ndarray
    max_error: np.ndarray
    floor: np.ndarray  # settled once shown to be rarer than this
    required: np.ndarray  # false beyond the end of auto levels: such a level holds nothing up

    @classmethod
    def alike(cls, x: np.ndarray, max_error: float, floor: float) -> "Targets":
        return cls(x, np.full(len(x), max_error), np.full(len(x), floor), np.ones(len(x), bool))


@dataclass(frozen=True)
class Counts:
    targets: Targets
    tails: TailSums
    point_weights: np.ndarray  # of X = x; NaN where x is not known as a discrete point
    batches: np.ndarray  # see batch_table.py; without the warm-up
    origin: float
    stationarity: Stationarity
    probe_factors: np.ndarray  # correlation factors to lend to rare levels, high and low
    samples: int
    discarded: int
    nan_count: int
    timed: bool
    unit: str
    objection: str = ""  # why nothing can be settled, whatever its error
    events: dict[str, TailSums] = field(default_factory=dict)  # those that questions ask about, by their names
    distribution: Distribution | None = None  # if a quantile is asked
    episodes: np.ndarray = field(default_factory=lambda: NO_EPISODES)  # the largest; see heavy_tails.py
    are_whole_runs: bool = False  # each batch is a repetition, and not a stretch of a long run
    denominators: np.ndarray | None = None  # of a ratio of scalars, in each repetition
    signature: str = ""  # of a whole run: the same in an identical run; empty if it could be the same by chance
    idle: int = 0  # how many values in a row, at the end, were NaN or let no time pass
    held_value: float = np.nan  # the last of a state, which has no duration yet
    duration: float = np.nan
    course: np.ndarray = field(default_factory=lambda: np.empty((0, 4)))
    # If a transient was found and dropped: the shares of given levels ("levels") and of events, had it been kept.
    whole_run: dict[str, np.ndarray] = field(default_factory=dict)
    percentiles: np.ndarray = field(default_factory=lambda: np.empty(0))  # the exact 50th and 99th, of short data

    @cached_property
    def totals(self) -> Totals:
        return Totals.of(self.batches)

    @property
    def counted(self) -> int:
        return self.totals.samples

    @property
    def weight(self) -> float:
        return self.totals.weight

    @property
    def runs_with_samples(self) -> int:
        """Of whole runs."""
        return int(np.count_nonzero(self.batches[:, WEIGHT]))

    @cached_property
    def p(self) -> np.ndarray:
        """The estimate itself: the share of the weight that lies in each tail."""
        p = self.tails.weights / (self.weight or np.nan)
        if self.timed and self.weight:  # sums of times taken in different orders differ in their last bits
            p = np.where(self.tails.hits == self.counted, 1.0, np.where(self.tails.hits == 0, 0.0, p.clip(0, 1)))
        return p

    def to_dict(self) -> dict[str, Any]:
        """JSON's types, for `from_dict` of the same version alone."""
        return {item.name: _encode(getattr(self, item.name)) for item in fields(self)}

    @classmethod
    def from_dict(cls, data: dict[str, Any]) -> "Counts":
        """Raises ValueError for anything that `to_dict` of this version did not write."""
        try:
            return cls(**{item.name: _decode(data[item.name]) for item in fields(cls)})
        except (KeyError, TypeError, AttributeError, zlib.error) as error:
            raise ValueError(f"these are not counts of this version ({error!r})") from None


_TUPLES: dict[str, Any] = {kind.__name__: kind for kind in (Targets, TailSums, Stationarity, Distribution, RunBins)}


def _encode(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        packed = base64.b64encode(zlib.compress(value.tobytes(), 1)).decode()
        return {"array": [value.dtype.str, list(value.shape), packed]}
    if isinstance(value, tuple):
        return {type(value).__name__: [_encode(item) for item in value]}
    if isinstance(value, dict):
        return {"dict": [[key, _encode(item)] for key, item in value.items()]}
    return {"float": [str(value)]} if isinstance(value, float) and not np.isfinite(value) else value


def _decode(value: Any) -> Any:
    if not isinstance(value, dict):
        return value
    [(kind, items)] = value.items()
    if kind == "array":
        return np.frombuffer(zlib.decompress(base64.b64decode(items[2])), items[0]).reshape(items[1]).copy()
    if kind == "dict":
        return {key: _decode(item) for key, item in items}
    if kind == "float":
        return float(items[0])
    return tuple(map(_decode, items)) if kind == "tuple" else _TUPLES[kind](*map(_decode, items))

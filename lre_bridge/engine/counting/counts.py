"""All that a verdict is made from. Counts of independent runs on the same levels can be pooled."""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from lre_bridge.engine.counting.batch_table import COUNT, EMPTY_BATCH, WEIGHT
from lre_bridge.engine.counting.histograms import TailSums
from lre_bridge.engine.judging.stationarity import Stationarity


class Targets(NamedTuple):
    """What is asked of each level."""

    x: np.ndarray
    max_error: np.ndarray
    floor: np.ndarray  # settled once shown to be rarer than this
    required: np.ndarray  # false beyond the end of auto levels: such a level holds nothing up


@dataclass(frozen=True)
class Counts:
    targets: Targets
    tails: TailSums
    point_weights: np.ndarray  # of X = x; NaN where x is not known as a discrete point
    batches: np.ndarray  # the table of engine.batch_table, without the warm-up
    origin: float
    stationarity: Stationarity
    probe_factors: np.ndarray  # to lend to rare levels, high and low
    samples: int
    discarded: int
    nan_count: int
    timed: bool
    unit: str
    objection: str = ""  # why no level can be settled, whatever its error

    @cached_property
    def counted(self) -> int:
        return int(self.batches[:, COUNT].sum())

    @cached_property
    def weight(self) -> float:
        return float(self.batches[:, WEIGHT].sum())

    @cached_property
    def p(self) -> np.ndarray:
        """The estimate itself: the share of the weight that lies in each tail."""
        p = self.tails.weights / (self.weight or np.nan)
        if self.timed and self.weight:  # sums of times taken in different orders differ in their last bits
            p = np.where(self.tails.hits == self.counted, 1.0, np.where(self.tails.hits == 0, 0.0, p.clip(0, 1)))
        return p

    def to_dict(self) -> dict[str, Any]:
        """JSON's types. What is not finite becomes text, which float() reads."""
        return {field.name: _plain(getattr(self, field.name)) for field in fields(self)}

    @classmethod
    def from_dict(cls, data: dict[str, Any]) -> "Counts":
        *numbers, required = data["targets"]
        *tails, batch_weights = map(_array, data["tails"])
        arrays: dict[str, Any] = {
            "targets": Targets(*map(_array, numbers), np.array(required, bool)),  # type: ignore[call-arg]
            "tails": TailSums(*tails, batch_weights.reshape(len(data["batches"]), len(required))),  # type: ignore[call-arg]
            "point_weights": _array(data["point_weights"]),
            "batches": _array(data["batches"]).reshape(-1, len(EMPTY_BATCH)),
            "stationarity": Stationarity(*data["stationarity"]),
            "probe_factors": _array(data["probe_factors"]),
        }
        return cls(**data | arrays)


def _array(items: Any) -> np.ndarray:
    return np.array(items, dtype=object).astype(np.float64)


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return np.where(np.isfinite(value), value.astype(object), value.astype(str)).tolist()
    return [_plain(item) for item in value] if isinstance(value, tuple) else value

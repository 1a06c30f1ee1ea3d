"""What a pilot decides. It then stays fixed, so that all batches of the estimate are alike, in any number of runs."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from lre_bridge.engine.remark import Remark
from lre_bridge.splitting.guide import Guide
from lre_bridge.splitting.orders import SplitOrder, Stage

# Measured on single queues: a relative error e takes about this many retrials, times (sum of the factors / e)^2.
_RETRIALS_FACTOR = 0.4
LEAST_FLOOD = 20_000
_PATIENCE_IN_BATCHES = 500  # a trial that has not dropped back after so many batches' events is taken never to


def usual_retrials(factors: Sequence[int], max_error: float) -> float:
    """What a good guide needs."""
    return _RETRIALS_FACTOR * (sum(factors) / max_error) ** 2


@dataclass(frozen=True)
class Scheme:
    guide: Guide
    suggestions: tuple[str, ...]  # other guides
    stages: tuple[Stage, ...]
    batch_events: int
    copy_cost: float  # in events
    left_out: tuple[str, ...] = ()  # further queues, or the like, that the guide does not drive
    curve: tuple[float, ...] = ()  # auto levels, signed
    edges: tuple[float, ...] = ()  # all that is counted: the curve, the questions' levels, and a grid around quantiles
    whole_numbers: bool = False  # all watched values are
    extremes: tuple[float, ...] = ()  # the main trial's largest signed value until the pilot ended, and any loss
    extremes_among: int = 0  # so many samples
    out_of_reach: tuple[int, ...] = ()  # the aims that the pilot did not get near
    obstacle: Remark | None = None  # why not
    batch_cost: float = 1.0  # in events, with its retrials and their copies
    usual_events: float = 0.0  # the pilot's forecast of that cost for all batches
    plain_run: Remark | None = None  # the pilot's forecast for a run without splitting

    def order(self, paths: Sequence[str], **fields: Any) -> SplitOrder:
        """`paths` names the state statistics in the simulation's order."""
        given: dict[str, Any] = {"levels": np.array(self.edges), "most_retrials": LEAST_FLOOD} | fields
        return SplitOrder(
            self.batch_events,
            guide=tuple(paths.index(path) for path in self.guide.members),
            guide_sums=tuple(number for row in self.guide.sums for number in row),
            guide_sign=self.guide.sign,
            stages=self.stages,
            most_events=_PATIENCE_IN_BATCHES * self.batch_events,
            **given,
        )

    def thresholds(self, watched_sign: int, end: str = "up") -> list[float]:
        """In the guide's own values. Without state statistics, the guide is the watched one."""
        name, sign = ("guide", self.guide.sign) if self.guide.members else ("watched", watched_sign)
        return [sign * getattr(stage, f"{name}_{end}") for stage in self.stages]

    @property
    def factors(self) -> list[int]:
        return [stage.factor for stage in self.stages]

    def to_dict(self) -> dict[str, Any]:
        """JSON has no infinity, so a limit that is never passed is None."""
        stages = [[None if value == math.inf else value for value in stage] for stage in self.stages]
        return vars(self) | {"stages": stages}

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> "Scheme":
        members, sign, uses_watched, sums = data["guide"]
        plain: dict[str, Any] = {name: tuple(one) if isinstance(one, list) else one for name, one in data.items()}
        plain["guide"] = Guide(tuple(members), sign, uses_watched, tuple(map(tuple, sums)))
        plain["stages"] = tuple(Stage._make(math.inf if x is None else x for x in stage) for stage in data["stages"])
        plain |= {name: Remark(*data[name]) for name in ("obstacle", "plain_run") if data[name]}
        return cls(**plain)

"""An event that a question asks about, such as X >= 0.01."""

import sys
from typing import NamedTuple

import numpy as np

from lre_bridge.engine.arrays import just_below
from lre_bridge.engine.counting.histograms import Histograms


class Event(NamedTuple):
    relation: str  # >, >=, < or <=
    x: float

    @property
    def name(self) -> str:
        return f"{self.relation} {self.x!r}"

    @property
    def is_upper(self) -> bool:
        return self.relation.startswith(">")

    @property
    def edges(self) -> np.ndarray:
        """The event is being above this edge, or else not being above it."""
        level = np.array([self.x])
        return just_below(level) if self.relation in (">=", "<") else level

    def histograms(self, timed: bool, with_sojourns: bool) -> Histograms:
        return Histograms(self.edges, 1 if self.is_upper else -1, timed, with_sojourns)


LOST = Event(">", sys.float_info.max)  # a lost sample is the value +inf

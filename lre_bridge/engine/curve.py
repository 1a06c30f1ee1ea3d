"""The counters of one tail on levels that the user gave."""

from typing import NamedTuple

import numpy as np

from lre_bridge.engine.batches import Batches
from lre_bridge.engine.counters import Counters, Tally
from lre_bridge.engine.counts import Demands
from lre_bridge.engine.settings import Settings


class Reading(NamedTuple):
    demands: Demands
    tally: Tally
    point_weights: np.ndarray

    def take(self, levels: np.ndarray) -> "Reading":
        demands = Demands(*(part[levels] for part in self.demands))
        return Reading(demands, self.tally.take(levels), self.point_weights[levels])


def just_below(values: np.ndarray) -> np.ndarray:
    """X > just_below(x) is X >= x."""
    return np.nextafter(values, -np.inf)


def edges_for(levels: np.ndarray, is_point: np.ndarray, inclusive: bool) -> np.ndarray:
    """A level needs one edge, and a discrete point one on each side."""
    if inclusive:
        return np.unique(np.append(just_below(levels), levels[is_point]))
    return np.unique(np.append(levels, just_below(levels[is_point])))


def read_levels(edges: np.ndarray, tally: Tally, demands: Demands, is_point: np.ndarray, inclusive: bool) -> Reading:
    point_weights = np.full(len(is_point), np.nan)
    if len(edges) == len(is_point) and not is_point.any():
        return Reading(demands, tally, point_weights)
    at, below = np.searchsorted(edges, demands.x), np.searchsorted(edges, just_below(demands.x))
    point_weights[is_point] = np.abs(tally.weights[below[is_point]] - tally.weights[at[is_point]])
    return Reading(demands, tally.take(below if inclusive else at), point_weights)


class GivenCurve:
    def __init__(self, levels: np.ndarray, settings: Settings, timed: bool) -> None:
        self._inclusive = settings.inclusive
        self._is_point = np.isin(levels, settings.points)
        alike = (np.full(len(levels), value) for value in (settings.max_error, settings.min_probability, True))
        self._demands = Demands(levels, *alike)
        direction = {"lower": -1, "mass": 0}.get(settings.tail, 1)
        edges = edges_for(levels, self._is_point, settings.inclusive)
        self.counters = Counters(edges, direction, timed, settings.method == "aac")

    @property
    def nbytes(self) -> int:
        return self.counters.nbytes

    def add(self, values: np.ndarray, weights: np.ndarray, batch_length: int) -> None:
        self.counters.add(values, weights, batch_length)

    def drop(self, cut: int, batches: Batches) -> None:
        self.counters.drop(cut, batches, 1.0)

    def is_misplaced(self, cut: int) -> bool:
        return False

    def read(self, cut: int, batches: Batches) -> Reading:
        tally = self.counters.tally(cut, batches, 1.0)
        return read_levels(self.counters.edges, tally, self._demands, self._is_point, self._inclusive)

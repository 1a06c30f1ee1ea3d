"""The counters of one tail on levels that the user gave."""

from typing import NamedTuple

import numpy as np

from lre_bridge.engine.arrays import distinct, just_below
from lre_bridge.engine.counting.batches import Batches
from lre_bridge.engine.counting.counts import Targets
from lre_bridge.engine.counting.histograms import Histograms, TailSums
from lre_bridge.engine.settings import Settings


class Curve(NamedTuple):
    targets: Targets
    tails: TailSums
    point_weights: np.ndarray
    percentiles: np.ndarray = np.empty(0)  # the exact 50th and 99th, if every sample is still at hand

    def take(self, levels: np.ndarray) -> "Curve":
        targets = Targets(*(part[levels] for part in self.targets))
        return Curve(targets, self.tails.take(levels), self.point_weights[levels], self.percentiles)


def edges_for(levels: np.ndarray, is_point: np.ndarray, inclusive: bool) -> np.ndarray:
    """A level needs one edge, and a discrete point one on each side."""
    if inclusive:
        return distinct(just_below(levels), levels[is_point])
    return distinct(levels, just_below(levels[is_point]))


def read_levels(edges: np.ndarray, tails: TailSums, targets: Targets, is_point: np.ndarray, inclusive: bool) -> Curve:
    point_weights = np.full(len(is_point), np.nan)
    if len(edges) == len(is_point) and not is_point.any():
        return Curve(targets, tails, point_weights)
    at, below = edges.searchsorted(targets.x), edges.searchsorted(just_below(targets.x))
    point_weights[is_point] = np.abs(tails.weights[below[is_point]] - tails.weights[at[is_point]])
    return Curve(targets, tails.take(below if inclusive else at), point_weights)


class GivenLevels:
    def __init__(self, levels: np.ndarray, settings: Settings, timed: bool, with_sojourns: bool) -> None:
        self._inclusive = settings.inclusive
        self._is_point = np.isin(levels, settings.points) if settings.points else np.zeros(len(levels), bool)
        self._targets = Targets.alike(levels, settings.max_error, settings.min_probability)
        direction = {"lower": -1, "mass": 0}.get(settings.tail, 1)
        edges = edges_for(levels, self._is_point, settings.inclusive)
        self.histograms = Histograms(edges, direction, timed, with_sojourns)

    @property
    def nbytes(self) -> int:
        return self.histograms.nbytes

    def add(self, values: np.ndarray, weights: np.ndarray, batch_length: int) -> None:
        self.histograms.add(values, weights, batch_length)

    def drop(self, cut: int, batches: Batches) -> None:
        self.histograms.drop(cut, batches)

    def is_misplaced(self, cut: int) -> bool:
        return False

    def read(self, cut: int, batches: Batches) -> Curve:
        tails = self.histograms.tails(cut, batches)
        return read_levels(self.histograms.edges, tails, self._targets, self._is_point, self._inclusive)

    def whole_run_shares(self) -> np.ndarray:
        x = just_below(self._targets.x) if self._inclusive else self._targets.x
        return self.histograms.whole_run_shares()[self.histograms.edges.searchsorted(x)]

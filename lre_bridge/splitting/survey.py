"""The pilot's rough estimate of a tail, on a fine grid, gathered over its rounds."""

import math

import numpy as np

from lre_bridge.splitting.orders import above

TRUSTED = 4  # independent excursions that must carry an edge's estimate before a threshold is placed there
_LEAST_IN_A_ROUND = 2.5
_STEPS_PER_SPREAD = 40
_EVEN_STEPS, _GROWTH, _GROWING_STEPS = 400, 1.015, 500


def grid_for(values: np.ndarray) -> np.ndarray:
    """Even edges for ten times as far as these values go, and then ever wider ones. Whole numbers get whole edges."""
    least, median, high = np.quantile(values, [0, 0.5, 0.999], method="lower")
    step = (high - median or np.ptp(values) or abs(median) or 1) / _STEPS_PER_SPREAD
    step = float(f"{step:.1g}")
    steps = np.append(np.arange(_EVEN_STEPS), np.round(_EVEN_STEPS * _GROWTH ** np.arange(_GROWING_STEPS)))
    body = np.quantile(values, np.linspace(0, 0.5, 20, endpoint=False), method="lower")
    edges = np.concatenate([body, step * (np.floor(median / step) + steps)])
    edges = np.floor(edges) if np.all(values == np.floor(values)) else np.array([float(f"{x:.13g}") for x in edges])
    return np.unique(np.append(edges[edges > least], least))


def effective_excursions(rows: np.ndarray, reached: np.ndarray) -> np.ndarray:
    """For each edge, how many equal excursions would carry its estimate as evenly as these rows do."""
    hits = above(rows)
    return np.minimum(hits.sum(axis=0) ** 2 / np.maximum((hits**2).sum(axis=0), 1e-300), above(reached))


class Survey:
    def __init__(self, edges: np.ndarray) -> None:
        self.edges = edges
        self.excursions = np.zeros(len(edges))
        self.tail = np.zeros(len(edges))
        self._exposure = np.zeros(len(edges))

    def add(self, tail: np.ndarray, excursions: np.ndarray) -> None:
        """A round counts at each edge by its excursions. Where no round has enough, the latest gives a guess."""
        counts = (tail > 0) & (excursions >= _LEAST_IN_A_ROUND)
        self.excursions[counts] += excursions[counts]
        self._exposure[counts] += excursions[counts] / tail[counts]
        pooled = self.excursions / np.maximum(self._exposure, 1)
        self.tail = np.minimum.accumulate(np.where(pooled > 0, pooled, np.where(tail > 0, tail, self.tail)))

    @property
    def frontier(self) -> int | None:
        """The last edge that can be trusted."""
        trusted = np.flatnonzero(self.excursions >= TRUSTED)
        return int(trusted[-1]) if len(trusted) else None

    @property
    def least_rarity(self) -> float:
        return 1.0 if self.frontier is None else float(self.tail[self.frontier])

    def extrapolate(self, edge: float) -> float:
        """The tail at that edge, had it gone on falling as over its last two decades. NaN if it cannot be told."""
        index, last, earlier = np.searchsorted(self.edges, edge), self.frontier or 0, self.find(100 * self.least_rarity)
        if self.excursions[index] >= TRUSTED:
            return float(self.tail[index])
        if index == len(self.edges) - 1 or earlier >= last:
            return math.nan
        slope = math.log(self.tail[last] / self.tail[earlier]) / (self.edges[last] - self.edges[earlier])
        return self.least_rarity * math.exp(min(slope * (edge - self.edges[last]), 0))

    def find(self, rarity: float) -> int:
        """The first edge that is exceeded at most that often, or else the last."""
        return min(int(np.searchsorted(-self.tail, -rarity)), len(self.edges) - 1)

    def find_trusted(self, rarity: float) -> int | None:
        index = self.find(rarity)
        return index if self.excursions[index] >= TRUSTED and self.tail[index] <= rarity else None

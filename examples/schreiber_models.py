"""The three processes of Schreiber 1988, section 3.4, with their exact G(x) = P(X > x) and ρ(x)."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from lre_bridge import Evaluator, Result

LOAD = 0.7

# The paper's mixed density survives only as a figure. This one has its features: three sine-shaped humps, the last a
# weak peak of weight 0.05, and two discrete points.
WEAK_PEAK_START = 8.0
HUMPS = {(0.0, 3.0): 0.4, (3.5, 6.5): 0.3, (WEAK_PEAK_START, 10.0): 0.05}
POINT_MASSES = {2.0: 0.15, 7.0: 0.1}
REPEAT = 0.5


class Model(NamedTuple):
    name: str
    intervals: int
    sample: Callable[..., np.ndarray]  # (count, seed)
    tail: Callable[[np.ndarray], np.ndarray]
    rho: Callable[[np.ndarray], np.ndarray]


def _arrivals_and_departures(count: int, seed: int) -> tuple[np.ndarray, np.ndarray]:
    rng = np.random.default_rng(seed)
    arrivals, services = np.cumsum(rng.exponential(1 / LOAD, count)), rng.exponential(1, count)
    work = np.cumsum(services)
    return arrivals, work + np.maximum.accumulate(arrivals - (work - services))


def _delays(count: int, seed: int) -> np.ndarray:
    arrivals, departures = _arrivals_and_departures(count, seed)
    return departures - arrivals


def _occupancies(count: int, seed: int) -> np.ndarray:
    """As each arriving customer finds it."""
    arrivals, departures = _arrivals_and_departures(count, seed)
    return np.arange(count) - np.searchsorted(departures, arrivals)


def _mixed(count: int, seed: int) -> np.ndarray:
    """Repeating the last value with a fixed probability gives that ρ at every level."""
    rng = np.random.default_rng(seed)
    parts = HUMPS | {(x, x): mass for x, mass in POINT_MASSES.items()}
    start, end = np.array(list(parts))[rng.choice(len(parts), count, p=list(parts.values()))].T
    fresh = start + (end - start) * np.arccos(rng.uniform(-1, 1, count)) / np.pi
    return fresh[np.maximum.accumulate(np.arange(count) * (rng.random(count) >= REPEAT))]


def _mixed_tail(x: np.ndarray) -> np.ndarray:
    humps = (mass * (1 + np.cos(np.pi * np.clip((x - a) / (b - a), 0, 1))) / 2 for (a, b), mass in HUMPS.items())
    return sum(humps) + sum(mass * (x < point) for point, mass in POINT_MASSES.items())


DELAY = Model(  # eq. (7)
    "M/M/1 delay",
    40,
    _delays,
    lambda x: np.exp(-(1 - LOAD) * x),
    lambda x: 1 - (1 - LOAD) * np.expm1(-(1 + LOAD) * x) / ((1 + LOAD) * np.expm1(-(1 - LOAD) * x)),
)
OCCUPANCY = Model(  # eq. (8), whose i is the next integer above x
    "M/M/1 occupancy",
    40,
    _occupancies,
    lambda x: LOAD ** (np.floor(x) + 1),
    lambda x: 1 - (1 - LOAD) / ((1 + LOAD) * (1 - LOAD ** (np.floor(x) + 1))),
)
MIXED = Model("mixed process", 140, _mixed, _mixed_tail, lambda x: np.full(np.shape(x), REPEAT))


def run_until_confident(values: np.ndarray, **settings: object) -> Result:
    evaluator = Evaluator(**settings)
    while not evaluator.done and evaluator.samples < len(values):
        evaluator.update(values[evaluator.samples :][: 1000 + evaluator.samples // 100])
    return evaluator.result()

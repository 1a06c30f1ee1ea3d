"""Müller's three test chains, as sojourns that alternate outside and inside a set A with P(A) = 0.1."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np


class Sojourn(NamedTuple):
    draw: Callable[[np.random.Generator, int], np.ndarray]
    mean: float
    variance: float


def geometric(mean: float) -> Sojourn:
    return Sojourn(lambda rng, count: rng.geometric(1 / mean, count), mean, mean**2 - mean)


def ten_stages(mean: float) -> Sojourn:
    return Sojourn(lambda rng, count: 10 + rng.negative_binomial(10, 10 / mean, count), mean, mean**2 / 10 - mean)


def mixture(short: float) -> Sojourn:
    """Geometric, and one time in ten a hundred times as long."""
    means, shares = np.array([short, 100 * short]), np.array([0.9, 0.1])
    mean, square = shares @ means, shares @ (2 * means**2 - means)
    return Sojourn(lambda rng, count: rng.geometric(1 / rng.choice(means, count, p=shares)), mean, square - mean**2)


class Chain(NamedTuple):
    name: str
    inside: Sojourn
    outside: Sojourn

    def path(self, rng: np.random.Generator, cycles: int) -> np.ndarray:
        """1 for each step inside, 0 for each outside."""
        lengths = np.column_stack([self.outside.draw(rng, cycles), self.inside.draw(rng, cycles)])
        return np.repeat(np.tile([0.0, 1.0], cycles), lengths.ravel())

    @property
    def long_run_variance(self) -> float:
        """The AA^c paper, eq. (22), for each step."""
        inside, outside = self.inside, self.outside
        return (inside.variance * outside.mean**2 + outside.variance * inside.mean**2) / (
            inside.mean + outside.mean
        ) ** 3


CHAINS = [
    Chain("geometric", geometric(1 / 0.06), geometric(9 / 0.06)),
    Chain("regular", ten_stages(10 / 0.99), ten_stages(90 / 0.99)),
    Chain("erratic", mixture(2), mixture(18)),
]

"""Random processes whose tail probabilities and long-run variances are known exactly.

Each makes its samples in chunks, for ever. Queues have a mean service time of 1.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache, partial
from statistics import NormalDist

import numba
import numpy as np
from scipy import integrate, optimize, signal, stats

from examples.mueller_models import CHAINS, Chain, geometric

Chunk = tuple[np.ndarray, np.ndarray | None]  # values, and times for time weighting
CHUNK = 1 << 15
NORMAL = NormalDist()


@dataclass(frozen=True)
class Process:
    name: str
    chunks: Callable[[np.random.Generator], Iterator[Chunk]]
    tail: Callable[[float], float]  # P(X > x)
    level: Callable[[float], float]  # an x with about this tail probability
    variance: Callable[[float], float]  # the limit of samples × the variance of the estimate at x
    probabilities: tuple[float, ...] = (0.5, 0.1, 0.01)
    weighting: str = "samples"
    is_queue: bool = False

    def sample(self, count: int, seed: int) -> Chunk:
        chunks, parts = self.chunks(np.random.default_rng(seed)), []
        while sum(len(values) for values, _ in parts) < count:
            parts.append(next(chunks))
        values, times = zip(*parts, strict=True)
        return np.concatenate(values)[:count], None if times[0] is None else np.concatenate(times)[:count]


@numba.njit
def _next_waits(rng: np.random.Generator, load: float, waits: np.ndarray) -> np.ndarray:
    """Lindley's recursion, for queues that take turns. `waits` holds the latest of each."""
    values, queue = np.empty(CHUNK), 0
    for i in range(CHUNK):
        waits[queue] = values[i] = max(
            waits[queue] + (rng.standard_exponential() - rng.standard_exponential() / load), 0.0
        )
        queue = queue + 1 if queue + 1 < len(waits) else 0
    return values


def _chain_variance(transitions: np.ndarray, reward: np.ndarray) -> float:
    """The long-run variance of a function of a finite Markov chain, from its Poisson equation."""
    fundamental = np.eye(len(reward)) - transitions + 1 / len(reward)
    stationary = np.linalg.solve(fundamental.T, np.full(len(reward), 1 / len(reward)))
    centred = reward - stationary @ reward
    return float(stationary @ (centred * (2 * np.linalg.solve(fundamental, centred) - centred)))


def independent() -> Process:
    def chunks(rng: np.random.Generator) -> Iterator[Chunk]:
        while True:
            yield rng.standard_exponential(CHUNK), None

    return Process(
        "independent", chunks, lambda x: np.exp(-x), lambda p: -np.log(p), lambda x: np.exp(-x) * -np.expm1(-x)
    )


@cache
def _waiting_variance(load: float, x: float) -> float:
    """On a lattice of 1,500 waiting times, with x halfway between two of them."""
    spacing = (x + 12 / (1 - load)) / 1500
    above = max(round(x / spacing + 0.5), 1)
    if x == 0:
        tops = spacing * np.arange(1500)
        centres = np.append(0, tops[1:] - spacing / 2)
    else:
        centres = x / (above - 0.5) * np.arange(1500)
        tops = centres + centres[1] / 2
    gap = tops - centres[:, np.newaxis]  # P(service - interarrival <= gap) is a two-sided exponential
    below = np.where(
        gap < 0, np.exp(load * np.minimum(gap, 0)) / (1 + load), 1 - np.exp(-np.abs(gap)) * load / (1 + load)
    )
    below[:, -1] = 1
    return _chain_variance(np.diff(below, axis=1, prepend=0), (centres > x).astype(float))


def waiting_time(load: float, name: str = "", start: float = 0.0, queues: int = 1) -> Process:
    """M/M/1, begun with this much work waiting. Several independent queues take turns."""

    def chunks(rng: np.random.Generator) -> Iterator[Chunk]:
        waits = np.full(queues, start)
        while True:
            yield _next_waits(rng, load, waits), None

    return Process(
        name or f"M/M/1 wait, load {load}",
        chunks,
        lambda x: load * np.exp(-(1 - load) * x) if x >= 0 else 1.0,
        lambda p: max(np.log(load / p) / (1 - load), 0.0),
        partial(_waiting_variance, load),
        is_queue=True,
    )


def occupancy(load: float) -> Process:
    """M/M/1, a sample at each arrival and departure, weighted by time."""

    def chunks(rng: np.random.Generator) -> Iterator[Chunk]:
        length, clock = 0.0, 0.0
        while True:  # uniformised: a departure from an empty queue is no event
            walk = length + np.cumsum(2.0 * (rng.random(CHUNK) < load / (1 + load)) - 1)
            lengths = walk - np.minimum(np.minimum.accumulate(walk), 0)
            times = clock + np.cumsum(rng.standard_exponential(CHUNK)) / (1 + load)
            changed = np.diff(lengths, prepend=length) != 0
            length, clock = lengths[-1], times[-1]
            yield lengths[changed], times[changed]

    def variance(x: float) -> float:
        states = np.arange(2000)
        shares = (1 - load) * load**states
        excess = np.cumsum((shares * ((states > x) - load ** (x + 1)))[::-1])[::-1][1:500]
        return float(2 * (excess**2 / (load * shares[:499])).sum() * 2 * load)  # 2 · load samples a time unit

    return Process(
        f"M/M/1 occupancy by time, load {load}",
        chunks,
        lambda x: load ** (np.floor(x) + 1),
        lambda p: float(round(np.log(p) / np.log(load)) - 1),
        variance,
        weighting="time",
        is_queue=True,
    )


def mueller_chain(number: int) -> Process:
    chain = CHAINS[number - 1]

    def chunks(rng: np.random.Generator) -> Iterator[Chunk]:
        while True:
            yield chain.path(rng, cycles=200), None

    name = f"Müller's chain {number}"
    return Process(name, chunks, lambda x: 0.1, lambda p: 0.5, lambda x: chain.long_run_variance, (0.1,))


def gaussian(name: str, parts: dict[float, float]) -> Process:
    """A sum of independent stationary AR(1) processes: coefficient -> share of the variance."""

    def chunks(rng: np.random.Generator) -> Iterator[Chunk]:
        last = dict(zip(parts, rng.standard_normal(len(parts)), strict=True))
        while True:
            total = np.zeros(CHUNK)
            for phi, share in parts.items():
                series = rng.standard_normal(CHUNK)
                if phi:
                    series, _ = signal.lfilter([np.sqrt(1 - phi**2)], [1, -phi], series, zi=[phi * last[phi]])
                last[phi] = series[-1]
                total += np.sqrt(share) * series
            yield total, None

    @cache
    def variance(x: float) -> float:
        # The covariance of two indicators is an integral over their correlation (Plackett's identity).
        angles = np.linspace(0, np.pi / 2, 20_001)
        covariance = integrate.cumulative_trapezoid(np.exp(-(x**2) / (1 + np.sin(angles))), angles, initial=0) / (
            2 * np.pi
        )
        lags = np.arange(1, int(30 / (1 - max(parts))))
        correlations = sum(share * phi**lags for phi, share in parts.items())
        return float(covariance[-1] + 2 * np.interp(np.arcsin(correlations), angles, covariance).sum())

    return Process(name, chunks, lambda x: NORMAL.cdf(-x), lambda p: NORMAL.inv_cdf(1 - p), variance)


def congestion_spells(period: int) -> Process:
    """Independent exponential delays whose mean is 3, not 1, during spells that take 3 % of the time."""
    enter, leave = 1 / (0.97 * period), 1 / (0.03 * period)
    share = enter / (enter + leave)

    def chunks(rng: np.random.Generator) -> Iterator[Chunk]:
        while True:
            spell = Chain("", geometric(1 / leave), geometric(1 / enter)).path(rng, cycles=16)
            yield rng.standard_exponential(len(spell)) * (1 + 2 * spell), None

    def tail(x: float) -> float:
        return (1 - share) * np.exp(-x) + share * np.exp(-x / 3)

    def variance(x: float) -> float:
        between = share * (1 - share) * (np.exp(-x / 3) - np.exp(-x)) ** 2
        return tail(x) * (1 - tail(x)) + 2 * between * (1 - enter - leave) / (enter + leave)

    return Process(
        f"a congestion spell in {period:,} samples",
        chunks,
        tail,
        lambda p: optimize.brentq(lambda x: tail(x) - p, 0, 99),
        variance,
    )


def held_pareto() -> Process:
    """Values of infinite variance, each repeated a lognormal number of times."""
    sigma = 1.5
    counts = np.arange(1, 3_000_000)

    @cache
    def factor() -> float:
        longer = stats.lognorm.sf(counts - 1, sigma)
        return float((2 * counts - 1) @ longer / longer.sum())

    def chunks(rng: np.random.Generator) -> Iterator[Chunk]:
        while True:
            repeats = np.ceil(rng.lognormal(0, sigma, CHUNK // 4)).astype(int)
            yield np.repeat(1 + rng.pareto(1.5, CHUNK // 4), repeats), None

    return Process(
        "Pareto values, lognormal holding",
        chunks,
        lambda x: x**-1.5,
        lambda p: p ** (-1 / 1.5),
        lambda x: x**-1.5 * (1 - x**-1.5) * factor(),
    )


PROCESSES = {
    "independent": independent(),
    "wait-0.5": waiting_time(0.5),
    "wait-0.7": waiting_time(0.7),
    "wait-0.9": waiting_time(0.9),
    "occupancy": occupancy(0.7),
    "chain-1": mueller_chain(1),
    "chain-2": mueller_chain(2),
    "chain-3": mueller_chain(3),
    "ar": gaussian("AR(1), φ = 0.99", {0.99: 1.0}),
    "slow": gaussian("noise + weak slow AR(1)", {0.0: 0.8, 0.998: 0.2}),
    "interleaved": waiting_time(0.7, "eight interleaved queues, load 0.7", queues=8),
    "overfull": waiting_time(0.7, "overfull start, load 0.7", start=1000.0),
    "spells": congestion_spells(2000),
    "scales": gaussian("three time scales", {0.9: 0.6, 0.99: 0.3, 0.9995: 0.1}),
    "held": held_pareto(),
    # One run in eight meets no spell before it may stop. This shows what no method can see.
    "unseen": congestion_spells(10_000),
}

"""Random processes whose tail probabilities and long-run variances are known exactly.

Each makes its samples in chunks, for ever. Queues have a mean service time of 1.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cache, partial
from statistics import NormalDist
from typing import NamedTuple

import numba
import numpy as np
from scipy import integrate, optimize, signal, special, stats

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
    variance: Callable[[float], float] = lambda x: np.nan  # the limit of samples × the variance of the estimate at x
    probabilities: tuple[float, ...] = (0.5, 0.1, 0.01)
    weighting: str = "samples"
    is_queue: bool = False
    mean: float = np.nan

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
        "independent", chunks, lambda x: np.exp(-x), lambda p: -np.log(p), lambda x: np.exp(-x) * -np.expm1(-x), mean=1
    )


@cache
def _waiting_variance(load: float, x: float, is_deterministic: bool = False) -> float:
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
    if is_deterministic:
        below = np.exp(-load * np.maximum(1 - gap, 0))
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
        mean=load / (1 - load) if load < 1 else np.inf,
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
        mean=load / (1 - load),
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


@numba.njit
def _waits(steps: np.ndarray, wait: float) -> np.ndarray:
    """Lindley's recursion, in place. A step is a service time less the next interarrival time."""
    for i in range(len(steps)):
        wait = steps[i] = max(wait + steps[i], 0.0)
    return steps


class Service(NamedTuple):
    """Service times of mean 1."""

    name: str
    draw: Callable[[np.random.Generator], np.ndarray]
    survival: Callable[[np.ndarray], np.ndarray]
    second_moment: float


DETERMINISTIC = Service("D", lambda rng: np.ones(CHUNK), lambda s: 1.0 * (s < 1), 1.0)
LOGNORMAL = Service(
    "lognormal(σ = 1)", lambda rng: rng.lognormal(-0.5, 1, CHUNK), lambda s: stats.norm.sf(np.log(s) + 0.5), np.e
)


def pareto(shape: float) -> Service:
    least = (shape - 1) / shape
    return Service(
        f"Pareto({shape})",
        lambda rng: least * np.exp(rng.standard_exponential(CHUNK) / shape),
        lambda s: np.minimum(least / s, 1) ** shape,
        shape * least**2 / (shape - 2) if shape > 2 else np.inf,
    )


def general_service(service: Service, load: float) -> Process:
    """Waiting times of M/G/1, with the tail and the mean of Pollaczek and Khinchine."""

    def chunks(rng: np.random.Generator) -> Iterator[Chunk]:
        wait = 0.0
        while True:
            values = _waits(service.draw(rng) - rng.standard_exponential(CHUNK) / load, wait)
            wait = values[-1]
            yield values, None

    @cache
    def tails() -> tuple[np.ndarray, np.ndarray]:
        """A geometric sum of residual service times, on a lattice. Damping keeps the FFT from wrapping around."""
        step, points = 1 / 255, np.arange(2**20)
        residual = step * service.survival(np.maximum(points, 0.25) * step) * np.where(points, 1, 0.5)
        if service is DETERMINISTIC:
            residual[255] = step / 2
        damping = np.exp(-20 * points / len(points))
        masses = np.fft.irfft((1 - load) / (1 - load * np.fft.rfft(residual * damping))) / damping
        return (points[: 2**19] + 0.5) * step, np.minimum.accumulate(1 - np.cumsum(masses[: 2**19]))

    return Process(
        f"M/{service.name}/1 wait, load {load}",
        chunks,
        lambda x: float(np.interp(x, *tails())),
        lambda p: float(np.interp(-p, -tails()[1], tails()[0])),
        partial(_waiting_variance, load, is_deterministic=True) if service is DETERMINISTIC else lambda x: np.nan,
        mean=load * service.second_moment / 2 / (1 - load),
    )


@numba.njit
def _losses(draws: np.ndarray, load: float, places: int, found: np.ndarray) -> np.ndarray:
    """`found` holds how many the next arrival will find. The departures between two arrivals are geometric."""
    for i in range(len(draws)):
        departures, draws[i] = int(draws[i] / np.log1p(load)), found[0] == places
        found[0] = max(min(found[0] + 1, places) - departures, 0)
    return draws


def overflow(places: int, load: float) -> Process:
    """1 for each arrival that M/M/1/K turns away, else 0."""

    def chunks(rng: np.random.Generator) -> Iterator[Chunk]:
        found = np.zeros(1, np.int64)
        while True:
            yield _losses(rng.standard_exponential(CHUNK), load, places, found), None

    loss = (1 - load) * load**places / (1 - load ** (places + 1))
    return Process(f"loss of M/M/1/{places}, load {load}", chunks, lambda x: loss, lambda p: 0.5, probabilities=(loss,))


def alternating(draw: Callable[[bool], np.ndarray], is_on: bool) -> Iterator[np.ndarray]:
    """Chunks of a state that is on and off in turn. `draw` gives lengths for one of the two."""
    ends, position = np.zeros(1, np.int64), 0
    states = np.array([not is_on])
    while True:
        while ends[-1] < position + CHUNK:
            lengths = np.column_stack([draw(is_on), draw(not is_on)]).ravel()
            ends = np.append(ends, ends[-1] + np.cumsum(lengths))
            states = np.append(states, np.resize([is_on, not is_on], len(lengths)))
        first, last = np.searchsorted(ends, [position, position + CHUNK - 1], side="right")
        ends, states = ends[first:], states[first:]
        inside = np.minimum(ends[: last - first + 1], position + CHUNK)
        yield np.repeat(states[: len(inside)], np.diff(inside, prepend=position))
        position += CHUNK


def _markov_state(rng: np.random.Generator, share: float, burst: float) -> Iterator[np.ndarray]:
    means = {True: burst, False: burst * (1 - share) / share}
    return alternating(lambda is_on: rng.geometric(1 / means[is_on], 8), rng.random() < share)


def gilbert_elliott(good_loss: float, bad_share: float, burst: int) -> Process:
    """1 for each lost packet. In the bad state all are lost."""
    loss = bad_share + (1 - bad_share) * good_loss

    def chunks(rng: np.random.Generator) -> Iterator[Chunk]:
        for is_bad in _markov_state(rng, bad_share, burst):
            yield (is_bad | (rng.random(CHUNK, np.float32) < good_loss if good_loss else False)).astype(float), None

    memory = 1 - 1 / burst / (1 - bad_share)
    variance = loss * (1 - loss) + 2 * bad_share * (1 - bad_share) * (1 - good_loss) ** 2 * memory / (1 - memory)
    name = f"Gilbert–Elliott, bursts of {burst:,}"
    return Process(name, chunks, lambda x: loss, lambda p: 0.5, lambda x: variance, (loss,), mean=loss)


def outages(share: float, length: int) -> Process:
    """Delays that are uniform up to 1, but for outages of a fixed length in which they are 10."""

    def chunks(rng: np.random.Generator) -> Iterator[Chunk]:
        def draw(is_on: bool) -> np.ndarray:
            return np.full(8, length) if is_on else rng.geometric(share / length / (1 - share), 8)

        for is_out in alternating(draw, False):
            yield np.where(is_out, 10.0, rng.random(CHUNK)), None

    return Process(
        f"bounded delays, outages of {length}", chunks, lambda x: share, lambda p: 5.0, probabilities=(share,)
    )


def on_off(shape: float) -> Process:
    """1 while on and 0 while off, for periods of the same Pareto distribution."""

    def chunks(rng: np.random.Generator) -> Iterator[Chunk]:
        def draw(is_on: bool) -> np.ndarray:
            return np.exp(np.minimum(rng.standard_exponential(4096) / shape, 30)).astype(np.int64)

        for is_on in alternating(draw, rng.random() < 0.5):
            yield is_on.astype(float), None

    return Process(
        f"on/off periods of shape {shape}", chunks, lambda x: 0.5, lambda p: 0.5, probabilities=(0.5,), mean=0.5
    )


def _pareto_periods(rng: np.random.Generator, shape: float, least: int) -> np.ndarray:
    return (least * np.exp(np.minimum(rng.standard_exponential(1024) / shape, 30))).astype(np.int64)


def noisy_on_off(shape: float, noise: float) -> Process:
    """`on_off`, with normal noise of this standard deviation added to each sample."""

    def chunks(rng: np.random.Generator) -> Iterator[Chunk]:
        for is_on, _ in on_off(shape).chunks(rng):
            yield is_on + noise * rng.standard_normal(CHUNK), None

    name = f"on/off periods of shape {shape}, noise of {noise:g}"
    return Process(name, chunks, lambda x: 0.5, lambda p: 0.5, probabilities=(0.5,), mean=0.5)


def slow_periods(shape: float) -> Process:
    """Independent exponential delays whose mean is 2, not 1, in every other period of a Pareto length."""

    def chunks(rng: np.random.Generator) -> Iterator[Chunk]:
        for is_on in alternating(lambda is_on: _pareto_periods(rng, shape, 10), rng.random() < 0.5):
            yield rng.standard_exponential(CHUNK) * (1 + is_on), None

    def tail(x: float) -> float:
        return (np.exp(-x) + np.exp(-x / 2)) / 2

    def level(p: float) -> float:
        return optimize.brentq(lambda x: tail(x) - p, 0, 99)

    return Process(f"delays, slow periods of shape {shape}", chunks, tail, level, probabilities=(0.1,), mean=1.5)


class ParetoBursts(NamedTuple):
    """Bursts of a Pareto length, with geometric gaps between them."""

    shape: float
    least: int
    mean_gap: int

    @property
    def share(self) -> float:
        mean = self.least + self.least**self.shape * special.zeta(self.shape, self.least + 1)
        return mean / (mean + self.mean_gap)

    def states(self, rng: np.random.Generator) -> Iterator[np.ndarray]:
        def draw(is_on: bool) -> np.ndarray:
            return _pareto_periods(rng, self.shape, self.least) if is_on else rng.geometric(1 / self.mean_gap, 1024)

        return alternating(draw, False)


def noisy_bursts(bursts: ParetoBursts) -> Process:
    """Normal noise, which is one standard deviation higher during a burst."""

    def chunks(rng: np.random.Generator) -> Iterator[Chunk]:
        for is_on in bursts.states(rng):
            yield is_on + rng.standard_normal(CHUNK), None

    def tail(x: float) -> float:
        return (1 - bursts.share) * NORMAL.cdf(-x) + bursts.share * NORMAL.cdf(1 - x)

    def level(p: float) -> float:
        return optimize.brentq(lambda x: tail(x) - p, -9, 9)

    name = f"noise, with bursts of shape {bursts.shape}"
    return Process(name, chunks, tail, level, probabilities=(0.1,), mean=bursts.share)


def fades(shape: float) -> Process:
    """1 for each lost packet: 2 % of them, but 20 % in fades of a Pareto length, which are 500 packets apart."""
    bursts = ParetoBursts(shape, 10, 500)
    loss = 0.02 + 0.18 * bursts.share

    def chunks(rng: np.random.Generator) -> Iterator[Chunk]:
        for is_on in bursts.states(rng):
            yield (rng.random(CHUNK, np.float32) < np.where(is_on, 0.2, 0.02)).astype(float), None

    return Process(
        f"loss, fades of shape {shape}", chunks, lambda x: loss, lambda p: 0.5, probabilities=(loss,), mean=loss
    )


def swinging_load(period: int) -> Process:
    """M/M/1 at a load that swings between 0.5 and 0.8, so slowly that the queue is always in its steady state."""
    loads = 0.65 + 0.15 * np.sin(2 * np.pi * (np.arange(1000) + 0.5) / 1000)

    def chunks(rng: np.random.Generator) -> Iterator[Chunk]:
        wait, position = 0.0, rng.integers(period)
        while True:
            load = loads[(position + np.arange(CHUNK)) % period * 1000 // period]
            values = _waits(rng.standard_exponential(CHUNK) - rng.standard_exponential(CHUNK) / load, wait)
            wait, position = values[-1], position + CHUNK
            yield values, None

    def tail(x: float) -> float:
        return float(np.mean(loads * np.exp(-(1 - loads) * x)))

    name = f"a load that swings with a period of {period:,}"
    return Process(name, chunks, tail, lambda p: optimize.brentq(lambda x: tail(x) - p, 0, 99), probabilities=(0.1,))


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
    "unseen": congestion_spells(10_000),
    "gilbert": gilbert_elliott(0.01, 0.005, 200),
    "md1": general_service(DETERMINISTIC, 0.7),
    "lognormal": general_service(LOGNORMAL, 0.7),
    "pareto-2.5": replace(general_service(pareto(2.5), 0.7), probabilities=(0.5, 0.1)),
    "swing": swinging_load(10**5),
    # A run that is far shorter than the period sees one phase of it. This shows what no method can see.
    "slow-swing": swinging_load(10**6),
}
INFINITE_VARIANCE = {
    "pareto-1.5": replace(general_service(pareto(1.5), 0.5), probabilities=(0.3, 0.1)),
    "on-off": on_off(1.2),
    "hidden": noisy_on_off(1.2, 1),
    "hidden-delays": slow_periods(1.2),
    "hidden-bursts": noisy_bursts(ParetoBursts(1.2, 5, 100)),
    "hidden-fades": fades(1.2),
}
# Each with a floor below its true probability.
BURSTY = {
    "overflow-180": (overflow(180, 0.95), 1e-6),
    "overflow-50": (overflow(50, 0.9), 1e-4),
    "gilbert-1000": (gilbert_elliott(0, 1e-4, 1000), 1e-6),
    "outages": (outages(1e-4, 100), 1e-5),
    "pareto-2.5-deep": (replace(PROCESSES["pareto-2.5"], probabilities=(2e-4,)), 1e-4),
}
ALL_PROCESSES = PROCESSES | INFINITE_VARIANCE | {key: process for key, (process, _) in BURSTY.items()}

"""Compiled queues that are copied as plain values, driven by the planner and the estimator of `--split`."""

import ctypes
import hashlib
import math
import os
import subprocess
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from lre_bridge.cache import cache_folder
from lre_bridge.engine.settings import Settings
from lre_bridge.engine.statistic import Statistic
from lre_bridge.results import Result
from lre_bridge.splitting.cost import ModelSize
from lre_bridge.splitting.evaluator import SplitEvaluator
from lre_bridge.splitting.orders import Tally

BARE = ModelSize().copy_cost
_UNLIMITED = 2**30


class Station(NamedTuple):
    name: str
    service: float = 1.0  # its mean
    is_fixed: bool = False  # or else exponential
    capacity: int = _UNLIMITED
    collapse: int = _UNLIMITED  # from so many jobs on, service takes three times as long


class Flow(NamedTuple):
    rate: float  # of its Poisson arrivals
    path: tuple[int, ...]
    is_watched: bool = True
    latency: float = 0.0  # is added to each delay


class Network(NamedTuple):
    """The watched statistic is the delay of the watched flows, or with `watches_jobs` the first station's jobs."""

    stations: Sequence[Station]
    flows: Sequence[Flow]
    watches_jobs: bool = False

    @property
    def states(self) -> list[str]:
        return [f"Net.{station.name}.{name}" for name in ("jobs", "busy") for station in self.stations]

    def delay_tail(self, level: float) -> float:
        """Exact for exponential service, and paths on which no job overtakes another: the stays at the stations are
        then independent and exponential (Walrand and Varaiya 1980)."""
        from scipy.linalg import expm

        rates = np.array([1 / station.service for station in self.stations])
        for flow in self.flows:
            rates[list(flow.path)] -= flow.rate
        watched, tails = [flow for flow in self.flows if flow.is_watched], []
        for flow in watched:
            own = rates[list(flow.path)]
            tails.append(expm((np.diag(own[:-1], 1) - np.diag(own)) * max(level - flow.latency, 0))[0].sum())
        return float(np.average(tails, weights=[flow.rate for flow in watched]))


def queues(
    load: float = 0.7, stations: int = 1, watches_jobs: bool = False, has_unrelated: bool = False, **first: Any
) -> Network:
    """One flow through one or two stations. Times are in mean services. `first` describes the first station."""
    line = [Station("first", **first), Station("second")][:stations]
    flows = [Flow(load, tuple(range(stations))), *([Flow(0.68, (stations,), False)] if has_unrelated else [])]
    return Network([*line, *([Station("unrelated")] if has_unrelated else [])], flows, watches_jobs)


# One watched flow over three links of different speeds. Most of their load is cross traffic.
ROUTED = Network(
    [Station("a", 1.0), Station("b", 0.25), Station("c", 0.5), Station("aside")],
    [
        Flow(0.2, (0, 1, 2)),
        Flow(0.4, (0,), False),
        Flow(3.2, (1,), False),
        Flow(1, (2,), False),
        Flow(0.8, (3,), False),
    ],
)
# Three branches lead to one destination, and their sources lie at very different distances.
BRANCHES = Network(
    [Station("a"), Station("b"), Station("c", 2.0), Station("feeder")],
    [Flow(0.7, (0,)), Flow(0.4, (1,), latency=5), Flow(0.3, (3, 1)), Flow(0.2, (2,), latency=10)],
)


def split(
    network: Network, seed: int, guide: Sequence[str] = (), copy_cost: float = BARE, task: Any = None, **settings: Any
) -> SplitEvaluator:
    """Runs to the stop. The planner is told that a copy costs as much as `copy_cost` events."""
    attributes = {"interpolationmode": "sample-hold"} if network.watches_jobs else {}
    statistic = Statistic("", "Net.first", "jobs" if network.watches_jobs else "delay", attributes=attributes)
    evaluator = SplitEvaluator(Settings(split=True, **settings), statistic, task=task)
    library, model = _library(), _build(network, seed)
    arrays, sizes = (ctypes.POINTER(ctypes.c_double) * 2)(), (ctypes.c_size_t * 2)()
    orders = evaluator.orders(network.states, guide, copy_cost)
    try:
        order = next(orders)
        while True:
            text = "".join(f"{name}={value}\n" for name, value in order.to_text().items())
            # The main trial's samples give only the mean once it splits, so most are left out for speed.
            keeps_samples = not order.stages or evaluator.evaluator.samples < 10**5
            library.carry_out(model, text.encode(), keeps_samples, arrays, sizes)
            if sizes[1]:
                evaluator.update(*np.ctypeslib.as_array(arrays[1], (sizes[1] // 2, 2)).T.copy())
            order = orders.send(Tally(order, np.ctypeslib.as_array(arrays[0], (sizes[0],)).copy(), len(network.states)))
    except StopIteration:
        return evaluator
    finally:
        library.destroy(model)


def run(network: Network, seed: int, **options: Any) -> Result:
    return split(network, seed, **options).result()


def mm1_delay(level: float, load: float = 0.7) -> float:
    return math.exp(-(1 - load) * level)


def tandem_delay(level: float, load: float = 0.7) -> float:
    return mm1_delay(level, load) * (1 + (1 - load) * level)


def mm1k_full(capacity: int, load: float) -> float:
    """The share of time, which is also the share of arrivals that are lost."""
    return (1 - load) * load**capacity / (1 - load ** (capacity + 1))


def md1_delay(level: float, load: float = 0.7) -> float:
    """Erlang's formula for the wait, in decimals long enough for its alternating sum."""
    from decimal import Decimal, localcontext

    with localcontext() as context:
        context.prec = 100
        rate, wait = Decimal(load), Decimal(level) - 1
        terms = ((rate * (k - wait), k) for k in range(int(wait) + 1))
        return float(
            1 - (1 - rate) * sum((x**k if k else 1) / Decimal(math.factorial(k)) * (-x).exp() for x, k in terms)
        )


def _build(network: Network, seed: int) -> ctypes.c_void_p:
    library, real = _library(), ctypes.c_double
    model = ctypes.c_void_p(library.create(network.watches_jobs, ctypes.c_uint64(seed)))
    for station in network.stations:
        library.add_station(model, real(station.service), station.is_fixed, station.capacity, station.collapse)
    for flow in network.flows:
        path = " ".join(map(str, flow.path)).encode()
        library.add_flow(model, real(flow.rate), real(flow.latency), flow.is_watched, path)
    return model


@cache
def _library() -> ctypes.CDLL:
    source = Path(__file__).with_suffix(".cc")
    rules = sorted((source.parents[1] / "omnet_module" / "splitting").glob("*.h"))
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in [source, *rules])).hexdigest()[:12]
    library = cache_folder("stand-ins") / f"{digest}.so"
    if not library.exists():
        unfinished = library.with_suffix(f".{os.getpid()}")
        flags = ["-std=c++17", "-O3", "-ffp-contract=off", "-Wall", "-Wextra", "-Werror", "-shared", "-fPIC"]
        subprocess.run([os.environ.get("CXX", "c++"), *flags, "-o", unfinished, source], check=True)
        unfinished.replace(library)
    loaded = ctypes.CDLL(str(library))
    loaded.create.restype = ctypes.c_void_p
    return loaded

"""Compiled queues that are copied as plain values, driven by the planner and the estimator of `--split`."""

import ctypes
import hashlib
import math
import os
import subprocess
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

STATES = ("Net.first.jobs", "Net.second.jobs", "Net.unrelated.jobs")
BARE = ModelSize().copy_cost


class Queues(NamedTuple):
    """Times are in mean services. The watched statistic is the delay, or with `watches_jobs` the first queue."""

    load: float = 0.7
    stations: int = 1
    capacity: int = 2**30
    fixed_service: bool = False
    watches_jobs: bool = False
    has_unrelated: bool = False
    collapse: int = 2**30  # from so many jobs on, service takes three times as long


def split(
    queues: Queues, seed: int, guide: tuple[str, ...] = (), copy_cost: float = BARE, task: Any = None, **settings: Any
) -> SplitEvaluator:
    """Runs to the stop. The planner is told that a copy costs as much as `copy_cost` events."""
    attributes = {"interpolationmode": "sample-hold"} if queues.watches_jobs else {}
    statistic = Statistic("", "Net.first", "jobs" if queues.watches_jobs else "delay", attributes=attributes)
    evaluator = SplitEvaluator(Settings(split=True, **settings), statistic, task=task)
    library = _library()
    model = ctypes.c_void_p(library.create(ctypes.c_double(queues.load), *map(int, queues[1:]), ctypes.c_uint64(seed)))
    arrays, sizes = (ctypes.POINTER(ctypes.c_double) * 2)(), (ctypes.c_size_t * 2)()
    orders = evaluator.orders(STATES, guide, copy_cost)
    try:
        order = next(orders)
        while True:
            text = "".join(f"{name}={value}\n" for name, value in order.to_text().items())
            # The main trial's samples give only the mean once it splits, so most are left out for speed.
            keeps_samples = not order.stages or evaluator.evaluator.samples < 10**5
            library.carry_out(model, text.encode(), keeps_samples, arrays, sizes)
            if sizes[1]:
                evaluator.update(*np.ctypeslib.as_array(arrays[1], (sizes[1] // 2, 2)).T.copy())
            order = orders.send(Tally(order, np.ctypeslib.as_array(arrays[0], (sizes[0],)).copy(), len(STATES)))
    except StopIteration:
        return evaluator
    finally:
        library.destroy(model)


def run(queues: Queues, seed: int, **options: Any) -> Result:
    return split(queues, seed, **options).result()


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

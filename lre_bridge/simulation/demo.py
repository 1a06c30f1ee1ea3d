"""An M/M/1 queue that runs in a process of its own, as a simulation does, and whose exact answer is known."""

import json
import math
import os
import socket
import sys
import time
from collections.abc import Iterator

import numpy as np

from lre_bridge.bridge.client import Client
from lre_bridge.errors import InputError, SimulationError
from lre_bridge.results import Result
from lre_bridge.simulation.processes import on_interruption

SERVICE_SECONDS = 0.01
LEVELS = "50ms..300ms step 50ms"
_PROGRESS_SECONDS = 0.2


def exact_tail(load: float, x: float) -> float:
    """P(waiting time > x) in the steady state."""
    return load * math.exp(-(1 - load) * x / SERVICE_SECONDS)


def compare(result: Result, load: float) -> list[str]:
    """A table of the estimates beside the exact answers, and a sentence on how they agree."""
    levels = result.levels
    lines, inside = [f"x [ms]  {'P(X > x)':>8}  {'exact':>8}  {'95 % interval':>20}  holds the exact value"], 0
    for x, p, low, high in zip(levels["x"], levels["p"], levels["ci_low"], levels["ci_high"], strict=True):
        exact = exact_tail(load, x)
        inside += (holds := bool(low <= exact <= high))
        estimate, truth, start, end = (
            f"{number:{'.6f' if exact > 1e-4 else '.2e'}}" for number in (p, exact, low, high)
        )
        lines.append(f"{1000 * x:6g}  {estimate}  {truth}  {start} to {end}  {'yes' if holds else 'no'}")
    return [*lines, "", f"{inside} of {len(levels['x'])} intervals hold the exact value. Over many seeds, 95 % should."]


def waiting_times(load: float, seed: int, chunk: int = 10_000) -> Iterator[np.ndarray]:
    """Lindley's recursion, as a random walk reflected at zero."""
    rng, wait = np.random.default_rng(seed), 0.0
    while True:
        walk = wait + np.cumsum(
            rng.exponential(SERVICE_SECONDS, chunk) - rng.exponential(SERVICE_SECONDS / load, chunk)
        )
        waits = walk - np.minimum(np.minimum.accumulate(walk), 0)
        wait = waits[-1]
        yield waits


def simulate(load: float, seed: int, max_error: str) -> None:
    """Reports to `supervision.execute` as the C++ library does."""
    signals: list[int] = []
    with on_interruption(signals.append), socket.socket(socket.AF_UNIX) as channel, Client(run="demo") as client:

        def tell(**message: object) -> None:
            channel.sendall(json.dumps(message | {"pid": os.getpid()}).encode() + b"\n")

        channel.connect(os.environ["LRE_OPTION_SUPERVISOR"])
        tell(configured={"run": "demo"})
        stream = client.stream("waitingTime", module="queue", unit="s", levels=LEVELS, max_error=max_error)
        next_progress = 0.0
        for waits in waiting_times(load, seed):
            stream.extend(waits)
            if client.done or signals:
                break
            if time.monotonic() >= next_progress:
                next_progress = time.monotonic() + _PROGRESS_SECONDS
                tell(progress=client.progress())
        ending = "it was interrupted" if signals else "it was settled"
        tell(results={"ending": ending, "results": [result.to_dict() for result in client.finish(ending)]})


if __name__ == "__main__":
    try:
        simulate(float(sys.argv[1]), int(sys.argv[2]), sys.argv[3])
    except (InputError, SimulationError) as error:
        sys.exit(str(error))

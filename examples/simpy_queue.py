"""An M/M/1 queue in SimPy that runs until P(wait > 100 ms) is known to 5 %.

The engine works in another process. To do without one, give the waits to a lre_bridge.Evaluator instead.
"""

import math
import random

import simpy

from lre_bridge import Client

LOAD, SERVICE = 0.8, 0.01
rng = random.Random(1)
env = simpy.Environment()
server = simpy.Resource(env)


def job(waits):
    arrival = env.now
    with server.request() as turn:
        yield turn
        waits.add(env.now - arrival)
        yield env.timeout(rng.expovariate(1 / SERVICE))


def arrivals(client, waits):
    while not client.done:
        yield env.timeout(rng.expovariate(LOAD / SERVICE))
        env.process(job(waits))


with Client() as client:
    waits = client.stream("wait", unit="s", levels="100ms", max_error=0.05)
    env.run(until=env.process(arrivals(client, waits)))
    (result,) = client.finish()

print(f"{result.verdict} after {result.samples:,} jobs")
print(result.to_frame()[["x", "p", "ci_low", "ci_high"]].to_string(index=False))
print(f"exact: {LOAD * math.exp(-(1 - LOAD) * 0.1 / SERVICE):.6f}")

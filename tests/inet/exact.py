"""What the INET examples must give, from queueing theory or from a plain second model. Times are in milliseconds."""

import math

import numpy as np


def md1k_loss(load, places):
    """The loss ratio of M/D/1 with `places` in all, from the chain of the packets that a departure leaves behind."""
    arrivals = [math.exp(-load) * load**k / math.factorial(k) for k in range(places)]
    chain = np.zeros((places, places))
    for left in range(places):
        staying = max(left - 1, 0)
        chain[left, staying:-1] = arrivals[: places - 1 - staying]
        chain[left, -1] = 1 - chain[left].sum()
    empty = np.linalg.matrix_power(chain, 4096)[0, 0]
    return 1 - 1 / (empty + load)


def gated_delays(count=400_000):
    """Alarms of examples/inet/tsn: two hops at 100 Mbps, the second open for the first 60 us of each millisecond."""
    frame, gap, cable, window = 0.01232, 0.00096, 0.00005, 0.06
    tagged_frame = frame + 0.00032  # the VLAN tag is on the first hop only
    sensor_free = switch_free = 0.0
    delays = []
    for sent in np.cumsum(np.random.default_rng(1).exponential(1, count)).tolist():
        sensor_free = max(sent, sensor_free) + tagged_frame + gap
        start = max(sensor_free - gap + cable, switch_free)
        if start % 1 + frame > window:
            start = math.ceil(start)
        switch_free = start + frame + gap
        delays.append(start + frame + cable - sent)
    return np.array(delays)

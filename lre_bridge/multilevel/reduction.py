"""Equations (25) and (26), solved by the state reduction of Grassmann, Taksar and Heyman.

It never subtracts, so a probability of 1e-30 keeps the relative accuracy of one near 1.
"""

import numpy as np

from lre_bridge.jit import kernel


@kernel
def solve_chain(sources: np.ndarray, targets: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The last state's share of time, the ruin probability and the mean time to failure, for each row of `values`.

    A row holds the probability of each transition `sources[i]` to `targets[i]`, then each state's mean time to the
    next listed state, then the mean time in the last state itself. The chain must be irreducible.
    """
    edges = len(sources)
    size = values.shape[1] - edges - 1
    last = size - 1
    # Reducing from the top down keeps all entries within this band, except in the last row and column.
    band = np.abs(sources - targets).max()
    chain = np.empty((size, size))
    solutions = np.empty((len(values), 3))
    for row in range(len(values)):
        for i in range(size):
            chain[i, max(i - band, 0) : i + band + 1] = 0.0
            chain[i, last] = chain[last, i] = 0.0
        for edge in range(edges):
            chain[sources[edge], targets[edge]] = values[row, edge]
        times = values[row, edges:-1].copy()

        for removed in range(last - 1, 0, -1):
            low = max(removed - band, 0)
            leaving = chain[removed, low:removed].sum() + chain[removed, last]
            for neighbour in range(low, removed + 1):
                i = last if neighbour == removed else neighbour
                visits = chain[i, removed] / leaving
                if visits != 0:
                    times[i] += visits * times[removed]
                    chain[i, last] += visits * chain[removed, last]
                    for j in range(low, removed):
                        chain[i, j] += visits * chain[removed, j]

        # Two states are left, whose stationary vector is proportional to (recovery, ruin).
        ruin, recovery = chain[0, last], chain[last, 0]
        solutions[row, 0] = ruin * values[row, -1] / (recovery * times[0] + ruin * times[last])
        solutions[row, 1] = ruin
        solutions[row, 2] = times[0] / ruin
    return solutions

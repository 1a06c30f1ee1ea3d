from fractions import Fraction

import numpy as np
import pytest

from lre_bridge.multilevel._reduction import solve_chain
from tests.multilevel.models import exact


def solve(moves, last):
    edges = [(s, t, p) for s in range(last + 1) for t, p, _ in moves(s)]
    sources, targets, probabilities = (np.array(column) for column in zip(*edges, strict=True))
    times = [sum(p * time for _, p, time in moves(s)) for s in range(last + 1)]
    values = np.array([[*probabilities, *times, times[-1]]] * 2, dtype=float)
    first, second = solve_chain(sources, targets, values)
    assert (first == second).all()
    return first


@pytest.mark.parametrize("reach", [1, 2, 5, 12])
@pytest.mark.parametrize("last", [1, 2, 12])
def test_random_chains_match_exact_fractions(last, reach):
    rng = np.random.default_rng([last, reach])
    table = []
    for s in range(last + 1):
        targets = [t for t in range(last + 1) if abs(t - s) == 1 or (abs(t - s) <= reach and rng.random() < 0.5)]
        weights = [Fraction(int(rng.integers(1, 9)), 1000 ** max(t - s, 0)) for t in targets]
        table.append([(t, w / sum(weights), int(rng.integers(1, 9))) for t, w in zip(targets, weights, strict=True)])
    np.testing.assert_allclose(solve(table.__getitem__, last), exact(table.__getitem__, last), rtol=1e-13)


def test_relative_accuracy_survives_a_barrier_between_two_likely_ends():
    def moves(s):
        up = Fraction(1, 10**4) if s < 16 else 1 - Fraction(1, 10**4)
        return [(min(s + 1, 23), up, 1), (max(s - 1, 0), 1 - up, 2)]

    truth = exact(moves, 23)
    assert truth[0] < 1e-30 and truth[1] < 1e-60
    np.testing.assert_allclose(solve(moves, 23), truth, rtol=1e-13)

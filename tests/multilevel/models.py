"""Chains with exact solutions. They are few, because each `step` costs a compilation."""

from fractions import Fraction

import numba

FULL = 86
TOP = 24


@numba.njit
def mm1(customers, rng):
    time = rng.standard_exponential()
    if customers == 0:
        return 1, time / 0.8
    if customers == FULL:
        return FULL - 1, time
    return customers + (1 if rng.random() < 0.8 / 1.8 else -1), time / 1.8


def mm1_share(state):
    return 0.2 * 0.8**state / (1 - 0.8 ** (FULL + 1))


def mm1_states(width):
    return [*range(0, FULL - 1, width), FULL - 1, FULL]


@numba.njit
def uneven(state, rng):
    """Skip-free. The way up is quick; the way down is slow, and one time in twenty it is very slow."""
    if rng.random() < 0.3:
        return min(state + 1, TOP), 0.5
    return max(state - 1, 0), (1 + state) * rng.random() * (82.0 if rng.random() < 0.05 else 2.0)


def uneven_moves(state):
    return [
        (min(state + 1, TOP), Fraction(3, 10), Fraction(1, 2)),
        (max(state - 1, 0), Fraction(7, 10), 3 * (1 + state)),
    ]


@numba.njit
def batches(state, rng):
    """Skips states: three arrive at once, and now and then all are lost."""
    u = rng.random()
    if u < 0.1:
        return min(state + 3, TOP), 4 * rng.random()
    return (0 if u < 0.15 else max(state - 1, 0)), 1.0


def batches_moves(state):
    return [
        (min(state + 3, TOP), Fraction(1, 10), 2),
        (0, Fraction(1, 20), 1),
        (max(state - 1, 0), Fraction(17, 20), 1),
    ]


def exact(moves, last=TOP):
    """Share of time in `last`, ruin probability and mean time to failure, by first-step equations in fractions.

    `moves(state)` lists (next state, probability, mean sojourn).
    """
    states = range(last + 1)
    sojourn = [sum(p * time for _, p, time in moves(s)) for s in states]

    def until(ends, reward):
        rows = [[Fraction(s == t) for t in states] + [Fraction(reward[s])] for s in states]
        for s in states:
            for t, p, _ in moves(s):
                rows[s][t] -= 0 if t in ends else p
        for s in states:
            pivot = rows[s] = [value / rows[s][s] for value in rows[s]]
            for other, row in enumerate(rows):
                if other != s and row[s]:
                    rows[other] = [a - row[s] * b for a, b in zip(row, pivot, strict=True)]
        return [row[-1] for row in rows]

    times = until({last}, sojourn)
    ruin = until({0, last}, [sum(p for t, p, _ in moves(s) if t == last) for s in states])[0]
    return float(sojourn[last] / times[last]), float(ruin), float(times[0])

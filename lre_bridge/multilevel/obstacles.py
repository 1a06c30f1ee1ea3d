"""Reasons why the trials so far support no estimate."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import breadth_first_order

from lre_bridge.multilevel.lanes import Lane

ENOUGH_PASSAGES = 31  # condition (12)
_OVERDUE = 10  # times the longest walk that did return


class Obstacle(NamedTuple):
    problem: str
    remedy: str
    fruitless_steps: int  # to be held against the user's patience


def lost_walk(lanes: Sequence[Lane]) -> Obstacle | None:
    """Leaving out an unfinished walk is harmless only if it is like those that did finish."""
    longest = max(lane.longest_walk for lane in lanes)
    lost = [lane for lane in lanes if lane.steps_away > _OVERDUE * longest]
    if not lost:
        return None
    worst = max(lost, key=lambda lane: lane.steps_away)
    return Obstacle(
        f"`step` did not return to any of `states`: a walk begun in state {worst.origin} has been away for "
        f"{worst.steps_away:,} steps and is now in state {worst.state}",
        "check that the model is stable and has no trap, and list a state in every region where it lingers",
        sum(lane.steps_away for lane in lost),
    )


def weak_link(links: np.ndarray, states: Sequence[int], passages: int, steps: int) -> Obstacle | None:
    """Every listed state must lead to every other, over links that were each passed this often."""
    for upward in (True, False):
        graph = links if upward else links.T
        joined = np.zeros(len(states), dtype=bool)
        joined[breadth_first_order(csr_matrix(graph >= passages), 0, return_predecessors=False)] = True
        if joined.all():
            continue
        cut_off = int(joined.argmin())
        seen = int(graph[joined, cut_off].max())
        lower, upper = states[cut_off - 1], states[cut_off]
        start, end = (lower, upper) if upward else (upper, lower)
        remedy = f"list more states between {lower} and {upper}"
        if seen:
            problem = f"state {end} was reached too rarely from state {start} ({seen} of the {passages} times needed)"
            return Obstacle(problem, remedy, 0)
        problem = f"state {end} was never reached from state {start}"
        return Obstacle(problem, f"check that `step` can get there, and {remedy}", steps)
    return None

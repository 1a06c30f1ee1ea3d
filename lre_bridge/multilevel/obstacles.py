"""Reasons why the trials so far support no estimate."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import breadth_first_order

from lre_bridge.multilevel.lanes import Lane, SkipFreeLane

ENOUGH_PASSAGES = 31  # condition (12)
_ENOUGH_TIMED_GROUPS = 10
_SHORT_WALK = 100
_OVERDUE = 10  # times the longest walk that did return
_MOST_UNFINISHED = 0.05  # of all steps


class Obstacle(NamedTuple):
    problem: str
    remedy: str
    fruitless_steps: int  # to be held against the user's patience


def lost_walk(lanes: Sequence[Lane]) -> Obstacle | None:
    """Leaving out an unfinished walk is harmless only if it is like those that did finish."""
    overdue = max(lane.steps_away for lane in lanes) > _OVERDUE * max(lane.longest_walk for lane in lanes)
    return _not_returned(lanes) if overdue else None


def endless_walks(lanes: Sequence[Lane], steps: int) -> Obstacle | None:
    """If walks return but have no mean length, the unfinished ones remain a large part of the run."""
    return _not_returned(lanes) if sum(lane.steps_away for lane in lanes) > _MOST_UNFINISHED * steps else None


def _not_returned(lanes: Sequence[Lane]) -> Obstacle | None:
    worst = max(lanes, key=lambda lane: lane.steps_away)
    if worst.steps_away <= _SHORT_WALK:
        return None
    return Obstacle(
        f"`step` did not return to any of `states`: a walk begun in state {worst.origin} has been away for "
        f"{worst.steps_away:,} steps and is now in state {worst.state}",
        "check that the model is stable and has no trap, and list a state in every region where it lingers",
        sum(lane.steps_away for lane in lanes),
    )


def stranded_trial(lanes: Sequence[Lane], steps: int) -> Obstacle | None:
    """A trial of sin or sos can move among the listed states and still not come back to its own."""
    skip_free = [lane for lane in lanes if isinstance(lane, SkipFreeLane)]
    squares = np.bincount([lane.level for lane in skip_free], [lane.squared_durations for lane in skip_free])
    for lane in skip_free:
        if lane.is_above and lane.unfinished_duration**2 > squares[lane.level]:
            return Obstacle(
                f"a trial from state {lane.origin} lingers in the states after it and has not come back",
                "use gos, which need not wait for it",
                steps,
            )
    return None


def timeless(timed_groups: int, steps: int) -> Obstacle | None:
    if timed_groups >= _ENOUGH_TIMED_GROUPS:
        return None
    return Obstacle(
        f"time {'hardly ever' if timed_groups else 'never'} passed in the last of `states`",
        "check that `step` gives it a positive sojourn time",
        0 if timed_groups else steps,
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
        if not upward:
            remedy = f"use gos and {remedy}, or begin `states` where the model spends most of its time"
        if seen:
            problem = f"state {end} was reached too rarely from state {start} ({seen} of the {passages} times needed)"
            return Obstacle(problem, remedy, 0)
        problem = f"state {end} was never reached from state {start}"
        return Obstacle(problem, f"check that `step` can get there; if so, {remedy}", steps)
    return None

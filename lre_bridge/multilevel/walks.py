"""The two loops that call the user's `step`. Each runs compiled, or as it stands for a plain Python `step`.

Both take an exact number of steps and return where they are, so that a trial may span calls and none is cut
short. Trials are dealt to the groups in turn.
"""

import math
from functools import cache
from typing import Any

import numba
import numpy as np
from numba.extending import register_jitable

GROUPS = 256
FINE, BAD_SOJOURN, SKIPPED = range(3)


def state_table(states: tuple[int, ...]) -> np.ndarray:
    """A hash table with rows (state, position in `states`); position -1 marks an empty row."""
    table = np.full((1 << (16 * len(states)).bit_length(), 2), -1, dtype=np.int64)
    for position, state in enumerate(states):
        slot = state % len(table)
        while table[slot, 1] >= 0:
            slot = (slot + 1) % len(table)
        table[slot] = state, position
    return table


@register_jitable(forceinline=True)
def _position(table: np.ndarray, state: int) -> int:
    mask = len(table) - 1
    slot = state & mask
    while table[slot, 1] >= 0 and table[slot, 0] != state:
        slot = (slot + 1) & mask
    return table[slot, 1]


def walk_to_next_state(
    step: Any, rng: Any, steps: int, table: Any, origin: int, place: Any, clock: Any, arrivals: Any, sums: Any
) -> tuple[int, float]:
    """Trials of section 5: from `origin` to whichever listed state comes next.

    Counts `arrivals[position, group]`, and adds to `sums[:, group]` the trial's duration and its first sojourn.
    """
    state, group, walked, longest = int(place[0]), int(place[1]), int(place[2]), int(place[3])
    duration, first = float(clock[0]), float(clock[1])
    fault, detail = FINE, 0.0
    for _ in range(steps):
        following, sojourn = step(state, rng)
        if not 0 <= sojourn < math.inf:
            fault, detail = BAD_SOJOURN, sojourn
            break
        state = following
        first = sojourn if walked == 0 else first
        duration += sojourn
        walked += 1
        position = _position(table, state)
        if position >= 0:
            arrivals[position, group] += 1
            sums[0, group] += duration
            sums[1, group] += first
            longest = max(longest, walked)
            state, group, walked, duration = origin, (group + 1) & (GROUPS - 1), 0, 0.0
    place[0], place[1], place[2], place[3] = state, group, walked, longest
    clock[0], clock[1] = duration, first
    return fault, detail


def walk_reduced_chain(
    step: Any, rng: Any, steps: int, table: Any, origin: int, place: Any, clock: Any, top: int, sums: Any
) -> tuple[int, float]:
    """Trials of graph (17): from `origin` up to the next listed state and back, with all time lower down cut out.

    Adds to `sums[:, group]` 1, y, t, y², y·t and t², where t is the trial's duration and y the part of it spent
    above `origin`. Just below the `top` position, y is the time in the top state itself.
    """
    state, group, walked, longest = int(place[0]), int(place[1]), int(place[2]), int(place[3])
    latest = int(place[4])
    duration, above = float(clock[0]), float(clock[1])
    level = _position(table, origin)
    below_top = level + 1 == top
    fault, detail = FINE, 0.0
    for _ in range(steps):
        following, sojourn = step(state, rng)
        if not 0 <= sojourn < math.inf:
            fault, detail = BAD_SOJOURN, sojourn
            break
        state = following
        duration += sojourn
        above += sojourn * ((latest > level) & ((walked == 0) | (not below_top)))
        walked += 1
        position = _position(table, state)
        if position < 0:
            continue
        if abs(position - latest) > 1:
            fault = SKIPPED
            break
        longest = max(longest, walked)
        walked = 0
        if position == level and latest > level:
            sums[0, group] += 1
            sums[1, group] += above
            sums[2, group] += duration
            sums[3, group] += above * above
            sums[4, group] += above * duration
            sums[5, group] += duration * duration
            group, duration, above = (group + 1) & (GROUPS - 1), 0.0, 0.0
        state = origin if position < level else state
        latest = max(position, level)
    place[0], place[1], place[2], place[3], place[4] = state, group, walked, longest, latest
    clock[0], clock[1] = duration, above
    return fault, detail


@cache
def compiled(walk: Any) -> Any:
    """The user's `step` is compiled into the loop, which therefore cannot be compiled at install like the others."""
    return numba.njit(nogil=True)(walk)

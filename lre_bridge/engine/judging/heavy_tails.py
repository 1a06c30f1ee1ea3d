"""Recognises a variance that may be infinite, from how the largest episodes of a stream fall off.

If the lengths of episodes have a power-law tail of index below 2, no share of samples has a finite variance; if their
areas do, the mean has none. A run that happens to lack the longest episodes then looks precise, and is wrong.
"""

from typing import NamedTuple

import numpy as np

LENGTHS, LENGTHS_AND_AREAS = slice(0, 4), slice(0, 6)  # rows of Counts.episodes
_SPELLS = (2, 3)
_SIDES = ((0, 4), (1, 5))  # the rows of lengths and of areas, above and below
_LEAST_EPISODES = 32
_HEAVY_INDEX, _HEAVY_INDEX_OF_FEW = 1.6, 2.2
_STANDARD_ERRORS = 3.0  # far out, because the test is repeated all through a run
_LARGEST_BEND = 1.4  # even a true power law is reached only gradually, so its estimates differ by up to this factor
_SMALLEST_BEND = 1.15
_TOP_COUNTS = (16, 32, 64, 128)


class HeavyTail(NamedTuple):
    tail_index: float
    is_certain: bool  # it is a straight power law over all the episodes that are kept


def find_heavy_tail(episodes: np.ndarray) -> HeavyTail | None:
    """If the episodes of some row may follow a heavy power law, as far as they show."""
    if episodes.shape[1] < _LEAST_EPISODES:
        return None
    found = [
        _suspect(sizes[sizes > 0], len(sizes), row in _SPELLS)
        for row, sizes in enumerate(episodes)
        if sizes[_LEAST_EPISODES - 1] > 0
    ]
    return max(filter(None, found), key=lambda tail: (tail.is_certain, -tail.tail_index), default=None)


def longest_if_heavy(episodes: np.ndarray) -> float:
    """The length of the longest episode on a side whose areas have a heavy tail, or else 0.

    The very longest is left out, because it may be the initial transient.
    """
    heavy = [length for length, area in _SIDES if find_heavy_tail(episodes[area : area + 1])]
    return float(episodes[heavy, 1].max()) if heavy else 0.0


def _suspect(sizes: np.ndarray, kept: int, includes_noise: bool) -> HeavyTail | None:
    """Hill's estimator (1975) from the k largest sizes has a relative standard error of 1 / sqrt(k).

    The suspicion is lifted if, for some k, the index is surely light. It is also lifted if the estimates surely differ,
    as they do where the sizes have a natural limit, or where rare long bursts lie far beyond common short ones.
    """
    tops, logs = np.array([k for k in _TOP_COUNTS if k < len(sizes) - 1] + [len(sizes) - 1]), np.log(sizes)
    logs[0] = logs[1]  # the very largest may be the initial transient
    indices = (tops - 1) / np.maximum(logs.cumsum()[tops - 1] - tops * logs[tops], 1e-12)
    margins, overall = np.exp(_STANDARD_ERRORS / np.sqrt(tops)), float(indices[-1])
    is_steeper = indices / margins > min(_HEAVY_INDEX, _LARGEST_BEND * overall)
    if includes_noise and indices[0] > _LARGEST_BEND * overall:  # left to the rows that noise does not blur
        return None
    if not (is_steeper | (indices * margins * _LARGEST_BEND < overall)).any():
        return HeavyTail(overall, len(sizes) == kept and bool(indices[2] < _SMALLEST_BEND * overall))
    # Noise makes many short spells, whose light tail says nothing about the few long ones that stand out from them.
    if includes_noise and indices[0] < min(_HEAVY_INDEX_OF_FEW, overall):
        return HeavyTail(float(indices[0]), len(sizes) == kept and bool((indices[:-1] < _HEAVY_INDEX).all()))
    return None


def merge_episodes(runs: list[np.ndarray]) -> np.ndarray:
    return np.sort(np.concatenate(runs, axis=1))[:, ::-1][:, : max(run.shape[1] for run in runs)]

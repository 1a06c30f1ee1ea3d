"""Recognises a variance that may be infinite, from how the largest episodes of a stream fall off.

If the lengths of episodes have a power-law tail of index below 2, no share of samples has a finite variance; if their
areas do, the mean has none. A run that happens to lack the longest episodes then looks precise, and is wrong.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from lre_bridge.engine.counting._batch_table import BLOCK
from lre_bridge.engine.counting._episodes import FULL_SCORE
from lre_bridge.engine.counting.counts import Counts

# The rows of Counts.episodes, as counting/_episodes.pyx defines them. Each pair is for above and below.
_LENGTHS, _SPELLS, _AREAS, _HEIGHTS, _BURSTS, _BURSTS_OF_LOSSES = ((row, row + 1) for row in range(0, 12, 2))
LENGTHS = (*_LENGTHS, *_SPELLS, *_BURSTS, _BURSTS_OF_LOSSES[0])
LENGTHS_AND_AREAS = (*_LENGTHS, *_SPELLS, *_BURSTS, *_AREAS)

_LEAST_EPISODES = 32
_HEAVY_INDEX, _HEAVY_INDEX_OF_FEW = 1.6, 2.2
_STANDARD_ERRORS = 3.0  # far out, because the test is repeated all through a run
_LARGEST_BEND = 1.4  # even a true power law is reached only gradually, so its estimates differ by up to this factor
_SMALLEST_BEND = 1.15
_TOP_COUNTS = (16, 32, 64, 128)
# A backlog drains in a time that is in proportion to its height, so areas need twice the index from the heights.
_LIGHT_INDEX_OF_HEIGHTS = 4.0
_TOPS_OF_HEIGHTS = np.arange(32, 97)  # an average over many k is not thrown by the ties of a queue's length

_FITTED_BURSTS = 128
_FEW = 16
_LARGEST_OF_NOISE = 12.0  # noise alone makes a burst of size s about once in exp(s) blocks
_LOPSIDED = 1.5  # the largest bursts of one side, over those of the other
_BROKEN = 1.5  # their lengths, over those of the longest unbroken stretches
_LOG_ODDS = math.log(10)  # the odds at which one model counts as far better than another
_MODEL_INDEX = 1.5  # the middle of the range in which bursts have a mean length and no variance
_EDGES = np.append(0, np.geomspace(0.05, _FITTED_BURSTS, 40))  # of the bins of sizes, over their mean


class HeavyTail(NamedTuple):
    tail_index: float
    is_certain: bool  # it is a straight power law over all the episodes that are kept


def find_heavy_tail(counts: Counts, rows: tuple[int, ...]) -> HeavyTail | None:
    """If the episodes in one of these rows may follow a heavy power law, as far as they show."""
    episodes = counts.episodes
    if episodes.shape[1] < _LEAST_EPISODES:
        return None
    found = []
    for row in rows:
        if row in _BURSTS or row in _BURSTS_OF_LOSSES:
            found.append(_suspect_bursts(counts, row))
        elif not (row in _AREAS and _has_light_heights(episodes[row], episodes[_HEIGHTS[row % 2]])):
            found.append(_suspect(episodes[row], row in _SPELLS))
    return max(filter(None, found), key=lambda tail: (tail.is_certain, -tail.tail_index), default=None)


def longest_if_heavy(episodes: np.ndarray) -> float:
    """The length of the longest episode on a side whose areas have a heavy tail, or else 0.

    The very longest is left out, because it may be the initial transient.
    """
    heavy = [length for length, area in zip(_LENGTHS, _AREAS, strict=True) if _suspect(episodes[area], False)]
    return float(episodes[heavy, 1].max()) if heavy else 0.0


def _hill(sizes: np.ndarray, tops: np.ndarray) -> np.ndarray:
    """Hill's estimator (1975) of the tail index from the k largest sizes, for each k in `tops`. Its relative standard
    error is 1 / sqrt(k)."""
    logs = np.log(sizes[: tops[-1] + 1])
    logs[0] = logs[1]  # the very largest may be the initial transient
    return np.asarray((tops - 1) / np.maximum(logs.cumsum()[tops - 1] - tops * logs[tops], 1e-12))


def _suspect(row: np.ndarray, includes_noise: bool) -> HeavyTail | None:
    """The suspicion is lifted if, for some k, the index of the k largest is surely light. It is also lifted if the
    estimates surely differ, as they do where the sizes have a natural limit, or where rare long bursts lie far beyond
    common short ones."""
    sizes, kept = row[row > 0], len(row)
    if len(sizes) < _LEAST_EPISODES:
        return None
    tops = np.array([k for k in _TOP_COUNTS if k < len(sizes) - 1] + [len(sizes) - 1])
    indices = _hill(sizes, tops)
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


def _has_light_heights(areas: np.ndarray, heights: np.ndarray) -> bool:
    """The areas of a plain queue fall off so slowly that they pass for a power law all through a long run. Its heights
    fall off exponentially, which shows much sooner."""
    if not heights[_TOPS_OF_HEIGHTS[-1]] > 0:
        return False
    is_light = 1 / np.mean(1 / _hill(heights, _TOPS_OF_HEIGHTS)) > _LIGHT_INDEX_OF_HEIGHTS
    return bool(is_light and _hill(areas, np.array([32]))[0] > _HEAVY_INDEX)


def _suspect_bursts(counts: Counts, row: int) -> HeavyTail | None:
    """For bursts that noise breaks up, and so hides from the other rows. Most of those kept may be noise, which hides
    them from Hill's estimator too. So they are suspect until noise with bursts of an exponential size explains them
    far better than noise with bursts of a heavy tail does."""
    sizes, opposite, lengths = counts.episodes[[row, row ^ 1, _LENGTHS[row % 2]]]
    if not (sizes[_FITTED_BURSTS] > 0 and sizes[1] > _LARGEST_OF_NOISE):
        return None
    largest = sizes[1:_FEW].sum()
    block_length = BLOCK * counts.weight / max(counts.counted, 1) if counts.timed else 1.0
    is_hidden = largest / FULL_SCORE * block_length > _BROKEN * lengths[1:_FEW].sum()
    # Where both sides have such bursts, those that a run lacks are as likely to raise its estimate as to lower it.
    if not (is_hidden and largest > _LOPSIDED * opposite[1:_FEW].sum()):
        return None
    tops = np.array(_TOP_COUNTS)
    indices = _hill(sizes, tops)
    has_a_limit = (indices / np.exp(_STANDARD_ERRORS / np.sqrt(tops)) > _LARGEST_BEND * indices[-1]).any()
    if has_a_limit or indices.min() > _HEAVY_INDEX_OF_FEW:
        return None
    most = sizes[1 if counts.discarded else 0]  # the very largest may be the warm-up
    excesses = np.minimum(sizes[:_FITTED_BURSTS], most) - sizes[_FITTED_BURSTS]
    histogram = np.bincount(_EDGES.searchsorted(excesses / excesses.mean(), "right") - 1, minlength=len(_EDGES))
    noise, light, heavy = (float(np.einsum("ij,j->i", model, histogram * 1.0).max()) for model in _models())
    # The fits are compared all through a run, so a chance win of the light one must not outweigh a heavy top.
    if heavy < noise + _LOG_ODDS or (light > heavy + _LOG_ODDS and indices[0] > _HEAVY_INDEX):
        return None
    return HeavyTail(float(indices.min()), bool(heavy > light and indices[1:].max() < _HEAVY_INDEX))


@cache
def _models() -> list[np.ndarray]:
    """The log probabilities of the bins, in a row for each point of a grid of parameters: for noise alone, with
    exponential bursts, and with Pareto bursts. The peaks of a sum of noise are exponential (Karlin and Dembo 1992)."""
    noise = np.exp(-_EDGES / np.geomspace(0.08, 1.2, 14).reshape(-1, 1, 1, 1))
    scaled = _EDGES / np.geomspace(0.2, 30, 22).reshape(-1, 1, 1)
    share = np.geomspace(0.02, 1, 14).reshape(-1, 1)
    mixtures = [(1 - share) * noise + share * bursts for bursts in (np.exp(-scaled), (1 + scaled) ** -_MODEL_INDEX)]
    tails = [np.exp(-_EDGES), *mixtures]
    return [np.log(1e-300 - np.diff(tail, append=0)).reshape(-1, len(_EDGES)) for tail in tails]


def merge_episodes(runs: list[np.ndarray]) -> np.ndarray:
    return np.sort(np.concatenate(runs, axis=1))[:, ::-1][:, : max(run.shape[1] for run in runs)]

"""Recognises a variance that may be infinite, from how the largest episodes of a stream fall off.

If the lengths of episodes have a power-law tail of index below 2, no share of samples has a finite variance; if their
areas do, the mean has none. A run that happens to lack the longest episodes then looks precise, and is wrong.
"""

import numpy as np

LENGTHS, LENGTHS_AND_AREAS = slice(0, 2), slice(0, 4)  # rows of Counts.episodes
_LEAST_EPISODES = 128
_HEAVY_INDEX = 1.5
_STANDARD_ERRORS = 3.0  # far out, because the test is repeated all through a run
_TOP_COUNTS = (16, 32, 64, 127)


def heavy_tail_index(episodes: np.ndarray) -> float | None:
    """The tail index, if the episodes of some row are not shown to fall off faster than a heavy power law."""
    if episodes.shape[1] < _LEAST_EPISODES:
        return None
    indices = (_suspect_index(sizes[sizes > 0]) for sizes in episodes if sizes[_LEAST_EPISODES - 1] > 0)
    return min((index for index in indices if index is not None), default=None)


def _suspect_index(sizes: np.ndarray) -> float | None:
    """Hill's estimator (1975) from the k largest sizes has a relative standard error of 1 / sqrt(k).

    A light tail shows for some k: a large one if it is smooth, a small one if long bursts lie far beyond short ones.
    """
    tops, logs = np.array([*_TOP_COUNTS, len(sizes) - 1]), np.log(sizes)
    indices = 1 / np.maximum(np.cumsum(logs)[tops - 1] / tops - logs[tops], 1e-12)
    is_light = indices * np.exp(-_STANDARD_ERRORS / np.sqrt(tops)) > _HEAVY_INDEX
    return None if is_light.any() else float(indices[-1])


def merge_episodes(runs: list[np.ndarray]) -> np.ndarray:
    return np.sort(np.concatenate(runs, axis=1))[:, ::-1][:, : max(run.shape[1] for run in runs)]

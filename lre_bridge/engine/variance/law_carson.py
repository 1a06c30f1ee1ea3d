"""Batch means after Law and Carson (1979), in a streaming form.

There are 400 to 800 batches where the original has 400, and any sample size is judged. A correlation within two
standard errors of 0 counts as not positive: otherwise one of many independent levels would nearly always object.
"""

import numpy as np

from lre_bridge.engine.counting.batch_table import WEIGHT
from lre_bridge.engine.counting.counts import Counts
from lre_bridge.engine.variance.common import Method, Variance

_FINAL_BATCHES = 40
_MAX_CORRELATION = 0.4


def variance(counts: Counts) -> Variance:
    residuals = counts.tails.batch_weights - counts.batches[:, WEIGHT, np.newaxis] * counts.p
    batches, levels = residuals.shape
    freedom = np.full(levels, _FINAL_BATCHES - 1.0)
    if batches < 2 * _FINAL_BATCHES:
        return Variance(np.full(levels, np.nan), freedom, np.zeros(levels, bool))
    correlation = _jackknifed_correlation(residuals)
    in_pairs = _jackknifed_correlation(np.add.reduceat(residuals, np.arange(0, batches, 2)))
    is_sound = (correlation <= 2 / np.sqrt(batches)) | ((correlation < _MAX_CORRELATION) & (in_pairs < correlation))
    joined = np.add.reduceat(residuals, np.arange(_FINAL_BATCHES) * batches // _FINAL_BATCHES)
    return Variance(
        (joined**2).sum(axis=0) * _FINAL_BATCHES / freedom / np.float64(counts.weight) ** 2, freedom, is_sound
    )


def _jackknifed_correlation(series: np.ndarray) -> np.ndarray:
    half = len(series) // 2
    return 2 * _correlation(series) - (_correlation(series[:half]) + _correlation(series[half:])) / 2


def _correlation(series: np.ndarray) -> np.ndarray:
    deviations = series - series.mean(axis=0)
    squares = np.einsum("ij,ij->j", deviations, deviations)
    return np.einsum("ij,ij->j", deviations[1:], deviations[:-1]) / np.maximum(squares, 1e-300)


METHOD = Method(variance, least_crossings=10, batch_capacity=800, first_batch_length=2)

"""Whole runs: each repetition is one observation, whatever the setting `method`.

The estimate is total over total, and its variance that of the classical ratio estimator (Cochran 1977, section 6.4).
It is raised as in long_run.py, because a study too tends to stop when it happens to be low.
"""

import math

import numpy as np

from lre_bridge.engine.counting.batch_table import WEIGHT
from lre_bridge.engine.counting.counts import Counts
from lre_bridge.engine.criteria import LEAST_REPETITIONS
from lre_bridge.engine.variance._batch_scatter import batch_scatter
from lre_bridge.engine.variance.common import Method, Variance
from lre_bridge.engine.variance.long_run import AMPLE_FREEDOM, guard

MOST_WIDENING = 1.075  # of the textbook t interval
MOST_GUARD = 1.05**2
_CLEAR_SKEW = 2.58  # standard errors, which symmetric runs exceed once in a hundred times
_PLAIN_SKEW = 3.5  # for recorded runs, where further runs do not end a false alarm


def ratio_variance(sums: np.ndarray, weights: np.ndarray, means: np.ndarray, allowed: np.ndarray) -> Variance:
    """Of each column's total over the total weight, which is its entry in `means`."""
    is_filled = (weights != 0) | sums.any(axis=1)
    sums, weights = sums[is_filled], weights[is_filled]
    if (runs := len(weights)) < 2:
        unknown = np.full(len(means), np.nan)
        return Variance(unknown, unknown, np.zeros(len(means), bool))
    scatter, effective_freedom, _, skewness = batch_scatter(sums, weights, means, False)
    value = scatter * np.minimum(guard(effective_freedom), MOST_GUARD) / weights.sum() ** 2
    # If a few runs make up most of the variance, the error must be met with a margin.
    ample = min(AMPLE_FREEDOM, runs / 3)
    is_ample = (effective_freedom >= ample) | (np.sqrt(value) <= allowed * effective_freedom / ample)
    return Variance(value, np.full(len(means), runs - 1.0), is_ample, skewness)


def skewness_and_runs_needed(influence: np.ndarray, runs: int, are_recorded: bool = False) -> tuple[float, float]:
    """A t interval needs more than 28 + 25 γ² runs (Sugden, Smith and Jones 2000). That is asked of runs whose
    skewness γ is clearly not 0."""
    scaled = influence / (np.abs(influence).max() or 1)
    skewness = float(math.sqrt(runs) * (scaled**3).sum() / ((scaled @ scaled) ** 1.5 or 1))
    error = math.sqrt(6 * max(runs - 2, 1) / ((runs + 1) * (runs + 3)))
    is_clear = abs(skewness) > (_PLAIN_SKEW if are_recorded else _CLEAR_SKEW) * error
    return skewness, 28 + 25 * skewness**2 if is_clear else 0.0


def variance(counts: Counts) -> Variance:
    allowed = counts.targets.max_error * np.minimum(counts.p, 1 - counts.p)
    return ratio_variance(counts.tails.batch_weights, counts.batches[:, WEIGHT], counts.p, allowed)


METHOD = Method(variance, LEAST_REPETITIONS, least_hits=0, large_sample=0, least_samples=0, is_cautious=True)

"""Whole runs: each repetition is one observation, whatever the setting `method`.

The estimate is total over total, and its variance that of the classical ratio estimator (Cochran 1977, section 6.4).
It is raised as in long_run.py, because a study too tends to stop when it happens to be low.
"""

import numpy as np

from lre_bridge.engine.counting.batch_table import WEIGHT
from lre_bridge.engine.counting.counts import Counts
from lre_bridge.engine.variance._batch_scatter import batch_scatter
from lre_bridge.engine.variance.common import Method, Variance
from lre_bridge.engine.variance.long_run import AMPLE_FREEDOM, guard

LEAST_REPETITIONS = 10


def ratio_variance(sums: np.ndarray, weights: np.ndarray, means: np.ndarray, allowed: np.ndarray) -> Variance:
    """Of each column's total over the total weight, which is its entry in `means`."""
    runs = len(weights)
    if np.count_nonzero(weights) < 2:
        unknown = np.full(len(means), np.nan)
        return Variance(unknown, unknown, np.zeros(len(means), bool))
    scatter, effective_freedom, _, skewness = batch_scatter(sums, weights, means, False)
    value = scatter * guard(effective_freedom) / weights.sum() ** 2
    # If a few runs make up most of the variance, the error must be met with a margin.
    ample = min(AMPLE_FREEDOM, runs / 3)
    is_ample = (effective_freedom >= ample) | (np.sqrt(value) <= allowed * effective_freedom / ample)
    return Variance(value, np.full(len(means), np.count_nonzero(weights) - 1.0), is_ample, skewness)


def variance(counts: Counts) -> Variance:
    allowed = counts.targets.max_error * np.minimum(counts.p, 1 - counts.p)
    return ratio_variance(counts.tails.batch_weights, counts.batches[:, WEIGHT], counts.p, allowed)


METHOD = Method(variance, LEAST_REPETITIONS, least_hits=0, large_sample=0, least_samples=0, is_cautious=True)

"""Method `auto`: the long-run variance, from 64 to 128 batches that grow with the run.

To the batches' variance it adds their covariances: the first if it is positive, and if it is clearly so, later ones
until one is not.
A run tends to stop when its variance estimate happens to be low, so the estimate is raised by half its own standard
error. That error, and the degrees of freedom of the interval, follow from the batches' kurtosis (Satterthwaite's rule):
a few large bursts are worth less than many even ones.
"""

import numpy as np

from lre_bridge.engine.counting.batch_table import PLUS_INFINITE, SUM, WEIGHT, finite_weights
from lre_bridge.engine.counting.counts import Counts
from lre_bridge.engine.variance import independent, lre
from lre_bridge.engine.variance._batch_scatter import batch_scatter
from lre_bridge.engine.variance.common import Method, Variance

_GUARD = 0.5
_LEAST_BATCHES = 8
AMPLE_FREEDOM = 16.0
# Looser than the bound on the values' batch means, because any one of many levels can object.
_MAX_CORRELATION = 0.45


def guard(freedom: np.ndarray) -> np.ndarray:
    """The factor that raises a variance by half its own standard error."""
    return np.asarray(1 + _GUARD * np.sqrt(2 / freedom))


def ratio_variance(
    counts: Counts, sums: np.ndarray, weights: np.ndarray, means: np.ndarray, allowed: np.ndarray, floor: np.ndarray
) -> Variance:
    """Of each column's total over the total weight, which is its entry in `means`. `allowed` is the standard error that
    is asked for, and `floor` the least variance that is credible."""
    if len(weights) <= _LEAST_BATCHES:
        unknown = np.full(len(means), np.nan)
        return Variance(unknown, unknown, np.zeros(len(means), bool))
    scatter, freedom, correlation, skewness = batch_scatter(sums, weights, means, True)
    # Values that only just count as steady may hide slower correlation: towards the refusal, the variance doubles.
    caution = min(max(2 * counts.stationarity.unrest, 1.0), 2.0)
    value = scatter * guard(freedom) * (caution / weights.sum() ** 2)
    # What the batches of periodic data show is far too small to matter, however correlated it is.
    is_uncorrelated = (correlation < _MAX_CORRELATION) | (4 * value < floor)
    value = np.maximum(value, floor)
    # A variance that rests on a few bursts may be far too low. It is trusted only with a margin that grows as they get
    # fewer; a plain refusal would never end on bursts of heavy-tailed length.
    is_ample = (freedom >= AMPLE_FREEDOM) | (np.sqrt(value) <= allowed * freedom / AMPLE_FREEDOM)
    return Variance(value, freedom, is_ample & is_uncorrelated, skewness)


def rests_on_few_bursts(counts: Counts, with_losses: bool) -> bool:
    """Whether a few batches make up most of the variation of the values, or of the share that was lost."""
    table, totals = counts.batches, counts.totals
    if len(table) <= 2 * AMPLE_FREEDOM:
        return False
    series = [(table[:, [SUM]], finite_weights(table), totals.offset)]
    if with_losses and totals.plus_infinite > 0:
        series.append((table[:, [PLUS_INFINITE]], table[:, WEIGHT], totals.plus_infinite / totals.weight))
    freedoms = (batch_scatter(sums, weights, np.array([mean]), True)[1, 0] for sums, weights, mean in series)
    return any(freedom < AMPLE_FREEDOM for freedom in freedoms)


def variance(counts: Counts) -> Variance:
    p = counts.p
    # Only negative correlation, which LRE would show, makes a variance below that of independent samples credible.
    floor = 0 * p if counts.timed else np.minimum(independent.variance(counts).value, lre.variance(counts).value)
    allowed = counts.targets.max_error * np.minimum(p, 1 - p)
    return ratio_variance(counts, counts.tails.batch_weights, counts.batches[:, WEIGHT], p, allowed, floor)


METHOD = Method(variance, least_crossings=31, least_samples=20_000, is_cautious=True)

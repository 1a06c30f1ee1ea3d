"""Method `auto`: the long-run variance, from 64 to 128 batches that grow with the run.

To the batches' variance it adds their covariances: the first if it is positive, and if it is clearly so, later ones
until one is not.
A run tends to stop when its variance estimate happens to be low, so the estimate is raised by half its own standard
error. That error, and the degrees of freedom of the interval, follow from the batches' kurtosis (Satterthwaite's rule):
a few large bursts are worth less than many even ones.
"""

import numpy as np

from lre_bridge.engine.counting.batch_table import WEIGHT
from lre_bridge.engine.counting.counts import Counts
from lre_bridge.engine.variance import independent, lre
from lre_bridge.engine.variance.common import Method, Variance
from lre_bridge.jit import kernel

_GUARD = 0.5
_LEAST_BATCHES = 8
_AMPLE_FREEDOM = 16.0
# Looser than the bound on the values' batch means, because any one of many levels can object.
_MAX_CORRELATION = 0.45


@kernel
def _scatter(tail_weights: np.ndarray, weights: np.ndarray, p: np.ndarray, out: np.ndarray) -> None:
    """Fills in, for each level: the variance of the total weight in its tail, degrees of freedom, and correlation."""
    # A short last batch joins the one before.
    count = len(weights) - int(weights[-1] < weights[-2] / 2)
    residuals = np.empty(count)
    for level in range(len(p)):
        residuals[count - 1] = 0.0
        for batch in range(len(weights)):
            residual = tail_weights[batch, level] - p[level] * weights[batch]
            residuals[min(batch, count - 1)] = residual + (residuals[count - 1] if batch >= count else 0.0)
        squares = fourths = 0.0
        for residual in residuals:
            squares += residual**2
            fourths += residual**4
        if not fourths > 0:
            out[0, level], out[1, level], out[2, level] = 0.0, count - 1, 0.0
            continue
        factor = 1.0
        for lag in range(1, count // 4):
            products = 0.0
            for batch in range(lag, count):
                products += residuals[batch] * residuals[batch - lag]
            correlation = products / squares + 1 / count  # subtracting the mean lowers it by this much
            if lag == 1:
                out[2, level] = correlation
            if correlation <= 0 or (lag > 1 and out[2, level] < 1.5 / np.sqrt(count)):
                break
            factor += 2 * correlation
        kurtosis = count * fourths / squares**2
        freedom = min(count - 1, 2 * count / max(kurtosis - 1, 1.0))
        out[0, level] = squares * count / (count - 1) * factor * (1 + _GUARD * np.sqrt(2 / freedom))
        out[1, level] = freedom


def variance(counts: Counts) -> Variance:
    out = np.full((3, len(counts.tails.hits)), np.nan)
    if len(counts.batches) > _LEAST_BATCHES:
        _scatter(counts.tails.batch_weights, counts.batches[:, WEIGHT].copy(), counts.p, out)
    scatter, freedom, correlation = out
    # Values that only just count as steady may hide slower correlation: towards the refusal, the variance doubles.
    caution = min(max(2 * counts.stationarity.unrest, 1.0), 2.0)
    value = caution * scatter / np.float64(counts.weight) ** 2
    is_uncorrelated = correlation < _MAX_CORRELATION
    if not counts.timed:
        # Only negative correlation, which LRE would show, makes a variance below that of independent samples credible.
        floor = np.minimum(independent.variance(counts).value, lre.variance(counts).value)
        is_uncorrelated |= 4 * value < floor  # periodic data: what the batches show is far too small to matter
        value = np.maximum(value, floor)
    # A variance that rests on a few bursts may be far too low. It is trusted only with a margin that grows as they get
    # fewer; a plain refusal would never end on bursts of heavy-tailed length.
    allowed = counts.targets.max_error * np.minimum(counts.p, 1 - counts.p)
    is_ample = (freedom >= _AMPLE_FREEDOM) | (np.sqrt(value) <= allowed * freedom / _AMPLE_FREEDOM)
    return Variance(value, freedom, is_ample & is_uncorrelated)


METHOD = Method(variance, least_crossings=31, least_samples=20_000)

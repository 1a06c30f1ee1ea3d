"""The smallest x with P(X <= x) >= q.

Its interval is Woodruff's (1952): an interval for the share of the values below the quantile, turned into values by the
empirical distribution. The variance of that share is that of a level at the quantile.
"""

import math
from dataclasses import replace

import numpy as np

from lre_bridge.engine.counting import batch_table
from lre_bridge.engine.counting.counts import Counts, Targets
from lre_bridge.engine.counting.distribution import MAX, MIN, MODE, MODE_WEIGHT, PAIRS, WEIGHT, Distribution
from lre_bridge.engine.counting.histograms import TailSums
from lre_bridge.engine.distributions import Confidence
from lre_bridge.engine.judging.levels import CONFIDENT, LevelFindings, burst_weight, judge_levels
from lre_bridge.engine.questions.common import Finding, Kind, Query
from lre_bridge.engine.questions.decision import sequential
from lre_bridge.engine.settings import Settings
from lre_bridge.engine.variance.methods import cautious_method_for
from lre_bridge.engine.verdicts import Status

# The share beyond the quantile must have at most this relative error, or its variance is too uncertain to build on.
_MAX_ERROR_OF_SHARE = 0.25
# A quantile at 0, or between two point masses, is given up once that share is known to this fraction of max_error.
_FRACTION_TO_GIVE_UP = 0.1
_CROWDED = 3  # a bin with this many times its neighbours' weight is too uneven to interpolate in


def find(query: Query, counts: Counts, settings: Settings, confidence: Confidence) -> Finding:
    distribution, q = counts.distribution, query.at
    assert distribution is not None and q is not None
    value, index = invert(distribution, distribution.weights, q)
    edges, batch_weights = _judge_edges(index, counts, settings, confidence)
    is_known = edges.status == CONFIDENT
    is_known &= edges.is_observed

    def radii(level: Confidence, factors: np.ndarray) -> list[float]:
        """Of the share below the quantile, downward and upward."""
        freedoms = np.where(edges.is_observed, edges.variance.freedom, np.inf)
        spread = q * (1 - q) / counts.weight
        return [level.t(f) * math.sqrt(spread * c) for f, c in zip(freedoms, factors, strict=True)]

    below, above = radii(confidence, edges.factor)
    is_on_a_point = _mode_share(distribution, index) > max(min(below, above) / 2, 2 / counts.counted)
    if is_on_a_point:
        # Here the interval shrinks to nothing in one step, which a run that looks often would seize on.
        factors = np.where(is_known, edges.factor, np.maximum(edges.factor, burst_weight(counts, settings)))
        below, above = radii(sequential(confidence, settings), factors)
    low, high = _end(distribution, q - below, counts.counted, -1), _end(distribution, q + above, counts.counted, 1)
    is_known |= is_on_a_point & (np.array([low, high]) == value)

    z = confidence.z
    sigma = 0.0 if low == high else (high - low) / (2 * z) if math.isfinite(high - low) else math.nan
    for_error = (
        0.0 if sigma == 0 else (sigma / abs(value) / settings.max_error) ** 2 if value and sigma > 0 else math.inf
    )
    for_giving_up = (max(below, above) / z / min(q, 1 - q) / (_FRACTION_TO_GIVE_UP * settings.max_error)) ** 2
    has_no_relative_error = low <= 0 <= high or is_on_a_point or math.isinf(high)
    growth = min(for_error, for_giving_up) if has_no_relative_error else for_error
    status, remark = Status.PENDING, ""
    if not is_known.all():
        growth = max(float(edges.growth[~is_known].max()), 1.1, growth if math.isfinite(sigma) else 0)
        remark = "has too few samples, or too few bursts of them, on its rare side"
    elif for_error <= 1:
        status = Status.CONFIDENT
    elif growth <= 1:
        status = Status.BELOW_FLOOR
        remark = "cannot be narrowed, because it lies at 0 or on the very edge of a point mass"
    slope = (high - low) / (below + above) if math.isfinite(high - low) else math.nan
    shares = batch_weights.mean(axis=1) - edges.p.mean() * counts.batches[:, batch_table.WEIGHT]
    is_reliable = bool((is_known | edges.is_observed).all())
    return Finding(
        value,
        sigma,
        low,
        high,
        status,
        growth,
        is_reliable,
        is_known.all(),
        remark,
        False,
        shares / counts.weight * slope,
    )


def invert(distribution: Distribution, weights: np.ndarray, q: float) -> tuple[float, int]:
    """The empirical quantile and its bin. Within a bin, the mode has its own weight and the rest is spread evenly."""
    below = np.cumsum(weights)
    wanted = max(q * below[-1] * (1 - 1e-12), 1e-300)
    index = min(int(np.searchsorted(below, wanted)), len(below) - 1)
    low, high, mode, mode_weight, weight = distribution.bins[index, [MIN, MAX, MODE, MODE_WEIGHT, WEIGHT]].tolist()
    if low == high or mode_weight >= weight:
        return mode, index
    inside, on_mode = 1 - (below[index] - wanted) / weights[index], mode_weight / weight
    before_mode = (1 - on_mode) * (mode - low) / (high - low)
    if before_mode <= inside <= before_mode + on_mode:
        return mode, index
    return float(low + (high - low) * (inside - on_mode * (inside > before_mode)) / (1 - on_mode)), index


def _end(distribution: Distribution, q: float, samples: int, side: int) -> float:
    """One end of the interval. It is infinite if it lies beyond the most extreme sample."""
    if not 0.5 / samples < q < 1 - 0.5 / samples:
        return side * math.inf
    value, index = invert(distribution, distribution.weights, q)
    row = distribution.bins[index]
    neighbours = distribution.weights[np.abs(distribution.keys - distribution.keys[index]) == 1]
    spread_weight = distribution.weights[index] * (1 - row[MODE_WEIGHT] / row[WEIGHT])
    if value != row[MODE] and spread_weight > _CROWDED * neighbours.max(initial=0):
        return float(row[MAX] if side > 0 else row[MIN])
    return value


def _mode_share(distribution: Distribution, index: int) -> float:
    return float(distribution.bins[index, MODE_WEIGHT] / distribution.bins[:, WEIGHT].sum())


def _judge_edges(
    index: int, counts: Counts, settings: Settings, confidence: Confidence
) -> tuple[LevelFindings, np.ndarray]:
    """The lower and the upper edge of the quantile's bin, as two levels; and each batch's weight above them."""
    distribution = counts.distribution
    assert distribution is not None
    batch_weights = np.column_stack([distribution.batch_weights_from(edge) for edge in (index, index + 1)])
    weights = np.array([distribution.weights[edge:].sum() for edge in (index, index + 1)])
    with_warmup, hits, pairs = np.array(
        [distribution.bins[edge:, : PAIRS + 1].sum(axis=0) for edge in (index, index + 1)]
    ).T
    crossings, hits = hits - pairs, np.rint(hits * weights / np.maximum(with_warmup, 1e-300))
    hits[0] = counts.counted if not distribution.weights[:index].any() else hits[0]
    crossings = np.minimum(crossings, np.minimum(hits, counts.counted - hits)).clip(0)
    tails = TailSums(hits, crossings, weights, np.zeros((2, 2)), batch_weights)
    as_levels = replace(counts, targets=Targets.alike(np.zeros(2), _MAX_ERROR_OF_SHARE, 0.0), tails=tails)
    return judge_levels(as_levels, settings, cautious_method_for(counts), "both", confidence), batch_weights


def _whole_run(query: Query, counts: Counts) -> float:
    assert counts.distribution is not None and query.at is not None
    return invert(counts.distribution, counts.distribution.bins[:, WEIGHT], query.at)[0]


KIND = Kind(find, needs_distribution=True, whole_run=_whole_run)

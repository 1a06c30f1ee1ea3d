"""The smallest x with P(X <= x) >= q.

Its interval is Woodruff's (1952): an interval for the share of the values below the quantile, turned into values by the
empirical distribution. The variance of that share is that of a level at the quantile.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from lre_bridge.engine.counting import batch_table
from lre_bridge.engine.counting.counts import Counts, Targets
from lre_bridge.engine.counting.distribution import MAX, MIN, MODE, MODE_WEIGHT, PAIRS, WEIGHT, Distribution
from lre_bridge.engine.counting.histograms import TailSums
from lre_bridge.engine.criteria import Criteria
from lre_bridge.engine.distributions import Confidence
from lre_bridge.engine.judging.levels import CONFIDENT, LevelFindings, burst_weight, judge_levels
from lre_bridge.engine.questions.common import Finding, Query, QuestionKind
from lre_bridge.engine.questions.decision import sequential
from lre_bridge.engine.remark import remark
from lre_bridge.engine.variance.methods import cautious_method_for
from lre_bridge.engine.verdicts import Status

# The share beyond the quantile must have at most this relative error, or its variance is too uncertain to build on.
_MAX_ERROR_OF_SHARE = 0.25
# A quantile at 0, or between two point masses, is given up once that share is known to this fraction of max_error.
_FRACTION_TO_GIVE_UP = 0.1
# An edge lends its variance only if at most so many times the quantile's share lie beyond it, and that share has hits.
_FARTHEST_EDGE, _LEAST_HITS = 10, 100
_CROWDED = 3  # a bin with this many times its neighbours' weight is too uneven to interpolate in


def find(query: Query, counts: Counts, criteria: Criteria, confidence: Confidence) -> Finding:
    distribution, q = counts.distribution, query.at
    assert distribution is not None and q is not None
    value, index = distribution.invert(q)
    edges, batch_weights = _judge_edges(index, counts, criteria, confidence)
    # Each end of the interval takes its variance from the edge on its side, or from the other if that will serve.
    is_known, rarity = (edges.status == CONFIDENT) & edges.is_observed, np.minimum(edges.p, 1 - edges.p)
    will_serve = is_known & (rarity <= _FARTHEST_EDGE * min(q, 1 - q)) & (counts.counted * min(q, 1 - q) >= _LEAST_HITS)
    used = np.where(~is_known & will_serve[::-1], [1, 0], [0, 1])
    is_known, is_observed, factors = is_known[used], edges.is_observed[used], edges.factor[used]
    freedoms = np.where(is_observed, edges.variance.freedom[used], np.inf)

    def radii(level: Confidence) -> np.ndarray:
        """Of the share below the quantile, downward and upward."""
        return np.array([level.t(one) for one in freedoms]) * np.sqrt(q * (1 - q) * factors / counts.weight)

    # A bin that outweighs the interval is a point mass, or nearly one.
    reach, share = radii(confidence), distribution.weights[index] / counts.weight
    is_on_a_point = _mode_share(distribution, index) > max(reach.min() / 2, 2 / counts.counted)
    if is_on_a_point or (not is_known.all() and share > _FARTHEST_EDGE * min(q, 1 - q)):
        # Here the interval shrinks to nothing in one step, which a run that looks often would seize on.
        factors = np.where(is_known, factors, np.maximum(factors, burst_weight(counts, criteria)))
        reach = radii(sequential(confidence, criteria))
    ends = np.array(
        [_end(distribution, q + side * one, counts.counted, side) for side, one in zip((-1, 1), reach, strict=True)]
    )
    low, high = ends.tolist()
    stays_in_bin = (distribution.bins[index, MIN] <= ends) & (ends <= distribution.bins[index, MAX])
    is_known |= stays_in_bin & (factors >= burst_weight(counts, criteria))

    sigma = 0.0 if low == high else (high - low) / (2 * confidence.z) if math.isfinite(high - low) else math.nan
    growth = math.inf if sigma else 0.0
    if value and sigma > 0:
        growth = min(sigma / abs(value) / criteria.max_error, 1e100) ** 2
    status, why = Status.CONFIDENT if growth <= 1 else Status.PENDING, None
    if not is_known.all():
        status, why = Status.PENDING, remark("thin_rare_side")
        for_hits, for_edges = _LEAST_HITS / (counts.counted * min(q, 1 - q)), float(edges.growth.min())
        growth = max(for_hits, for_edges if math.isfinite(for_edges) else 2, 1.1, growth if sigma > 0 else 0)
    elif growth > 1 and (low <= 0 <= high or is_on_a_point or math.isinf(high)):
        error_of_share = reach[ends != value].max(initial=0) / confidence.z / min(q, 1 - q)
        growth = min(growth, float(error_of_share / (_FRACTION_TO_GIVE_UP * criteria.max_error)) ** 2)
        if growth <= 1:
            status, why = Status.BELOW_FLOOR, remark("on_a_point")
    shares = batch_weights.mean(axis=1) - edges.p.mean() * counts.batches[:, batch_table.WEIGHT]
    influence = shares / counts.weight * (2 * confidence.z * sigma / reach.sum())
    is_reliable, may_decide = bool((is_known | is_observed).all()), bool(is_known.all())
    return Finding(value, sigma, low, high, status, growth, is_reliable, may_decide, remark=why, influence=influence)


def _end(distribution: Distribution, q: float, samples: int, side: int) -> float:
    """One end of the interval. It is infinite if it lies beyond the most extreme sample."""
    if not 0.5 / samples < q < 1 - 0.5 / samples:
        return side * math.inf
    value, index = distribution.invert(q)
    row = distribution.bins[index]
    neighbours = distribution.weights[np.abs(distribution.keys - distribution.keys[index]) == 1]
    spread_weight = distribution.weights[index] * (1 - row[MODE_WEIGHT] / row[WEIGHT])
    if value != row[MODE] and spread_weight > _CROWDED * neighbours.max(initial=0):
        return float(row[MAX] if side > 0 else row[MIN])
    return value


def _mode_share(distribution: Distribution, index: int) -> float:
    return float(distribution.bins[index, MODE_WEIGHT] / distribution.bins[:, WEIGHT].sum())


def _judge_edges(
    index: int, counts: Counts, criteria: Criteria, confidence: Confidence
) -> tuple[LevelFindings, np.ndarray]:
    """The lower and the upper edge of the quantile's bin, as two levels; and each batch's weight above them."""
    distribution = counts.distribution
    assert distribution is not None
    batch_weights = distribution.batch_weights_from(np.array([index, index + 1]))
    weights = np.array([distribution.weights[edge:].sum() for edge in (index, index + 1)])
    with_warmup, hits, pairs = np.array(
        [distribution.bins[edge:, : PAIRS + 1].sum(axis=0) for edge in (index, index + 1)]
    ).T
    crossings, hits = hits - pairs, np.rint(hits * weights / np.maximum(with_warmup, 1e-300))
    hits[0] = counts.counted if not distribution.weights[:index].any() else hits[0]
    crossings = np.minimum(crossings, np.minimum(hits, counts.counted - hits)).clip(0)
    tails = TailSums(hits, crossings, weights, np.zeros((2, 2)), batch_weights)
    as_levels = replace(counts, targets=Targets.alike(np.zeros(2), _MAX_ERROR_OF_SHARE, 0.0), tails=tails)
    return judge_levels(as_levels, criteria, cautious_method_for(counts), "both", confidence), batch_weights


def _whole_run(query: Query, counts: Counts) -> float:
    assert counts.distribution is not None and query.at is not None
    with_warmup = counts.distribution._replace(weights=counts.distribution.bins[:, WEIGHT])
    return with_warmup.invert(query.at)[0]


def _with_losses(query: Query, lost: float) -> tuple[Query, Callable[[float], float]]:
    assert query.at is not None
    among_delivered = query.at / (1 - lost)
    if among_delivered >= 1:
        return query, lambda value: math.inf
    return query._replace(at=among_delivered), lambda value: value


KIND = QuestionKind(
    "quantile",
    "quantile(delay, 0.999)",
    "",
    find,
    takes="share",
    needs_distribution=True,
    whole_run=_whole_run,
    with_losses=_with_losses,
)

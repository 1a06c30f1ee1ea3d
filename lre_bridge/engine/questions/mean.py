"""The mean, weighted like the tail, with the variance of long_run.py or of repetitions.py."""

import math

import numpy as np

from lre_bridge.engine.counting.batch_table import LARGEST_SUMMED, SQUARES, SUM, correlation_factor, finite_weights
from lre_bridge.engine.counting.counts import STRETCH_SUM, STRETCH_WEIGHT, Counts
from lre_bridge.engine.criteria import Criteria, runs_to_meet
from lre_bridge.engine.distributions import Confidence
from lre_bridge.engine.judging.heavy_tails import LENGTHS_AND_AREAS
from lre_bridge.engine.judging.levels import burst_weight
from lre_bridge.engine.questions.common import Finding, Query, QuestionKind, Shares
from lre_bridge.engine.questions.decision import sequential
from lre_bridge.engine.remark import remark
from lre_bridge.engine.variance import long_run, repetitions
from lre_bridge.engine.variance.common import LARGE_SAMPLE, Variance, lean
from lre_bridge.engine.verdicts import Status

# A mean that cannot be told from 0 has no relative error to meet. Its error is then measured against this share of the
# values' standard deviation, or against the standard deviation of whole runs.
_SHARE_OF_SPREAD = 0.1
_GROWTH_TO_BE_SOUND = 1.5
_ROUNDING = 1e-12  # of a total over a total
_WHOLES = {"": 1.0, "ratio": 1.0, "%": 100.0}  # the units of a share
# Duplicates, and packets that were sent during the warm-up, can lift a run's delivery ratio a little above 1.
_LARGEST_SHARE = 1.25


def find(
    query: Query, counts: Counts, criteria: Criteria, confidence: Confidence, weights_are_counts: bool = False
) -> Finding:
    totals = counts.totals
    if totals.minus_infinite > 0 or (totals.plus_infinite > 0 and not criteria.counts_losses):
        value = (math.inf if totals.plus_infinite > 0 else 0) - (math.inf if totals.minus_infinite > 0 else 0)
        return Finding(value, remark=remark("infinite_values"), is_hopeless=True)
    if not totals.finite_weight > 0:
        return Finding(remark=remark("all_lost"), is_hopeless=True)
    if max(-totals.min, totals.max) >= LARGEST_SUMMED:
        return Finding(remark=remark("too_large", limit=LARGEST_SUMMED), is_hopeless=True)
    if counts.are_whole_runs:
        return _of_whole_runs(query, counts, criteria, confidence, weights_are_counts)
    found = _in_steady_state(query, counts, criteria, confidence)
    return found._replace(range=(0.0 if totals.min >= 0 else -math.inf, math.inf))


def _in_steady_state(query: Query, counts: Counts, criteria: Criteria, confidence: Confidence) -> Finding:
    totals, sums, weights = counts.totals, counts.batches[:, SUM], finite_weights(counts.batches)
    if totals.is_constant:
        independent = counts.weight / burst_weight(counts, criteria)
        found = _of_a_constant(query, totals.max, counts.unit, independent, criteria, confidence)
        return Finding(totals.max, remark=found.remark) if counts.counted < LARGE_SAMPLE else found
    value = counts.origin + totals.offset
    if counts.counted < LARGE_SAMPLE or len(weights) <= 8:
        return _of_short_data(value, counts, weights, confidence)
    scale = _SHARE_OF_SPREAD * math.sqrt(totals.variance) * (totals.min < 0 < totals.max)
    allowed = np.array([criteria.max_error * max(abs(value), scale)])
    # No mean is known better than to the effect of one sample, even if the data are periodic.
    floor = np.array([(totals.max - totals.min) / counts.counted]) ** 2
    variance = long_run.ratio_variance(counts, sums[:, np.newaxis], weights, np.array([totals.offset]), allowed, floor)
    influence = (sums - totals.offset * weights) / totals.finite_weight
    return _judged(value, variance, scale, criteria, confidence)._replace(influence=influence)


def _of_whole_runs(
    query: Query, counts: Counts, criteria: Criteria, confidence: Confidence, weights_are_counts: bool
) -> Finding:
    """Total over total."""
    totals, sums, weights = counts.totals, counts.batches[:, SUM], finite_weights(counts.batches)
    value, influence = counts.origin + totals.offset, (sums - totals.offset * weights) / totals.finite_weight
    of_runs = counts.origin + sums[weights != 0] / weights[weights != 0]
    runs = len(of_runs)
    if runs > 1 and np.abs(influence).sum() <= _ROUNDING * abs(value):
        # A ratio of 0 or 1 says that an event never came among so many packets, which may fail in bursts.
        is_unseen_event = weights_are_counts and value in (0, 1)
        independent = max(runs, totals.finite_weight / criteria.burst) if is_unseen_event else runs
        if value and not is_unseen_event and runs >= runs_to_meet(criteria.rarest, criteria.confidence):
            independent = math.inf  # what is rarer still is left out of every other answer too
        found = _of_a_constant(query, value, counts.unit, independent, criteria, confidence, is_unseen_event)
        if value not in (0, 1) and (influence.any() or np.ptp(weights)):
            found = found._replace(low=found.low - _ROUNDING * abs(value), high=found.high + _ROUNDING * abs(value))
    else:
        scale = float(of_runs.std()) if of_runs.min() < 0 < of_runs.max() else 0.0
        allowed = np.array([criteria.max_error * max(abs(value), scale)])
        variance = repetitions.ratio_variance(sums[:, np.newaxis], weights, np.array([totals.offset]), allowed)
        found = _judged(value, variance, scale, criteria, confidence)
        found = _allowing_for_skew(found, influence, runs, confidence, not counts.can_grow)

    whole = _WHOLES.get(counts.unit, math.nan)
    is_share = 0 <= totals.min <= totals.max <= _LARGEST_SHARE * whole and (query.bound or 0) <= whole
    most = whole if is_share and totals.max <= whole else math.inf
    shares = Shares((sums + counts.origin * weights) / whole, weights) if is_share else None
    return found._replace(influence=influence, range=(0.0 if totals.min >= 0 else -math.inf, most), shares=shares)


def _allowing_for_skew(
    found: Finding, influence: np.ndarray, runs: int, confidence: Confidence, are_recorded: bool
) -> Finding:
    if not found.sigma > 0:
        return found
    skewness, needed = repetitions.skewness_and_runs_needed(
        influence, runs, are_recorded and not confidence.for_decision
    )
    if not confidence.for_decision:
        # Reviewers recompute the textbook interval, so ours keeps close to it, however skewed the runs.
        plain = confidence.t(runs - 1) * math.sqrt(influence @ influence * runs / (runs - 1))
        excess = max(found.high - found.low - 2 * plain * repetitions.MOST_WIDENING, 0)
        found = found._replace(high=found.high - excess) if skewness > 0 else found._replace(low=found.low + excess)
    if needed <= runs:
        return found
    if confidence.for_decision:
        # As Wilson's interval does for a share: z² further runs as bad as the worst so far must not turn the decision.
        reach = confidence.z**2 * float(influence.max() if skewness > 0 else influence.min())
        found = found._replace(low=found.low + min(reach, 0), high=found.high + max(reach, 0))
    pending = found._replace(status=Status.PENDING, growth=max(found.growth, needed / runs), skewness=skewness)
    return pending._replace(remark=remark("skewed"), may_decide=True) if found.growth < needed / runs else pending


def _judged(value: float, variance: Variance, scale: float, criteria: Criteria, confidence: Confidence) -> Finding:
    sigma, is_sound = math.sqrt(variance.value[0]), bool(variance.is_sound[0])
    if math.isnan(sigma):
        return Finding(value)
    # Skewed data mostly give too low a mean and too low an error at once.
    t = confidence.t(float(variance.freedom[0]))
    reach = 0.0 if variance.skewness is None else float(lean(variance.skewness, t)[0])
    low, high = value - sigma * (t + max(-reach, 0)), value + sigma * (t + max(reach, 0))

    could_be_zero = abs(value) < sigma * sequential(confidence, criteria).z
    is_near_zero = could_be_zero and abs(value) < scale
    allowed = criteria.max_error * (scale if is_near_zero else abs(value))
    growth = min(sigma / allowed, 1e100) ** 2 if allowed else math.inf
    status, why = Status.PENDING, None
    if growth <= 1 and not is_sound:
        growth, why = _GROWTH_TO_BE_SOUND, remark("few_bursts")
    elif growth <= 1 and is_near_zero:
        status, why = Status.BELOW_FLOOR, remark("near_zero")
    elif growth <= 1:
        status = Status.CONFIDENT
    return Finding(value, sigma, low, high, status, growth, True, is_sound, remark=why)


def _of_short_data(value: float, counts: Counts, weights: np.ndarray, confidence: Confidence) -> Finding:
    """Correlation shows only roughly in a few batches, so the interval has at most four degrees of freedom."""
    totals, samples = counts.totals, counts.counted
    measured = correlation_factor(counts.batches[:, SUM], counts.batches[:, SQUARES], weights)
    factor = totals.finite_weight / samples
    factor = measured if measured > factor else factor
    sigma = math.sqrt(totals.variance * samples / (samples - 1) * factor / totals.finite_weight)
    radius = sigma * confidence.t(4 if samples > 4 else min(samples - 1, 2))
    return Finding(value, sigma, value - radius, value + radius)


def _of_a_constant(
    query: Query,
    value: float,
    unit: str,
    independent: float,
    criteria: Criteria,
    confidence: Confidence,
    is_unseen_event: bool = False,
) -> Finding:
    """That so many `independent` observations were all the same does not rule out rare others. These are allowed for,
    as departures by the value's own size, where it matters: for an event that has not come, and against a bound.

    Zero has no size, and one of its unit would make the answer depend on that unit. So there the bound lends one.
    """
    size = abs(value) or max(abs(query.bound or 0), _WHOLES.get(unit, 0.0))
    status, growth = Status.CONFIDENT if value else Status.BELOW_FLOOR, 1.0
    unseen = min(confidence.z**2 / independent, 1.0)
    reach = unseen * size if not value or is_unseen_event or confidence.for_decision else 0.0
    sigma = reach / confidence.z if value else math.nan
    if query.bound is not None and query.bound != value and unseen >= criteria.min_probability:
        needed = sequential(confidence, criteria).z ** 2 * size / abs(query.bound - value)
        status, growth = Status.PENDING, needed / independent
    elif sigma > criteria.max_error * size:
        status, growth = Status.PENDING, confidence.z / criteria.max_error / independent
    why = remark("constant_so_far" if status == Status.PENDING else "constant" if value else "all_zero")
    low = value - reach if value else 0.0
    return Finding(value, sigma, low, value + reach, status, growth, True, True, bool(reach), why)


def _whole_run(query: Query, counts: Counts) -> float:
    weight = counts.course[:, STRETCH_WEIGHT].sum()
    return float(counts.course[:, STRETCH_SUM].sum() / weight) if weight > 0 else math.nan


KIND = QuestionKind(
    "mean", "mean(delay)", "mean", find, is_average=True, episodes=LENGTHS_AND_AREAS, whole_run=_whole_run
)

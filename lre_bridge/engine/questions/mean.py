"""The mean, weighted like the tail, with the variance of long_run.py or of repetitions.py."""

import math

import numpy as np

from lre_bridge.engine.counting.batch_table import LARGEST_SUMMED, SQUARES, SUM, correlation_factor, finite_weights
from lre_bridge.engine.counting.counts import STRETCH_SUM, STRETCH_WEIGHT, Counts
from lre_bridge.engine.distributions import Confidence
from lre_bridge.engine.judging.heavy_tails import LENGTHS_AND_AREAS
from lre_bridge.engine.judging.levels import burst_weight
from lre_bridge.engine.questions.common import Finding, Query, QuestionKind
from lre_bridge.engine.questions.decision import sequential
from lre_bridge.engine.settings import Settings
from lre_bridge.engine.variance import long_run, repetitions
from lre_bridge.engine.variance.common import LARGE_SAMPLE, Variance
from lre_bridge.engine.verdicts import Status

# A mean that cannot be told from 0 has no relative error to meet. Its error is then measured against this share of the
# values' standard deviation, or against the standard deviation of whole runs.
_SHARE_OF_SPREAD = 0.1
_GROWTH_TO_BE_SOUND = 1.5


def find(query: Query, counts: Counts, settings: Settings, confidence: Confidence) -> Finding:
    totals = counts.totals
    if totals.minus_infinite > 0 or (totals.plus_infinite > 0 and not settings.counts_losses):
        value = (math.inf if totals.plus_infinite > 0 else 0) - (math.inf if totals.minus_infinite > 0 else 0)
        remark = "is infinite, as some values are; if they stand for lost samples, ask for loss() too"
        return Finding(value, remark=remark, is_hopeless=True)
    if not totals.finite_weight > 0:
        return Finding(remark="has no value, because every sample was lost", is_hopeless=True)
    if max(-totals.min, totals.max) >= LARGEST_SUMMED:
        return Finding(remark=f"cannot be formed from values beyond {LARGEST_SUMMED:g}", is_hopeless=True)
    sums, weights = counts.batches[:, SUM], finite_weights(counts.batches)
    if counts.are_whole_runs:
        return find_over_runs(query, sums, weights, counts.origin, settings, confidence)
    if totals.is_constant:
        found = _of_a_constant(query, totals.max, counts.weight / burst_weight(counts, settings), settings, confidence)
        is_short = counts.counted < LARGE_SAMPLE
        return Finding(totals.max, remark=found.remark) if is_short else found
    value = counts.origin + totals.offset
    if counts.counted < LARGE_SAMPLE or len(weights) <= 8:
        return _of_short_data(value, counts, weights, confidence)
    scale = _SHARE_OF_SPREAD * math.sqrt(totals.variance) * (totals.min < 0 < totals.max)
    allowed = np.array([settings.max_error * max(abs(value), scale)])
    # No mean is known better than to the effect of one sample, even if the data are periodic.
    floor = np.array([(totals.max - totals.min) / counts.counted]) ** 2
    variance = long_run.ratio_variance(counts, sums[:, np.newaxis], weights, np.array([totals.offset]), allowed, floor)
    return _judged(value, variance, scale, settings, confidence)


def find_over_runs(
    query: Query, sums: np.ndarray, weights: np.ndarray, origin: float, settings: Settings, confidence: Confidence
) -> Finding:
    """Total over total. The sums are measured from `origin`."""
    offset = float(sums.sum() / weights.sum())
    value, influence = origin + offset, (sums - offset * weights) / weights.sum()
    of_runs = origin + sums[weights != 0] / weights[weights != 0]
    if len(of_runs) > 1 and np.abs(influence).sum() <= 1e-12 * abs(value):
        # For a ratio the weights are counts, of packets for instance, which may fail in bursts.
        bursts = abs(weights.sum()) / settings.burst if query.kind == "ratio" else 0
        return _of_a_constant(query, value, max(len(of_runs), bursts), settings, confidence)
    scale = float(of_runs.std()) * (of_runs.min() < 0 < of_runs.max())
    allowed = np.array([settings.max_error * max(abs(value), scale)])
    variance = repetitions.ratio_variance(sums[:, np.newaxis], weights, np.array([offset]), allowed)
    return _judged(value, variance, scale, settings, confidence)._replace(influence=influence)


def _judged(value: float, variance: Variance, scale: float, settings: Settings, confidence: Confidence) -> Finding:
    sigma, is_sound = math.sqrt(variance.value[0]), bool(variance.is_sound[0])
    if math.isnan(sigma):
        return Finding(value)
    # Skewed data mostly give too low a mean and too low an error at once. The first term of the Cornish-Fisher
    # expansion of the t statistic (Johnson 1978) says how much farther the interval must reach on the long side.
    t = confidence.t(float(variance.freedom[0]))
    lean = 0.0 if variance.skewness is None else float(variance.skewness[0]) * (2 * t**2 + 1) / 6
    low, high = value - sigma * (t + max(-lean, 0)), value + sigma * (t + max(lean, 0))
    could_be_zero = abs(value) < sigma * sequential(confidence, settings).z
    is_near_zero = could_be_zero and abs(value) < scale
    allowed = settings.max_error * (scale if is_near_zero else abs(value))
    growth = min(sigma / allowed, 1e100) ** 2 if allowed else math.inf
    status, remark = Status.PENDING, ""
    if growth <= 1 and not is_sound:
        growth, remark = _GROWTH_TO_BE_SOUND, "has an error that cannot be trusted yet, because a few bursts make it up"
    elif growth <= 1 and is_near_zero:
        status, remark = Status.BELOW_FLOOR, "cannot be told from 0, and is negligible beside the spread of the values"
    elif growth <= 1:
        status = Status.CONFIDENT
    return Finding(value, sigma, low, high, status, growth, True, is_sound, remark=remark)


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
    query: Query, value: float, independent: float, settings: Settings, confidence: Confidence
) -> Finding:
    """That so many `independent` observations were all the same does not rule out rare others. These are allowed for,
    as departures by the value's own size, where it matters: at 0, which is mostly an event that has not come, in a
    ratio, and against a bound."""
    size, status, growth = abs(value) or 1, Status.CONFIDENT if value else Status.BELOW_FLOOR, 1.0
    unseen = min(confidence.z**2 / independent, 1.0)
    reach = unseen * size * (not value or query.kind == "ratio" or confidence.for_decision)
    low, high = value - reach * bool(value), value + reach * (query.kind != "ratio" or value != 1)
    sigma = reach / confidence.z if value else math.nan
    if query.bound is not None and query.bound != value and unseen >= settings.min_probability:
        needed = sequential(confidence, settings).z ** 2 * size / abs(query.bound - value)
        status, growth = Status.PENDING, needed / independent
    elif sigma > settings.max_error * size:
        status, growth = Status.PENDING, confidence.z / settings.max_error / independent
    remark = "is constant so far" if status == Status.PENDING else "is constant" if value else "is 0, as every value is"
    return Finding(value, sigma, low, high, status, growth, True, True, bool(reach), remark)


def _whole_run(query: Query, counts: Counts) -> float:
    weight = counts.course[:, STRETCH_WEIGHT].sum()
    return float(counts.course[:, STRETCH_SUM].sum() / weight) if weight > 0 else math.nan


KIND = QuestionKind(find, episodes=LENGTHS_AND_AREAS, whole_run=_whole_run)

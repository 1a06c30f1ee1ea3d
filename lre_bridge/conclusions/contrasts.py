"""The difference between an estimate of one result and the same estimate of another."""

import math
from typing import NamedTuple

import numpy as np

from lre_bridge.engine.criteria import LEAST_REPETITIONS
from lre_bridge.engine.distributions import student_quantile
from lre_bridge.engine.estimate import Estimate, Interval
from lre_bridge.engine.variance.long_run import guard
from lre_bridge.engine.variance.repetitions import MOST_GUARD, skewness_and_runs_needed
from lre_bridge.errors import SettingError
from lre_bridge.report.record import Record

_ROUNDING = 1e-12
_AMPLE_FREEDOM = 30.0  # of an estimate in steady state, whose interval has allowed for its own


class Side(NamedTuple):
    """An estimate, with how far each of its runs has moved it."""

    result: Record
    estimate: Estimate
    value: float
    seeds: np.ndarray  # empty if its runs cannot be paired
    weights: np.ndarray
    influence: np.ndarray

    @classmethod
    def of(cls, result: Record, index: int) -> "Side":
        estimate, observations = result.estimates[index], result.observations
        seeds, influence = observations.get("seeds"), observations.get("influence", [None] * (index + 1))[index]
        if not (seeds and influence and len(set(seeds)) == len(seeds) == len(influence) and estimate.sigma > 0):
            return cls(result, estimate, estimate.value, *np.empty((3, 0)))
        weights = observations.get("weights") or [1 / len(seeds)] * len(seeds)
        return cls(result, estimate, estimate.value, *map(np.array, (seeds, weights, influence)))

    @property
    def is_reliable(self) -> bool:
        """Its interval rests on enough data, and nothing speaks against it whatever its error."""
        result = self.result
        has_own_variance = result.is_answered or math.isfinite(result.samples_needed)
        return result.has_estimates and has_own_variance and not (self.estimate.provisional or result.doubts)

    @property
    def is_unseen(self) -> bool:
        """An event that never came has no relative error to meet, but it has an upper bound."""
        result = self.result
        return self.value == 0 < self.estimate.ci_high < math.inf and result.has_estimates and not result.doubts

    @property
    def freedom(self) -> float:
        return max(self.result.runs_with_values - 1.0, 1.0) if self.result.runs_with_values else _AMPLE_FREEDOM

    @property
    def unpaired(self) -> "Side":
        return self._replace(seeds=self.seeds[:0])

    def on(self, seeds: np.ndarray) -> "Side":
        """From some of its runs alone. That is exact for a total over a total."""
        if len(seeds) == len(self.seeds):
            return self
        kept = np.isin(self.seeds, seeds)
        if not (weight := self.weights[kept].sum()) > 0:
            return self
        shift = self.influence[kept].sum() / weight
        influence = (self.influence[kept] - shift * self.weights[kept]) / weight
        return Side(
            self.result, self.estimate, self.value + shift, self.seeds[kept], self.weights[kept] / weight, influence
        )


class Contrast(NamedTuple):
    value: float
    down: float  # its standard error on each side
    up: float
    freedom: float
    influence: np.ndarray | None = None  # of each seed, if the runs are paired

    @property
    def toward_zero(self) -> float:
        return self.down if self.value > 0 else self.up

    def interval(self, confidence: float) -> Interval:
        t = student_quantile(self.freedom, confidence)
        return Interval(self.value, self.value - t * self.down, self.value + t * self.up)

    def cautious_interval(self, confidence: float) -> Interval:
        """For a decision: like that of a mean, it reaches farther on the side to which the paired runs are skewed."""
        value, low, high = self.interval(confidence)
        if self.influence is None or not self.influence.any():
            return Interval(value, low, high)
        t, runs = student_quantile(self.freedom, confidence), len(self.influence)
        skewness, needed = skewness_and_runs_needed(self.influence, runs)
        lean = self.up * skewness / math.sqrt(runs) * (2 * t**2 + 1) / 6  # Johnson 1978
        if needed > runs:
            lean += t**2 * float(self.influence.max() if skewness > 0 else self.influence.min())
        return Interval(value, low + min(lean, 0), high + max(lean, 0))

    @property
    def p_value(self) -> float:
        """Of the hypothesis that it is 0."""
        from scipy.special import stdtr

        if not self.toward_zero > 0:
            return math.nan if math.isnan(self.toward_zero) else float(not self.value)
        return float(2 * stdtr(self.freedom, -abs(self.value) / self.toward_zero))


def check_units(ours: Side, theirs: Side, setting: str) -> None:
    if len(units := dict.fromkeys(side.estimate.unit or "no unit" for side in (ours, theirs))) > 1:
        remedy = "record it in one, or convert a scalar with a metric such as '0ms + NAME'"
        raise SettingError(setting, f"{ours.result.name} is in {' and in '.join(units)}; {remedy}")


def shared_seeds(ours: Side, theirs: Side) -> np.ndarray:
    """None, unless there are enough to pair. A few long runs show their error better by their batches."""
    shared = np.intersect1d(ours.seeds, theirs.seeds, assume_unique=True)
    least = 2 if ours.result.runs_with_values and theirs.result.runs_with_values else LEAST_REPETITIONS
    return (
        shared
        if len(shared) >= least and not (ours.estimate.provisional or theirs.estimate.provisional)
        else shared[:0]
    )


def contrast(ours: Side, theirs: Side, factor: float = 1.0, is_guarded: bool = True) -> Contrast:
    """Ours minus `factor` times theirs. If it `is_guarded`, its variance is raised as that of a mean is."""
    value, rounding = ours.value - factor * theirs.value, _ROUNDING * max(abs(ours.value), abs(theirs.value))
    if len(shared_seeds(ours, theirs)):
        seeds = np.union1d(ours.seeds, theirs.seeds)
        influence = np.zeros(len(seeds))
        influence[seeds.searchsorted(ours.seeds)] += ours.influence
        influence[seeds.searchsorted(theirs.seeds)] -= factor * theirs.influence
        freedom = min(len(ours.seeds), len(theirs.seeds)) - 1.0
        variance = influence @ influence * (freedom + 1) / freedom
        variance *= min(float(guard(np.array(freedom))), MOST_GUARD) if is_guarded else 1
        sigma = max(math.sqrt(variance), rounding)
        return Contrast(value, sigma, sigma, freedom, influence)
    # The ends of two intervals add in squares (Zou and Donner 2008).
    freedom, (our_down, our_up), (their_down, their_up) = (
        min(ours.freedom, theirs.freedom),
        _reach(ours),
        _reach(theirs),
    )
    t = student_quantile(freedom, ours.result.settings.get("confidence", 0.95))
    down, up = math.hypot(our_down, factor * their_up) / t, math.hypot(our_up, factor * their_down) / t
    return Contrast(value, max(down, rounding), max(up, rounding), freedom)


def ratio(ours: Side, theirs: Side) -> Interval:
    """By the interval of its logarithm."""
    one, other = (np.array([side.value, side.estimate.ci_low, side.estimate.ci_high]) for side in (ours, theirs))
    if not other[0] or one[0] * other[0] < 0:
        return Interval(float(one[0] / other[0]) if other[0] else math.nan)
    value = float(one[0]) / float(other[0])
    with np.errstate(all="ignore"):
        if value and len(shared_seeds(ours, theirs)):
            reach = contrast(ours, theirs, value).interval(ours.result.settings.get("confidence", 0.95))
            stretch = math.exp(min((reach.ci_high - reach.value) / abs(one[0]), 500))
            return Interval(value, value / stretch, value * stretch)
        if other[0] < 0:
            one, other = -one[[0, 2, 1]], -other[[0, 2, 1]]
        if not value:
            return Interval(0.0, 0.0, float(one[2] / max(other[1], 0)))
        (_, our_down, our_up), (_, their_down, their_up) = (
            np.abs(np.log(np.maximum(own / own[0], 0))) for own in (one, other)
        )
        return Interval(
            value,
            float(value / np.exp(np.hypot(our_down, their_up))),
            float(value * np.exp(np.hypot(our_up, their_down))),
        )


def _reach(side: Side) -> tuple[float, float]:
    estimate = side.estimate
    return estimate.value - estimate.ci_low, estimate.ci_high - estimate.value

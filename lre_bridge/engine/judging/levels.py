"""Each level's error, interval and status. The rule itself is in _levels.pyx."""

from dataclasses import dataclass, replace

import numpy as np

from lre_bridge.engine.counting._batch_table import BLOCK
from lre_bridge.engine.counting.batch_table import WEIGHT
from lre_bridge.engine.counting.counts import Counts
from lre_bridge.engine.criteria import Criteria
from lre_bridge.engine.distributions import Confidence
from lre_bridge.engine.judging._levels import rule_on_levels
from lre_bridge.engine.judging.heavy_tails import longest_if_heavy
from lre_bridge.engine.variance.common import Method, Variance, lean
from lre_bridge.engine.verdicts import Status

STATUSES = (Status.PENDING, Status.CONFIDENT, Status.BELOW_FLOOR)
PENDING, CONFIDENT, BELOW_FLOOR = range(3)
_LEAST_STAYS = 10  # under `strict`: Schreiber 1988, eq. (1)
_CROSSINGS_TO_KNOW_BURSTS = 10


@dataclass(frozen=True)
class LevelFindings:
    """Each array has an entry for each level."""

    method: Method
    confidence: Confidence
    variance: Variance
    p: np.ndarray
    status: np.ndarray  # an index into STATUSES
    sigma: np.ndarray
    rel_error: np.ndarray
    is_observed: np.ndarray  # whether the large-sample conditions hold; if not, the bounds below are the interval
    rare_low: np.ndarray  # bounds on min(p, 1 - p)
    rare_high: np.ndarray
    factor: np.ndarray  # the weight that is worth one independent sample in those bounds
    growth_for_error: np.ndarray  # by what factor the data must grow for the error, or the bound, to be small enough
    growth: np.ndarray  # the same, with the large-sample conditions

    def intervals(self) -> tuple[np.ndarray, np.ndarray]:
        p, is_rare = self.p, self.p <= 0.5
        low = np.where(is_rare, self.rare_low, 1 - self.rare_high)
        high = np.where(is_rare, self.rare_high, 1 - self.rare_low)
        if self.is_observed.any():
            low[self.is_observed], high[self.is_observed] = self._large_sample_intervals(self.is_observed)
        return np.maximum(np.minimum(low, p), 0), np.minimum(np.maximum(high, p), 1)

    def as_exact(self) -> "LevelFindings":
        """For a model without chance."""
        zeros, rare = np.zeros(len(self.p)), np.minimum(self.p, 1 - self.p)
        exact = replace(self, sigma=zeros, rel_error=zeros, is_observed=zeros > 0, rare_low=rare, rare_high=rare)
        return replace(exact, status=np.full(len(zeros), CONFIDENT))

    def _large_sample_intervals(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        p, sigma, freedom = self.p[rows], self.sigma[rows], self.variance.freedom[rows]
        t = self.confidence.each_t(freedom)
        radius = sigma * t
        if not self.method.is_cautious:
            return p - radius, p + radius
        # A low estimate comes with a low error, so the interval is formed for the log-odds.
        stretch = np.exp(np.minimum(radius / (p * (1 - p)), 500))
        low, high = p / (p + (1 - p) * stretch), p / (p + (1 - p) / stretch)
        if self.variance.skewness is None:
            return low, high
        # Bursts on top of steady hits are more skewed than the log-odds allow for.
        reach = sigma * lean(self.variance.skewness[rows], t)
        low = np.where(reach < 0, np.minimum(low, p - radius + reach), low)
        return low, np.where(reach > 0, np.maximum(high, p + radius + reach), high)


def judge_levels(
    counts: Counts, criteria: Criteria, method: Method, tail: str, confidence: Confidence
) -> LevelFindings:
    p, targets = counts.p, counts.targets
    if not counts.weight > 0:
        unknown, none = np.full(len(p), np.nan), np.zeros(len(p), np.int64)
        rest = [*[unknown] * 4, np.full(len(p), np.inf)]
        return LevelFindings(method, confidence, Variance.normal(unknown), p, none, unknown, unknown, none > 0, *rest)
    variance, crossings, least_crossings = method.variance(counts), counts.tails.crossings, method.least_crossings
    if counts.are_whole_runs:
        variance = variance._replace(skewness=None)  # skewed runs are met with more runs, not with a wider interval
        crossings, least_crossings = _runs_with_hits(counts), min(least_crossings, max(counts.runs_with_samples, 2))
    high, low = counts.probe_factors if method.is_correlated else (1.0, 1.0)
    lent = {"lower": (low, high), "mass": (max(high, low),) * 2}.get(tail, (high, low))
    rule = {
        "samples": counts.counted,
        "weight": counts.weight,
        "z": confidence.z,
        "least_samples": method.large_sample,
        "least_hits": method.least_hits,
        "least_crossings": least_crossings,
        "least_stays": _LEAST_STAYS * (criteria.strict and not counts.are_whole_runs),
        "judges_rarer_side": tail == "both",
        "is_steady": counts.are_whole_runs or counts.stationarity.steady,
        "is_correlated": method.is_correlated,
        "factor_of_rare_tail": lent[0],
        "factor_of_rare_rest": lent[1],
        "burst": burst_weight(counts, criteria) if method.is_cautious else 0.0,
        "crossings_to_know_bursts": np.inf if confidence.for_decision else _CROSSINGS_TO_KNOW_BURSTS,
    }
    sound = variance.is_sound.view(np.uint8)
    status, sigma, rel_error, is_observed, *rest = rule_on_levels(
        rule, p, counts.tails.hits, crossings, variance.value, sound, targets.max_error, targets.floor
    ).T
    return LevelFindings(
        method, confidence, variance, p, status.astype(np.int64), sigma, rel_error, is_observed > 0, *rest
    )


def burst_weight(counts: Counts, criteria: Criteria) -> float:
    """Of the longest burst to allow for. None is longer than a whole run."""
    weight = criteria.burst * counts.weight / counts.counted
    if counts.are_whole_runs:
        return min(weight, counts.weight / len(counts.batches))
    # Under a heavy tail the deepest bursts are the longest, so they last at least as long as the episodes seen.
    return max(weight, longest_if_heavy(counts.episodes) * (1 if counts.timed else BLOCK))


def _runs_with_hits(counts: Counts) -> np.ndarray:
    """On each level's rarer side. Whole runs take the place of crossings, as the independent evidence for a level."""
    inside, weights = counts.tails.batch_weights, counts.batches[:, WEIGHT, np.newaxis]
    rare = np.where(counts.p <= 0.5, inside, weights - inside)
    return np.asarray((rare > 1e-12 * weights).sum(axis=0), np.float64)

"""When a level is settled, and when a stream is."""

from dataclasses import dataclass
from functools import lru_cache
from statistics import NormalDist

import numpy as np

from lre_bridge.engine.counting.batch_table import WEIGHT
from lre_bridge.engine.counting.counts import Counts
from lre_bridge.engine.judging.stationarity import strongest_correlation
from lre_bridge.engine.settings import Settings
from lre_bridge.engine.variance.common import Variance
from lre_bridge.engine.variance.methods import METHODS
from lre_bridge.jit import kernel

STATUSES = ("pending", "confident", "below_floor")
PENDING, CONFIDENT, BELOW_FLOOR = range(3)

# The large-sample conditions: Schreiber 1988, eq. (1).
LEAST_SAMPLES = 1000
LEAST_HITS = 100
_LEAST_STAYS = 10
# A level counts as always exceeded once the other side is shown to be rarer than this.
_NEARLY_NEVER = 0.01


@dataclass(frozen=True)
class Judgement:
    counts: Counts
    verdict: str
    done: bool
    variance: Variance
    # For each level:
    p: np.ndarray
    status: np.ndarray
    sigma: np.ndarray
    rel_error: np.ndarray
    is_observed: np.ndarray  # whether the large-sample conditions hold; if not, the bounds below are the interval
    rare_low: np.ndarray  # bounds on min(p, 1 - p)
    rare_high: np.ndarray
    for_error: np.ndarray  # by what factor the data must grow for the error, or the bound, to be small enough
    for_all: np.ndarray  # the same, with the large-sample conditions

    @property
    def limiting_level(self) -> int | None:
        """The level that will take longest to settle."""
        waiting = np.flatnonzero((self.status == PENDING) & self.counts.targets.required)
        return int(waiting[self.for_all[waiting].argmax()]) if len(waiting) else None


@lru_cache
def normal_quantile(confidence: float) -> float:
    return NormalDist().inv_cdf((1 + confidence) / 2)


def least_samples(settings: Settings) -> int:
    """No stream is confident before this many samples: auto levels must have had the chance to reach their end."""
    to_see_the_end = round(LEAST_HITS / settings.min_probability) if settings.finds_levels else 0
    return max(METHODS[settings.method].least_samples, settings.min_samples, to_see_the_end)


@kernel
def _judge_levels(
    levels: np.ndarray, is_sound: np.ndarray, factors: np.ndarray, rules: np.ndarray, out: np.ndarray
) -> None:
    """The rows of `levels` and of `out` are named where they are unpacked. `factors` lends to a rare tail and to a
    rare rest."""
    n, weight, z, least_crossings = rules[0], rules[1], rules[2], rules[3]
    both, strict, steady, correlated = rules[4] > 0, rules[5] > 0, rules[6] > 0, rules[7] > 0
    for i in range(levels.shape[1]):
        p, hits, crossings, variance = levels[0, i], levels[1, i], levels[2, i], levels[3, i]
        max_error, floor = levels[4, i], levels[5, i]
        rare, rare_hits = min(p, 1 - p), min(hits, n - hits)
        judged = rare if both else p
        # Periodic data have no variance, but the estimate still moves in steps of one sample.
        sigma = np.sqrt(max(variance, 1 / n**2)) if crossings > 0 and rare > 0 and variance == variance else np.nan
        for_conditions = max(LEAST_SAMPLES / n, LEAST_HITS / rare_hits, least_crossings / crossings)
        if strict:
            for_conditions = max(for_conditions, _LEAST_STAYS / max(rare_hits - crossings, 0.0))
        observed = for_conditions <= 1 and sigma > 0
        for_error = (sigma / judged / max_error) ** 2

        if observed and is_sound[i]:
            factor = sigma**2 * weight / (rare * (1 - rare))
        else:
            # The level's own few bursts can only raise the factor that it borrows.
            factor = factors[0 if p <= 0.5 else 1]
            if correlated:
                factor = max(factor, 2 * rare * weight / max(crossings, 1.0) - weight / n)
            if sigma > 0:
                factor = max(factor, sigma**2 * weight / (rare * (1 - rare)))
        # Wilson's score interval, for weight / factor independent samples.
        pull = z**2 * factor / weight
        centre, radius = rare + pull / 2, np.sqrt(pull * rare * (1 - rare) + pull**2 / 4)
        low, high = max(centre - radius, 0.0) / (1 + pull), (centre + radius) / (1 + pull)

        status = PENDING
        for_all = max(for_error, for_conditions, 0.0 if is_sound[i] else 1.5) if sigma > 0 else np.inf
        if observed and is_sound[i] and for_error <= 1:
            status = CONFIDENT
        elif judged == rare:
            if rare < floor:
                for_bound = z**2 * factor / weight * floor * (1 - floor) / (floor - rare) ** 2
                for_all, for_error = min(for_all, for_bound), for_error if for_error < for_bound else for_bound
                status = BELOW_FLOOR if steady and high < floor else PENDING
        elif rare < _NEARLY_NEVER and not (observed and is_sound[i]):
            bound = min(_NEARLY_NEVER, rare + z * max_error * p)
            for_error = z**2 * factor / weight * bound / (bound - rare) ** 2
            for_all = min(for_all, for_error)
            if steady and high <= bound:
                status, sigma, observed = CONFIDENT, (high - rare) / z, False
        out[0, i], out[1, i], out[2, i], out[3, i] = status, sigma, sigma / judged, observed
        out[4, i], out[5, i], out[6, i], out[7, i] = low, high, for_error, for_all


def judge(counts: Counts, settings: Settings) -> Judgement:
    method, targets, tails, state = METHODS[settings.method], counts.targets, counts.tails, counts.stationarity
    p, counted = counts.p, counts.counted
    out = np.full((8, len(p)), np.nan)
    out[0], out[3], out[7] = PENDING, False, np.inf
    variance = Variance.normal(out[1].copy())
    if counts.weight > 0:
        variance = method.variance(counts)
        levels = np.array([p, tails.hits, tails.crossings, variance.value, targets.max_error, targets.floor])
        correlated = settings.method != "independent"
        switches = [settings.tail == "both", settings.strict, state.steady, correlated]
        rules = np.array(
            [counted, counts.weight, normal_quantile(settings.confidence), method.least_crossings, *switches]
        )
        _judge_levels(levels, variance.is_sound, _lent_factors(counts, settings), rules, out)
    status, is_observed = out[0].astype(np.int64), out[3] > 0

    of_levels = 0.0
    if (
        counts.samples >= settings.drift_patience
        and (refused := is_observed & targets.required & ~variance.is_sound).any()
    ):
        of_levels = strongest_correlation(tails.batch_weights[:, refused], counts.batches[:, WEIGHT])
    drifting = state.drifting or state.wandering(counts.samples, settings.drift_patience, of_levels)
    too_early = counts.samples - counts.discarded < method.least_samples or counts.samples < settings.min_samples
    if drifting or too_early or counts.objection or (settings.method == "auto" and not state.steady):
        status[:] = PENDING
    required = status[targets.required]
    if not counts.samples - counts.discarded:
        verdict = "no_samples"
    elif drifting:
        verdict = "drifting"
    elif not len(required) or (required == PENDING).any() or counts.samples < least_samples(settings):
        verdict = "not_confident"
    else:
        verdict = "below_floor" if (required == BELOW_FLOOR).all() else "confident"
    done = (
        verdict in ("confident", "below_floor")
        or (drifting and counts.samples >= settings.drift_patience)
        or (settings.max_samples is not None and counts.samples >= settings.max_samples)
    )
    return Judgement(counts, verdict, done, variance, p, status, out[1], out[2], is_observed, *out[4:])


def _lent_factors(counts: Counts, settings: Settings) -> np.ndarray:
    if settings.method == "independent":
        return np.ones(2)
    high, low = counts.probe_factors
    return np.array({"lower": [low, high], "mass": [max(high, low)] * 2}.get(settings.tail, [high, low]))

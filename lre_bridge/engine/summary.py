"""From a judgement to a result: intervals, the papers' columns, moments and the forecast."""

from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from lre_bridge.engine.counting.batch_table import COUNT, LARGEST_SUMMED, MAX, MIN, SQUARES, SUM, WEIGHT
from lre_bridge.engine.counting.counts import Counts
from lre_bridge.engine.judging.explanation import explain
from lre_bridge.engine.judging.verdict import (
    CONFIDENT,
    LEAST_SAMPLES,
    STATUSES,
    Judgement,
    least_samples,
    normal_quantile,
)
from lre_bridge.engine.result import Result, Table
from lre_bridge.engine.settings import Settings
from lre_bridge.engine.statistic import Statistic
from lre_bridge.engine.variance import lre
from lre_bridge.engine.variance.methods import METHODS
from lre_bridge.engine.verdicts import Verdict

_TRACE_POINTS = 32
_settings_dict = lru_cache(maxsize=16)(Settings.to_dict)


def summarise(judgement: Judgement, settings: Settings, statistic: Statistic, replications: int = 1) -> Result:
    counts = judgement.counts
    small_sample = settings.finds_levels and not counts.timed and 0 < counts.counted < LEAST_SAMPLES
    with np.errstate(all="ignore"):
        table = _levels(judgement, settings, small_sample)
        shown = _shown(judgement, settings)
        levels = {name: column[shown] for name, column in table.items()}
        levels["bin_count"], above_levels = _bin_counts(levels["hits"], counts.counted, settings.tail)
        limiting = judgement.limiting_level
        result = Result(
            run=statistic.run,
            module=statistic.module,
            name=statistic.name,
            unit=counts.unit,
            itervars=dict(statistic.itervars),
            settings=dict(_settings_dict(settings)),
            verdict=Verdict(judgement.verdict),
            reason="",
            samples=counts.samples,
            discarded=counts.discarded,
            levels=levels,
            weighting="time" if counts.timed else "samples",
            nan_count=counts.nan_count,
            above_levels=above_levels,
            samples_needed=samples_needed(judgement, settings),
            limiting_level=None if limiting is None else int(np.count_nonzero(shown[:limiting])),
            small_sample=small_sample,
            replications=replications,
            outer_levels={name: column[~shown] for name, column in table.items()},
            trace=_trace(judgement, settings),
            **_moments(counts),
        )
    reason, notes = explain(result, judgement, settings, statistic)
    return replace(result, reason=reason, notes=notes)


def samples_needed(judgement: Judgement, settings: Settings) -> float:
    """The forecast for the whole stream. NaN where more samples are not known to help."""
    counts, level = judgement.counts, judgement.limiting_level
    if judgement.verdict in ("confident", "below_floor"):
        return float(counts.samples)
    if judgement.verdict != "not_confident" or counts.objection:
        return np.nan
    growth = 1.0 if level is None else judgement.for_all[level]
    if not np.isfinite(growth) or ((settings.method == "auto" or growth <= 1) and not counts.stationarity.steady):
        growth = max(growth, 2.0) if np.isfinite(growth) else 2.0
    after_warmup = max(growth * counts.counted, METHODS[settings.method].least_samples)
    return float(np.ceil(max(counts.discarded + after_warmup, least_samples(settings), counts.samples + 1)))


def _levels(judgement: Judgement, settings: Settings, small_sample: bool) -> Table:
    counts, p = judgement.counts, judgement.p
    judged = np.minimum(p, 1 - p) if settings.tail == "both" else p
    low, high = _intervals(judgement, settings)
    paper_variance = lre.variance(counts).value if counts.counted else p
    table = {
        "x": counts.targets.x,
        "p": p,
        "rel_error": judgement.rel_error,
        "sigma": judgement.sigma,
        "ci_low": low,
        "ci_high": high,
        "hits": counts.tails.hits.astype(np.int64),
        "crossings": counts.tails.crossings.astype(np.int64),
        "bin_count": np.zeros(len(p), np.int64),
        "rho": lre.local_correlation(counts),
        "lre_error": np.sqrt(np.maximum(paper_variance, 1 / np.float64(counts.counted) ** 2)) / judged,
        # Schreiber 1988, eq. (6), with the method's own correlation factor.
        "samples_needed": np.ceil(judgement.for_error * counts.counted) + counts.discarded,
        "status": np.array(STATUSES)[judgement.status],
        "point_mass": counts.point_weights / counts.weight,
        "provisional": (judgement.status == 0) & ~(judgement.is_observed & counts.stationarity.steady),
    }
    if small_sample:
        from lre_bridge.engine.variance.posterior import posterior

        table |= posterior(counts.counted, counts.tails.hits, counts.tails.crossings, settings.confidence)._asdict()
        judged = np.minimum(table["p"], 1 - table["p"]) if settings.tail == "both" else table["p"]
        table["rel_error"] = table["lre_error"] = table["sigma"] / judged
    return table


def _intervals(judgement: Judgement, settings: Settings) -> tuple[np.ndarray, np.ndarray]:
    p, freedom = judgement.p, judgement.variance.freedom
    radius = judgement.sigma * normal_quantile(settings.confidence)
    if (uses_t := judgement.is_observed & np.isfinite(freedom)).any():
        from scipy.special import stdtrit

        distinct, index = np.unique(freedom[uses_t], return_inverse=True)  # a fine grid repeats most of them
        radius[uses_t] = judgement.sigma[uses_t] * stdtrit(distinct, (1 + settings.confidence) / 2)[index]
    low, high = p - radius, p + radius
    if settings.method == "auto":
        # A low estimate comes with a low error, so the interval is formed for the log-odds.
        stretch = np.exp(np.minimum(radius / (p * (1 - p)), 500))
        low, high = p / (p + (1 - p) * stretch), p / (p + (1 - p) / stretch)
    is_rare = p <= 0.5
    low = np.where(judgement.is_observed, low, np.where(is_rare, judgement.rare_low, 1 - judgement.rare_high))
    high = np.where(judgement.is_observed, high, np.where(is_rare, judgement.rare_high, 1 - judgement.rare_low))
    return np.minimum(low, p).clip(0, 1), np.maximum(high, p).clip(0, 1)


def _shown(judgement: Judgement, settings: Settings) -> np.ndarray:
    """The required levels; with `extend`, also their neighbours for as long as these are confident."""
    shown = judgement.counts.targets.required.copy()
    if settings.extend and shown.any():
        first, last = np.flatnonzero(shown)[[0, -1]]
        is_confident = judgement.status == CONFIDENT
        shown[last:] |= np.logical_and.accumulate(is_confident[last:])
        shown[first::-1] |= np.logical_and.accumulate(is_confident[first::-1])
    return shown


def _bin_counts(hits: np.ndarray, counted: int, tail: str) -> tuple[np.ndarray, int]:
    """The samples in the bin on each level's tail side, and those above the last level."""
    if not len(hits) or tail == "mass":
        return hits, counted - int(hits.sum())
    if tail == "lower":
        return np.diff(hits, prepend=0), counted - int(hits[-1])
    return -np.diff(hits, append=0), int(hits[-1])


def _moments(counts: Counts) -> dict[str, Any]:
    if not counts.counted:
        return {}
    table = counts.batches
    low, high = float(table[:, MIN].min()), float(table[:, MAX].max())
    offset = table[:, SUM].sum() / counts.weight
    variance = max(table[:, SQUARES].sum() / counts.weight - offset**2, 0.0)
    if not counts.timed:
        variance *= np.float64(counts.counted) / (counts.counted - 1)
    if max(-low, high) >= LARGEST_SUMMED:  # the sums leave these out
        return {"minimum": low, "maximum": high, "mean": low + high if np.isinf([low, high]).any() else np.nan}
    return {"minimum": low, "maximum": high, "mean": float(counts.origin + offset), "std": float(np.sqrt(variance))}


def _trace(judgement: Judgement, settings: Settings) -> dict[str, Any]:
    """The running estimate at the least precise level. Its error is the final one, scaled to the data seen by then."""
    counts = judgement.counts
    usable = np.flatnonzero(judgement.is_observed & counts.targets.required)
    if not len(usable):
        return {}
    level = usable[judgement.rel_error[usable].argmax()]
    ends = np.unique(np.linspace(0, len(counts.batches) - 1, _TRACE_POINTS).round().astype(int))
    weights = np.cumsum(counts.batches[:, WEIGHT])[ends]
    return {
        "x": float(counts.targets.x[level]),
        "samples": (counts.discarded + np.cumsum(counts.batches[:, COUNT])[ends]).astype(np.int64).tolist(),
        "p": np.nan_to_num(np.cumsum(counts.tails.batch_weights[:, level])[ends] / weights).tolist(),
        "sigma": np.fmin(judgement.sigma[level] * np.sqrt(counts.weight / weights), 1.0).tolist(),
    }

"""From a judgement to the numbers of a result: intervals, the papers' columns, moments and what came unasked."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from lre_bridge.engine.arrays import distinct
from lre_bridge.engine.counting.batch_table import COUNT, LARGEST_SUMMED, WEIGHT
from lre_bridge.engine.counting.counts import END_SAMPLE, END_TIME, STRETCH_SUM, STRETCH_WEIGHT, Counts
from lre_bridge.engine.estimate import Estimate
from lre_bridge.engine.judging.levels import CONFIDENT, PENDING, STATUSES, judge_levels
from lre_bridge.engine.judging.verdict import JudgedEstimate, Judgement, answer_to
from lre_bridge.engine.level_quantiles import read_quantile
from lre_bridge.engine.questions import KINDS
from lre_bridge.engine.questions.answering import queries_of
from lre_bridge.engine.settings import Settings
from lre_bridge.engine.statistic import Statistic
from lre_bridge.engine.variance import lre
from lre_bridge.engine.variance.common import LARGE_SAMPLE
from lre_bridge.engine.verdicts import Verdict

Table = dict[str, np.ndarray]

_TRACE_POINTS = 32
_STATUS_NAMES = np.array([status.value for status in STATUSES])
_settings_dict = lru_cache(maxsize=16)(Settings.to_dict)


def summarise(
    judgement: Judgement, settings: Settings, statistic: Statistic, replications: int, seeds: Sequence[int] | None
) -> dict[str, Any]:
    """The fields of a result, but for its sentences. `seeds` are those of the pooled runs that have a batch."""
    counts = judgement.counts
    is_short = 0 < counts.counted < LARGE_SAMPLE and not counts.timed
    small_sample = is_short and settings.finds_levels and judgement.levels.method.has_posterior
    with np.errstate(all="ignore"):
        drifting = judgement.verdict == Verdict.DRIFTING
        queries = queries_of(settings, counts.unit)
        unasked = [
            answer_to(query, counts, settings, judgement.levels.confidence, drifting)
            for query in queries
            if not query.asked
        ]
        answers = [*judgement.answers, *unasked]
        table = _levels(judgement, settings, small_sample)
        shown = _shown(judgement, settings)
        levels, outer = _split(table, shown)
        levels["bin_count"], above_levels = _bin_counts(levels["hits"], counts.counted, settings.tail)
        limiting, mean = judgement.limiting_level, next(one for one in answers if KINDS[one.estimate.kind].is_average)
        fields: dict[str, Any] = {
            "run": statistic.run,
            "module": statistic.module,
            "name": statistic.title,
            "unit": counts.unit,
            "itervars": dict(statistic.itervars),
            "settings": {name: _copied(value) for name, value in _settings_dict(settings).items()},
            "verdict": judgement.verdict,
            "samples": counts.samples,
            "discarded": counts.discarded,
            "levels": levels,
            "weighting": "time" if counts.timed and not statistic.view else "samples",
            "nan_count": counts.nan_count,
            "mean": mean.estimate.value,
            "above_levels": above_levels,
            "samples_needed": judgement.samples_needed,
            "limiting_level": None if limiting is None else int(np.count_nonzero(shown[:limiting])),
            "small_sample": small_sample,
            "replications": replications,
            "outer_levels": outer,
            "trace": _trace(judgement),
            "estimates": tuple(labelled(one.estimate, statistic.title, counts.unit) for one in answers),
            "observations": _observations(counts, answers, seeds),
            "lost": round(counts.totals.plus_infinite) if settings.counts_losses else 0,
            "duration": counts.duration,
            "whole_run": _whole_run(counts, settings, table["x"]),
            "course": _course(counts, replications),
            **_spread(counts, settings),
            **_percentiles(counts, settings, table),
        }
        if counts.are_whole_runs:
            # Each further run has its own warm-up.
            kept, to_keep = (samples - counts.discarded for samples in (counts.samples, judgement.samples_needed))
            needed = len(counts.batches) * to_keep / kept if kept else math.nan
            fields |= {
                "repetitions_needed": float(np.ceil(needed - 1e-3)),
                "runs_with_values": counts.runs_with_samples,
            }
    return fields


def labelled(estimate: Estimate, name: str, unit: str) -> Estimate:
    kind = KINDS[estimate.kind]
    label = kind.label(name.removesuffix(":vector") or "X", estimate.at, estimate.relation, unit)
    return replace(estimate, label=label, unit=kind.unit(unit))


def _copied(value: Any) -> Any:
    """A result's settings are its own to change."""
    if not isinstance(value, list):
        return value
    return [list(item) for item in value] if value and isinstance(value[0], list) else list(value)


def _levels(judgement: Judgement, settings: Settings, small_sample: bool) -> Table:
    counts, found = judgement.counts, judgement.levels
    p = found.p
    judged = np.minimum(p, 1 - p) if settings.tail == "both" else p
    low, high = found.intervals()
    paper_variance = lre.variance(counts).value if counts.counted else p
    is_steady = counts.are_whole_runs or (counts.stationarity.steady and judgement.level_obstacles.heavy_tail is None)
    table = {
        "x": counts.targets.x,
        "p": p,
        "rel_error": found.rel_error,
        "sigma": found.sigma,
        "ci_low": low,
        "ci_high": high,
        "hits": counts.tails.hits.astype(np.int64),
        "crossings": counts.tails.crossings.astype(np.int64),
        "bin_count": np.zeros(len(p), np.int64),
        "rho": lre.local_correlation(counts),
        "lre_error": np.sqrt(np.maximum(paper_variance, 1 / np.float64(counts.counted) ** 2)) / judged,
        # Schreiber 1988, eq. (6), with the method's own correlation factor.
        "samples_needed": np.ceil(found.growth_for_error * counts.counted) + counts.discarded,
        "status": _STATUS_NAMES[found.status],
        "point_mass": counts.point_weights / counts.weight,
        "provisional": (found.status == PENDING) & ~(found.is_observed & is_steady),
    }
    for extreme in counts.extremes:
        ends = judge_levels(extreme, settings, found.method, settings.tail, found.confidence).intervals()
        table["ci_low"], table["ci_high"] = np.fmin(table["ci_low"], ends[0]), np.fmax(table["ci_high"], ends[1])
    if small_sample:
        from lre_bridge.engine.variance.posterior import posterior

        table |= posterior(counts.counted, counts.tails.hits, counts.tails.crossings, settings.confidence)._asdict()
        judged = np.minimum(table["p"], 1 - table["p"]) if settings.tail == "both" else table["p"]
        table["rel_error"] = table["lre_error"] = table["sigma"] / judged
    return table


def _shown(judgement: Judgement, settings: Settings) -> np.ndarray:
    """The required levels; with `extend`, also their neighbours for as long as these are confident."""
    shown = judgement.counts.targets.required.copy()
    is_confident = judgement.levels.status == CONFIDENT
    if settings.extend and shown.any() and is_confident.any():
        first, last = shown.nonzero()[0][[0, -1]]
        shown[last:] |= np.logical_and.accumulate(is_confident[last:])
        shown[first::-1] |= np.logical_and.accumulate(is_confident[first::-1])
    return shown


def _split(table: Table, shown: np.ndarray) -> tuple[Table, Table]:
    inner, outer = shown.nonzero()[0], (~shown).nonzero()[0]
    return {name: one[inner] for name, one in table.items()}, {name: one[outer] for name, one in table.items()}


def _bin_counts(hits: np.ndarray, counted: int, tail: str) -> tuple[np.ndarray, int]:
    """The samples in the bin on each level's tail side, and those above the last level."""
    if not len(hits) or tail == "mass":
        return hits, counted - int(hits.sum())
    counts = hits.copy()
    if tail == "lower":
        counts[1:] -= hits[:-1]
        return counts, counted - int(hits[-1])
    counts[:-1] -= hits[1:]
    return counts, int(hits[-1])


def _spread(counts: Counts, settings: Settings) -> dict[str, float]:
    """Of the delivered samples, where losses are counted."""
    totals = counts.totals
    if not totals.weight > 0:  # no time has passed, so the value that still holds is as good as any
        seen = [value for value in (totals.min, totals.max, counts.held_value) if math.isfinite(value)]
        return {"minimum": min(seen), "maximum": max(seen)} if seen else {}
    low = -math.inf if totals.minus_infinite > 0 else totals.min
    high = math.inf if totals.plus_infinite > 0 and not settings.counts_losses else totals.max
    if totals.min > totals.max:  # no value is finite
        infinite = [value for value in (-math.inf, math.inf) if value == (low if value < 0 else high)]
        return {"minimum": infinite[0], "maximum": infinite[-1]} if infinite else {}
    if max(-low, high) >= LARGEST_SUMMED:
        return {"minimum": low, "maximum": high}
    samples, variance = totals.finite_weight, totals.variance
    if not counts.timed:  # the weight of a ratio or a rate is its denominator, which may be below 1
        variance *= samples / (samples - 1) if samples > 1 else math.nan
    return {"minimum": low, "maximum": high, "std": math.sqrt(variance)}


def _percentiles(counts: Counts, settings: Settings, table: Table) -> dict[str, float]:
    if not counts.weight > 0:
        return {}
    if counts.distribution:
        found = [counts.distribution.invert(q)[0] for q in (0.5, 0.99)]
    elif len(counts.percentiles):
        found = counts.percentiles.tolist()
    elif settings.finds_levels:
        found = [read_quantile(q, table, settings.tail, settings.inclusive).value for q in (0.5, 0.99)]
    else:
        return {}
    return {"median": found[0], "p99": found[1]}


def _whole_run(counts: Counts, settings: Settings, levels: np.ndarray) -> tuple[dict[str, Any], ...]:
    if not (counts.whole_run and counts.weight > 0):
        return ()
    queries = queries_of(settings, counts.unit)
    found = [(one.kind, one.at, one.relation, KINDS[one.kind].whole_run(one, counts)) for one in queries]
    found += [("level", x, "", p) for x, p in zip(levels.tolist(), counts.whole_run["levels"].tolist(), strict=False)]
    return tuple(dict(zip(("kind", "at", "relation", "value"), row, strict=True)) for row in found)


def _course(counts: Counts, replications: int) -> dict[str, Any]:
    course = counts.course[counts.course[:, STRETCH_WEIGHT] > 0]
    if not len(course):
        return {}
    return {
        "samples": course[:, END_SAMPLE].astype(np.int64).tolist(),
        "time": None if math.isnan(course[0, END_TIME]) else course[:, END_TIME].tolist(),
        "mean": (course[:, STRETCH_SUM] / course[:, STRETCH_WEIGHT]).tolist(),
        "warmup": int(np.count_nonzero(course[:, END_SAMPLE] <= counts.discarded / replications)),
    }


def _observations(counts: Counts, answers: list[JudgedEstimate], seeds: Sequence[int] | None) -> dict[str, Any]:
    """For pairing: each run's seed and share of the weight, and for each estimate how far the run moved it."""
    starts = np.arange(len(counts.batches)) if counts.are_whole_runs else counts.run_starts
    if starts is None or not counts.weight > 0:
        return {}

    def by_run(of_batches: np.ndarray | None) -> list[float] | None:
        is_known = of_batches is not None and np.isfinite(of_batches).all()
        return np.add.reduceat(of_batches, starts).tolist() if of_batches is not None and is_known else None

    return {
        "seeds": None if seeds is None else list(seeds),
        "weights": by_run(counts.batches[:, WEIGHT] / counts.weight),
        "influence": [by_run(one.finding.influence) for one in answers],
    }


def _trace(judgement: Judgement) -> dict[str, Any]:
    """The running estimate at the least precise level. Its error is the final one, scaled to the data seen by then."""
    counts, found = judgement.counts, judgement.levels
    usable = (found.is_observed & counts.targets.required).nonzero()[0]
    if not len(usable):
        return {}
    level, ends = usable[found.rel_error[usable].argmax()], _trace_ends(len(counts.batches))
    weights = np.maximum(counts.batches[:, WEIGHT].cumsum()[ends], 1e-300)
    return {
        "x": float(counts.targets.x[level]),
        "samples": (counts.discarded + counts.batches[:, COUNT].cumsum()[ends]).astype(np.int64).tolist(),
        "p": (counts.tails.batch_weights[:, level].cumsum()[ends] / weights).tolist(),
        "sigma": np.fmin(found.sigma[level] * np.sqrt(counts.weight / weights), 1.0).tolist(),
    }


@lru_cache(maxsize=128)
def _trace_ends(batches: int) -> np.ndarray:
    return distinct(np.linspace(0, batches - 1, _TRACE_POINTS).round().astype(int))

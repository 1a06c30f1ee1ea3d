"""Why a result has its verdict, and what else its reader should know, in sentences."""

import numpy as np

from lre_bridge.engine.judging.verdict import LEAST_HITS, LEAST_SAMPLES, Judgement, least_samples
from lre_bridge.engine.result import Result
from lre_bridge.engine.settings import Settings
from lre_bridge.engine.settings.units import format_quantity
from lre_bridge.engine.statistic import Statistic
from lre_bridge.engine.wording import format_count, format_percent, format_probability

_NOTABLE_RATIO = 1.5


def level_digits(result: Result) -> int:
    """Enough significant digits to tell neighbouring levels apart, and to give typed ones back as typed."""
    x = result.levels["x"]
    crowding = (np.maximum(np.abs(x[1:]), np.abs(x[:-1])) / np.diff(x)).max(initial=1)
    return min(max(4 if result.settings.get("levels") == "auto" else 9, int(np.log10(crowding)) + 2), 17)


def explain(
    result: Result, judgement: Judgement, settings: Settings, statistic: Statistic
) -> tuple[str, tuple[str, ...]]:
    reasons = {
        "no_samples": _no_samples,
        "drifting": _drifting,
        "below_floor": _below_floor,
        "confident": _confident,
        "not_confident": _not_confident,
    }
    return reasons[result.verdict](result, judgement, settings), tuple(_notes(result, settings, statistic))


def _level(result: Result, row: int) -> str:
    return format_quantity(result.levels["x"][row], result.unit, level_digits(result))


def _no_samples(result: Result, judgement: Judgement, settings: Settings) -> str:
    if result.discarded:
        return f"All {format_count(result.discarded)} samples fell in the warm-up; shorten it or run longer."
    return (
        f"There are only NaN values ({format_count(result.nan_count)})."
        if result.nan_count
        else "There are no samples."
    )


def _drifting(result: Result, judgement: Judgement, settings: Settings) -> str:
    state = judgement.counts.stationarity
    if state.drifting:
        direction = "growing" if state.trend > 0 else "falling"
        return (
            f"The values keep {direction} over {format_count(result.samples)} samples, "
            "so there is no steady state to measure; look for an overload or a long transient."
        )
    return (
        f"The values still wander after {format_count(result.samples)} samples, as they do at a load of 1; "
        "raise drift_patience if the model is merely slow."
    )


def _below_floor(result: Result, judgement: Judgement, settings: Settings) -> str:
    largest = format_quantity(result.maximum, result.unit, 4)
    seen = f"the values seen run from {format_quantity(result.minimum, result.unit, 4)} up to {largest}"
    if result.minimum == result.maximum:
        seen = f"every value seen is {largest}"
    levels = result.levels
    bound = format_probability(np.minimum(levels["ci_high"], 1 - levels["ci_low"]).max(), 2)
    hint = "" if settings.finds_levels else "; check the levels and their unit"
    return f"Every level is rarer than {settings.min_probability:g} (at most {bound}): {seen}{hint}."


def _confident(result: Result, judgement: Judgement, settings: Settings) -> str:
    rare = int(np.count_nonzero(result.levels["status"] == "below_floor"))
    reason = f"Every level has a relative standard error of at most {format_percent(settings.max_error)}"
    return f"{reason}, but for {rare} shown to be rarer than {settings.min_probability:g}." if rare else f"{reason}."


def _not_confident(result: Result, judgement: Judgement, settings: Settings) -> str:
    if judgement.counts.objection:
        return judgement.counts.objection
    obstacle, is_forecast = _obstacle(result, judgement, settings)
    if settings.max_samples is not None and result.samples >= settings.max_samples:
        obstacle = f"the budget max_samples = {format_count(settings.max_samples)} is used up, and {obstacle}"
    factor = result.samples_needed / result.samples
    times = f"{factor:.2f}" if factor < 1.1 else f"{factor:.1f}" if factor < 10 else format_count(factor)
    amount = f"{'about' if is_forecast else 'at least'} {times} times as long"
    return f"{obstacle[0].upper()}{obstacle[1:]}; run {amount} ({format_count(result.samples_needed)} samples in all)."


def _obstacle(result: Result, judgement: Judgement, settings: Settings) -> tuple[str, bool]:
    """What holds the stream up, and whether the forecast is more than a lower bound."""
    counts, row, level = judgement.counts, result.limiting_level, judgement.limiting_level
    if counts.counted < LEAST_SAMPLES:
        return f"a verdict needs {format_count(least_samples(settings))} samples or more", False
    if not counts.weight > 0:
        return "no time has passed between the samples", False
    state = counts.stationarity
    if settings.method == "auto" and not state.steady and counts.samples >= 4 * LEAST_SAMPLES:
        return "the values change too slowly, for a run of this length, to tell their error", False
    if row is None or level is None or judgement.for_all[level] * counts.counted <= 1:
        return f"a verdict needs {format_count(least_samples(settings))} samples or more", True
    name, is_sure = _level(result, row), settings.method != "auto" or state.steady
    if judgement.for_all[level] <= 1:
        if is_sure and (settings.method == "auto" or counts.samples < least_samples(settings)):
            return f"a verdict needs {format_count(least_samples(settings))} samples or more after the warm-up", True
        return "the values do not look stationary yet", False
    if judgement.is_observed[level] and judgement.for_error[level] > 1:
        error, target = judgement.rel_error[level], counts.targets.max_error[level]
        return f"the error at {name} is {100 * error:.3g} %, above {format_percent(target)}", is_sure
    if judgement.is_observed[level]:
        return f"the error at {name} cannot be trusted yet, because its hits come in few or long bursts", False
    hits, crossings = int(counts.tails.hits[level]), int(counts.tails.crossings[level])
    rare_hits = min(hits, counts.counted - hits)
    if rare_hits < LEAST_HITS:
        return f"the level {name} has {rare_hits} samples on its rare side", is_sure and rare_hits >= 10
    return (
        f"the level {name} does not meet the large-sample conditions ({crossings} crossings)",
        is_sure and crossings >= 10,
    )


def _notes(result: Result, settings: Settings, statistic: Statistic) -> list[str]:
    levels, notes = result.levels, []
    if result.unit and not statistic.unit:
        notes.append(f"The data name no unit; {result.unit} is assumed.")
    if result.discarded and result.verdict != "no_samples":
        found = "an initial transient" if settings.warmup == "auto" and result.replications == 1 else "warm-up"
        lead = "The first" if result.replications == 1 else "In all,"
        notes.append(f"{lead} {format_count(result.discarded)} samples were dropped as {found}.")
    if result.nan_count and result.verdict != "no_samples":
        fate = "opened gaps in time" if result.weighting == "time" else "were left out"
        notes.append(f"{format_count(result.nan_count)} NaN values {fate}.")
    if result.small_sample:
        notes.append(
            "Small sample: these are exact posteriors of a two-state Markov chain, not large-sample estimates."
        )
    if (levels["status"] == "below_floor").any() and settings.method != "independent":
        notes.append("Upper bounds borrow the correlation factor of the deepest well-observed threshold.")
    rarity = np.minimum(levels["p"], 1 - levels["p"]) if settings.tail == "both" else levels["p"]
    reliable = np.flatnonzero(levels["status"] == "confident")
    if settings.finds_levels and result.verdict == "not_confident" and len(reliable):
        pending = rarity[levels["status"] == "pending"]
        unbroken = reliable[rarity[reliable] > pending.max(initial=0)]
        if len(unbroken):
            row = unbroken[rarity[unbroken].argmin()]
            notes.append(
                f"The curve is reliable down to {format_probability(rarity[row], 2)}, at {_level(result, row)}."
            )
    ratios = levels["rel_error"] / levels["lre_error"]
    compared = np.flatnonzero(
        np.isfinite(ratios) & (np.minimum(levels["hits"], levels["crossings"]) >= 30) & (rarity < 0.99)
    )
    if len(compared) and result.verdict != "drifting" and settings.method != "independent":
        row = compared[rarity[compared].argmin()]
        if not 1 / _NOTABLE_RATIO < ratios[row] < _NOTABLE_RATIO:
            notes.append(
                f"At {_level(result, row)} the paper's LRE formula would claim an error of "
                f"{format_percent(levels['lre_error'][row])} where it is {format_percent(levels['rel_error'][row])}: "
                "it sees only the correlation of neighbouring samples."
            )
    return notes

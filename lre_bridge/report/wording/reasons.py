"""Why a result has its verdict, in a sentence or two."""

import math

import numpy as np

from lre_bridge.engine.judging.levels import BELOW_FLOOR, CONFIDENT
from lre_bridge.engine.judging.verdict import JudgedEstimate, Judgement, least_runs, least_samples
from lre_bridge.engine.questions import KINDS
from lre_bridge.engine.remark import Remark, Remarks, remark
from lre_bridge.engine.settings import Settings
from lre_bridge.engine.variance.common import LARGE_SAMPLE
from lre_bridge.engine.verdicts import Status, Verdict
from lre_bridge.language.units import format_quantity
from lre_bridge.report.record import Record
from lre_bridge.report.wording.numbers import format_count, format_percent, format_probability, plural
from lre_bridge.report.wording.phrases import say


def explain(
    result: Record, judgement: Judgement, settings: Settings, remarks: Remarks, given: Remark | None = None
) -> str:
    """A reason is `given` where something other than the counts decided."""
    if given:
        reason, advice = say(given), ""
    elif result.verdict == Verdict.NOT_CONFIDENT:
        reason, advice = _not_confident(result, judgement, settings)
    elif result.is_answered:
        reason, advice = _answered(result, judgement, settings), ""
    else:
        reason = _drifting(result, judgement) if result.verdict == Verdict.DRIFTING else _no_samples(result)
        advice = ""
    if advice and not any(one.code == "traffic_stopped" for one in remarks.warnings):
        reason = f"{reason}; {advice}"
    is_held = any(one.finding.remark and one.finding.remark.code == "reservation" for one in judgement.answers)
    further = [*(remarks.reservations if is_held else ()), *(() if judgement.is_settled else remarks.circumstances)]
    further = [*judgement.counts.doubts, *further] if not result.has_estimates else further
    return " ".join([reason.removesuffix(".") + ".", *(say(one) for one in further if one != given)])


def _no_samples(result: Record) -> str:
    if result.samples > result.discarded:
        return f"No time passed during {plural(result.samples, 'sample')}, so none has weight; weight them by samples."
    if result.discarded:
        return f"All {format_count(result.discarded)} samples fell in the warm-up; shorten it or run longer."
    if result.nan_count:
        return f"There are only NaN values ({format_count(result.nan_count)})."
    return "There are no samples."


def _drifting(result: Record, judgement: Judgement) -> str:
    state = judgement.counts.stationarity
    if state.drifting:
        direction = "growing" if state.trend > 0 else "falling"
        return (
            f"The values keep {direction} over {format_count(result.samples)} samples, "
            "so there is no steady state to measure; look for an overload or a long transient."
        )
    cause = "as they do at a load of 1" if judgement.heavy_tail is None else "as they do if the variance is infinite"
    return (
        f"The values still wander after {format_count(result.samples)} samples, {cause}; "
        "raise drift_patience if the model is merely slow."
    )


def _answered(result: Record, judgement: Judgement, settings: Settings) -> str:
    sentences = [_levels_answered(result, judgement, settings)] if judgement.waits_for.any() else []
    sentences += [
        f"{_subject(one, result)} {said}." for one in judgement.answers if (said := _outcome(one, result, settings))
    ]
    if judgement.counts.is_exact:
        sentences.append(say(remark("no_chance")))
    elif any(one.estimate.status == Status.CONFIDENT and not one.finding.remark for one in judgement.answers):
        every = "Every" if all(one.estimate.status == Status.CONFIDENT for one in judgement.answers) else "Every other"
        sentences.append(
            f"{every} estimate has a relative standard error of at most {format_percent(settings.max_error)}."
        )
    if not judgement.is_settled and math.isfinite(result.samples_needed):
        sentences.append(f"To settle it, {_advice(result, judgement, is_forecast=True)}.")
    is_below_floor = judgement.waits_for & (judgement.levels.status == BELOW_FLOOR)
    rests_on_burst = is_below_floor.any() or any(one.finding.allows_for_bursts for one in judgement.answers)
    if rests_on_burst and judgement.levels.method.is_cautious and not result.is_scalar:
        sentences.append(
            f"A bound on what was hardly seen allows for bursts of up to {plural(settings.burst, 'sample')}; "
            "lower the setting burst if yours are shorter, to stop sooner, and raise it if they may be longer."
        )
    return " ".join(sentences)


def _levels_answered(result: Record, judgement: Judgement, settings: Settings) -> str:
    levels, floor = result.levels, f"{settings.min_probability:g}"
    if (judgement.levels.status[judgement.waits_for] == CONFIDENT).any():
        rare = int(np.count_nonzero(levels["status"] == Status.BELOW_FLOOR.value))
        reason = f"Every level has a relative standard error of at most {format_percent(settings.max_error)}"
        return f"{reason}, but for {rare} shown to be rarer than {floor}." if rare else f"{reason}."
    largest = format_quantity(result.maximum, result.unit, 4)
    seen = f"the values seen run from {format_quantity(result.minimum, result.unit, 4)} up to {largest}"
    if result.is_constant:
        seen = f"the values are constant at {largest}"
    bound = format_probability(np.minimum(levels["ci_high"], 1 - levels["ci_low"]).max(), 2)
    hint = "" if settings.finds_levels else "; check the levels and their unit"
    return f"Every level is rarer than {floor} (at most {bound}): {seen}{hint}."


def _subject(answer: JudgedEstimate, result: Record) -> str:
    estimate, kind = answer.estimate, KINDS[answer.estimate.kind]
    if kind.takes == "share":
        return f"The {estimate.at:.12g} {kind.word}"
    return f"The {kind.noun}" if kind.noun else kind.label("X", estimate.at, estimate.relation, result.unit)


def _outcome(answer: JudgedEstimate, result: Record, settings: Settings) -> str:
    """What there is to say of an estimate that has its answer, beyond its error."""
    estimate, why = answer.estimate, say(answer.finding.remark) if answer.finding.remark else ""
    if estimate.bound is not None:
        bound = format_quantity(estimate.bound, estimate.unit)
        if estimate.is_decided:
            is_proven = answer.finding.remark and answer.finding.remark.code == "proven"
            return f"is shown to be {estimate.decision} {bound}" + (f", and {why}" if is_proven else "")
        if estimate.is_open:
            return why or f"is not yet told from {bound}"
        return f"is within {format_percent(settings.tolerance)} of {bound}; lower the tolerance to look closer"
    if estimate.status == Status.BELOW_FLOOR and KINDS[estimate.kind].is_probability:
        return f"is rarer than {settings.min_probability:g} (at most {format_probability(estimate.ci_high, 2)})"
    return why


def _not_confident(result: Record, judgement: Judgement, settings: Settings) -> tuple[str, str]:
    """The obstacle, and what to do if more of the same would help."""
    counts = judgement.counts
    if counts.doubts or counts.has_misplaced_levels:
        return " ".join(dict.fromkeys(map(say, counts.doubts or [remark("misplaced_levels")]))), ""
    for one in judgement.answers:
        if one.finding.is_hopeless and one.finding.remark:
            return f"{_subject(one, result)} {say(one.finding.remark)}", ""
    if judgement.is_given_up:
        return _given_up(result, judgement), ""
    if result.is_constant and not counts.are_whole_runs:
        value = format_quantity(result.maximum, result.unit, 6)
        return f"The values are constant at {value}; {plural(result.samples, 'sample')} cannot rule out rare others", ""
    obstacle, is_forecast = _obstacle(result, judgement, settings)
    if settings.max_samples is not None and result.samples >= settings.max_samples:
        obstacle = f"the budget max_samples = {format_count(settings.max_samples)} is used up, and {obstacle}"
    return f"{obstacle[0].upper()}{obstacle[1:]}", _advice(result, judgement, is_forecast)


def _advice(result: Record, judgement: Judgement, is_forecast: bool) -> str:
    about = "about" if is_forecast else "at least"
    if judgement.counts.are_whole_runs:
        more = plural(result.repetitions_needed - result.replications, "more repetition")
        return f"run {about} {more} ({format_count(result.repetitions_needed)} in all)"
    factor = result.samples_needed / result.samples
    times = f"{factor:.2f}" if factor < 1.1 else f"{factor:.1f}" if factor < 10 else format_count(factor)
    return f"run {about} {times} times as long ({format_count(result.samples_needed)} samples in all)"


def _given_up(result: Record, judgement: Judgement) -> str:
    if judgement.counts.are_whole_runs:
        return "With --rarest 0 only a proof counts, and that takes a share and a bound, as in mean(X) > 0.95."
    if judgement.heavy_tail is not None:
        index = judgement.heavy_tail.tail_index
        only_mean = judgement.level_obstacles.heavy_tail is None
        remedy = "ask for a quantile or a tail probability instead" if only_mean else "bound the heavy-tailed quantity"
        return (
            f"The variance looks infinite: bursts have a heavy tail, of index {index:.1f}, so no "
            f"interval can be trusted however long the run; {remedy}, or measure whole runs with the horizon finite."
        )
    return f"The last {plural(judgement.counts.idle, 'value')} were NaN or let no time pass, so it was given up."


def _obstacle(result: Record, judgement: Judgement, settings: Settings) -> tuple[str, bool]:
    """What holds the stream up longest, and whether the forecast is more than a lower bound."""
    counts, obstacles, growth = judgement.counts, judgement.obstacles, judgement.growth
    is_sure = not any(one.unsteady for one in obstacles)
    least = max(least_samples(settings), result.samples_needed if growth <= 1 else 0)
    if counts.are_whole_runs:
        runs, least_count = counts.runs_with_samples, least_runs(counts, settings)
        if runs < least_count < math.inf and not least_count < growth * runs < math.inf:
            why = f", to meet a kind of run as rare as {format_percent(settings.rarest)} (--rarest)"
            return (
                f"a verdict needs {least_count} repetitions with a value{why if counts.can_grow else ''}",
                growth < math.inf,
            )
    elif counts.counted < LARGE_SAMPLE:
        if result.samples_needed > counts.discarded + least_samples(settings):
            return f"the error cannot be told from {plural(result.samples, 'sample')}", False
        return f"a verdict needs {format_count(least_samples(settings))} samples or more", False
    elif not counts.weight > 0:
        return "no time has passed between the samples", False
    elif not is_sure and counts.samples >= 4 * LARGE_SAMPLE:
        return "the values change too slowly, for a run of this length, to tell their error", False
    elif judgement.heavy_tail is not None and growth <= 2:
        if judgement.heavy_tail.is_certain:
            return "the sizes of its bursts follow a power law, so the variance may be infinite", False
        return "the run is too short to tell how long its bursts can get", False
    is_early = any(one.too_early for one in obstacles) or counts.samples < least_samples(settings)
    if is_early and (growth <= 1 or growth * counts.counted <= least):
        after = " after the warm-up" if counts.discarded else ""
        return f"a verdict needs {format_count(least_samples(settings) or least)} samples or more{after}", is_sure
    if growth <= 1:
        return "the values do not look stationary yet", False
    slowest = judgement.limiting_answer
    if slowest and slowest.finding.growth >= growth:
        said, is_forecast = _question_obstacle(slowest, result, settings)
    else:
        said, is_forecast = _level_obstacle(result, judgement)
    return said, is_sure and is_forecast


def _question_obstacle(answer: JudgedEstimate, result: Record, settings: Settings) -> tuple[str, bool]:
    estimate, subject = answer.estimate, _subject(answer, result).replace("The ", "the ", 1)
    if answer.finding.remark or not math.isfinite(estimate.rel_error):
        return (
            f"{subject} {say(answer.finding.remark) if answer.finding.remark else 'has no relative error yet'}",
            False,
        )
    target = format_percent(settings.max_error)
    error = f"the standard error of {subject} is {100 * estimate.rel_error:.3g} %, above {target}"
    return error + (", and its bound is still within reach" if estimate.claim else ""), True


def _level_obstacle(result: Record, judgement: Judgement) -> tuple[str, bool]:
    counts, found, level = judgement.counts, judgement.levels, judgement.limiting_level
    assert level is not None and result.limiting_level is not None
    name = result.level_name(result.limiting_level)
    if found.is_observed[level] and found.growth_for_error[level] > 1:
        error, target = found.rel_error[level], counts.targets.max_error[level]
        return f"the standard error at {name} is {100 * error:.3g} %, above {format_percent(target)}", True
    if found.is_observed[level]:
        return f"the error at {name} cannot be trusted yet, because its hits come in few or long bursts", False
    hits, crossings = int(counts.tails.hits[level]), int(counts.tails.crossings[level])
    rare_hits = min(hits, counts.counted - hits)
    if counts.are_whole_runs:
        return f"too few repetitions have samples on the rare side of the level {name}", False
    if rare_hits < found.method.least_hits:
        return f"the level {name} has {plural(rare_hits, 'sample')} on its rare side", rare_hits >= 10
    return f"the level {name} was crossed too rarely for an error ({plural(crossings, 'crossing')})", crossings >= 10

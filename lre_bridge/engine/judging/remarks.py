"""What a result's reader should know beside its reason: warnings, what it could not have seen, and notes."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from lre_bridge.engine.judging.verdict import Judgement
from lre_bridge.engine.result import Result
from lre_bridge.engine.settings import Settings
from lre_bridge.engine.settings.units import format_quantity
from lre_bridge.engine.statistic import Statistic
from lre_bridge.engine.verdicts import Status, Verdict
from lre_bridge.engine.wording import format_count, format_probability, plural


def remarks(result: Result, judgement: Judgement, settings: Settings, statistic: Statistic) -> dict[str, Any]:
    """The fields `warnings`, `notes` and `unseen`."""
    warnings, notes = list(_changed_by_warmup(result)), list(_notes(result, judgement, settings))
    if result.unit and not statistic.known_unit(settings):
        if result.unit == "s":  # OMNeT++ records every time in seconds
            notes.insert(0, "The data name no unit; s is assumed.")
        else:
            warnings.insert(
                0,
                f"The data name no unit, and {result.unit} is only a guess; if it is wrong, so is this answer. "
                "Say what the values are in with the setting unit (--unit).",
            )
    if result.lost and result.lost == judgement.counts.counted:
        warnings.append("Every sample was lost, and none delivered; check that the question names the right statistic.")
    if settings.guide and not settings.split:
        warnings.append("A guide serves only splitting, and this run did not split; add the setting split (--split).")
    return {"warnings": tuple(warnings), "notes": tuple(notes), "unseen": _unseen(result) if result.is_answered else ""}


def _unseen(result: Result) -> str:
    if result.horizon == "finite":
        return (
            f"These {result.replications:,} repetitions could not have seen what happens in fewer than about one "
            f"run in {result.replications:,}."
        )
    seconds = (
        f"{format_count(result.duration)} s" if result.duration >= 100 else format_quantity(result.duration, "s", 3)
    )
    time = f", or {seconds} of simulated time" if result.duration > 0 else ""
    return (
        f"It could not have seen a regime that comes less often than once in {plural(result.samples, 'sample')}{time}."
    )


def _changed_by_warmup(result: Result) -> Iterator[str]:
    """Names the first estimate or level whose interval leaves out its value over the whole run."""
    estimates = {(one.kind, one.at, one.relation): one for one in result.estimates}
    rows = {x: row for row, x in enumerate(result.levels["x"].tolist())} if result.whole_run else {}
    changed = []
    for whole in result.whole_run:
        if whole["kind"] == "level" and (row := rows.get(whole["at"])) is not None:
            if not result.levels["ci_low"][row] <= whole["value"] <= result.levels["ci_high"][row]:
                changed.append((1, f"the probability at {result.level_name(row)}", format_probability(whole["value"])))
        elif (one := estimates.get((whole["kind"], whole["at"], whole["relation"]))) and (
            whole["value"] < one.ci_low or whole["value"] > one.ci_high
        ):
            value = (
                format_probability(whole["value"])
                if one.is_probability
                else format_quantity(whole["value"], result.unit, 4)
            )
            changed.append((0 if one.asked else 2, one.describe("X", result.unit), value))
    if changed:
        _, name, value = min(changed, key=lambda one: one[0])
        yield (
            f"Dropping the start as warm-up changed the answer: with it, {name} is {value}. If the start belongs to "
            "your scenario, use --horizon finite."
        )


def _notes(result: Result, judgement: Judgement, settings: Settings) -> Iterator[str]:
    levels = result.levels
    if result.discarded and result.verdict != Verdict.NO_SAMPLES:
        found = "an initial transient" if settings.warmup == "auto" and result.replications == 1 else "warm-up"
        lead, verb = "The first" if result.replications == 1 else "In all,", "was" if result.discarded == 1 else "were"
        yield f"{lead} {plural(result.discarded, 'sample')} {verb} dropped as {found}."
    if result.nan_count and result.verdict != Verdict.NO_SAMPLES:
        if result.is_scalar:
            yield f"It has no value in {plural(result.nan_count, 'repetition')}."
        else:
            fate = "opened gaps in time" if result.weighting == "time" else "were left out"
            single = "opened a gap in time" if result.weighting == "time" else "was left out"
            yield f"{plural(result.nan_count, 'NaN value')} {single if result.nan_count == 1 else fate}."
    if result.small_sample:
        yield "Small sample: these are exact posteriors of a two-state Markov chain, not large-sample estimates."
    method, is_settled = judgement.levels.method, judgement.levels.status.any()
    if (
        is_settled
        and (levels["status"] == Status.BELOW_FLOOR.value).any()
        and method.is_correlated
        and not method.is_cautious
    ):
        yield "Upper bounds borrow the correlation factor of the deepest well-observed threshold."
    if is_settled and settings.finds_levels and settings.waits_for_levels and result.verdict == Verdict.NOT_CONFIDENT:
        rarity = np.minimum(levels["p"], 1 - levels["p"]) if settings.tail == "both" else levels["p"]
        reliable = np.flatnonzero(levels["status"] == Status.CONFIDENT.value)
        unbroken = reliable[rarity[reliable] > rarity[levels["status"] == Status.PENDING.value].max(initial=0)]
        if len(unbroken):
            row = unbroken[rarity[unbroken].argmin()]
            yield f"The curve is reliable down to {format_probability(rarity[row], 2)}, at {result.level_name(row)}."

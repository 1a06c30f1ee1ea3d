"""What a result's reader should know beside its reason: warnings, what it could not have seen, and notes."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from lre_bridge.engine.criteria import share_missed
from lre_bridge.engine.judging.verdict import Judgement
from lre_bridge.engine.questions import KINDS
from lre_bridge.engine.remark import Remarks, remark
from lre_bridge.engine.settings import Settings
from lre_bridge.engine.statistic import Statistic
from lre_bridge.engine.verdicts import Status, Verdict
from lre_bridge.language.units import format_quantity
from lre_bridge.report.record import Record
from lre_bridge.report.wording.numbers import format_count, format_probability, plural
from lre_bridge.report.wording.phrases import say
from lre_bridge.report.wording.splitting import unseen_by_splitting


def remarks_on(
    result: Record, judgement: Judgement, settings: Settings, statistic: Statistic, remarks: Remarks
) -> dict[str, Any]:
    """The fields `warnings`, `notes` and `unseen`."""
    own, counts = Remarks(), judgement.counts
    if result.unit and not statistic.known_unit(settings) and not counts.doubts:
        own.notes.append(remark("assumed_seconds"))
    if statistic.running and settings.ask:
        is_inside = result.horizon == "steady" or (result.stretch and statistic.can_look_inside(settings))
        code = "running_inside" if is_inside else "running_so_far" if result.stretch else "running_last"
        own.warnings.append(remark(code, filter=statistic.running))
    if settings.guide and not settings.split:
        own.warnings.append(remark("needless_guide"))
    said = own + remarks
    # A reservation that no statement has met is still worth a warning.
    warnings = [*_changed_by_warmup(result), *map(say, said.warnings)]
    warnings += [] if any(one.claim for one in result.estimates) else map(say, said.reservations)
    notes = (*map(say, said.notes), *_notes(result, judgement, settings))
    has_chance = result.is_answered and not counts.is_exact
    return {"warnings": tuple(warnings), "notes": notes, "unseen": _unseen(result) if has_chance else ""}


def kind_of_run_missed(result: Record) -> str:
    share = share_missed(result.runs_with_values, result.settings.get("confidence", 0.95))
    return f"a kind of run as common as one in {format_count(1 / share)}"


def _unseen(result: Record) -> str:
    if result.splitting:
        return unseen_by_splitting(result.samples - result.discarded)
    if result.runs_with_values:
        return f"These {result.runs_with_values:,} repetitions could have missed {kind_of_run_missed(result)}."
    seconds = (
        f"{format_count(result.duration)} s" if result.duration >= 100 else format_quantity(result.duration, "s", 3)
    )
    time = f", or {seconds} of simulated time" if result.duration > 0 else ""
    return (
        f"It could not have seen a regime that comes less often than once in {plural(result.samples, 'sample')}{time}."
    )


def _changed_by_warmup(result: Record) -> Iterator[str]:
    """Names the first estimate or level whose interval leaves out its value over the whole run."""
    estimates = {one.key: one for one in result.estimates}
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
                if KINDS[one.kind].is_probability
                else format_quantity(whole["value"], result.unit, 4)
            )
            changed.append((0 if one.asked else 2, one.label, value))
    if changed:
        _, name, value = min(changed, key=lambda one: one[0])
        yield (
            f"Dropping the start as warm-up changed the answer: with it, {name} is {value}. If the start belongs to "
            "your scenario, use --horizon finite."
        )


def _notes(result: Record, judgement: Judgement, settings: Settings) -> Iterator[str]:
    levels = result.levels
    if result.discarded and result.verdict != Verdict.NO_SAMPLES and not result.splitting:
        found = "an initial transient" if settings.warmup == "auto" and result.replications == 1 else "warm-up"
        lead, verb = "The first" if result.replications == 1 else "In all,", "was" if result.discarded == 1 else "were"
        yield f"{lead} {plural(result.discarded, 'sample')} {verb} dropped as {found}."
    if result.nan_count and result.verdict != Verdict.NO_SAMPLES and not result.is_scalar:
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
        rarity = result.rarity
        reliable = np.flatnonzero(levels["status"] == Status.CONFIDENT.value)
        unbroken = reliable[rarity[reliable] > rarity[levels["status"] == Status.PENDING.value].max(initial=0)]
        if len(unbroken):
            row = unbroken[rarity[unbroken].argmin()]
            yield f"The curve is reliable down to {format_probability(rarity[row], 2)}, at {result.level_name(row)}."

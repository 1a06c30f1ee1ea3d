"""The sentences of splitting, by the codes of its remarks. One that has alternatives is a function of its facts."""

import math
from collections.abc import Callable, Sequence
from typing import Any

from lre_bridge.engine.estimate import Estimate
from lre_bridge.engine.questions import KINDS
from lre_bridge.language.units import format_quantity
from lre_bridge.report.wording.numbers import format_count, format_percent, format_probability, plural

Quantity = Sequence[Any]  # a number and its unit
Place = Sequence[Any]  # the number of a stage, how many there are, and its threshold or None


def describe_guide(
    members: Sequence[str], sign: int, uses_watched: bool, sums: Sequence[Sequence[float]], watched: str
) -> str:
    texts = [_weighted_sum(members, weights, offset) for offset, *weights in sums] or [" + ".join(members)]
    guide = f"max({', '.join(texts)})" if len(texts) > 1 else texts[0]
    guide = f"-({guide})" if sign < 0 else guide
    return " together with ".join(filter(None, [guide, watched if uses_watched else ""]))


def _weighted_sum(members: Sequence[str], weights: Sequence[float], offset: float) -> str:
    pairs = zip(members, weights, strict=True)
    terms = [path if weight == 1 else f"{weight:g} × {path}" for path, weight in pairs if weight]
    return " + ".join([*terms, f"{offset:g}"] if offset else terms)


def unseen_by_splitting(samples: int) -> str:
    return (
        "Splitting sees only what builds up along its guide: a way to the event in one jump, less often than once in "
        f"{plural(samples, 'sample')}, would have been missed."
    )


def _stalled(name: str, farthest: Quantity | None, rarity: float, stage: Place, guides: Sequence[str]) -> str:
    seen = "too few samples were lost"
    if farthest:
        level = format_quantity(farthest[0], farthest[1], 3)
        seen = f"{name} hardly got beyond {level}, which has a probability of about {format_probability(rarity, 1)}"
    return f"The trials die out at {_stage(stage)}: {seen}. {_remedy(guides)}"


def _carried_by_few(share: float | None, stage: Place, guides: Sequence[str]) -> str:
    problem = "The event was not seen again after the pilot"
    if share is not None:
        problem = (
            f"A few excursions carry the estimate: one holds {format_percent(share)} of it or of a level on the way, "
            "so it may be far too low"
        )
    return f"{problem}. The trials die out at {_stage(stage)}. {_remedy(guides)}"


def _flooded(retrials: int, stage: Place, guides: Sequence[str]) -> str:
    return (
        f"One excursion was stopped after {format_count(retrials)} retrials, at {_stage(stage)}. "
        "The guide passes many thresholds without further luck, as after one improbable jump, and splitting cannot "
        f"help with that. {_other_guides(guides)}"
    ).rstrip()


def _no_return(events: int, stage: Place, guides: Sequence[str]) -> str:
    return (
        f"A trial had not come back from {_stage(stage)} after {format_count(events)} events. The model "
        "seems to stay overloaded once it gets there, so it has no steady state to estimate."
    )


def _disagreement(level: Quantity | None, weighted: float, alone: float) -> str:
    return (
        f"For {_event(level)}, all trials give {format_probability(weighted)}, but the main trial alone gives "
        f"{format_probability(alone)}. So the retrials do not behave like the main trial; the model may keep state "
        "outside its process, or draw random numbers that are not reseeded."
    )


def _seen_in_pilot(level: Quantity | None, samples: int) -> str:
    return (
        f"The main trial had {_event(level)} within its first {format_count(samples)} samples, which the retrials "
        "make out to be far too rare for that. So there is a way to the event that the guide does not show, such as "
        "one improbable jump. Run it without splitting."
    )


def _plain_run(forecast: Sequence[Any]) -> str:
    rarity, is_bound, _, samples = forecast
    if is_bound:
        return f"A run without splitting would need more than {_roughly(samples)} samples."
    return (
        f"If the tail goes on as it began, the event's probability is near {format_probability(rarity, 1)}, and a run "
        f"without splitting would need about {_roughly(samples)} samples."
    )


def _piloting(stages: int, retrials: int, forecast: Sequence[Any] | None) -> str:
    said = f"pilot, at stage {stages}, {plural(retrials, 'retrial')}"
    if not forecast:
        return said
    _, is_bound, needed, samples = forecast
    about = "over" if is_bound else "about"
    return f"{said}; it will take {about} {_roughly(retrials + needed)}, and a plain run {_roughly(samples)} samples"


def _roughly(count: float) -> str:
    return format_count(float(f"{count:.1g}")).replace(".0e", "e")


def _under_way(stages: int, retrials: int, estimate: Estimate | None) -> str:
    said = f"splitting in {plural(stages, 'stage')}, {plural(retrials, 'retrial')}"
    if not (estimate and math.isfinite(estimate.rel_error)):
        return said
    is_probability = KINDS[estimate.kind].is_probability
    value = format_probability(estimate.value) if is_probability else format_quantity(estimate.value, estimate.unit, 3)
    return f"{said}: {value}, error {format_percent(estimate.rel_error)}"


def _event(level: Quantity | None) -> str:
    return f"a value beyond {format_quantity(level[0], level[1])}" if level else "a loss"


def _stage(place: Place) -> str:
    number, stages, threshold = place
    if not number:
        return "stage 0, before any threshold"
    return f"stage {number} of {stages}" + (
        "" if threshold is None else f" (guide beyond {format_quantity(threshold)})"
    )


def _remedy(guides: Sequence[str]) -> str:
    own = "Give the model a statistic of the state that builds up to it, and name that with --guide."
    return (
        "The guide does not lead to the event, or the event is impossible or comes in one jump. "
        f"{_other_guides(guides) or own}"
    )


def _other_guides(guides: Sequence[str]) -> str:
    return f"Try {' or '.join(f'--guide {text!r}' for text in guides)}." if guides else ""


OF_SPLITTING: dict[str, str | Callable[..., str]] = {
    "split_stalled": _stalled,
    "split_carried_by_few": _carried_by_few,
    "split_flooded": _flooded,
    "split_no_return": _no_return,
    "split_disagreement": _disagreement,
    "split_seen_in_pilot": _seen_in_pilot,
    "split_plain_run": _plain_run,
    "split_never_steady": "The values never became steady, so nothing was split.",
    "split_in_pilot": "The pilot of splitting had not finished.",
    "split_only_pilot": "Only the pilot of splitting has finished.",
    "split_run_drifts": "In one of the runs the values never became steady.",
    "split_draw_drifts": "In one of the networks that the model draws, the values never became steady. --one-draw asks "
    "about one network.",
    "split_runs_ended": "Its runs ended before they had split; splitting needs a model that runs for ever.",
    "split_few_excursions": "So far, too few excursions toward the event carry the estimate.",
    "split_imprecise": "The relative standard error is still {error:percent}, above the {target:percent} asked for.",
    "split_awaits_mean": "The rare event is settled, but the mean needs a longer run.",
    "split_levels_precise": "Every level has a relative standard error of at most {error:percent}, or is shown to be "
    "rarer than {floor:g}.",
    "split_levels_below_floor": "Every level is rarer than the floor of {floor:g}.",
    "split_needless": "No threshold was needed, because waiting reaches this at less cost.",
    "split_checked": "Many excursions carry the estimate, and the main trial alone agrees as far as it gets.",
    # Unlike a long delay, a loss in another queue does not show in the watched values before it happens.
    "split_other_losses": "The guide does not include {queues:list}, so a rare overflow there would have been missed. "
    "If one is possible, run again with that queue as --guide, and --lost naming its losses alone.",
    # These are shown while it runs.
    "split_settling": "waiting for the steady state",
    "split_piloting": _piloting,
    "split_under_way": _under_way,
    "split_part_under_way": "splitting in {stages:#stage}; one of the runs is {share:percent} done",
    "split_only_mean": "the rare event is settled; waiting for the mean",
}

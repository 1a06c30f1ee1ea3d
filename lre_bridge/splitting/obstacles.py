"""Says why splitting did not reach an answer, and what to try."""

import math
from collections.abc import Sequence

import numpy as np

from lre_bridge.language.units import format_quantity
from lre_bridge.report.wording.numbers import format_count, format_percent, format_probability
from lre_bridge.splitting.scheme import Scheme

_DYING = 0.3  # of the trials that enter a stage; about as many should enter the next


def stalled(scheme: Scheme, name: str, farthest: str, rarity: float, awaits_loss: bool) -> str:
    """The pilot got no nearer to the event."""
    behind = [number for number, stage in enumerate(scheme.stages, 1) if stage.rarity < rarity and not awaits_loss]
    stage = _name_stage(scheme, behind[0] if behind else len(scheme.stages))
    seen = f"{name} hardly got beyond {farthest}, which has a probability of about {format_probability(rarity, 1)}"
    return f"The trials die out at {stage}: {'too few samples were lost' if awaits_loss else seen}. {_remedy(scheme)}"


def carried_by_few(scheme: Scheme, share: float, entries: Sequence[float]) -> str:
    onward = np.divide(entries[2:], np.maximum(entries[1:-1], 1))
    weakest = int(onward.argmin()) + 1 if len(onward) and onward.min() < _DYING else len(scheme.stages)
    problem = "The event was not seen again after the pilot"
    if math.isfinite(share):
        problem = (
            f"A few excursions carry the estimate: one holds {format_percent(share)} of it or of a level on the way, "
            "so it may be far too low"
        )
    return f"{problem}. The trials die out at {_name_stage(scheme, weakest)}. {_remedy(scheme)}"


def flooded(scheme: Scheme, stage: int, retrials: float) -> str:
    return (
        f"One excursion was stopped after {format_count(retrials)} retrials, at {_name_stage(scheme, stage)}. "
        "The guide passes many thresholds without further luck, as after one improbable jump, and splitting cannot "
        f"help with that. {_other_guides(scheme)}"
    ).rstrip()


def no_return(scheme: Scheme, stage: int, events: int) -> str:
    return (
        f"A trial had not come back from {_name_stage(scheme, stage)} after {format_count(events)} events. The model "
        "seems to stay overloaded once it gets there, so it has no steady state to estimate."
    )


def disagreement(event: str, weighted: float, alone: float) -> str:
    return (
        f"For {event}, all trials give {format_probability(weighted)}, but the main trial alone gives "
        f"{format_probability(alone)}. So the retrials do not behave like the main trial; the model may keep state "
        "outside its process, or draw random numbers that are not reseeded."
    )


def seen_in_pilot(event: str, samples: int) -> str:
    return (
        f"The main trial had {event} within its first {format_count(samples)} samples, which the retrials make out to "
        "be far too rare for that. So there is a way to the event that the guide does not show, such as one "
        "improbable jump. Run it without splitting."
    )


def other_losses(left_out: Sequence[str]) -> str:
    """Unlike a long delay, a loss in another queue does not show in the watched values before it happens."""
    others = f" or {len(left_out) - 1:,} more" * (len(left_out) > 1)
    return (
        f"The guide does not include {left_out[0]}{others}, so a rare overflow there would have been missed. If one "
        "is possible, run again with that queue as --guide, and --lost naming its losses alone."
    )


def _name_stage(scheme: Scheme, number: int) -> str:
    if not number:
        return "stage 0, before any threshold"
    stage = scheme.stages[number - 1]
    threshold = f" (guide beyond {format_quantity(scheme.guide.sign * stage.guide_up)})" * math.isfinite(stage.guide_up)
    return f"stage {number} of {len(scheme.stages)}{threshold}"


def _remedy(scheme: Scheme) -> str:
    other = (
        _other_guides(scheme)
        or "Give the model a statistic of the state that builds up to it, and name that with --guide."
    )
    return f"The guide does not lead to the event, or the event is impossible or comes in one jump. {other}"


def _other_guides(scheme: Scheme) -> str:
    return f"Try {' or '.join(f'--guide {text!r}' for text in scheme.suggestions)}." if scheme.suggestions else ""

"""Draws all the conclusions that an inquiry asks for."""

from collections.abc import Sequence
from typing import NamedTuple

from lre_bridge.conclusions.best import choose_best
from lre_bridge.conclusions.comparisons import Pair, compared, pairs_with_baseline
from lre_bridge.conclusions.equivalence import judge_sameness
from lre_bridge.conclusions.every_module import judge_all
from lre_bridge.conclusions.outcome import Outcome
from lre_bridge.report.names import labels
from lre_bridge.report.wording.numbers import first_of
from lre_bridge.results import Result
from lre_bridge.runs.inquiry import Inquiry

_SAME_LENGTH = 0.05  # runs that end by themselves differ a little


class Drawn(NamedTuple):
    results: list[Result]  # with their comparisons
    outcomes: Sequence[Outcome] = ()
    pairs: Sequence[Pair] = ()
    warnings: Sequence[str] = ()


def conclude(results: list[Result], inquiry: Inquiry, can_grow: bool = False) -> Drawn:
    """With `can_grow`, it is one of a study's many looks. Raises InputError if the results do not fit what is asked."""
    pairs, outcomes, warnings = list[Pair](), list[Outcome](), list[str]()
    # An ini or a NED file may name the baseline too.
    baseline = inquiry.settings.baseline or next(filter(None, (one.settings.get("baseline") for one in results)), "")
    if results and baseline:
        pairs, alone, vanished = pairs_with_baseline(results, baseline)
        results = compared(results, pairs, baseline)
        if alone:
            names = labels(results)
            warnings.append(f"{first_of([names[place] for place in alone])}: there is no baseline {baseline} for this")
        if unlike := next((one for one in pairs if one.base is None and _differ_in_length(one)), None):
            scopes = unlike.ours.result.scope, baseline, unlike.theirs.result.scope
            warnings.append("the results hold {}, and those in {} {}".format(*scopes))
        if inquiry.same_within:
            is_part = bool(inquiry.selection or inquiry.values)
            outcomes.append(judge_sameness(results, pairs, alone, [] if is_part else vanished, inquiry, can_grow))
    if results and inquiry.best:
        outcomes += choose_best(results, inquiry, can_grow)
    return Drawn(results, [*outcomes, *judge_all(results)], pairs, warnings)


def _differ_in_length(pair: Pair) -> bool:
    ours, theirs = pair.ours.result, pair.theirs.result
    return ours.horizon == "finite" and abs(ours.duration - theirs.duration) > _SAME_LENGTH * theirs.duration

"""The one sentence of each conclusion, for a paper to quote."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from lre_bridge.engine.estimate import Estimate, Interval
from lre_bridge.language.units import Quantity, format_quantity
from lre_bridge.report.names import differing, labels, printable, variables_label
from lre_bridge.report.record import Record
from lre_bridge.report.rows import Row
from lre_bridge.report.wording.numbers import format_count, format_percent, plural
from lre_bridge.report.wording.remarks import kind_of_run_missed
from lre_bridge.report.wording.sentences import confidence, evidence

_MOST_NAMED = 5


class Contest(NamedTuple):
    """All places are those of results."""

    places: Sequence[int]
    left: Sequence[int]  # those that are not shown to be behind, the best first
    runner_up: int | None
    lead: Interval | None  # the runner-up minus the best
    missing: Sequence[int]  # those without an estimate
    goal: str
    tolerance: float
    growth: float  # of the data, for it to be settled
    is_settled: bool
    drops_turn: bool  # another would win if the drops that nobody has named were lost samples


class Enclosure(NamedTuple):
    """What a search has found. The values of its parameter are texts."""

    variable: str
    ends: Sequence[tuple[str, bool | None]]  # the lower first, each with whether the statement holds there
    claims: Sequence[tuple[Record, Estimate]]  # at one of the ends
    undecided: Sequence[str]
    cause: str  # why it is not settled: same_ends, open_end, flat, many_probes or cut_off
    reversal: Sequence[str]  # two values that contradict a monotone response
    overloaded: str  # an end that has no steady state
    are_ends_identical: bool
    where: str


def best_sentence(results: Sequence[Record], contest: Contest) -> str:
    own = [results[place] for place in contest.places]
    names = dict(zip(contest.places, labels(own, with_name=False), strict=True))
    among = f"Of {plural(len(own), 'alternative')}{_where(results, own)}"
    if not contest.left:
        return f"{among}, none has an estimate yet."
    best = results[contest.left[0]]
    row, left = Row.of(best, best.estimates[0]), _listed([names[place] for place in contest.left])
    scopes = list(dict.fromkeys(one.scope for one in (best, *own) if one.has_estimates))
    scope = f"{best.scope} (others {_listed(scopes[1:])})" if len(scopes) > 1 else best.scope
    what, sure = f"the {contest.goal} {row.label} {scope}", f"with {confidence(own)} confidence"
    if not contest.is_settled:
        so_far = f"{among}, {names[contest.left[0]]} so far has {what}, {row.value_text()}, but that is not settled"
        if contest.drops_turn:
            return f"{so_far}: another is better if the drops count; name them with --lost, or say --lost none."
        if spoilt := [place for place in contest.places if place in contest.missing or results[place].doubts]:
            return f"{so_far}: {_listed([names[place] for place in spoilt])} cannot be judged."
        rivals = (
            f": it is not yet told from {_listed([names[place] for place in contest.left[1:]])}"
            if contest.left[1:]
            else ""
        )
        return f"{so_far}{rivals}{_more_data(best, contest.growth)}."
    if len(contest.left) > 1:
        near = f"they lie within {format_percent(contest.tolerance)} of each other, at about {row.value_text()}"
        near = near if row.estimate.value else "each is 0 in all its runs"
        return f"{among}, {left} share {what}, and cannot be told apart: {near} ({sure}{_missed(best)})."
    ahead = ""
    if contest.lead and contest.runner_up is not None:
        value, *ends = (end if contest.goal == "lowest" else -end for end in contest.lead)
        lead = Row(
            best, Estimate(row.estimate.kind, value=value, ci_low=min(ends), ci_high=max(ends), unit=row.estimate.unit)
        )
        ahead = f", and leads the next, {names[contest.runner_up]}, by {lead.value_text()} ({lead.interval_text()})"
    promise = f"{sure}, no other is better by {format_percent(contest.tolerance)} or more{_missed(best)}"
    return f"{among}, {left} has {what}, {row.value_text()}{ahead}; {promise}."


def same_sentence(
    results: Sequence[Record],
    places: Mapping[str, Sequence[int]],
    telling: Sequence[tuple[int, Estimate]],
    within: Quantity,
    baseline: str,
    growth: float,
    vanished: Sequence[str],
) -> str:
    """`telling` are the estimates that have the worst of the three findings. `growth` would settle the open ones.
    `vanished` names the baseline's results that have no partner."""
    margin = format_quantity(float(within.number), within.unit) if within.unit else format_percent(float(within.number))
    count, near = sum(map(len, places.values())), f"within {margin} of the baseline {printable(baseline)}"
    rows = [(place, Row.of(results[place], estimate)) for place, estimate in telling]
    example = ""
    if rows:
        place, row = max(
            rows, key=lambda one: abs(math.log(value)) if (value := one[1].ratio.estimate.value) > 0 else 0
        )
        where = f" at {labels(results, with_name=False)[place]}" if count > 1 else ""
        change = (
            row.difference
            if within.unit not in ("", "%") or not row.ratio.estimate.value >= 0
            else _in_percent(row.ratio)
        )
        interval = (
            f" ({change.interval_text()})" if change.estimate.has_interval and not change.estimate.provisional else ""
        )
        which = "the largest" if len(rows) > 1 else "the"
        example = f": {which} change, in {row.label}{where}, is {change.value_text()}{interval}"
        if math.isnan(change.estimate.value):
            example = f": {row.label}{where} has no value to compare"
    sure = f"with {confidence(results)} confidence"
    if places["different"]:
        which = (
            f"{len(places['different']):,} of {count:,} results {'is' if len(places['different']) == 1 else 'are'}"
            if count > 1
            else "the result is"
        )
        return f"Different: {which} not {near}, {sure}{example}."
    if vanished:
        lack = f"has {plural(len(vanished), 'result')} with nothing to compare ({printable(_listed(vanished))})"
        return f"Open: the baseline {printable(baseline)} {lack}; to compare only a part, choose it with --select."
    if places["open"] or not count:
        which = (
            f"{len(places['open']):,} of {count:,} results {'is' if len(places['open']) == 1 else 'are'}"
            if count > 1
            else "the result is"
        )
        more = _more_data(results[places["open"][0]], growth) if count else ""
        return f"Open: {which} neither shown to be {near}, nor shown not to be{example}{more}."
    which = f"all {count:,} results are" if count > 1 else "the result is"
    fewest = min((results[place] for place in places["same"]), key=lambda one: one.runs_with_values)
    return f"The same: {which} {near}, {sure}{example}{_missed(fewest)}."


def search_sentence(found: Enclosure) -> str:
    name, (low, at_low), (high, _) = found.variable, *found.ends
    if not found.claims:
        return printable(f"The search for {name} from {low} to {high} has no result yet.")
    results = [result for result, _ in found.claims]
    rows = [Row.of(*claim) for claim in found.claims]
    statements = list(dict.fromkeys(f"{row.label} {row.estimate.claim} {row.bound_text()}" for row in rows))
    modules = len({result.module for result in results})
    scope = f" in all {modules:,} modules" * (modules > len(statements)) + f" {results[0].scope}"
    statement = printable(f"At {found.where}, " if found.where else "") + _listed(statements) + scope
    if found.cause == "same_ends":
        hint = (
            "The results there are identical: the parameter may match nothing in the model"
            if found.are_ends_identical
            else "Widen the range or move it, or check that the parameter matches one of the model's"
        )
        answer = f"both {name} = {low} and {high}" if at_low else f"neither {name} = {low} nor {high}"
        return f"{statement} holds at {answer}, so no limit is enclosed. {hint}."
    if found.cause == "open_end":
        return f"{statement} is not decided at {name} = {_listed(found.undecided)}, so no limit is enclosed yet."
    true_at, false_at = (
        f"{end} (overloaded)" if end == found.overloaded else end for end in (low, high)[:: 1 if at_low else -1]
    )
    turn = f"{statement} holds at {name} = {true_at} and not at {false_at}"
    if found.reversal:
        between = " and ".join(found.reversal)
        return (
            f"{turn}, but the response is not monotone: it turns back between {between}, so there may be other limits."
        )
    undecided = _listed(found.undecided) if found.undecided else ""
    if not found.cause:
        tie = f"; at {undecided} the value cannot be told from the bound" if undecided else ""
        return (
            f"{turn}, so the limit lies between them, with {confidence(results)} confidence{tie}{_missed(results[0])}."
        )
    why = {
        "flat": f"at {undecided} the value cannot be told from the bound",
        "many_probes": "the search has used all its probes",
        "cut_off": f"it is not decided at {undecided}" if undecided else "the search was cut off",
    }[found.cause]
    return f"{turn}, but the limit is not settled to within the tolerance: {why}."


def all_sentence(result: Record, worst: Estimate, holds: bool | None, modules: int, unmet: int, silent: int) -> str:
    """`silent` further modules have no sample in any run."""
    row, side = Row.of(result, worst), "below" if worst.claim == "<" else "above"
    statement = f"{row.label} is {side} {row.bound_text()}"
    label = variables_label(result.variables, [name for name in result.variables if name != "config"])
    scope = " that have samples" * bool(silent) + printable(f" at {label} " if label else " ") + result.scope
    interval = f" ({row.interval_text()})" if worst.has_interval and not worst.provisional else ""
    example = f"the worst is {printable(result.module)}, with {row.value_text()}{interval}"
    if math.isnan(worst.value):
        example = f"{printable(result.module)} has no value"
    sure = f"with {confidence([result])} confidence"
    if holds:
        return f"Yes, {statement} in all {modules:,} modules{scope}, {sure}: {example}{_missed(result)}."
    if holds is None:
        question = f"whether {statement} in all {modules:,} modules{scope}"
        return f"Open: {question} is not settled for {unmet:,} of them: {example}."
    denial = f"{row.label} is not {side} {row.bound_text()} in {unmet:,} of {modules:,} modules{scope}"
    return f"No, {denial}, {sure}: {example}."


def _in_percent(ratio: Row) -> Row:
    ends = {name: 100 * (getattr(ratio.estimate, name) - 1) for name in ("value", "ci_low", "ci_high")}
    ends = {name: round(end, 6) + 0.0 for name, end in ends.items()}
    return ratio._replace(estimate=replace(ratio.estimate, unit="%", **ends))


def _where(results: Sequence[Record], own: Sequence[Record]) -> str:
    """What these results share, and others do not."""
    varying = differing([result.variables for result in own])
    label = variables_label(
        own[0].variables, [name for name in differing([one.variables for one in results]) if name not in varying]
    )
    is_one_of_many = len({one.module.partition(".")[2] for one in results if one.name == own[0].name}) > 1
    return printable((f" at {label}" if label else "") + (f" in {own[0].module}" if is_one_of_many else ""))


def _listed(names: Sequence[str]) -> str:
    shown = [*names[:_MOST_NAMED], f"{len(names) - _MOST_NAMED:,} more"] if len(names) > _MOST_NAMED else names
    return " and ".join(filter(None, [", ".join(shown[:-1]), shown[-1]]))


def _missed(result: Record) -> str:
    if not result.runs_with_values or (result.is_answered and not result.unseen):
        return ""
    return f"; {evidence(result)} could have missed {kind_of_run_missed(result)}"


def _more_data(result: Record, growth: float) -> str:
    if not 1 < growth < math.inf:
        return ""
    if result.runs_with_values:
        more = math.ceil((growth - 1) * result.runs_with_values)
        return f"; it would take about {plural(more, 'more repetition')} of each"
    return f"; it would take about {format_count(growth * result.samples)} samples of each"

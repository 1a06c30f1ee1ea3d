"""The value of a parameter at which a statement turns, by bisection with a sequential test at each probe.

The ends are always probes at which the statement was decided, and these decisions share the error rate. All the rest
only chooses where to spend the runs. A probe that stays undecided lies near the limit, so it is left inside, and the
search goes on to both sides of it.
"""

import math
from collections.abc import Hashable, Iterator, Sequence
from fractions import Fraction
from itertools import combinations
from typing import NamedTuple

from lre_bridge.conclusions.every_module import stays_false
from lre_bridge.conclusions.outcome import Outcome, is_spent, runs_lacking
from lre_bridge.engine.estimate import Estimate
from lre_bridge.engine.verdicts import Status, Verdict
from lre_bridge.report.report import Conclusion
from lre_bridge.report.wording.conclusions import Enclosure, search_sentence
from lre_bridge.results import Result
from lre_bridge.runs.search_range import SearchRange

_LEAST_GROWTH, _BLIND_GROWTH, _MOST_GROWTH = 1.2, 1.5, 2.0
# These compare half of a probe's interval with how far the value moves over one tolerance of the parameter.
_NEAR = 1 / 3  # from here on, probes at both sides of it are the quicker way
_TOO_NEAR = 1 / 10  # from here on, it is given up
_CLEAR_REVERSAL = 2  # times the reach of two 95 % intervals, for the many pairs and looks


class Probe(NamedTuple):
    value: Fraction
    places: Sequence[int]  # of its results
    can_grow: bool = True


class Claim(NamedTuple):
    place: int
    result: Result
    estimate: Estimate
    holds: bool | None


class Step(NamedTuple):
    outcome: Outcome
    values: Sequence[Fraction] = ()  # to be probed next
    refusal: str = ""  # if the range holds no limit


class _Judged:
    """A probe is true if all its statements hold, in all modules, and false if one does not."""

    def __init__(self, results: Sequence[Result], probe: Probe, most_probes: int) -> None:
        self.value = probe.value
        own = [(at, results[at]) for at in probe.places if not results[at].is_silent]
        found = [(at, result, one) for at, result in own for one in result.estimates if one.claim]
        self.claims: dict[Hashable, Claim] = {
            (result.path, one.key, one.claim, one.bound): Claim(
                at, result, one, _holds(result, one, len(found), most_probes)
            )
            for at, result, one in found
        }
        answers = {claim.holds for claim in self.claims.values()}
        self.answer = False if False in answers else True if answers == {True} else None
        self.open = {key: claim for key, claim in self.claims.items() if claim.holds is None and self.answer is None}
        self.can_grow = probe.can_grow and any(_may_help(claim.result) for claim in self.open.values())

    @property
    def samples(self) -> int:
        return max([1, *(claim.result.samples for claim in self.claims.values())])

    @property
    def is_overloaded(self) -> bool:
        return any(claim.result.verdict == Verdict.DRIFTING for claim in self.claims.values())


def search(
    results: Sequence[Result], probes: Sequence[Probe], span: SearchRange, tolerance: float, where: str = ""
) -> Step:
    """`probes` are those of one measurement, with both ends of the range among them. `where` is its label."""
    most = span.most_probes(tolerance)
    judged = sorted((_Judged(results, probe, most) for probe in probes), key=lambda one: one.value)
    low, high = judged[0], judged[-1]
    values, cause = list[Fraction](), ""
    if low.answer is None or high.answer is None:
        inside = [end for end in (low, high) if end.answer is None]
        growing = [end for end in inside if _should_grow(end, judged, span, tolerance)]
        cause = "open_end"
    elif low.answer == high.answer:
        inside, growing, cause = [], [], "same_ends"
    else:
        high = next(one for one in judged if one.answer == high.answer)
        low = next(one for one in reversed(judged) if one.value < high.value and one.answer == low.answer)
        inside = [one for one in judged if low.value < one.value < high.value]
        values, growing, cause = _narrow(low, inside, high, span, tolerance)
        values = values if len(probes) + len(values) <= most else []
        if not (values or growing or len(probes) + 2 <= most) and cause:
            cause = "many_probes"

    reversal = _reversal(judged, tolerance) if cause not in ("open_end", "same_ends") else None
    ends = {one.answer: one for one in (high, low) if one.answer is not None}
    is_settled = not (cause or reversal)
    weakest = min((low, high), key=lambda end: (not end.claims, end.samples))
    enclosure = Enclosure(
        span.variable,
        [(span.text(end.value), end.answer) for end in (low, high)],
        [(claim.result, claim.estimate) for claim in weakest.claims.values()],
        [span.text(one.value) for one in inside if cause or not span.is_narrow(low.value, high.value, tolerance)],
        cause,
        [span.text(value) for value in reversal or ()],
        next((span.text(end.value) for end in ends.values() if end.is_overloaded), ""),
        _are_identical(low, high),
        where,
    )
    details = {
        "parameter": span.parameter,
        "variable": span.variable,
        "unit": span.base_unit,
        "true_at": span.in_base_unit(ends[True].value) if True in ends else None,
        "false_at": span.in_base_unit(ends[False].value) if False in ends else None,
        "monotone": not reversal,
        "results": [place for probe in probes for place in probe.places],
    }
    sentence = search_sentence(enclosure)
    growth = {claim.place: _growth(claim) for one in growing for claim in one.open.values()}
    released = frozenset(claim.place for one in judged for claim in one.claims.values() if claim.holds is None)
    outcome = Outcome(Conclusion("search", is_settled, sentence, is_settled, details), growth, released)
    return Step(outcome, values, sentence if cause == "same_ends" else "")


def _narrow(
    low: _Judged, inside: Sequence[_Judged], high: _Judged, span: SearchRange, tolerance: float
) -> tuple[list[Fraction], list[_Judged], str]:
    """The values to probe, the probes that need more runs, and why the search is not settled, if it is not."""
    if span.is_narrow(low.value, high.value, tolerance):
        return [], [], ""
    if not inside:
        return [span.middle(low.value, high.value)], [], "cut_off"
    growing = [one for one in dict.fromkeys([inside[0], inside[-1]]) if _should_grow(one, (low, high), span, tolerance)]
    # Of two, the one that is farther from the limit will be decided. Which that is shows only with like effort.
    growing = [one for one in growing if one.samples < _BLIND_GROWTH * min(other.samples for other in growing)]
    if len(inside) == 1:
        [probe] = inside
        is_near = _is_within(probe, _NEAR, (low, high), span, tolerance)
        if is_near and (flanks := _flanks(low.value, probe.value, high.value, span, tolerance)):
            return flanks, [], "cut_off"
        if span.is_whole and high.value - low.value == 2 and _is_too_near(probe, (low, high), span, tolerance):
            return [], [], ""
    if growing:
        return [], growing, "cut_off"
    # No more can be learnt of these, but the ends can still come closer to them.
    gaps = [(low.value, inside[0].value), (inside[-1].value, high.value)]
    values = [span.middle(*gap) for gap in gaps if not span.is_narrow(*gap, tolerance / 2)]
    is_flat = all(_is_too_near(one, (low, high), span, tolerance) for one in (inside[0], inside[-1]))
    return values, [], "flat" if is_flat else "cut_off"


def _flanks(low: Fraction, value: Fraction, high: Fraction, span: SearchRange, tolerance: float) -> list[Fraction]:
    """New values at both sides of a probe, which end the search if both are decided."""
    step = span.step(value / (1 + Fraction(tolerance)), tolerance)
    if span.is_whole:
        ends = [value - max(step // 2, 1), value + max(step // 2, 1)]
        return [end for end in ends if low < end < high]
    slack = step / 10
    if value - low <= step / 2 + slack:
        ends = [span.roundest(low + step - slack, low + step)]
    elif high - value <= step / 2 + slack:
        ends = [span.roundest(high - step, high - step + slack)]
    else:
        left = span.roundest(value - step / 2, value - step / 2 + slack)
        ends = [left, span.roundest(left + step - slack, left + step)]
    return [end for end in ends if low < end < high]


def _holds(result: Result, estimate: Estimate, statements: int, most_probes: int) -> bool | None:
    if result.doubts or not (result.is_final or result.runs_with_values):
        return None
    if result.verdict == Verdict.DRIFTING:
        return _holds_in_the_end(result, estimate)
    if not result.has_estimates:
        return None
    if estimate.is_decided:
        is_clear = estimate.holds or statements == 1 or stays_false(result, estimate, statements * most_probes)
        return estimate.holds if is_clear else None
    is_at_bound = estimate.ci_low == estimate.ci_high == estimate.bound and result.is_answered and result.is_final
    return False if is_at_bound else None


def _holds_in_the_end(result: Result, estimate: Estimate) -> bool | None:
    """The values of an overloaded system pass every bound. A budget may have ended a mere transient."""
    means = result.course.get("mean") or [0.0]
    ends_above = (means[-1] >= means[0]) != estimate.relation.startswith("<")
    has_passed = estimate.bound is not None and (estimate.value > estimate.bound) == ends_above
    if not has_passed and result.samples < result.settings["drift_patience"]:
        return None
    return ends_above == (estimate.claim == ">")


def _may_help(result: Result) -> bool:
    """Whether more runs may."""
    return not is_spent(result) and (result.is_answered or not result.is_final)


def _should_grow(probe: _Judged, others: Sequence[_Judged], span: SearchRange, tolerance: float) -> bool:
    return probe.can_grow and not _is_too_near(probe, others, span, tolerance)


def _is_too_near(probe: _Judged, others: Sequence[_Judged], span: SearchRange, tolerance: float) -> bool:
    """Its value is shown to lie within the tolerance of the bound, and more runs are of little use."""
    is_shown = bool(probe.open) and all(
        claim.estimate.is_settled and not claim.estimate.is_decided and not is_spent(claim.result)
        for claim in probe.open.values()
    )
    return is_shown and (not probe.can_grow or _is_within(probe, _TOO_NEAR, others, span, tolerance))


def _is_within(probe: _Judged, share: float, others: Sequence[_Judged], span: SearchRange, tolerance: float) -> bool:
    """Whether each open estimate is precise, and known to that share of what one tolerance of the parameter does."""
    for key, claim in probe.open.items():
        estimate, slopes = claim.estimate, list(_slopes(probe, key, others))
        slope = math.prod(slopes) ** (1 / len(slopes)) if slopes else math.inf
        allowed = share * slope * float(span.step(probe.value, tolerance))
        if (
            estimate.status == Status.PENDING
            or estimate.is_decided
            or not estimate.ci_high - estimate.ci_low <= 2 * allowed
        ):
            return False
    return bool(probe.open)


def _slopes(probe: _Judged, key: Hashable, others: Sequence[_Judged]) -> Iterator[float]:
    for other in others:
        if other.answer is not None and (claim := other.claims.get(key)) and claim.result.has_estimates:
            slope = abs((claim.estimate.value - probe.claims[key].estimate.value) / float(other.value - probe.value))
            if 0 < slope < math.inf:
                yield slope


def _growth(claim: Claim) -> float:
    result = claim.result
    forecast = result.samples_to_stop / result.samples if result.samples and not result.is_final else math.nan
    if not math.isfinite(forecast):
        return _BLIND_GROWTH
    lacking = runs_lacking(result, can_grow=True)
    if 1 < lacking <= forecast * 1.001:
        return lacking
    return min(max(forecast, _LEAST_GROWTH), _MOST_GROWTH)


def _reversal(judged: Sequence[_Judged], tolerance: float) -> tuple[Fraction, Fraction] | None:
    """Two values between which the response goes against its direction from end to end."""
    first, last = judged[0], judged[-1]
    for one, later in combinations(judged, 2):
        if (one.answer, later.answer) == (last.answer, first.answer):
            return one.value, later.value
    # Only a statement that fails at one end is known to have a direction.
    for key, claim in (last if first.answer else first).claims.items():
        rises = (claim.estimate.claim == "<") == first.answer
        own = [(one.value, one.claims[key]) for one in judged if key in one.claims and claim.holds is False]
        known = [(value, one.estimate) for value, one in own if one.result.is_answered and not one.estimate.provisional]
        for (value, estimate), (later_value, later_estimate) in combinations(known, 2):
            upper, lower = (estimate, later_estimate) if rises else (later_estimate, estimate)
            reach = math.hypot(upper.value - upper.ci_low, lower.ci_high - lower.value)
            if upper.value - lower.value > _CLEAR_REVERSAL * reach + tolerance * abs(estimate.bound or 0):
                return value, later_value
    return None


def _are_identical(one: _Judged, other: _Judged) -> bool:
    values = [[claim.estimate.value for claim in own.claims.values()] for own in (one, other)]
    return values[0] == values[1]

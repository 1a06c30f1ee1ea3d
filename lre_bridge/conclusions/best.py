"""Which of several measurements is best, by the procedure KN++ (Kim and Nelson 2006).

Two are compared on the seeds that both have. So one that has dropped out stays out, although the others go on, for as
long as its estimate is behind that of one that has beaten it.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise, permutations
from typing import NamedTuple

from lre_bridge.conclusions.comparisons import free_variables, subject_of
from lre_bridge.conclusions.contrasts import Side, check_units, contrast, shared_seeds
from lre_bridge.conclusions.outcome import Outcome, is_spent, runs_lacking
from lre_bridge.engine.criteria import LEAST_REPETITIONS
from lre_bridge.engine.distributions import student_quantile
from lre_bridge.engine.verdicts import Verdict
from lre_bridge.errors import SettingError
from lre_bridge.report.report import Conclusion
from lre_bridge.report.wording.conclusions import Contest, best_sentence
from lre_bridge.results import Result
from lre_bridge.runs.inquiry import Inquiry
from lre_bridge.runs.variables import check_value, grouped, variable_named

_STEP = 1.1  # between looks; each costs the runs by which it overshoots
_STEP_IN_STEADY_STATE = 1.3
_MOST_STEP = 1.5
_GAIN_OF_PAIRS = 1.5
# KN++ names a winner even among equals. A lead counts only if it is clear, or at least this share of the tolerance.
_LEAST_LEAD = 1 / 3
_LOOKS = 8  # at which two could be found to be tied, for which KN++ does not allow


class Duel(NamedTuple):
    is_behind: bool = False
    is_near: bool = False  # shown not to be behind by the tolerance
    growth: float = math.inf  # until one of the two is known, if the lead stays as it is


def choose_best(results: Sequence[Result], inquiry: Inquiry, can_grow: bool) -> Iterator[Outcome]:
    first = str(inquiry.settings.ask[0])
    places = [
        at for at, one in enumerate(results) if first in one.settings.get("ask", [first])[:1] and not one.is_silent
    ]
    among, others = variable_named(inquiry.among), [inquiry.by]
    if among:
        check_value([results[place].variables for place in places], among, None, "among")
        others = free_variables([results[place].variables for place in places], among)

    def setting(at: int) -> tuple:
        return tuple(map(results[at].variables.get, others))

    # A measurement without any result, as after a crash, is an alternative in each contest that it would have been in.
    nameless = [at for at in places if not results[at].name]
    named = grouped((at for at in places if results[at].name), lambda at: (subject_of(results[at]), setting(at)))
    contests = [sorted(own + [at for at in nameless if setting(at) == setting(own[0])]) for own in named]
    contests += grouped(sorted(set(nameless).difference(*contests)), setting)
    if all(len(contest) < 2 for contest in contests):
        raise SettingError("best", "there is only one measurement to choose from; give runs that differ in a variable")
    for contest in contests:
        yield _judge(results, contest, inquiry, can_grow)


def _judge(results: Sequence[Result], places: list[int], inquiry: Inquiry, can_grow: bool) -> Outcome:
    settings, sign = inquiry.settings, 1 if inquiry.best == "lowest" else -1
    sides = {
        at: Side.of(results[at], 0)
        for at in places
        if results[at].has_estimates and not math.isnan(results[at].estimates[0].value)
    }
    for neighbours in pairwise(sides.values()):
        check_units(*neighbours, "best")
    ranked = sorted(sides, key=lambda at: sign * sides[at].value)
    alpha = (1 - settings.confidence) / max(len(places) - 1, 1)
    duels: dict[tuple[int, int], Duel] = {}
    for at, other in permutations(ranked, 2):
        if sign * sides[at].value >= sign * sides[other].value and not any(
            duels.get((at, one), Duel()).is_behind for one in ranked
        ):
            duels[at, other] = _duel(sides[at], sides[other], sign, alpha, settings.tolerance, can_grow)
    left = [at for at in ranked if not any(duels.get((at, other), Duel()).is_behind for other in ranked)]
    # An overloaded alternative has no estimate, and is behind all the same.
    overloaded = [
        at
        for at in places
        if left and results[at].verdict == Verdict.DRIFTING and sign * results[at].mean > sign * results[left[0]].mean
    ]
    missing = [at for at in places if at not in sides and at not in overloaded]
    undecided = {at: duels[at, left[0]].growth for at in left[1:] if not duels[at, left[0]].is_near}
    lacking = {at: runs_lacking(results[at], can_grow) for at in left}
    are_known = all(sides[at].is_reliable or sides[at].is_unseen for at in left)
    needs_runs = bool(undecided) or not are_known or any(lacking[at] > 1 for at in left)
    is_settled = bool(left) and not (needs_runs or missing or any(results[at].doubts for at in sides))
    forecast = max([*undecided.values(), *lacking.values()], default=math.inf)
    growth = {}
    if needs_runs and not is_spent(results[left[0]]):
        step = _STEP if results[left[0]].runs_with_values else _STEP_IN_STEADY_STATE
        soonest = min(undecided.values(), default=1.0)
        step = min(max(math.sqrt(soonest) if len(left) == 2 else step, step), _MOST_STEP)
        growth = {at: max(lacking[at], step) for at in left}
        if undecided:
            growth = _catching_up({at: results[at].replications for at in (left[0], *undecided)}, step)
    drops_turn = is_settled and _drops_could_turn(sides[left[0]], list(sides.values()), sign, settings.tolerance)
    is_settled &= not drops_turn
    runner_up = next((at for at in ranked if at not in left), None)
    lead = (
        contrast(sides[runner_up], sides[left[0]]).interval(settings.confidence)
        if left and runner_up is not None and math.isfinite(sides[runner_up].value)
        else None
    )
    contest = Contest(
        places, left, runner_up, lead, missing, inquiry.best, settings.tolerance, forecast, is_settled, drops_turn
    )
    details = {"winners": left, "results": places, "goal": inquiry.best, "next": runner_up}
    conclusion = Conclusion("best", is_settled, best_sentence(results, contest), is_settled, details)
    is_racing = bool(undecided) and are_known
    released = frozenset(at for at in sides if at not in left or is_racing or sides[at].is_unseen)
    return Outcome(conclusion, growth, released)


def _drops_could_turn(winner: Side, all_sides: Sequence[Side], sign: int, tolerance: float) -> bool:
    """The lowest delay is easy to have for one that drops its packets."""
    best = min(sign * one.estimate.worst_case for one in all_sides)
    has_drops = any(not math.isnan(one.estimate.value_with_drops) for one in all_sides)
    return has_drops and sign * winner.estimate.worst_case > best + tolerance * abs(best)


def _catching_up(runs: Mapping[int, int], step: float) -> dict[int, float]:
    """One that has dropped out comes back if the leader's later runs are bad. The others then wait for it."""
    fewest, most = min(runs.values()), max(runs.values())
    if most <= _MOST_STEP * fewest:
        return dict.fromkeys(runs, step)
    return {at: _MOST_STEP for at, own in runs.items() if _MOST_STEP * own < most}


def _duel(ours: Side, leader: Side, sign: int, alpha: float, tolerance: float, can_grow: bool) -> Duel:
    few = [
        0 < side.result.runs_with_values < LEAST_REPETITIONS and bool(side.result.unseen or not side.result.is_answered)
        for side in (ours, leader)
    ]
    if any(few) or not (ours.estimate.has_interval and leader.estimate.has_interval):
        return Duel()
    is_reliable = ours.is_reliable and leader.is_reliable
    if math.isinf(ours.value) or math.isinf(leader.value):  # as a quantile is that lies among the lost samples
        ours_at_best, leader_at_worst = min(_ends(ours, sign)), max(_ends(leader, sign))
        return Duel(is_reliable and ours_at_best > leader_at_worst, is_reliable and ours.value == leader.value)
    if ours.is_unseen and leader.is_unseen:
        return Duel(is_near=True)
    if ours.is_unseen or leader.is_unseen:
        return _duel_with_zero(ours, leader, alpha) if ours.is_unseen else _duel_with_zero(leader, ours, alpha)
    unpaired = None if ours.result.runs_with_values else contrast(ours.unpaired, leader.unpaired)
    if len(shared := shared_seeds(ours, leader)) >= LEAST_REPETITIONS:
        ours, leader = ours.on(shared), leader.on(shared)
    difference = contrast(ours, leader, is_guarded=False)
    # A few long runs show their error better by their batches, unless their seeds make them much alike.
    if unpaired and unpaired.up < _GAIN_OF_PAIRS * difference.up:
        difference = unpaired
    lead, error = sign * difference.value, difference.down if sign > 0 else difference.up
    margin = tolerance * (abs(leader.value) or abs(ours.value))
    if not margin:  # both are 0
        return Duel(is_near=is_reliable or (ours.result.is_answered and leader.result.is_answered))
    if not (is_reliable or lead > 10 * error) or not math.isfinite(error):
        return Duel()
    # Their eq. (2) and (3), with the variance of the difference in the place of S² / r.
    h_squared = difference.freedom * ((2 * alpha) ** (-2 / difference.freedom) - 1)
    clear = student_quantile(difference.freedom, 1 - alpha) * error
    is_behind = lead > max(h_squared * error**2 / (2 * margin) - margin / 2, 0) and lead > min(
        clear, _LEAST_LEAD * margin
    )
    growth = h_squared * error**2 / (margin * (2 * max(lead, 0) + margin))
    reach = student_quantile(difference.freedom, 1 - alpha / (_LOOKS if can_grow else 1)) * error
    return Duel(is_behind, abs(lead) + reach < margin, max(growth, _STEP))


def _duel_with_zero(unseen: Side, other: Side, alpha: float) -> Duel:
    """Their intervals must part, each widened for all alternatives and looks. A bound on 0 grows as the square."""
    own_level = other.result.settings["confidence"]
    widening = student_quantile(other.freedom, 1 - 2 * alpha / _LOOKS) / student_quantile(other.freedom, own_level)
    reach = other.value - other.estimate.ci_low if other.value > 0 else other.estimate.ci_high - other.value
    needed = widening * reach + widening**2 * unseen.estimate.ci_high
    return Duel(abs(other.value) > needed, growth=max(needed / abs(other.value), _STEP) if other.value else math.inf)


def _ends(side: Side, sign: int) -> tuple[float, float]:
    return sign * side.estimate.ci_low, sign * side.estimate.ci_high

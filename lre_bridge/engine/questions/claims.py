"""The ruling on a question's statement: shown to be true or false, too near its bound to matter, or still open."""

import math
from typing import NamedTuple

from lre_bridge.engine.counting.counts import Counts
from lre_bridge.engine.criteria import LEAST_REPETITIONS, Criteria, runs_to_meet
from lre_bridge.engine.distributions import Confidence
from lre_bridge.engine.estimate import Interval
from lre_bridge.engine.questions import KINDS
from lre_bridge.engine.questions.common import Finding, Query
from lre_bridge.engine.questions.decision import decide, growth_to_decide, growth_to_fit, prove, sequential
from lre_bridge.engine.questions.finding import find
from lre_bridge.engine.remark import Remark, remark
from lre_bridge.engine.verdicts import Decision, Status


class Ruling(NamedTuple):
    finding: Finding
    decision: Decision = Decision.UNDECIDED
    is_open: bool = False


def rule_on_claim(
    query: Query,
    found: Finding,
    counts: Counts,
    criteria: Criteria,
    confidence: Confidence,
    may_settle: bool,
    may_prove: bool,
) -> Ruling:
    assert query.bound is not None
    is_precise = found.sigma <= criteria.max_error * abs(found.value)
    level = sequential(confidence, criteria, is_precise, counts.decisions)
    strict = find(query, counts, criteria, level) if found.may_decide else Finding()
    decision = decide(strict.low, strict.high, query.bound)
    growth = growth_to_decide(strict.value, strict.low, strict.high, query.bound)
    # A statement about a share near 1 is one about the small rest.
    is_share = found.shares is not None or KINDS[query.kind].is_probability
    margin = criteria.tolerance * (
        min(query.bound, abs(found.range[1] - query.bound)) if is_share else abs(query.bound)
    )
    to_be_near = growth_to_fit(strict.value, strict.low, strict.high, query.bound - margin, query.bound + margin)

    if (lacking := _lacking_runs(query, found, counts, criteria)) > 1 or not may_settle:
        if lacking > max(growth, 1):
            found = found._replace(remark=remark("only_proof" if math.isinf(lacking) else "few_runs_to_decide"))
        decision, growth = Decision.UNDECIDED, max(growth, lacking)
        to_be_near = max(to_be_near, 1.0001 if not may_settle else 0, lacking if math.isfinite(lacking) else 0)
    if (
        found.shares
        and may_prove
        and decision == Decision.UNDECIDED
        and _has_room_to_prove(query, found, counts, criteria)
    ):
        decision, to_prove = prove(found.shares, query.bound, 1 - (1 - criteria.confidence) / counts.decisions)
        growth = min(growth, to_prove)
        found = found if decision == Decision.UNDECIDED else found._replace(remark=remark("proven"))

    if decision != Decision.UNDECIDED:
        if against := _what_could_turn(query, decision, counts, criteria, level):
            return Ruling(found._replace(status=Status.PENDING, growth=math.inf, remark=against, is_hopeless=True))
        if found.status == Status.CONFIDENT:
            return Ruling(found._replace(growth=min(found.growth, 1)), decision)
        # A bound that allows for unseen bursts is the one to quote, if it is the one that decided.
        shown = found if found.is_reliable or not found.may_decide else strict
        proof = found.remark if found.remark and found.remark.code == "proven" else None
        found = found._replace(low=shown.low, high=shown.high, is_reliable=True, remark=proof, is_hopeless=False)
        return Ruling(found._replace(status=Status.DECIDED, growth=min(growth, 1)), decision)
    if math.isinf(lacking) and not found.shares and counts.runs_with_samples >= LEAST_REPETITIONS:
        return Ruling(found._replace(status=Status.PENDING, growth=math.inf, is_hopeless=True))
    if found.is_hopeless or found.status == Status.BELOW_FLOOR or (to_be_near <= 1 and found.status != Status.PENDING):
        return Ruling(found)
    soonest = min(growth, max(to_be_near, found.growth))
    return Ruling(found._replace(growth=soonest if math.isfinite(soonest) else found.growth), is_open=True)


def counting_drops(query: Query, counts: Counts, criteria: Criteria, confidence: Confidence) -> Interval | None:
    """The answer if the drops that nobody has named are lost samples; None if they would not change it."""
    if not (counts.drops and (with_losses := KINDS[query.kind].with_losses)):
        return None
    shifted, move = with_losses(query, counts.drops / (counts.drops + counts.samples))
    found = find(shifted, counts, criteria, confidence)
    return Interval(*map(move, (found.value, found.low, found.high)))


def _has_room_to_prove(query: Query, found: Finding, counts: Counts, criteria: Criteria) -> bool:
    """A proof that a value is low takes 1 for its largest. A count or a delay may have stayed below 1 only so far, so
    for a plain mean a study takes its least runs instead, unless it was asked for a proof."""
    assert query.bound is not None
    is_known_share = KINDS[query.kind].is_probability or KINDS[query.kind].takes == "pair" or bool(counts.unit)
    return found.value > query.bound or is_known_share or not (counts.can_grow and criteria.rarest)


def _lacking_runs(query: Query, found: Finding, counts: Counts, criteria: Criteria) -> float:
    """By what factor whole runs must grow before their interval may decide. Of recorded runs, only a yes about a
    share waits for that: there, one bad run in twenty is both common and enough to turn the answer."""
    if not counts.are_whole_runs or counts.is_exact:
        return 0.0
    assert query.bound is not None
    would_be_yes = (found.value < query.bound) == (query.claim == "<")
    if counts.can_grow or not criteria.rarest or (found.shares and would_be_yes):
        return runs_to_meet(criteria.rarest, criteria.confidence) / max(counts.runs_with_samples, 1)
    return 0.0


def _what_could_turn(
    query: Query, decision: Decision, counts: Counts, criteria: Criteria, level: Confidence
) -> Remark | None:
    assert query.bound is not None
    kind = KINDS[query.kind]
    if counts.reservations:
        return remark("reservation")
    with_start = kind.whole_run(query, counts) if counts.whole_run and not counts.is_horizon_given else math.nan
    if decide(with_start, with_start, query.bound) not in (decision, Decision.UNDECIDED):
        return remark("start_turns")
    if (rival := counting_drops(query, counts, criteria, level)) and decide(*rival[1:], query.bound) != decision:
        return remark("drops_turn")
    return None

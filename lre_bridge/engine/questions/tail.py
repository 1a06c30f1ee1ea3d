"""P(X > x), and the other three relations."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from lre_bridge.engine.counting.batch_table import WEIGHT
from lre_bridge.engine.counting.counts import Counts, Targets
from lre_bridge.engine.counting.events import Event
from lre_bridge.engine.criteria import Criteria
from lre_bridge.engine.distributions import Confidence
from lre_bridge.engine.judging.levels import STATUSES, judge_levels
from lre_bridge.engine.questions.common import Finding, Query, QuestionKind, Shares
from lre_bridge.engine.remark import remark
from lre_bridge.engine.variance.methods import method_for
from lre_bridge.engine.variance.repetitions import skewness_and_runs_needed
from lre_bridge.engine.verdicts import Status


def find_probability(event: Event, query: Query, counts: Counts, criteria: Criteria, confidence: Confidence) -> Finding:
    """The event is judged as a level would be. A bound takes the place of the floor."""
    tails = counts.events[event.name]
    floor = criteria.min_probability if query.bound is None else 0.0
    alone = replace(counts, targets=Targets.alike(event.edges, criteria.max_error, floor), tails=tails)
    side = "upper" if event.is_upper else "lower"
    found = judge_levels(alone, criteria, method_for(counts, criteria), side, confidence)
    (low,), (high,) = found.intervals()
    status, is_observed, is_sound = STATUSES[found.status[0]], found.is_observed[0], found.variance.is_sound[0]
    influence = (tails.batch_weights[:, 0] - found.p[0] * counts.batches[:, WEIGHT]) / counts.weight
    growth, why, skewness = float(found.growth[0]), None, 0.0
    if status == Status.PENDING and not is_observed:
        rare_hits = min(tails.hits[0], counts.counted - tails.hits[0])
        has_bursts = rare_hits and not counts.are_whole_runs
        why = remark("few_hits_in_bursts" if has_bursts else "few_hits", hits=rare_hits, bursts=tails.crossings[0])
    elif status == Status.PENDING and found.growth_for_error[0] <= 1:
        why = remark("few_bursts")
    if counts.are_whole_runs and is_observed:
        skew, needed = skewness_and_runs_needed(influence, counts.runs_with_samples)
        if (to_be_sound := needed / counts.runs_with_samples) > 1:
            status, why = Status.PENDING, remark("skewed") if to_be_sound > growth else why
            growth, skewness = max(growth, to_be_sound), skew
    if confidence.for_decision and is_observed and not is_sound:
        # The bounds that allow for bursts may be the wider ones.
        rare_low, rare_high = found.rare_low[0], found.rare_high[0]
        bounds = (rare_low, rare_high) if found.p[0] <= 0.5 else (1 - rare_high, 1 - rare_low)
        low, high = min(low, bounds[0]), max(high, bounds[1])
    return Finding(
        value=float(found.p[0]),
        sigma=float(found.sigma[0]),
        low=float(low),
        high=float(high),
        status=status,
        growth=growth,
        is_reliable=bool(is_observed) or status != Status.PENDING,
        may_decide=True,
        allows_for_bursts=not (is_observed and is_sound),
        remark=why,
        influence=influence,
        range=(0.0, 1.0),
        shares=Shares(tails.batch_weights[:, 0], counts.batches[:, WEIGHT]) if counts.are_whole_runs else None,
        skewness=skewness,
    )


def whole_run_probability(event: Event, counts: Counts) -> float:
    return float(counts.whole_run.get(event.name, np.array([math.nan]))[0])


def _event(query: Query) -> Event:
    assert query.at is not None
    return Event(query.relation, query.at)


def _with_losses(query: Query, lost: float) -> tuple[Query, Callable[[float], float]]:
    return query, lambda p: p * (1 - lost) + (lost if _event(query).is_upper else 0)


KIND = QuestionKind(
    "tail",
    "P(delay > 10ms)",
    "",
    lambda query, *rest: find_probability(_event(query), query, *rest),
    takes="level",
    is_probability=True,
    event=_event,
    uses_method=True,
    whole_run=lambda query, counts: whole_run_probability(_event(query), counts),
    with_losses=_with_losses,
)

"""P(X > x), and the other three relations."""

import math
from dataclasses import replace

import numpy as np

from lre_bridge.engine.counting.batch_table import WEIGHT
from lre_bridge.engine.counting.counts import Counts, Targets
from lre_bridge.engine.counting.events import Event
from lre_bridge.engine.distributions import Confidence
from lre_bridge.engine.judging.levels import STATUSES, judge_levels
from lre_bridge.engine.questions.common import Finding, Query, QuestionKind
from lre_bridge.engine.settings import Settings
from lre_bridge.engine.variance.methods import method_for
from lre_bridge.engine.verdicts import Status
from lre_bridge.engine.wording import plural


def find_probability(event: Event, query: Query, counts: Counts, settings: Settings, confidence: Confidence) -> Finding:
    """The event is judged as a level would be. A bound takes the place of the floor."""
    tails = counts.events[event.name]
    floor = settings.min_probability if query.bound is None else 0.0
    alone = replace(counts, targets=Targets.alike(event.edges, settings.max_error, floor), tails=tails)
    side = "upper" if event.is_upper else "lower"
    found = judge_levels(alone, settings, method_for(counts, settings), side, confidence)
    (low,), (high,) = found.intervals()
    status, is_observed, is_sound = STATUSES[found.status[0]], found.is_observed[0], found.variance.is_sound[0]
    remark = ""
    if status == Status.PENDING and not is_observed:
        rare_hits = min(tails.hits[0], counts.counted - tails.hits[0])
        remark = f"rests on {plural(rare_hits, 'sample')} on its rare side, in {plural(tails.crossings[0], 'burst')}"
        remark = remark.partition(",")[0] if counts.are_whole_runs or not rare_hits else remark
    elif status == Status.PENDING and found.growth_for_error[0] <= 1:
        remark = "has an error that cannot be trusted yet, because its hits come in few or long bursts"
    if (
        confidence.for_decision and is_observed and not is_sound
    ):  # the bounds that allow for bursts may be the wider ones
        rare_low, rare_high = found.rare_low[0], found.rare_high[0]
        bounds = (rare_low, rare_high) if found.p[0] <= 0.5 else (1 - rare_high, 1 - rare_low)
        low, high = min(low, bounds[0]), max(high, bounds[1])
    return Finding(
        value=float(found.p[0]),
        sigma=float(found.sigma[0]),
        low=float(low),
        high=float(high),
        status=status,
        growth=float(found.growth[0]),
        is_reliable=bool(is_observed) or status != Status.PENDING,
        may_decide=True,
        allows_for_bursts=not (is_observed and is_sound),
        remark=remark,
        influence=(tails.batch_weights[:, 0] - found.p[0] * counts.batches[:, WEIGHT]) / counts.weight,
    )


def whole_run_probability(event: Event, counts: Counts) -> float:
    return float(counts.whole_run.get(event.name, np.array([math.nan]))[0])


def _event(query: Query) -> Event:
    assert query.at is not None
    return Event(query.relation, query.at)


KIND = QuestionKind(
    lambda query, *rest: find_probability(_event(query), query, *rest),
    at_has_unit=True,
    is_probability=True,
    event=_event,
    uses_method=True,
    whole_run=lambda query, counts: whole_run_probability(_event(query), counts),
)

"""From the questions of some settings to queries, and from a query and counts to an estimate."""

import math
from functools import lru_cache

from lre_bridge.engine.counting.counts import Counts
from lre_bridge.engine.counting.events import Event
from lre_bridge.engine.distributions import Confidence
from lre_bridge.engine.estimate import Estimate
from lre_bridge.engine.questions import AVERAGE, KINDS, OF_A_SHARE, OF_LOSSES
from lre_bridge.engine.questions.claims import counting_drops, rule_on_claim
from lre_bridge.engine.questions.common import Finding, Query
from lre_bridge.engine.questions.finding import find
from lre_bridge.engine.questions.syntax import Question, probability
from lre_bridge.engine.settings import Settings
from lre_bridge.engine.verdicts import Decision, Status
from lre_bridge.errors import SettingError
from lre_bridge.language.units import convert, parse_quantity


def queries_of(settings: Settings, unit: str) -> tuple[Query, ...]:
    """What is asked, in that order; then the mean, the loss and the setting `quantiles`, which come unasked."""
    return _queries(settings.ask, settings.quantiles, settings.counts_losses, unit)


def events_of(queries: tuple[Query, ...]) -> list[Event]:
    return list(dict.fromkeys(event(query) for query in queries if (event := KINDS[query.kind].event)))


def units_in(questions: tuple[Question, ...]) -> list[str]:
    """Those in which the questions state values of the statistic."""
    texts = [one.at for one in questions if one.form.takes == "level"]
    texts += [one.bound for one in questions if one.bound and not one.form.is_probability]
    return [unit for text in texts if (unit := parse_quantity(text).unit) not in ("", "%")]


def answer(
    query: Query, counts: Counts, settings: Settings, confidence: Confidence, may_settle: bool, may_prove: bool
) -> tuple[Estimate, Finding]:
    """Unless the stream `may_settle`, the estimate is pending, whatever its own error. A proof needs less."""
    found = find(query, counts, settings, confidence)
    found = found if may_settle else found._replace(status=Status.PENDING)
    decision: Decision | None = None
    is_open = False
    if query.bound is not None:
        found, decision, is_open = rule_on_claim(query, found, counts, settings, confidence, may_settle, may_prove)
    is_steady, (least, most) = counts.are_whole_runs or counts.stationarity.steady, found.range
    samples = found.growth * counts.counted
    with_drops = counting_drops(query, counts, settings, confidence) if query.asked else None
    estimate = Estimate(
        *(query.kind, query.at, found.value, found.sigma),
        rel_error=found.sigma / abs(found.value) if found.value else 0.0 if found.sigma == 0 else math.nan,
        ci_low=least if found.low < least else found.low,
        ci_high=most if found.high > most else found.high,
        status=found.status,
        bound=query.bound,
        decision=decision,
        relation=query.relation,
        claim=query.claim,
        asked=query.asked,
        provisional=found.status == Status.PENDING and not (found.is_reliable and is_steady),
        samples_needed=float(math.ceil(samples) + counts.discarded) if math.isfinite(samples) else math.nan,
        unit=KINDS[query.kind].unit(counts.unit),
        range_low=least,
        range_high=most,
        is_open=is_open,
        skewness=found.skewness,
        value_with_drops=with_drops.value if with_drops else math.nan,
    )
    return estimate, found


@lru_cache(maxsize=64)
def _queries(ask: tuple[Question, ...], quantiles: tuple[float, ...], losses: bool, unit: str) -> tuple[Query, ...]:
    asked = list(dict.fromkeys(_resolve(question, unit) for question in ask))
    unasked = [] if any(question.form.is_average for question in ask) else [Query(AVERAGE.name)]
    unasked += [Query(OF_LOSSES.name)] if losses else []
    unasked += [Query(OF_A_SHARE.name, q) for q in quantiles]
    return (*asked, *(query for query in unasked if query[:2] not in [one[:2] for one in asked]))


def _resolve(question: Question, unit: str) -> Query:
    def number(text: str, has_unit: bool) -> float | None:
        if not text:
            return None
        return float(convert(parse_quantity(text), unit)) if has_unit else probability(text)

    try:
        at = number(question.at, question.form.takes == "level")
        bound = number(question.bound, not question.form.is_probability)
    except (ValueError, OverflowError) as error:
        raise SettingError("ask", f"in {str(question)!r}: {error}") from None
    return Query(question.kind, at, question.relation, question.claim, bound, asked=True)

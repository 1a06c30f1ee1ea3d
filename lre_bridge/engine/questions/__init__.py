"""One file for each kind of question. A question turns counts into an estimate."""

import math
from functools import lru_cache

from lre_bridge.engine.counting.counts import Counts
from lre_bridge.engine.counting.events import Event
from lre_bridge.engine.distributions import Confidence
from lre_bridge.engine.estimate import Estimate
from lre_bridge.engine.questions import loss, mean, quantile, ratio, tail
from lre_bridge.engine.questions.common import Finding, Query
from lre_bridge.engine.questions.decision import decide, growth_to_decide, sequential
from lre_bridge.engine.settings import Settings
from lre_bridge.engine.settings.question import Question, probability
from lre_bridge.engine.settings.units import convert, parse_quantity
from lre_bridge.engine.verdicts import Decision, Status
from lre_bridge.errors import SettingError

KINDS = {"tail": tail.KIND, "mean": mean.KIND, "quantile": quantile.KIND, "loss": loss.KIND, "ratio": ratio.KIND}


def queries_of(settings: Settings, unit: str) -> tuple[Query, ...]:
    """What is asked, in that order; then the mean, the loss and the setting `quantiles`, which come unasked."""
    return _queries(settings.ask, settings.quantiles, settings.counts_losses, unit)


def events_of(queries: tuple[Query, ...]) -> list[Event]:
    return list(dict.fromkeys(event(query) for query in queries if (event := KINDS[query.kind].event)))


def units_in(questions: tuple[Question, ...]) -> list[str]:
    """Those in which the questions state values of the statistic."""
    kinds = [(question, KINDS[question.kind]) for question in questions]
    texts = [one.at for one, kind in kinds if kind.at_has_unit]
    texts += [one.bound for one, kind in kinds if one.bound and not (kind.is_probability or kind.needs_scalars)]
    return [unit for text in texts if (unit := parse_quantity(text).unit)]


def answer(
    query: Query, counts: Counts, settings: Settings, confidence: Confidence, may_settle: bool
) -> tuple[Estimate, Finding]:
    """Unless the stream as a whole `may_settle`, the estimate is pending, whatever its own error."""
    find = KINDS[query.kind].find
    found = find(query, counts, settings, confidence) if counts.weight > 0 else Finding()
    decision = None if query.bound is None else Decision.UNDECIDED
    if query.bound is not None and found.may_decide:
        strict = find(query, counts, settings, sequential(confidence, settings))
        decision = decide(strict.low, strict.high, query.bound) if may_settle else decision
        growth = min(found.growth, growth_to_decide(strict.value, strict.low, strict.high, query.bound))
        if decision != Decision.UNDECIDED and found.status != Status.CONFIDENT:
            # A bound that allows for unseen bursts is the one to quote, if it is the one that decided.
            shown = found if found.is_reliable else strict
            found = found._replace(status=Status.DECIDED, low=shown.low, high=shown.high, is_reliable=True, remark="")
        found = found._replace(growth=growth)
    status = found.status if may_settle else Status.PENDING
    is_steady = counts.are_whole_runs or counts.stationarity.steady
    estimate = Estimate(
        *(query.kind, query.at, found.value, found.sigma),
        rel_error=found.sigma / abs(found.value) if found.value else 0.0 if found.sigma == 0 else math.nan,
        ci_low=found.low,
        ci_high=found.high,
        status=status,
        bound=query.bound,
        decision=decision,
        relation=query.relation,
        claim=query.claim,
        asked=query.asked,
        provisional=status == Status.PENDING and not (found.is_reliable and is_steady),
        samples_needed=_samples_for(found.growth, counts),
    )
    return estimate, found


def _samples_for(growth: float, counts: Counts) -> float:
    samples = growth * counts.counted
    return float(math.ceil(samples) + counts.discarded) if math.isfinite(samples) else math.nan


@lru_cache(maxsize=64)
def _queries(ask: tuple[Question, ...], quantiles: tuple[float, ...], losses: bool, unit: str) -> tuple[Query, ...]:
    asked = list(dict.fromkeys(_resolve(question, unit) for question in ask))
    unasked = [Query("mean"), *[Query("loss")] * losses, *(Query("quantile", q) for q in quantiles)]
    return (*asked, *(query for query in unasked if query[:2] not in [one[:2] for one in asked]))


def _resolve(question: Question, unit: str) -> Query:
    kind = KINDS[question.kind]

    def number(text: str, has_unit: bool) -> float | None:
        if not text:
            return None
        return float(convert(parse_quantity(text), unit)) if has_unit else probability(text)

    try:
        at = number(question.at, kind.at_has_unit)
        bound = number(question.bound, not (kind.is_probability or kind.needs_scalars))
    except (ValueError, OverflowError) as error:
        raise SettingError("ask", f"in {str(question)!r}: {error}") from None
    return Query(question.kind, at, question.relation, question.claim, bound, asked=True)

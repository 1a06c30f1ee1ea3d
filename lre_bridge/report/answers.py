"""The numbers that a result gives in answer, whether from its estimates or its levels, and how they are written."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lre_bridge.engine.estimate import Comparison, Estimate
from lre_bridge.engine.result import Result
from lre_bridge.engine.settings.units import display_unit, format_quantity
from lre_bridge.engine.verdicts import Status, Verdict
from lre_bridge.engine.wording import format_probability
from lre_bridge.report.names import printable

_LEAST_HITS_TO_QUOTE = 10


class Answer(NamedTuple):
    subject: str  # such as P(delay > 10 ms)
    kind: str
    at: float | None
    value: float
    low: float
    high: float
    unit: str = ""
    status: str = Status.PENDING
    provisional: bool = False  # its interval rests on too little to be relied on
    bound: float | None = None
    claim: str = ""  # < or >: on which side of the bound the user says that the value lies
    decision: str | None = None
    relation: str = ""  # of a tail: >, ≥, < or ≤

    @property
    def is_probability(self) -> bool:
        return self.kind in ("tail", "loss")

    @property
    def is_upper_bound(self) -> bool:
        """Whether the event is too rare to have more than that."""
        return self.is_probability and (self.status == Status.BELOW_FLOOR or self.value == 0)

    @property
    def has_interval(self) -> bool:
        return not (math.isnan(self.low) or math.isnan(self.high) or self.low == -self.high == -math.inf)

    def number(self, value: float) -> str:
        """The value or an end of its interval, without the unit, in enough digits to tell them apart."""
        if math.isnan(value):
            return "-"
        digits = digits_to_tell(self.value, self.low, self.high)
        if self.is_probability:
            return format_probability(value, digits)
        return format_number(value * self._display_unit[1], digits, keep_zeros=self.high > self.low)

    def value_text(self) -> str:
        if math.isinf(self.value):
            return "infinite" if self.value > 0 else "minus infinite"
        return "-" if math.isnan(self.value) else self._with_unit(self.number(self.value))

    def interval_text(self) -> str:
        if not self.has_interval:
            return "-"
        if self.is_upper_bound:
            return f"at most {format_probability(self.high, 2)}"
        if self.high == math.inf:
            return self._with_unit(f"at least {self.number(self.low)}")
        if self.low == -math.inf:
            return self._with_unit(f"at most {self.number(self.high)}")
        return self._with_unit(f"{self.number(self.low)} to {self.number(self.high)}")

    def bound_text(self) -> str:
        return "" if self.bound is None else printable(format_quantity(self.bound, self.unit, 9))

    @property
    def _display_unit(self) -> tuple[str, float]:
        sizes = [abs(x) for x in (self.value, self.low, self.high) if x and math.isfinite(x)]
        return display_unit(sizes[0] if sizes else 0, self.unit)

    def _with_unit(self, text: str) -> str:
        return printable(f"{text} {self._display_unit[0]}".rstrip())


def format_number(value: float, digits: int = 3, keep_zeros: bool = False) -> str:
    """0.0123, 12,345 or 1.23e7: whole digits are written out below a million."""
    if not math.isfinite(value) or value == 0:
        return "-" if math.isnan(value) else f"{value + 0.0:g}"
    if 999.5 <= abs(value) < 999_999.5:
        return f"{value:,.{max(digits - 1 - int(math.log10(abs(value))), 0)}f}"
    mantissa, _, exponent = f"{value:{'#' * keep_zeros}.{digits}g}".partition("e")
    return f"{mantissa}e{int(exponent)}" if exponent else mantissa.removesuffix(".")


def digits_to_tell(value: float, low: float, high: float) -> int:
    """Significant digits that show the width of an interval."""
    size = abs(value) / (high - low) if high > low else 0
    return min(int(math.log10(size)) + 2, 12) if 100 <= size < math.inf else 3


def has_estimates(result: Result) -> bool:
    return result.verdict not in (Verdict.DRIFTING, Verdict.NO_SAMPLES)


def is_ratio(result: Result) -> bool:
    return result.is_scalar and any(estimate.kind == "ratio" for estimate in result.estimates)


def has_given_levels(result: Result) -> bool:
    return result.settings.get("levels", "auto") != "auto"


def asks_for_levels(result: Result) -> bool:
    """Whether the levels are part of the question, and not just a curve to draw."""
    return has_given_levels(result) or not result.settings.get("ask")


def relation(result: Result, lower: bool = False) -> str:
    inclusive = result.settings.get("inclusive", False)
    if lower or result.settings.get("tail") == "lower":
        return "<" if inclusive else "≤"
    return "≥" if inclusive else ">"


def signed(typed_relation: str) -> str:
    """A question's relation, in the signs that are used for levels."""
    return {">=": "≥", "<=": "≤"}.get(typed_relation, typed_relation or ">")


def rarity(result: Result) -> np.ndarray:
    """The probability that each level is judged on."""
    p = result.levels["p"]
    return np.minimum(p, 1 - p) if result.settings.get("tail") == "both" else p


def leading_row(result: Result) -> int | None:
    """The level to quote: the rarest that is confident, or else the rarest whose interval can be relied on."""
    levels, rare = result.levels, rarity(result)
    observed = np.isfinite(levels["rel_error"]) & (levels["hits"] >= _LEAST_HITS_TO_QUOTE)
    for usable in (levels["status"] == Status.CONFIDENT.value, observed & ~levels["provisional"], observed):
        if usable.any():
            return int(np.where(usable, rare, np.inf).argmin())
    if not np.isfinite(rare).any():
        return None
    return int(rare.argmax() if has_given_levels(result) else np.abs(rare - 0.5).argmin())


def level_answer(result: Result, row: int, name: str) -> Answer:
    levels, tail = result.levels, result.settings.get("tail")
    x, p, low, high = (float(levels[column][row]) for column in ("x", "p", "ci_low", "ci_high"))
    is_flipped = tail == "both" and p > 0.5
    if is_flipped:
        p, low, high = 1 - p, 1 - high, 1 - low
    level = format_quantity(x, result.unit, result.level_digits)
    event = f"{name} {relation(result, is_flipped)} {level}"
    if tail == "mass":
        inclusive = result.settings.get("inclusive", False)
        start = f"{format_quantity(levels['x'][row - 1], result.unit)} {'≤' if inclusive else '<'} " if row else ""
        event = f"{start}{name} {relation(result, lower=True)} {level}"
    status, provisional = str(levels["status"][row]), bool(levels["provisional"][row])
    sign = relation(result, is_flipped or tail == "mass")
    return Answer(printable(f"P({event})"), "tail", x, p, low, high, "", status, provisional, relation=sign)


def estimate_answer(result: Result, estimate: Estimate, name: str) -> Answer:
    sign = signed(estimate.relation) if estimate.kind == "tail" else ""
    if is_ratio(result):  # named "a / b"; its other estimates are those of a
        name = name.replace(" / ", ", ") if estimate.kind == "ratio" else name.partition(" / ")[0]
    subject = (replace(estimate, relation=sign) if sign else estimate).describe(name, result.unit)
    return Answer(
        "ratio" if subject == "ratio(X)" else printable(subject),
        estimate.kind,
        estimate.at,
        estimate.value,
        estimate.ci_low,
        estimate.ci_high,
        result.unit if estimate.kind in ("mean", "quantile") else "",
        estimate.status,
        estimate.provisional,
        estimate.bound,
        estimate.claim,
        estimate.decision,
        sign,
    )


def mean_answer(result: Result, name: str) -> Answer:
    for estimate in result.estimates:
        if estimate.kind == "mean":
            return estimate_answer(result, estimate, name)
    return Answer(f"mean({name})", "mean", None, result.mean, math.nan, math.nan, result.unit)


def asked_answers(result: Result, name: str) -> list[Answer]:
    """The estimates that were asked for, with `ask` or with `quantiles`."""
    found = [estimate_answer(result, one, name) for one in result.estimates if one.asked or one.kind != "mean"]
    for q in result.settings.get("quantiles", ()):
        if not any(answer.kind == "quantile" and answer.at == q for answer in found):
            status = Status.CONFIDENT if result.is_answered else Status.PENDING
            found.append(Answer(f"quantile({name}, {q:.12g})", "quantile", q, *result.quantile(q), result.unit, status))
    return found


def main_answers(result: Result, name: str) -> list[Answer]:
    """What the result is about: the level to quote, and whatever was asked. Failing both, the mean."""
    if not has_estimates(result):
        return []
    found = asked_answers(result, name)
    if asks_for_levels(result) and (row := leading_row(result)) is not None:
        level = level_answer(result, row, name)
        if not result.is_answered and Status.PENDING.value in result.levels["status"]:
            level = level._replace(status=Status.PENDING)  # it speaks for the other levels too
        is_worth_quoting = has_given_levels(result) or not result.is_constant
        if is_worth_quoting and all(answer.subject != level.subject for answer in found):
            found.insert(len(found) if result.settings.get("ask") else 0, level)
    found = found or [mean_answer(result, name)]
    if not result.is_answered and all(answer.status != Status.PENDING for answer in found):
        return [answer._replace(status=Status.PENDING) for answer in found]  # the objection is to the data as a whole
    return found


def unasked_mean(result: Result, name: str) -> list[Answer]:
    """The mean, if it adds to the main answers. That of a ratio is only its numerator's, which would mislead."""
    found = main_answers(result, name)
    is_news = found and not is_ratio(result) and all(answer.kind != "mean" for answer in found)
    return [mean_answer(result, name)] if is_news else []


def shown_comparisons(result: Result) -> list[Comparison]:
    return [one for one in result.comparisons if one.kind == "ratio" or not is_ratio(result)]


def compared_answers(result: Result, comparison: Comparison, name: str) -> tuple[Answer, Answer]:
    """The difference from the baseline, and the ratio to it. Their subject is the estimate that was compared."""
    own = estimate_answer(result, Estimate(comparison.kind, comparison.at, relation=comparison.relation), name)
    status = Status.PENDING if comparison.provisional else Status.CONFIDENT
    return (
        Answer(own.subject, "difference", own.at, *comparison.difference, own.unit, status, comparison.provisional),
        Answer(own.subject, "factor", own.at, *comparison.ratio, "", status, comparison.provisional),
    )

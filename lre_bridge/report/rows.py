"""The one kind of row that every output draws on: an estimate, with the result that it belongs to."""

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lre_bridge.engine.estimate import Comparison, Estimate, Interval
from lre_bridge.engine.questions import KINDS, OF_A_LEVEL
from lre_bridge.engine.questions.common import SIGNS
from lre_bridge.engine.verdicts import Status, Verdict
from lre_bridge.language.units import display_unit, format_quantity
from lre_bridge.report.names import printable, short_name
from lre_bridge.report.record import Record
from lre_bridge.report.wording.numbers import digits_to_tell, format_number, format_probability

_LEAST_HITS_TO_QUOTE = 10
# People are shown fewer words than files hold.
VERDICT_WORDS = {
    **dict.fromkeys([Verdict.CONFIDENT, Verdict.DECIDED, Verdict.BELOW_FLOOR], "confident"),
    **{Verdict.NOT_CONFIDENT: "not confident", Verdict.DRIFTING: "drifting", Verdict.NO_SAMPLES: "no samples"},
}


class Row(NamedTuple):
    result: Record
    estimate: Estimate
    is_main: bool = True  # it was asked for, or else it is the best that the result has to show
    is_probability: bool = False

    @classmethod
    def of(cls, result: Record, estimate: Estimate, is_main: bool = True) -> "Row":
        return cls(result, estimate, is_main, KINDS[estimate.kind].is_probability)

    @property
    def label(self) -> str:
        return printable(self.estimate.label)

    @property
    def short_label(self) -> str:
        """With X for the statistic, under a heading that names it."""
        return self.label.replace(f"({short_name(self.result).replace(' / ', ', ', self.is_of_totals)}", "(X", 1)

    @property
    def is_of_totals(self) -> bool:
        return KINDS[self.estimate.kind].takes == "pair"

    @property
    def verdict(self) -> str:
        """Of this estimate alone."""
        if not self.result.has_estimates:
            return VERDICT_WORDS[self.result.verdict]
        return VERDICT_WORDS[Verdict.NOT_CONFIDENT if self.estimate.status == Status.PENDING else Verdict.CONFIDENT]

    @property
    def ruling(self) -> str:
        """Whether its statement is true: yes, no or open. Empty if it makes none."""
        estimate = self.estimate
        return "" if not estimate.claim else "open" if not estimate.is_decided else "yes" if estimate.holds else "no"

    @property
    def comparison(self) -> Comparison | None:
        return next((one for one in self.result.comparisons if one.key == self.estimate.key), None)

    @property
    def finding(self) -> str:
        """Beside the baseline: higher, lower or open. Empty if it has none."""
        if not (comparison := self.comparison):
            return ""
        return "open" if not comparison.differs else "higher" if comparison.difference.value > 0 else "lower"

    @property
    def difference(self) -> "Row":
        return self._compared(self.comparison.difference if self.comparison else Interval(), self.estimate.unit)

    @property
    def ratio(self) -> "Row":
        return self._compared(self.comparison.ratio if self.comparison else Interval(), "")

    @property
    def is_share(self) -> bool:
        """A probability, or anything else that lies between 0 and 1, such as a loss ratio of two scalars."""
        return self.is_probability or (self.estimate.range_low, self.estimate.range_high) == (0, 1)

    @property
    def is_upper_bound(self) -> bool:
        """Whether the event is too rare to have more than that."""
        estimate = self.estimate
        is_rare = estimate.status == Status.BELOW_FLOOR or (estimate.value == 0 and estimate.ci_high > 0)
        return self.is_share and is_rare

    @property
    def display_unit(self) -> tuple[str, float]:
        estimate = self.estimate
        sizes = [abs(x) for x in (estimate.value, estimate.ci_low, estimate.ci_high) if x and math.isfinite(x)]
        return display_unit(sizes[0] if sizes else 0, estimate.unit)

    def number(self, value: float) -> str:
        """The value or an end of its interval, without the unit, in enough digits to tell them apart."""
        estimate = self.estimate
        digits = digits_to_tell(estimate.value, estimate.ci_low, estimate.ci_high)
        if self.is_probability:
            return format_probability(value, digits)
        return format_number(value * self.display_unit[1], digits, keep_zeros=estimate.ci_high > estimate.ci_low)

    def value_text(self) -> str:
        if math.isinf(value := self.estimate.value):
            return "infinite" if value > 0 else "minus infinite"
        return "-" if math.isnan(value) else self._with_unit(self.number(value))

    def interval_text(self) -> str:
        low, high = self.estimate.ci_low, self.estimate.ci_high
        if not self.estimate.has_interval:
            return "-"
        if self.is_upper_bound:
            return f"at most {format_probability(high, 2)}"
        if low == math.inf:
            return "infinite"
        if high == math.inf:
            return self._with_unit(f"at least {self.number(low)}")
        if low == -math.inf:
            return self._with_unit(f"at most {self.number(high)}")
        return self._with_unit(f"{self.number(low)} to {self.number(high)}")

    def bound_text(self) -> str:
        bound = self.estimate.bound
        return "" if bound is None else printable(format_quantity(bound, self.estimate.unit, 9))

    def _with_unit(self, text: str) -> str:
        return printable(f"{text} {self.display_unit[0]}".rstrip())

    def _compared(self, interval: Interval, unit: str) -> "Row":
        provisional = not self.comparison or self.comparison.provisional
        estimate = Estimate(
            *self.estimate.key[:2],
            **interval._asdict(),
            status=Status.PENDING if provisional else Status.CONFIDENT,
            relation=self.estimate.relation,
            provisional=provisional,
            label=self.estimate.label,
            unit=unit,
        )
        return Row(self.result, estimate, self.is_main)


def rows_of(results: Iterable[Record]) -> list[Row]:
    """For each result its main rows, and its mean if that is not among them."""
    rows = []
    for result in results:
        rows += (main := main_rows(result))
        if main and not any(KINDS[row.estimate.kind].is_average for row in main):
            rows.append(mean_row(result)._replace(is_main=False))
    return rows


def main_rows(result: Record) -> list[Row]:
    """What the result is about: the level to quote, and whatever was asked. Failing both, the mean."""
    if not result.has_estimates:
        return []
    rows = asked_rows(result)
    if result.asks_for_levels and (level := _leading_level(result)) is not None:
        row = level_row(result, level)
        if not result.is_answered:  # it speaks for the other levels too
            row = row._replace(estimate=replace(row.estimate, status=Status.PENDING))
        if (result.has_given_levels or not result.is_constant) and all(one.label != row.label for one in rows):
            rows.insert(len(rows) if result.settings.get("ask") else 0, row)
    rows = rows or [mean_row(result)]
    if not result.is_answered and all(row.estimate.status != Status.PENDING for row in rows):
        return [row._replace(estimate=replace(row.estimate, status=Status.PENDING)) for row in rows]
    return rows


def asked_rows(result: Record) -> list[Row]:
    """The estimates that were asked for, with `ask` or with another setting."""
    return [Row.of(result, one) for one in result.estimates if one.asked or not KINDS[one.kind].is_average]


def mean_row(result: Record) -> Row:
    return Row.of(result, result.average)


def level_row(result: Record, index: int) -> Row:
    levels, tail, name = result.levels, result.settings.get("tail"), short_name(result)
    x, p, sigma, low, high = (float(levels[column][index]) for column in ("x", "p", "sigma", "ci_low", "ci_high"))
    is_flipped = tail == "both" and p > 0.5
    if is_flipped:
        p, low, high = 1 - p, 1 - high, 1 - low
    relation, start = result.relation(lower=is_flipped or tail == "mass"), ""
    if tail == "mass" and index:
        start = f"{format_quantity(levels['x'][index - 1], result.unit)} {'≤' if relation == '<' else '<'} "
    estimate = Estimate(
        *(OF_A_LEVEL.name, x, p, sigma, float(levels["rel_error"][index]), low, high),
        status=Status(levels["status"][index]),
        relation=relation,
        provisional=bool(levels["provisional"][index]),
        label=f"{OF_A_LEVEL.word}({start}{name} {SIGNS.get(relation, relation)} {result.level_name(index)})",
        range_low=0.0,
        range_high=1.0,
    )
    return Row.of(result, estimate)


def _leading_level(result: Record) -> int | None:
    """The level to quote: the rarest that is confident, or else the rarest whose interval can be relied on."""
    levels, rare = result.levels, result.rarity
    observed = np.isfinite(levels["rel_error"]) & (levels["hits"] >= _LEAST_HITS_TO_QUOTE)
    for usable in (levels["status"] == Status.CONFIDENT.value, observed & ~levels["provisional"], observed):
        if usable.any():
            return int(np.where(usable, rare, np.inf).argmin())
    if not np.isfinite(rare).any():
        return None
    return int(rare.argmax() if result.has_given_levels else np.abs(rare - 0.5).argmin())

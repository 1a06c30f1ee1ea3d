"""What the settings ask of splitting. Values are multiplied by a sign, so that the rare ones are large."""

import math
import sys
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lre_bridge.engine.estimate import Estimate
from lre_bridge.engine.settings import Settings
from lre_bridge.engine.settings.question import Question, probability
from lre_bridge.engine.verdicts import Decision
from lre_bridge.errors import SettingError
from lre_bridge.language.levels import resolve_levels
from lre_bridge.language.units import convert, parse_quantity

LOST_EDGE = sys.float_info.max  # only a lost sample exceeds it


class Aim(NamedTuple):
    """Something that holds the run up: a question, a given level, or the end of the curve."""

    blank: Estimate  # what was asked, without its answer. The kinds `level` and `curve` are not reported as estimates.
    edge: float = math.nan  # the event is that the signed value exceeds it; or else
    rarity: float = math.nan  # the probability at which the value is wanted


def needs_splitting(settings: Settings) -> bool:
    """A mean is not rare, so a statistic with no other question is evaluated as usual."""
    return settings.split and (settings.waits_for_levels or any(one.kind != "mean" for one in settings.ask))


class Goal:
    def __init__(self, settings: Settings, unit: str) -> None:
        _refuse_unfit(settings)
        self.settings, self.unit = settings, unit
        self.sign = _sign(settings)
        self.aims = [self._aim(question) for question in settings.ask if question.kind != "mean"]
        if not settings.finds_levels:
            self.aims += [Aim(Estimate("level", x), self.edge(x)) for x in resolve_levels(settings.levels, unit)]
        elif settings.waits_for_levels:
            self.aims.append(Aim(Estimate("curve"), rarity=settings.min_probability))

    @property
    def is_only_loss(self) -> bool:
        return all(aim.edge == LOST_EDGE for aim in self.aims)

    def edge(self, level: float, relation: str = "") -> float:
        """The edge of P(X relation level); by default, of the probability that the table of levels shows."""
        counts_level = "=" in relation if relation else self.settings.inclusive == (self.sign > 0)
        return float(np.nextafter(self.sign * level, -np.inf)) if counts_level else self.sign * level

    def main_trial_settings(self, edge: float) -> Settings:
        """For the mean and the drift after the pilot. One fixed level is cheap, and lets several runs be pooled."""
        means = [question for question in self.settings.ask if question.kind == "mean"]
        unused = dict.fromkeys(["guide", "min_probability", "max_samples", "min_samples", "quantiles"])
        return self.settings.replace(
            split=False, ask=means, levels=[self.sign * edge], unit=self.unit, warmup=0, **unused
        )

    def _aim(self, question: Question) -> Aim:
        blank = Estimate(question.kind, relation=question.relation, claim=question.claim, asked=True)
        if question.claim:
            bound = self._value(question.bound) if question.kind == "quantile" else probability(question.bound)
            blank = replace(blank, bound=bound, decision=Decision.UNDECIDED)
        if question.kind == "loss":
            return Aim(blank, LOST_EDGE)
        if question.kind == "tail":
            level = self._value(question.at)
            return Aim(replace(blank, at=level), self.edge(level, question.relation))
        share = probability(question.at)
        return Aim(replace(blank, at=share), rarity=1 - share if self.sign > 0 else share)

    def _value(self, text: str) -> float:
        try:
            return float(convert(parse_quantity(text), self.unit))
        except ValueError as error:
            raise SettingError("ask", str(error)) from None


def _sign(settings: Settings) -> int:
    signs = {-1 if "<" in one.relation else 1 for one in settings.ask if one.kind in ("tail", "loss")}
    if settings.waits_for_levels:
        signs.add(-1 if settings.tail == "lower" else 1)
    shares = [probability(one.at) for one in settings.ask if one.kind == "quantile"]
    if len(signs) > 1:
        raise SettingError("split", "one run is guided toward one tail; ask about high and low values in separate runs")
    return signs.pop() if signs else -1 if min(shares) < 1 - max(shares) else 1


def _refuse_unfit(settings: Settings) -> None:
    if settings.tail in ("both", "mass"):
        raise SettingError("tail", f"splitting is guided toward one tail; choose upper or lower, not {settings.tail}")
    unfit = {
        "skip": settings.skip > 1,
        "windows": settings.windows,
        "points": settings.points,
        "method": settings.method != "auto",
    }
    for name, is_set in unfit.items():
        if is_set:
            raise SettingError(name, "splitting has an estimator of its own, which cannot use this; leave it out")

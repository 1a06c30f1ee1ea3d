"""What the settings ask of splitting. Values are multiplied by a sign, so that the rare ones are large."""

import math
from typing import NamedTuple

import numpy as np

from lre_bridge.engine.counting.events import LOST, Event
from lre_bridge.engine.questions import KINDS, OF_A_LEVEL
from lre_bridge.engine.questions.answering import queries_of
from lre_bridge.engine.questions.common import Query
from lre_bridge.engine.settings import Settings
from lre_bridge.errors import SettingError
from lre_bridge.language.levels import resolve_levels

LOST_EDGE = LOST.x  # only a lost sample exceeds it


class Aim(NamedTuple):
    """Something that holds the run up: a question, a given level, or the end of the curve, which has no query."""

    query: Query | None
    edge: float = math.nan  # the event is that the signed value exceeds it; or else
    rarity: float = math.nan  # the probability at which the value is wanted

    @property
    def is_curve(self) -> bool:
        return self.query is None

    @property
    def is_quantile(self) -> bool:
        return not self.is_curve and math.isnan(self.edge)

    @property
    def bound(self) -> float | None:
        return self.query.bound if self.query else None


def needs_splitting(settings: Settings) -> bool:
    """An average is not rare, so a statistic with no other question is evaluated as usual."""
    return settings.split and (settings.waits_for_levels or not all(one.form.is_average for one in settings.ask))


class Goal:
    def __init__(self, settings: Settings, unit: str) -> None:
        _refuse_unfit(settings)
        asked = [one for one in queries_of(settings, unit) if one.asked and not KINDS[one.kind].is_average]
        self.sign, self.unit = _sign(settings, asked), unit
        self.settings = settings.replace(tail="upper" if self.sign > 0 else "lower")
        levels = () if settings.finds_levels else resolve_levels(settings.levels, unit)
        self.questions = [aim for query in asked if (aim := self.aim_of(query))]
        self.levels = [self.level(x) for x in levels]
        has_curve = settings.finds_levels and settings.waits_for_levels
        self.aims = [
            *self.questions,
            *self.levels,
            *([Aim(None, rarity=settings.min_probability)] if has_curve else []),
        ]

    @property
    def is_only_loss(self) -> bool:
        return all(aim.edge == LOST_EDGE for aim in self.aims)

    def aim_of(self, query: Query) -> Aim | None:
        """None for what the main trial answers alone: an average, or an event in the other tail."""
        if event := _event_of(query):
            return Aim(query, self._edge(event)) if event.is_upper == (self.sign > 0) else None
        if KINDS[query.kind].is_average or query.at is None:
            return None
        return Aim(query, rarity=1 - query.at if self.sign > 0 else query.at)

    def level(self, x: float) -> Aim:
        """A row of the table of levels."""
        relations = (">=", "<") if self.settings.inclusive else (">", "<=")
        event = Event(relations[0] if self.sign > 0 else relations[1], x)
        return Aim(Query(OF_A_LEVEL.name, x, event.relation), self._edge(event))

    def main_trial_settings(self, edge: float) -> Settings:
        """For the mean and the drift after the pilot. One fixed level is cheap, and lets several runs be pooled."""
        averages = [question for question in self.settings.ask if question.form.is_average]
        unused = dict.fromkeys(["guide", "min_probability", "max_samples", "min_samples", "quantiles"])
        return self.settings.replace(
            split=False, ask=averages, levels=[self.sign * edge], unit=self.unit, warmup=0, **unused
        )

    def _edge(self, event: Event) -> float:
        signed = self.sign * event.x
        return float(np.nextafter(signed, -np.inf)) if "=" in event.relation else signed


def _event_of(query: Query) -> Event | None:
    event = KINDS[query.kind].event
    return event(query) if event else None


def _sign(settings: Settings, asked: list[Query]) -> int:
    signs = {1 if event.is_upper else -1 for query in asked if (event := _event_of(query))}
    if settings.waits_for_levels:
        signs.add(-1 if settings.tail == "lower" else 1)
    if len(signs) > 1:
        raise SettingError("split", "one run is guided toward one tail; ask about high and low values in separate runs")
    if signs:
        return signs.pop()
    shares = [query.at for query in asked if query.at is not None]
    return -1 if min(shares) < 1 - max(shares) else 1


def _refuse_unfit(settings: Settings) -> None:
    if settings.tail in ("both", "mass"):
        raise SettingError("tail", f"splitting is guided toward one tail; choose upper or lower, not {settings.tail}")
    if view := next((one.view for one in settings.ask if one.view), ""):
        raise SettingError("split", f"splitting counts a statistic's own values, not {view}(); leave one of them out")
    unfit = {
        "skip": settings.skip > 1,
        "windows": settings.windows,
        "points": settings.points,
        "method": settings.method != "auto",
    }
    for name, is_set in unfit.items():
        if is_set:
            raise SettingError(name, "splitting has an estimator of its own, which cannot use this; leave it out")

"""What must be counted of a stream to answer some settings."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from lre_bridge.engine.counting.events import Event
from lre_bridge.engine.questions import KINDS
from lre_bridge.engine.questions.answering import events_of, queries_of, units_in
from lre_bridge.engine.remark import Remark, remark
from lre_bridge.engine.settings import Settings
from lre_bridge.engine.statistic import Statistic
from lre_bridge.errors import SettingError
from lre_bridge.language.levels import assumed_unit, resolve_levels
from lre_bridge.language.units import base_unit


class Needs(NamedTuple):
    unit: str
    levels: np.ndarray  # the given ones, in that unit
    events: list[Event]
    distribution: bool
    doubts: tuple[Remark, ...]


def needs_of(settings: Settings, statistic: Statistic) -> Needs:
    """Raises SettingError if the settings do not fit the statistic."""
    return _needs(settings, statistic.known_unit(settings), statistic.times_are_seconds)


@lru_cache(maxsize=256)
def _needs(settings: Settings, known_unit: str, times_are_seconds: bool) -> Needs:
    """Data of no known unit are taken to be in the base unit of the levels or the questions, with a doubt."""
    if settings.finds_levels and settings.tail == "mass":
        raise SettingError("levels", "tail mass needs the bins' edges; give levels, such as '0..10 step 1'")
    setting = "levels"
    try:
        unit = known_unit or assumed_unit(settings.levels)
        setting = "ask"
        unit = unit or next(map(base_unit, units_in(settings.ask)), "")
        setting = "levels"
        levels = np.empty(0) if settings.finds_levels else np.array(resolve_levels(settings.levels, unit))
    except (ValueError, OverflowError) as error:
        raise SettingError(setting, str(error)) from None
    if settings.points and not np.isin(settings.points, levels).all():
        raise SettingError("points", "each point must be one of the levels, as a bare number in their unit")
    queries = queries_of(settings, unit)
    is_guess = unit != known_unit and not (unit == "s" and times_are_seconds)
    distribution = any(KINDS[query.kind].needs_distribution for query in queries)
    return Needs(
        unit, levels, events_of(queries), distribution, (remark("guessed_unit", unit=unit),) if is_guess else ()
    )

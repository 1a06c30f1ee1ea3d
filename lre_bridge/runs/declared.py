"""A statistic as a running model declares it, and what a command's flags ask of it.

The engine counts by this, and a stored run is tested by it for whether it holds what a later command needs.
"""

import json
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

from lre_bridge.engine.applying import Flags
from lre_bridge.engine.settings import Settings
from lre_bridge.engine.statistic import Statistic
from lre_bridge.language.names import THIS_STATISTIC, name_of, statistic_name


class Asked(NamedTuple):
    """Of one view of a statistic's samples."""

    statistic: Statistic  # in a pool, with the module that stands for all
    settings: Settings
    stops: bool  # its answer is waited for

    @property
    def minds_drops(self) -> bool:
        """Whether an answer would change if samples were lost, and the user has not said what to make of that."""
        is_plain = not self.statistic.view and self.statistic.weighting(self.settings) == "samples"
        return is_plain and not self.settings.lost and any(one.form.with_losses for one in self.settings.ask)


class Declared(NamedTuple):
    module: str
    name: str
    unit: str
    attributes: Mapping[str, str]
    own: Mapping[str, Any]  # its settings from the ini or from NED
    watched: Sequence[str]  # the patterns that have named it
    stop: bool
    is_awaited: bool  # it stands for a name that matches nothing yet

    def is_pooled(self, flags: Flags) -> bool:
        return str({**self.own, **flags.values}.get("pool")).strip() in ("modules", "all")

    def asked_by(self, flags: Flags, network: str) -> list[Asked]:
        """The plain values come before their steps and rates. Raises SettingError."""
        module = ".".join(filter(None, [network, "**"])) if self.is_pooled(flags) else self.module
        statistic = Statistic("", module, self.name, self.unit, {}, self.attributes)
        typed = (one.name for one in flags.questions if name_of(one.name).explicit(network) in self.watched)
        # A filter that was watched for its own sake makes other values than those that the bare name asks about.
        is_own_filter = bool(self.watched) and statistic_name(self.name) != self.name
        matching = [THIS_STATISTIC] if is_own_filter else flags.names_for(self.module, self.name)
        names = {*matching, *typed, *self.watched, f"{self.module}.{self.name}"}
        asked = []
        for own, settings in flags.apply(statistic, names, self.own):
            is_passed_over = bool(flags.questions) and not settings.ask and settings.finds_levels
            asked.append(Asked(own, settings, self.stop and not is_passed_over))
        return sorted(asked, key=lambda one: bool(one.statistic.view))


class Counted(NamedTuple):
    """One view of one statistic in one run of a study."""

    declared: Declared
    view: str
    manner: str  # see manner_of_counting
    samples: int
    remarks: Any  # Remarks or None
    counts: Any  # a Tally of a whole run, or Counts in steady state


def to_rows(all_counted: Sequence[Counted]) -> list[Any]:
    """For `pack`. A thousand hosts mostly share their declaration, which is then there once."""
    kinds: dict[str, int] = {}
    rows = []
    for one in all_counted:
        kind = json.dumps([one.declared[1:], one.view, one.manner])
        rows.append([kinds.setdefault(kind, len(kinds)), one.declared.module, *one[3:]])
    return [list(kinds), rows]


def from_rows(content: Sequence[Any]) -> list[tuple[str, Counted]]:
    """Each with a text that is the same for all that differ only in their module."""
    kinds = [(text, *json.loads(text)) for text in content[0]]
    found = []
    for number, module, *rest in content[1]:
        text, declared, view, manner = kinds[number]
        found.append((text, Counted(Declared(module, *declared), view, manner, *rest)))
    return found


def manner_of_counting(statistic: Statistic, settings: Settings, is_whole: bool) -> str:
    """All that shapes the counts, apart from the events and the distribution that the questions need."""
    settings = settings.over_whole_runs if is_whole else settings
    is_running = bool(statistic.running and settings.ask)
    return _manner(settings, is_whole, statistic.timing(settings), statistic.known_unit(settings), is_running)


@lru_cache(maxsize=256)
def _manner(settings: Settings, is_whole: bool, *of_statistic: object) -> str:
    names = ["warmup", "skip"]
    if not is_whole:
        names += ["levels", "tail", "method", "points", "inclusive"]
    if not is_whole and settings.finds_levels:
        names += ["min_probability", "max_probability", "level_count", "windows", "extend", "quantiles"]
        names += ["max_error"] * settings.waits_for_levels
    values = settings.to_dict()
    return json.dumps([*of_statistic, settings.loss_names, settings.counts_losses, *map(values.get, names)])

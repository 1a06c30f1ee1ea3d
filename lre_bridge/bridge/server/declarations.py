"""What a client says about its run and its streams, and the settings that follow from it."""

import json
import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, get_args

from lre_bridge.bridge.wire import ProtocolError, parse_object, read, read_list, read_texts
from lre_bridge.engine.applying import Flags
from lre_bridge.engine.counting.tally import Stretches
from lre_bridge.engine.settings import Settings, setting_name
from lre_bridge.errors import InputError, Place, SettingError, spell
from lre_bridge.runs.declared import Asked, Declared


@dataclass(frozen=True)
class Task:
    """What `lre-bridge run` sets for one run, in the hello's `task`. docs/protocol.md lists the keys."""

    settings: dict[str, Any]  # they beat all others
    streams: dict[str, dict[str, Any]]  # the same, by "<module>.<name>" of a result
    counts: bool
    packs: bool
    stops_for_precision: bool
    runs_to_the_limit: bool
    tells_steadiness: bool
    awaited: frozenset[str] | None  # the results that the run waits for, if not all
    has_fixed_levels: bool
    keeps_curves: bool
    is_brief: bool
    stretches: Stretches | None
    split: dict[str, dict[str, Any]]  # the tasks of splitting, by "<module>.<name>" or "*"

    @classmethod
    def parse(cls, text: str) -> "Task":
        try:
            data = parse_object(text or "{}", "the text")
            streams, width = read(data, "streams", {}), read(data, "every", 0.0)
            return cls(
                _by_python_name(read(data, "settings", {})),
                {key: _by_python_name(read(streams, key, {})) for key in streams},
                read(data, "counts", False),
                read(data, "pack", False),
                read(data, "stop", True),
                read(data, "to_limit", False),
                read(data, "steadiness", False),
                frozenset(read_list(data, "waits_for")) if "waits_for" in data else None,
                read(data, "fixed_levels", False),
                read(data, "curves", False),
                read(data, "brief", False) or read(data, "pack", False),
                Stretches(width, True, read(data, "end", math.inf)) if width > 0 else None,
                read(data, "split", {}),
            )
        except ProtocolError as error:
            raise InputError(f"lre-task-file: {error}") from None

    @property
    def is_of_study(self) -> bool:
        return self.counts or self.packs


@dataclass(frozen=True)
class RunDeclaration:
    id: str
    network: str
    itervars: dict[str, str]
    start_time: float
    max_silence: int
    adaptive_silence: bool
    can_split: bool
    flags: Flags  # typed on the command line; they beat a stream's own settings
    task: Task

    @classmethod
    def parse(cls, hello: Mapping[str, Any]) -> "RunDeclaration":
        flags = dict(flag.partition("=")[::2] for flag in read(hello, "settings", "").split(";") if flag.strip())
        max_silence = read(hello, "max_silence", 10**8)
        if max_silence < 1:
            raise ProtocolError("max_silence must be at least 1")
        return cls(
            read(hello, "run", ""),
            read(hello, "network", ""),
            read_texts(hello, "itervars"),
            read(hello, "start_time", 0.0),
            max_silence,
            read(hello, "adaptive_silence", False),
            read(hello, "can_split", False),
            Flags(_by_python_name(flags)),
            Task.parse(read(hello, "task", "")),
        )


class StreamDeclaration:
    """One stream, and the results that it feeds: its own, or those of its pool."""

    def __init__(self, change: Mapping[str, Any], run: RunDeclaration) -> None:
        self.module: str = read(change, "module", "")
        self.group: str = read(change, "group", "")
        self.table: str = read(change, "table", "")
        self.watched = read_list(change, "watched")
        self.is_awaited: bool = read(change, "awaited", False)
        self.is_doubtful: bool = read(change, "doubtful", False)
        name = read(change, "name", "")
        self.title = ".".join(filter(None, [self.module, name]))
        self._run, self._labels = run, read_texts(change, "labels")
        self.place: Place = read(change, "spelling", "python")
        if self.place not in get_args(Place):
            raise ProtocolError(f"spelling must be one of {', '.join(get_args(Place))}")

        own = _by_python_name(read(change, "settings", {}))
        about = read(change, "unit", ""), read_texts(change, "attributes"), own, self.watched
        self.declared = Declared(self.module, name, *about, read(change, "stop", True), self.is_awaited)
        self.pooled = self.declared.is_pooled(run.flags)
        with self.naming_settings():
            self.views = [(one, _with_task(one, run.task)) for one in self.declared.asked_by(run.flags, run.network)]
        self.statistic, self.settings = self.views[0][0].statistic, self.views[0][1]
        keys = {f"{asked.statistic.module}.{asked.statistic.title}" for asked, _ in self.views if asked.stops}
        self.stops = bool(keys if run.task.awaited is None else keys & run.task.awaited)

        needing_losses = next((one for one in self.settings.ask if one.form.needs_losses), None)
        if needing_losses and not self.settings.loss_names and self.place != "python":
            setting = spell("lost", "cli" if run.flags.questions else self.place)
            raise InputError(f"{needing_losses} needs {setting}: name the statistic or signal that tells of each loss")
        # Unless the user has tied the losses to this statistic, it competes for them with those of other names.
        self.is_named_for_losses = bool(needing_losses) or "lost" not in run.flags.values

    @contextmanager
    def naming_settings(self) -> Iterator[None]:
        """Names a bad setting as the user typed it, and says whose it is."""
        try:
            yield
        except SettingError as error:
            label = self._labels.get(error.setting) or spell(error.setting, self.place)
            label = spell(error.setting, "cli") if error.setting in self._run.flags.values else label
            raise InputError(f"{label}: {error.problem}" + (f" (for {self.title})" if self.title else "")) from None


def _by_python_name(values: Mapping[str, Any]) -> dict[str, Any]:
    return {setting_name(key.strip()): value for key, value in values.items()}


def _with_task(asked: Asked, task: Task) -> Settings:
    own = task.streams.get(f"{asked.statistic.module}.{asked.statistic.title}")
    if own:
        return asked.settings.replace(**task.settings | own)
    return _replaced(asked.settings, json.dumps(task.settings)) if task.settings else asked.settings


@lru_cache(maxsize=64)
def _replaced(settings: Settings, changes: str) -> Settings:
    """A thousand hosts mostly share their settings."""
    return settings.replace(**json.loads(changes))

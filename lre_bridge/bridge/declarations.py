"""What a client says about its run and its streams, and the settings that follow from it."""

import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, get_args

from lre_bridge.bridge.wire import ProtocolError, parse_object, read, read_texts
from lre_bridge.engine.settings import Settings, setting_name
from lre_bridge.engine.statistic import Statistic
from lre_bridge.errors import InputError, Place, SettingError, spell


@dataclass(frozen=True)
class Task:
    """Settings for one replication of a study. They beat all others."""

    settings: dict[str, Any]
    streams: dict[str, dict[str, Any]]  # by "<module>.<name>" of a result
    counts: bool

    @classmethod
    def parse(cls, text: str) -> "Task":
        try:
            data = parse_object(text or "{}", "the text")
            streams = read(data, "streams", {})
            return cls(
                _by_python_name(read(data, "settings", {})),
                {key: _by_python_name(read(streams, key, {})) for key in streams},
                read(data, "counts", False),
            )
        except ProtocolError as error:
            raise InputError(f"lre-task-file: {error}") from None


@dataclass(frozen=True)
class Run:
    id: str
    network: str
    itervars: dict[str, str]
    start_time: float
    max_silence: int
    flags: dict[str, str]  # typed on the command line; they beat a stream's own settings
    task: Task

    @classmethod
    def parse(cls, hello: Mapping[str, Any]) -> "Run":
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
            _by_python_name(flags),
            Task.parse(read(hello, "task", "")),
        )


class Declaration:
    """One stream, and the result that it feeds: its own, or that of its pool."""

    def __init__(self, change: Mapping[str, Any], run: Run) -> None:
        self.module: str = read(change, "module", "")
        self.group: str = read(change, "group", "")
        self.stops: bool = read(change, "stop", True)
        self.table: str = read(change, "table", "")
        name = read(change, "name", "")
        self.title = ".".join(filter(None, [self.module, name]))
        self._run, self._labels = run, read_texts(change, "labels")
        self._place: Place = read(change, "spelling", "python")
        if self._place not in get_args(Place):
            raise ProtocolError(f"spelling must be one of {', '.join(get_args(Place))}")

        own_values = _by_python_name(read(change, "settings", {})) | run.flags
        values = own_values | run.task.settings
        self.pooled = str(values.get("pool")).strip() in ("modules", "all")
        module = ".".join(filter(None, [run.network, "**"])) if self.pooled else self.module
        self.statistic = Statistic(
            run.id, module, name, read(change, "unit", ""), run.itervars, read_texts(change, "attributes")
        )
        with self.naming_settings():
            self.own_settings = _settings(json.dumps(own_values))  # without a task's overrides
            self.settings = _settings(json.dumps(values | run.task.streams.get(f"{module}.{name}", {})))

    @contextmanager
    def naming_settings(self) -> Iterator[None]:
        """Names a bad setting as the user typed it, and says whose it is."""
        try:
            yield
        except SettingError as error:
            label = self._labels.get(error.setting) or spell(error.setting, self._place)
            label = spell(error.setting, "cli") if error.setting in self._run.flags else label
            raise InputError(f"{label}: {error.problem}" + (f" (for {self.title})" if self.title else "")) from None


def _by_python_name(values: Mapping[str, Any]) -> dict[str, Any]:
    return {setting_name(key.strip()): value for key, value in values.items()}


@lru_cache(maxsize=64)
def _settings(values: str) -> Settings:
    """A thousand hosts mostly share their settings."""
    return Settings.from_text(json.loads(values))

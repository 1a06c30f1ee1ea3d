"""What a client says about its run and its streams, and the settings that follow from it."""

import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, get_args

from lre_bridge.bridge.wire import ProtocolError, parse_object, read, read_list, read_texts
from lre_bridge.engine.settings import Settings, setting_name
from lre_bridge.engine.settings.question import THIS_STATISTIC, Question
from lre_bridge.engine.statistic import Statistic
from lre_bridge.errors import InputError, Place, SettingError, spell


@dataclass(frozen=True)
class Overrides:
    """What a study sets for one replication, in the hello's `task`. These settings beat all others."""

    settings: dict[str, Any]
    streams: dict[str, dict[str, Any]]  # by "<module>.<name>" of a result
    counts: bool
    stops_for_precision: bool
    is_brief: bool
    split: dict[str, dict[str, Any]]  # the tasks of splitting, by "<module>.<name>" or "*"

    @classmethod
    def parse(cls, text: str) -> "Overrides":
        try:
            data = parse_object(text or "{}", "the text")
            streams = read(data, "streams", {})
            return cls(
                _by_python_name(read(data, "settings", {})),
                {key: _by_python_name(read(streams, key, {})) for key in streams},
                read(data, "counts", False),
                read(data, "stop", True),
                read(data, "brief", False),
                read(data, "split", {}),
            )
        except ProtocolError as error:
            raise InputError(f"lre-task-file: {error}") from None


@dataclass(frozen=True)
class RunDeclaration:
    id: str
    network: str
    itervars: dict[str, str]
    start_time: float
    max_silence: int
    adaptive_silence: bool
    can_split: bool
    flags: dict[str, str]  # typed on the command line; they beat a stream's own settings
    overrides: Overrides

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
            _by_python_name(flags),
            Overrides.parse(read(hello, "task", "")),
        )

    @cached_property
    def questions(self) -> tuple[Question, ...]:
        """Those of the command line, which may be about any of the streams."""
        return Settings(ask=self.flags.get("ask")).ask

    @cached_property
    def questions_needing_losses(self) -> tuple[Question, ...]:
        """Those that tell which statistic the flag --lost is meant for. A mean is the same with and without losses."""
        for kinds in (["loss"], ["tail", "quantile"]):
            if found := tuple(question for question in self.questions if question.kind in kinds):
                return found
        return self.questions


class StreamDeclaration:
    """One stream, and the result that it feeds: its own, or that of its pool."""

    def __init__(self, change: Mapping[str, Any], run: RunDeclaration) -> None:
        self.module: str = read(change, "module", "")
        self.group: str = read(change, "group", "")
        self.table: str = read(change, "table", "")
        self.watched = read_list(change, "watched")
        self.is_awaited: bool = read(change, "awaited", False)
        self.is_doubtful: bool = read(change, "doubtful", False)
        name = read(change, "name", "")
        self.title = ".".join(filter(None, [self.module, name]))
        self._names = {THIS_STATISTIC, name, f"{name}:vector", self.title, *self.watched}
        self._run, self._labels = run, read_texts(change, "labels")
        self.place: Place = read(change, "spelling", "python")
        if self.place not in get_args(Place):
            raise ProtocolError(f"spelling must be one of {', '.join(get_args(Place))}")

        own = _by_python_name(read(change, "settings", {}))
        self.pooled = str((own | run.flags | run.overrides.settings).get("pool")).strip() in ("modules", "all")
        module = ".".join(filter(None, [run.network, "**"])) if self.pooled else self.module
        self.statistic = Statistic(
            run.id, module, name, read(change, "unit", ""), run.itervars, read_texts(change, "attributes")
        )
        with self.naming_settings():
            values = self._with_flags(own)
            overrides = run.overrides.settings | run.overrides.streams.get(f"{module}.{name}", {})
            self.own_settings = _settings(values)
            self.settings = _settings(values | overrides).about(self._names.__contains__)
        asks_loss = any(question.kind == "loss" for question in self.settings.ask)
        if asks_loss and not self.settings.lost and self.place != "python":
            setting = spell("lost", "cli" if run.questions else self.place)
            raise InputError(f"loss({name}) needs {setting}: name the statistic or signal that tells of each loss")
        # Unless the user has tied the losses to this statistic, it competes for them with those of other names.
        self.is_named_for_losses = asks_loss or "lost" not in run.flags
        is_passed_over = bool(run.questions) and not self.own_settings.ask and self.own_settings.finds_levels
        self.stops: bool = read(change, "stop", True) and not is_passed_over

    @contextmanager
    def naming_settings(self) -> Iterator[None]:
        """Names a bad setting as the user typed it, and says whose it is."""
        try:
            yield
        except SettingError as error:
            label = self._labels.get(error.setting) or spell(error.setting, self.place)
            label = spell(error.setting, "cli") if error.setting in self._run.flags else label
            raise InputError(f"{label}: {error.problem}" + (f" (for {self.title})" if self.title else "")) from None

    def _with_flags(self, own: dict[str, Any]) -> dict[str, Any]:
        """The flags --ask and --lost reach only the streams that they are about."""
        run = self._run
        for question in _settings({"ask": own.get("ask")}).ask:
            if question.subject not in self._names or question.kind == "ratio":
                raise SettingError("ask", f"{question} is not about this statistic alone, which is called X here")
        values = own | {name: text for name, text in run.flags.items() if name not in ("ask", "lost")}
        if questions := [question for question in run.questions if question.subject in self._names]:
            values["ask"] = list(map(str, questions))
        if "lost" in run.flags:
            values.pop("lost", None)
            is_meant = not run.questions or any(question in run.questions_needing_losses for question in questions)
            settings = _settings(values)
            if settings.counts_losses or (is_meant and self.statistic.weighting(settings) == "samples"):
                values["lost"] = run.flags["lost"]
        return values


def _by_python_name(values: Mapping[str, Any]) -> dict[str, Any]:
    return {setting_name(key.strip()): value for key, value in values.items()}


def _settings(values: Mapping[str, Any]) -> Settings:
    return _parse_settings(json.dumps(values))


@lru_cache(maxsize=64)
def _parse_settings(values: str) -> Settings:
    """A thousand hosts mostly share their settings."""
    return Settings.from_text(json.loads(values))

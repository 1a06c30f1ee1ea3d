"""Which of a command's questions and settings concern one statistic. Live runs and files follow the same rule."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from functools import cached_property, lru_cache
from typing import Any

from lre_bridge.engine.questions.syntax import Question
from lre_bridge.engine.settings import NO_LOSSES, Settings
from lre_bridge.engine.statistic import Statistic
from lre_bridge.errors import SettingError
from lre_bridge.language.names import THIS_STATISTIC, name_of, names_of_stream


class Flags:
    """The settings that were typed. They beat a statistic's own, from an ini or a NED file."""

    def __init__(self, values: Mapping[str, Any]) -> None:
        self.values = dict(values)

    @cached_property
    def questions(self) -> tuple[Question, ...]:
        """Those that may be about a statistic's samples."""
        return tuple(one for one in settings_from({"ask": self.values.get("ask")}).ask if not one.about_scalars)

    @cached_property
    def _questions_needing_losses(self) -> tuple[Question, ...]:
        """Those that tell which statistic `lost` is meant for. A mean is the same with and without losses."""
        named = tuple(one for one in self.questions if one.form.needs_losses)
        return named or tuple(one for one in self.questions if one.form.with_losses and not one.view) or self.questions

    @cached_property
    def _names(self) -> list[str]:
        return list(dict.fromkeys(question.name for question in self.questions))

    def names_for(self, module: str, name: str) -> tuple[str, ...]:
        """The names in the questions that stand for this statistic."""
        names = names_of_stream(name)
        return tuple(text for text in self._names if text == THIS_STATISTIC or name_of(text).matches(module, names))

    def apply(
        self, statistic: Statistic, names: Collection[str], own: Mapping[str, Any] | None = None
    ) -> Iterator[tuple[Statistic, Settings]]:
        """The settings for each view of a statistic that is asked about. `names` are those that stand for it."""
        own = own or {}
        own_questions = settings_from({"ask": own.get("ask")}).ask
        for question in own_questions:
            if question.about_scalars or question.name not in (
                THIS_STATISTIC,
                *names_of_stream(statistic.name),
                *names,
            ):
                raise SettingError("ask", f"{question} is not about this statistic alone, which is called X here")
        typed = tuple(question for question in self.questions if question.name in names)
        is_for_losses = not self.questions or any(one in self._questions_needing_losses for one in typed)
        for view in dict.fromkeys(question.view for question in typed or own_questions) or [""]:
            questions = tuple(question for question in typed or own_questions if question.view == view)
            values = {**own, **self.values, "ask": questions or None}
            if view:  # a step or a rate has another unit, and no lost samples
                values |= dict.fromkeys(["levels", "points", "quantiles", "lost", "weighting"])
            elif self.values.get("lost") not in (None, NO_LOSSES):
                plain = settings_from(values | {"lost": None})
                if not (plain.counts_losses or (is_for_losses and statistic.weighting(plain) == "samples")):
                    values["lost"] = None
            yield replace(statistic, view=view) if view else statistic, settings_from(values)


def settings_from(values: Mapping[str, Any]) -> Settings:
    return _parsed(tuple((name, _hashable(value)) for name, value in values.items()))


def _hashable(value: Any) -> Any:
    return tuple(map(_hashable, value)) if isinstance(value, list) else str(value) if isinstance(value, dict) else value


@lru_cache(maxsize=256, typed=True)
def _parsed(values: tuple[tuple[str, Any], ...]) -> Settings:
    """A thousand hosts mostly share their settings."""
    return Settings.from_text(dict(values))

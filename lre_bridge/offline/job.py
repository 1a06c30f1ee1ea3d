"""What is to be done with every file: which vectors and scalars to take, and with which settings."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from lre_bridge.engine.settings import Settings
from lre_bridge.engine.settings.question import THIS_STATISTIC
from lre_bridge.errors import SettingError
from lre_bridge.readers.files import ReadOptions
from lre_bridge.readers.model import ResultItem, Vector
from lre_bridge.readers.selection import Selection, names_scalars


@dataclass(frozen=True)
class Job:
    """The names in the questions say which items to take, and `selection` narrows them. Without any, it alone does."""

    settings: Settings
    selection: Selection
    options: ReadOptions
    stop_early: bool = False
    processes: int = 1  # to fork for many small evaluations; only the command line knows that this is safe
    after_vectors: bool = False  # whether this reads the scalar files of a folder whose vectors come first
    matched_by_vectors: frozenset[str] = frozenset()  # of the names and filters, by those vectors

    @property
    def pools_modules(self) -> bool:
        return self.settings.pool in ("modules", "all")

    @property
    def pools_runs(self) -> bool:
        return self.settings.pool in ("repetitions", "all")

    @cached_property
    def subjects(self) -> Selection:
        return _selection(self.settings.subjects, "ask")

    @cached_property
    def losses(self) -> Selection:
        return _selection(re.findall(r"(?:\([^()]*\)|[^\s,])+", self.settings.lost), "lost")

    @cached_property
    def takes_all_selected(self) -> bool:
        """Whether something is asked of selected items that no question names."""
        settings = self.settings
        has_own_levels = bool(self.selection) and not settings.finds_levels
        return not self.subjects or has_own_levels or any(one.subject == THIS_STATISTIC for one in settings.ask)

    @cached_property
    def choosers(self) -> tuple[str, ...]:
        """The names and filters that choose items, as opposed to narrowing the choice."""
        return self.subjects.filters + (self.selection.filters if self.takes_all_selected else ())

    @cached_property
    def scalar_choosers(self) -> frozenset[str]:
        """Those that are meant for scalars, whatever vectors there are."""
        return frozenset(filter(names_scalars, self.choosers)) | self._only_of_scalars

    @cached_property
    def _only_of_scalars(self) -> frozenset[str]:
        asked = [question for question in self.settings.ask if question.about_scalars]
        return frozenset(name for question in asked for name in (question.subject, question.denominator) if name)

    @property
    def is_only_about_scalars(self) -> bool:
        return not self.takes_all_selected and self._only_of_scalars.issuperset(self.choosers)

    @property
    def chooses_everything(self) -> bool:
        return self.takes_all_selected and not self.selection

    def subjects_of(self, item: ResultItem) -> tuple[str, ...]:
        names = self.subjects.matching(item)
        return (
            names
            if item.kind == "scalar" or not names
            else tuple(name for name in names if name not in self._only_of_scalars)
        )

    def chosen_by(self, item: ResultItem) -> tuple[str, ...]:
        filters = self.selection.matching(item)
        if self.selection and not filters:
            return ()
        return self.subjects_of(item) + (filters if self.takes_all_selected else ())

    def is_loss(self, vector: Vector) -> bool:
        return bool(self.losses.matching(vector))

    def evaluates(self, vector: Vector) -> bool:
        return (self.chooses_everything or bool(self.chosen_by(vector))) and not self.is_loss(vector)

    def reads(self, vector: Vector) -> bool:
        return self.evaluates(vector) or self.is_loss(vector)

    def settings_for(self, subjects: tuple[str, ...], with_losses: bool = False) -> Settings:
        """For an item that goes by these names in the questions."""
        key = subjects, with_losses
        if key not in self._narrowed:
            settings = self.settings.about(subjects.__contains__)
            questions = [one for one in settings.ask if one.kind != "ratio" and (with_losses or one.kind != "loss")]
            self._narrowed[key] = settings.replace(ask=questions, lost=settings.lost if with_losses else None)
        return self._narrowed[key]

    @cached_property
    def _narrowed(self) -> dict[object, Settings]:
        return {}


def _selection(names: list[str], setting: str) -> Selection:
    try:
        return Selection(names, whole_scalar_names=True)
    except SettingError as error:
        raise SettingError(setting, error.problem) from None


def make_job(given: dict[str, Any], select: str | Sequence[str] | None, options: ReadOptions, stop_early: bool) -> Job:
    settings = Settings(**given)
    _refuse_what_files_cannot_answer(settings)
    # With all the data at hand, the curve may as well go as deep as they allow.
    has_end = stop_early or settings.ask or any(given.get(name) is not None for name in ("min_probability", "extend"))
    if settings.finds_levels and not has_end:
        settings = settings.replace(extend=True)
    # A value over whole runs gets its interval from the repetitions, and a comparison is one of measurements.
    if (settings.horizon == "finite" or settings.baseline) and given.get("pool") != "none":
        settings = settings.replace(pool="all" if settings.pool in ("modules", "all") else "repetitions")
    return Job(settings, Selection(select), options, stop_early)


def _refuse_what_files_cannot_answer(settings: Settings) -> None:
    if settings.split or settings.guide:
        raise SettingError("split" if settings.split else "guide", "only a running simulation can be split; use `run`")
    for question in settings.ask:
        if question.kind == "loss" and question.about_scalars:
            raise SettingError("ask", f"{question} needs a vector; of scalars, ask for ratio(LOST:count, SENT:count)")
        if question.kind == "loss" and not settings.lost:
            raise SettingError("lost", f"{question} needs the vectors that have a value for each lost sample")
        if question.kind == "ratio" and THIS_STATISTIC in (question.subject, question.denominator):
            raise SettingError("ask", f"in {question}, give the names of two scalars")

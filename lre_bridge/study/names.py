"""What the names in a command stand for in a model, as far as that is known before any run."""

import mmap
import re
from collections.abc import Sequence
from contextlib import closing, suppress
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from lre_bridge.analysis.evaluation import Evaluation
from lre_bridge.engine.counting.views import PER_SECOND
from lre_bridge.engine.questions.syntax import Question
from lre_bridge.engine.statistic import Statistic
from lre_bridge.errors import SettingError
from lre_bridge.language.expressions import Node
from lre_bridge.language.names import (
    THIS_STATISTIC,
    mixed_kinds,
    name_of,
    names_a_scalar,
    names_of_stream,
    nearest,
    statistic_behind,
    statistic_name,
)
from lre_bridge.runs.inquiry import Inquiry
from lre_bridge.runs.run import Run
from lre_bridge.runs.spool import Parcel
from lre_bridge.runs.stored import header_of
from lre_bridge.runs.table import Measurement, RunTable
from lre_bridge.simulation.inspection import Description
from lre_bridge.study.identity import model_files

_OF_OMNETPP = re.compile(r"/lib(opp|sqlite)[^/]*$")


class Resolved(NamedTuple):
    of_samples: tuple[Question, ...]
    of_scalars: tuple[Question, ...]
    matches: int  # how many statistics the former name, as the network is built


def resolve(inquiry: Inquiry, descriptions: Sequence[Description]) -> Resolved:
    """A name that fits both kinds means the samples. Raises SettingError for what no run could answer."""
    model, settings = _Model(descriptions), inquiry.settings
    needs_samples = settings.split or settings.horizon == "steady"
    of_samples = []
    for question in inquiry.flags.questions:
        is_of_samples = needs_samples or inquiry.by or question.view or question.form.needs_losses
        if is_of_samples or model.has_statistic(question.name) or not model.may_record(question.name):
            of_samples.append(question)  # the library explains a name that matches nothing
    for name in (one.name for one in of_samples if one.view in PER_SECOND and inquiry.pools_modules):
        named = (one for one in descriptions[0].statistics if name in inquiry.flags.names_for(one.module, one.name))
        if problem := mixed_kinds((one.module for one in named), _last_name(name), "statistic"):
            raise SettingError("pool", problem)
    of_scalars = tuple(question for question in settings.ask if question not in of_samples)
    for question in of_scalars:
        if question.expression.word or question.expression.name:
            for node in inquiry.names_in(question.expression):
                model.check_scalar(node, "ask" if node.source == question.subject else "metric")
    if of_scalars:
        model.check_arithmetic(inquiry.with_settings(ask=of_scalars))
    matches = sum(bool(inquiry.flags.names_for(one.module, one.name)) for one in descriptions[0].statistics)
    return Resolved(tuple(of_samples), of_scalars, matches)


class _Model:
    def __init__(self, descriptions: Sequence[Description]) -> None:
        self._descriptions = descriptions
        self._statistics = [one for own in descriptions for one in own.statistics]
        self._scalars = [one for own in descriptions for one in own.scalars]
        self._names = {statistic_name(one.name) for one in self._statistics}
        self._later = {name for own in descriptions for name in own.network["later_names"]}
        self._entries = [entry for own in descriptions for entry in own.runs[0]["entries"]]

    def has_statistic(self, text: str) -> bool:
        """Of that name, in any module. A type that the network does not use yet counts unless a scalar fits better."""
        last = name_of(_last_name(statistic_name(text)).rpartition(":")[2])
        if text == THIS_STATISTIC or any(last.matches("", names_of_stream(name)) for name in self._names):
            return True
        return any(last.matches("", (name,)) for name in self._later) or statistic_name(text) != text

    def may_record(self, text: str) -> bool:
        """Only a run shows which scalars a model records by itself, but their words must stand somewhere in it."""
        words = re.findall(r"[A-Za-z]{3,}", _last_name(statistic_behind(text)))
        return all(any(word in value for _, value in self._entries) or self._holds(word) for word in words)

    def check_scalar(self, node: Node, setting: str) -> None:
        name = name_of(node.name)
        if any(name.matches(one.module, (one.name,)) for one in self._scalars):
            return
        behind = statistic_behind(node.name)
        statistic = next((one for one in self._statistics if name_of(behind).matches(one.module, (one.name,))), None)
        if statistic and names_a_scalar(node.name) and self._lacks_mode(statistic, node.name):
            mode, modes = node.name.rpartition(":")[2], statistic.attributes.get("record", "nothing")
            remedy = f"add '**.{statistic.name}.result-recording-modes = +{mode}' to the ini"
            raise SettingError(setting, str(node.mistake(f"{statistic.name} records only {modes}; {remedy}")))
        if not (self.has_statistic(behind) or self.may_record(node.name)):
            names = ", ".join(nearest(node.name, {one.name: one.module for one in self._scalars}, 3)) or "none"
            raise SettingError(
                setting, str(node.mistake(f"no scalar matches {node.name!r}. The nearest names are {names}"))
            )

    def check_arithmetic(self, inquiry: Inquiry) -> None:
        """Evaluates a run in which every declared scalar is 0, which shows whether the units fit."""
        nodes = [node for question in inquiry.settings.ask for node in inquiry.names_in(question.expression)]
        scalars = [one for one in self._descriptions[0].scalars if inquiry.subjects.matching(one)]
        found = {name for one in scalars for name in inquiry.subjects.matching(one)}
        if not all(node.name in found for node in nodes):
            return
        with closing(RunTable()) as table:
            numbers = np.array([table.number_of(one) for one in scalars], np.int32)
            run = Run(header_of(self._descriptions[0].runs[0]), end_time=1e9)
            run.scalars = [(Parcel.of(table.spool, (numbers.tobytes(), np.zeros(len(numbers)).tobytes())), None)]
            evaluation = Evaluation(table, [Measurement({}, [run])], replace(inquiry, by=""))
            for problem in evaluation.findings().problems:
                if isinstance(problem.error, SettingError):
                    raise problem.error

    def _lacks_mode(self, statistic: Statistic, text: str) -> bool:
        """Surely, since no line of the ini could have added it."""
        mode = text.rpartition(":")[2].partition("(")[0]
        added = " ".join(value for key, value in self._entries if key.endswith("result-recording-modes"))
        declared = statistic.attributes.get("record", "").replace(f"{mode}?", "")
        is_field = statistic_behind(text).count(":") < text.count(":") - 1
        has_fields = re.search("stats|[hH]istogram", f"{declared} {added}")
        return not (mode in declared or mode in added or "all" in added or has_fields or is_field or "*" in text)

    def _holds(self, word: str) -> bool:
        for path in self._files:
            with (
                suppress(OSError, ValueError),
                open(path, "rb") as file,
                mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content,
            ):
                if content.find(word.encode()) >= 0:
                    return True
        return False

    @cached_property
    def _files(self) -> list[str]:
        return [path for path in model_files(self._descriptions[0].loaded) if not _OF_OMNETPP.search(path)]


def _last_name(text: str) -> str:
    return re.split(r"\.(?![^\[{(]*[\]})])", text)[-1]

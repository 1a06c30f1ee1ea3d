"""The results of scalars and metrics: one number for each run of a measurement."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from lre_bridge.analysis.columns import Columns
from lre_bridge.analysis.metrics import Metrics
from lre_bridge.analysis.repetitions import Repetitions
from lre_bridge.engine.needs import needs_of
from lre_bridge.engine.pooling.whole_runs import counts_of_runs, tally_of_totals, tally_of_values
from lre_bridge.engine.questions.syntax import Question
from lre_bridge.engine.remark import Remarks, remark
from lre_bridge.engine.settings import Settings
from lre_bridge.engine.statistic import Statistic
from lre_bridge.engine.whole_run import edges_of
from lre_bridge.language.names import THIS_STATISTIC
from lre_bridge.readers.model import Scalar
from lre_bridge.readers.sca.fields import describes_bins
from lre_bridge.results import Result
from lre_bridge.runs.arithmetic import Values
from lre_bridge.runs.inquiry import Inquiry
from lre_bridge.runs.run import END_SCALAR
from lre_bridge.runs.scalars import OUR_SCALARS
from lre_bridge.runs.variables import grouped
from lre_bridge.runs.vectors import all_modules


class Task(NamedTuple):
    """Work that gives results, and what to call it if it fails."""

    name: str
    work: Callable[[], Sequence[Result]]


class ScalarEvaluation:
    def __init__(self, columns: Columns, repetitions: Repetitions, inquiry: Inquiry) -> None:
        self._columns, self._repetitions, self._inquiry = columns, repetitions, inquiry
        self._known: dict[object, Result] = {}  # most of a large model's scalars are 0, or the same in many modules

    def tasks_of_names(self, questions: Sequence[Question], is_selected: Callable[[Scalar], bool]) -> Iterator[Task]:
        inquiry, asked = self._inquiry, []
        for number, scalar in self._columns.scalars.items():
            names = inquiry.subjects.matching(scalar)
            is_taken = is_selected(scalar)
            own = tuple(one for one in questions if one.name in names or (is_taken and one.name == THIS_STATISTIC))
            if own or (is_taken and not (inquiry.settings.ask and inquiry.settings.finds_levels)):
                asked.append((number, scalar, own))
        for group in grouped(asked, lambda one: (inquiry.pools_modules or one[0], one[1].name, one[2])):
            yield self._task([number for number, *_ in group], group[0][1].name, group[0][2])
        # Names that differ only in an id are reduced like modules.
        for group in (
            grouped(asked, lambda one: (re.sub(r"\d+", "*", one[1].name), one[2])) if inquiry.pools_modules else ()
        ):
            if len({scalar.name for _, scalar, _ in group}) > 1 and group[0][2] and "*" in group[0][2][0].name:
                yield self._task([number for number, *_ in group], re.sub(r"\d+", "*", group[0][1].name), group[0][2])

    def tasks_of_expression(self, questions: Sequence[Question]) -> Iterator[Task]:
        """Of questions with one subject. Raises SettingError for a mistake in it."""
        metrics = Metrics(self._columns, self._repetitions.runs, self._inquiry)
        values, name, module, remarks = metrics.of(questions[0].expression)
        if values.modules and len(values.modules) > 1 and self._inquiry.pools_modules:
            values, remarks = _averaged(values, remarks)
        # An average of ratios is total over total, and any other question is about the ratio in each run.
        for own in grouped(questions, lambda one: values.wholes is not None and one.form.is_average):
            is_of_totals = values.wholes is not None and own[0].form.is_average
            numbers = np.broadcast_to(
                values.numbers if is_of_totals else values.of_runs, (len(values.numbers), self._columns.runs)
            )
            for row, place in zip(numbers, values.modules or [module], strict=True):
                statistic, wholes = Statistic.of_runs(place, name, values.unit), values.wholes
                work = partial(self._result, row, wholes[0] if is_of_totals and wholes is not None else None)
                yield Task(f"{place}.{name}", partial(work, statistic, tuple(own), remarks, metrics.has_chance))

    def _task(self, numbers: list[int], name: str, questions: tuple[Question, ...]) -> Task:
        first = self._columns.scalars[numbers[0]]
        module = all_modules(first.module) if self._inquiry.pools_modules else first.module

        def work() -> list[Result]:
            values, remarks = self._columns.values(numbers), Remarks()
            if len(numbers) > 1:
                values, remarks = _averaged(values, self._columns.left_out(numbers, values, name))
            statistic = Statistic.of_runs(module, name, values.unit, first.attributes.get("title", ""))
            return self._result(values.numbers[0], None, statistic, questions, remarks)

        return Task(f"{module}.{name}", work)

    def _result(
        self,
        values: np.ndarray,
        wholes: np.ndarray | None,
        statistic: Statistic,
        questions: tuple[Question, ...],
        remarks: Remarks,
        has_chance: bool = False,
    ) -> list[Result]:
        key = values.tobytes(), statistic.name, statistic.unit, questions, repr(remarks)
        if wholes is None and (known := self._known.get(key)):
            return [
                replace(known, module=statistic.module, settings=dict(known.settings), variables=dict(known.variables))
            ]
        settings, repetitions = for_scalars(self._inquiry.settings, questions, wholes is not None), self._repetitions
        edges = edges_of(settings, statistic)
        if wholes is None:
            tally = tally_of_values(values, edges, needs_of(settings, statistic).distribution)
        else:
            tally = tally_of_totals(values, wholes, edges)
        doubts = list(remarks.doubts)
        if 0 < tally.nan_count < len(values) and not doubts:
            doubts.append(remark("no_value", count=tally.nan_count, runs=len(values)))
        if wholes is not None and not np.nansum(np.abs(wholes)):
            doubts.append(remark("zero_total"))
        if not has_chance and wholes is None and (identical := repetitions.identical(tally.table)):
            doubts.append(identical)
        counts = counts_of_runs(tally, settings, statistic)
        self._known[key] = repetitions.result(
            counts, settings, statistic, replace(remarks, doubts=doubts), is_scalar=True
        )
        return [self._known[key]]


def is_of_interest(scalar: Scalar) -> bool:
    """To someone who has named nothing."""
    return not (describes_bins(scalar) or scalar.name == END_SCALAR or OUR_SCALARS in scalar.name)


@lru_cache(maxsize=256)
def for_scalars(settings: Settings, questions: tuple[Question, ...], is_of_totals: bool = False) -> Settings:
    ask = questions or (f"mean({THIS_STATISTIC})" if settings.finds_levels else None)
    of_samples = dict.fromkeys(
        ["warmup", "weighting", "lost", "skip", *["levels", "points", "quantiles"] * is_of_totals]
    )
    return settings.replace(ask=ask, horizon="finite", **of_samples)


def _averaged(values: Values, remarks: Remarks) -> tuple[Values, Remarks]:
    has_value = ~np.isnan(values.numbers)
    with np.errstate(all="ignore"):
        numbers = np.nansum(values.numbers, axis=0, keepdims=True) / has_value.sum(axis=0)
    return Values(numbers, values.unit), remarks + Remarks(notes=[remark("averaged", count=len(has_value))])

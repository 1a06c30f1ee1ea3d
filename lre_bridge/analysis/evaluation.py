"""The one evaluation of a table of runs."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

from lre_bridge.analysis.columns import Columns, RecordedTwice
from lre_bridge.analysis.histograms import histogram_tasks
from lre_bridge.analysis.repetitions import Repetitions
from lre_bridge.analysis.scalars import ScalarEvaluation, Task, is_of_interest
from lre_bridge.analysis.streams import results_of, series_of
from lre_bridge.engine.questions.syntax import Question, function_meant
from lre_bridge.engine.remark import Remarks, remark
from lre_bridge.errors import InputError, SettingError
from lre_bridge.language.names import THIS_STATISTIC, nearest, statistic_name
from lre_bridge.readers.model import Scalar, Vector, detached
from lre_bridge.readers.selection import Selection, names_scalars
from lre_bridge.report.wording.numbers import first_of
from lre_bridge.results import Result
from lre_bridge.runs.horizon import horizon_of
from lre_bridge.runs.inquiry import Inquiry, width_against_time
from lre_bridge.runs.problems import Problem
from lre_bridge.runs.run import Run
from lre_bridge.runs.sharing import shared_map
from lre_bridge.runs.streams import FINITE, STEADY, Stream
from lre_bridge.runs.table import Measurement, RunTable
from lre_bridge.runs.variables import grouped

_MOST_CURVES = 64  # with more statistics in a measurement, only what is asked is counted


@dataclass
class Findings:
    results: list[Result] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


class Evaluation:
    """What a name stands for, and the horizon, are decided for the whole table, so that its rows can be compared."""

    def __init__(
        self, table: RunTable, measurements: Sequence[Measurement], inquiry: Inquiry, processes: int = 1
    ) -> None:
        self.table, self.measurements, self.processes = table, measurements, processes
        self.runs = [run for measurement in measurements for run in measurement.runs]
        if inquiry.by and not inquiry.every and self.runs:
            inquiry = replace(inquiry, every=width_against_time(max(run.length for run in self.runs)))
        self.inquiry = inquiry
        if not inquiry.selection.goes_by_names and not inquiry.pools_modules:
            for run in self.runs:
                run.streams = [one for one in run.streams if inquiry.selection(_as_vector(one, run))]
        self._streams = {one.kind: one for run in self.runs for one in run.streams}
        self._sampled = {one.kind for run in self.runs for one in run.streams if one.samples}
        self._sampled_names = {kind[1:] for kind in self._sampled}

    @cached_property
    def scalar_questions(self) -> list[Question]:
        """A name that fits both kinds, such as `delay`, means the samples."""
        of_streams = {question for one in self._streams.values() for question in one.settings.ask}
        failed = {question for question in self.inquiry.flags.questions if self._names_a_vector(question.name)}
        return [
            one for one in self.inquiry.settings.ask if one.name == THIS_STATISTIC or one not in of_streams | failed
        ]

    def _names_a_vector(self, name: str) -> bool:
        """Also one that could not be evaluated."""
        names_for = self.inquiry.flags.names_for
        has_failed = any(problem.item for problem in self.table.problems)
        return has_failed and any(name in names_for(module, own) for own, module in self.table.vector_names.items())

    @cached_property
    def scalar_filters(self) -> set[str]:
        """Those of --select that choose scalars."""
        selection = self.inquiry.selection
        vectors = (
            [
                _as_vector(one, run)
                for run in self.runs[:: 1 if not selection.goes_by_names else max(len(self.runs) // 8, 1)]
                for one in run.streams
            ]
            if selection
            else []
        )
        if self.inquiry.pools_modules and vectors:
            return set(filter(names_scalars, selection.filters))
        of_vectors = {text for vector in vectors for text in selection.matching(vector)}
        return {text for text in selection.filters if names_scalars(text) or text not in of_vectors}

    @property
    def uses_scalars(self) -> bool:
        inquiry = self.inquiry
        is_named = any(question.name != THIS_STATISTIC for question in self.scalar_questions)
        takes_selected = (
            bool(self.scalar_filters) if inquiry.selection else not self._streams and not self._has_failed_vectors
        )
        return is_named or (inquiry.takes_all_selected and takes_selected)

    @property
    def _has_failed_vectors(self) -> bool:
        return any(problem.item for problem in self.table.problems)

    @cached_property
    def takes_whole_runs(self) -> bool:
        """Of the runs that have an end."""
        horizons = {run: horizon_of(run) for run in self.runs}
        if FINITE in horizons.values():
            return True
        firsts = [one.runs[0] for one in self.measurements if not horizons[one.runs[0]]]
        return not all(
            _is_steady_throughout(one) for run in firsts for one in run.streams if one.samples and not one.is_for_look
        )

    def horizon_for(self, measurement: Measurement, is_pooled: bool) -> str:
        if horizon := measurement.horizon or (
            FINITE if self.inquiry.by else self.inquiry.settings.horizon.replace("auto", "")
        ):
            return horizon
        has_end = any(horizon_of(run) != STEADY for run in measurement.runs if run.header.attributes or run.streams)
        return FINITE if is_pooled and has_end and self.takes_whole_runs else STEADY

    def findings(self, measurements: Sequence[Measurement] | None = None) -> Findings:
        """Of all measurements, or of some."""
        found, tasks = Findings(), list[Task]()
        for measurement in self.measurements if measurements is None else measurements:
            for make_tasks in (self._stream_tasks, self._scalar_tasks):
                try:
                    tasks += make_tasks(measurement, found)
                except InputError as error:
                    found.problems.append(Problem(detached(error), _place_of(measurement)))
            if len(tasks) > 20_000:  # each holds on to its measurement's scalars
                tasks = self._carry_out(tasks, found)
        self._carry_out(tasks, found)
        return found

    def _carry_out(self, tasks: list[Task], found: Findings) -> list[Task]:
        twice = []
        for task, outcome in zip(tasks, shared_map(_attempt, tasks, self.processes), strict=True):
            if isinstance(outcome, RecordedTwice) and self.inquiry.chooses_everything:
                twice.append(task.name)
            elif isinstance(outcome, InputError):
                found.problems.append(Problem(outcome, task.name))
            else:
                found.results += outcome
        found.warnings += [f"{first_of(twice)}: recorded several times in one run, and left out"] if twice else []
        return []

    def _stream_tasks(self, measurement: Measurement, found: Findings) -> Iterator[Task]:
        inquiry, parts = self.inquiry, [measurement]
        if not any(run.streams for run in measurement.runs):
            return
        horizon = self.horizon_for(measurement, inquiry.pools_runs)
        if not inquiry.pools_runs and len(measurement.runs) > 1:
            others = Remarks(notes=[remark("one_of_many", runs=len(measurement.runs))])
            parts = [Measurement(run.variables, [run], others) for run in measurement.runs if run.streams]
        for part in parts:
            all_series = list(series_of(Repetitions(part, horizon)))
            for series in all_series:
                kind = series.first.kind
                is_silent = kind not in self._sampled and kind[1:] in self._sampled_names
                work = partial(results_of, series, inquiry, len(all_series) <= _MOST_CURVES, is_silent=is_silent)
                yield Task(f"{'.'.join(filter(None, kind[:2]))} in {_place_of(part, '.vec')}", work)

    def _scalar_tasks(self, measurement: Measurement, found: Findings) -> Iterator[Task]:
        inquiry = self.inquiry
        if not self.uses_scalars or self.unknown_names:
            return
        if inquiry.by or any(one.view or one.form.needs_losses for one in self.scalar_questions):
            return
        repetitions = Repetitions(measurement, FINITE)
        columns = Columns(self.table.catalogue, repetitions.runs, inquiry.selection)
        evaluation = ScalarEvaluation(columns, repetitions, inquiry)
        plain = [one for one in self.scalar_questions if one.name in (THIS_STATISTIC, *self._scalar_names)]
        tasks = list(evaluation.tasks_of_names(plain, self._takes))
        others = [one for one in self.scalar_questions if one not in plain]
        tasks += histogram_tasks(repetitions, others, inquiry) if others else ()
        for questions in grouped(
            (one for one in others if one.name not in self._histogram_names), lambda one: one.subject
        ):
            try:
                tasks += evaluation.tasks_of_expression(questions)
            except InputError as error:
                found.problems.append(Problem(detached(error)))
        if not tasks and plain and any(one.name != THIS_STATISTIC for one in plain) and not inquiry.selection:
            lack = InputError(f"no run of this measurement has recorded {plain[0].name}")
            found.problems.append(Problem(lack, _place_of(measurement)))
        yield from (task._replace(name=f"{task.name} in {_place_of(measurement)}") for task in tasks)

    def _takes(self, scalar: Scalar) -> bool:
        """For its own sake, and not only because a question names it."""
        inquiry = self.inquiry
        if not inquiry.takes_all_selected:
            return False
        if not inquiry.selection:
            return is_of_interest(scalar) and not self._streams
        return not inquiry.selection.goes_by_names or not self.scalar_filters.isdisjoint(
            inquiry.selection.matching(scalar)
        )

    @cached_property
    def _scalar_names(self) -> set[str]:
        """Of those in the questions, the ones that a scalar has."""
        subjects, selection = self.inquiry.subjects, self.inquiry.selection
        is_kept = selection if selection.goes_by_names else bool
        return {name for scalar in self.table.catalogue if is_kept(scalar) for name in subjects.matching(scalar)}

    @cached_property
    def _histogram_names(self) -> set[str]:
        firsts = (next((run for run in one.runs if run.histograms), None) for one in self.measurements)
        histograms = (one for run in firsts if run for one in run.read_histograms())
        return {name for one in histograms for name in self.inquiry.subjects.matching(one)} - self._scalar_names

    @cached_property
    def unknown_names(self) -> list[Problem]:
        """Those of the expressions. They stop the evaluation of scalars, as each measurement would repeat them."""
        problems = []
        for question in self.scalar_questions:
            is_name = question.name in (THIS_STATISTIC, *self._scalar_names, *self._histogram_names)
            if question.expression.word or question.name in self.inquiry.metrics:
                nodes = [] if is_name else self.inquiry.names_in(question.expression)
                if node := next((node for node in nodes if node.name not in self._scalar_names), None):
                    mistake = node.mistake(f"no scalar matches {node.name!r}. {self._hint_on(node.name)}")
                    setting = "ask" if node.source == question.subject else "metric"
                    problems.append(Problem(SettingError(setting, str(mistake))))
        return problems

    def _hint_on(self, name: str) -> str:
        if function := function_meant(name):
            return f"There is no such function either; did you mean {function}()?"
        if re.search(r"[\w)][/+][\w(]", name):
            return "For arithmetic, put spaces around + - * /"
        names = ", ".join(nearest(name, self.table.scalar_names, 3))
        return f"The nearest names are {names}" if names else "These runs have recorded no scalars"

    @property
    def _is_against_a_vector(self) -> bool:
        name, inquiry = self.inquiry.against, self.inquiry
        if name in (inquiry.by, *inquiry.metrics) or any(name in one.variables for one in self.measurements):
            return False
        return name in map(statistic_name, self.table.vector_names)

    def problems_with_names(self, results: Sequence[Result]) -> Iterator[Problem]:
        inquiry, table = self.inquiry, self.table
        names = table.vector_names | table.scalar_names
        if not names:
            return
        yield from self.unknown_names
        known = (THIS_STATISTIC, *self._scalar_names, *self._histogram_names, *inquiry.metrics)
        missing = [one for one in self.scalar_questions if one.name not in known and not one.expression.word]
        kind = " or ".join(["vector"] * bool(table.vector_names) + ["scalar"] * bool(table.scalar_names))
        if missing:
            kind = "scalar" if all(one.about_scalars for one in missing) else kind
            named = Selection([one.name for one in missing])
            yield Problem(named.no_match(names, "ask", f"selected {kind}" if inquiry.selection else kind))
        for one in self.scalar_questions if self.uses_scalars else ():
            if one not in missing and (inquiry.by or one.view or one.form.needs_losses):
                remedy = "; of scalars, ask for ratio(LOST:count, SENT:count)" if one.form.needs_losses else ""
                yield Problem(
                    SettingError("ask", f"{one} needs the samples of a vector, and only scalars match{remedy}")
                )
                return
        if inquiry.selection and not (missing or results or self._streams or self._has_failed_vectors):
            yield Problem(inquiry.selection.no_match(names, "select", kind))
        if self._is_against_a_vector:
            remedy = f"--by {inquiry.against} --every WIDTH gives a result for each range of it"
            yield Problem(SettingError("against", f"{inquiry.against} is a vector, and no variable; {remedy}"))
        for selection, setting in [(inquiry.losses, "lost"), (inquiry.keys, "by")]:
            if selection and self._streams and table.matched.isdisjoint(selection.filters):
                yield Problem(selection.no_match(table.vector_names, setting))


def _attempt(task: Task) -> Sequence[Result] | InputError:
    try:
        return task.work()
    except InputError as error:
        return detached(error)


def _as_vector(stream: Stream, run: Run) -> Vector:
    statistic = stream.statistic
    return Vector(run.header, statistic.module, statistic.name, dict(statistic.attributes), (run.files or [""])[-1])


def _place_of(measurement: Measurement, kind: str = ".sca") -> str:
    files = measurement.runs[0].files
    return next((file for file in files if kind in file), files[0] if files else measurement.runs[0].name)


def _is_steady_throughout(stream: Stream) -> bool:
    try:
        counts = stream.counts(stream.settings)
    except InputError:  # such as a running sum, which only a whole run gives a meaning
        return False
    return counts.is_steady_throughout(stream.settings.warmup == "auto")

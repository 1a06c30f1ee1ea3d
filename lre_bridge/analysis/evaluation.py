"""The one evaluation of a table of runs."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

from lre_bridge.analysis.columns import Blanks, Columns, RecordedTwice
from lre_bridge.analysis.histograms import histogram_tasks
from lre_bridge.analysis.meanings import Meanings, as_vector
from lre_bridge.analysis.repetitions import Repetitions
from lre_bridge.analysis.scalars import ScalarEvaluation, Task
from lre_bridge.analysis.streams import results_of, series_of
from lre_bridge.engine.counting.views import PER_SECOND
from lre_bridge.engine.remark import Remarks, remark
from lre_bridge.errors import InputError
from lre_bridge.language.names import THIS_STATISTIC
from lre_bridge.readers.model import detached
from lre_bridge.report.names import variables_label
from lre_bridge.report.wording.numbers import first_of
from lre_bridge.results import Result
from lre_bridge.runs.horizon import horizon_of
from lre_bridge.runs.inquiry import Inquiry, width_against_time
from lre_bridge.runs.problems import Problem
from lre_bridge.runs.sharing import shared_map
from lre_bridge.runs.streams import FINITE, STEADY, Stream
from lre_bridge.runs.table import Measurement, RunTable
from lre_bridge.runs.variables import grouped

_MOST_HELD_BYTES = 32 << 20
_MOST_CURVES = 64  # with more statistics in a measurement, only what is asked is counted


@dataclass
class Findings:
    results: list[Result] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


class Evaluation:
    """The horizon is decided for the whole table, so that its rows can be compared."""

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
                run.streams = [one for one in run.streams if inquiry.selection(as_vector(one, run))]
        self.meanings = Meanings(table, measurements, inquiry)
        self._sampled = {one.kind for run in self.runs for one in run.streams if one.samples}
        self._sampled_names = {kind[1:] for kind in self._sampled}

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

    @cached_property
    def blanks(self) -> Blanks:
        return Blanks.of(self.table.catalogue, self.runs)

    def horizon_for(self, measurement: Measurement, is_pooled: bool) -> str:
        if measurement.horizon or self.inquiry.by:
            return measurement.horizon or FINITE
        if self.inquiry.settings.horizon != "auto":
            return self.inquiry.settings.horizon
        has_end = any(horizon_of(run) != STEADY for run in measurement.runs if run.header.attributes or run.streams)
        return FINITE if is_pooled and has_end and self.takes_whole_runs else STEADY

    def findings(self, measurements: Sequence[Measurement] | None = None) -> Findings:
        """Of all measurements, or of some."""
        found, tasks, held_bytes = Findings(), list[Task](), 0
        for measurement in self.measurements if measurements is None else measurements:
            for make_tasks in (self._stream_tasks, self._scalar_tasks):
                try:
                    tasks += make_tasks(measurement, found)
                except InputError as error:
                    found.problems.append(Problem(detached(error), _place_of(measurement)))
            # The tasks hold on to the scalars of their measurement.
            held_bytes += sum(parcel.length for run in measurement.runs for parcel, _ in run.scalars)
            if held_bytes > _MOST_HELD_BYTES:
                self._carry_out(tasks, found)
                tasks, held_bytes = [], 0
        self._carry_out(tasks, found)
        return found

    def problems_with_names(self, results: Sequence[Result]) -> Iterator[Problem]:
        return self.meanings.problems(bool(results))

    def _carry_out(self, tasks: list[Task], found: Findings) -> None:
        twice = []
        for task, outcome in zip(tasks, shared_map(_attempt, tasks, self.processes), strict=True):
            if isinstance(outcome, RecordedTwice) and self.inquiry.chooses_everything:
                twice.append(task.name)
            elif isinstance(outcome, InputError):
                found.problems.append(Problem(outcome, task.name))
            else:
                found.results += outcome
        if twice:
            found.warnings.append(f"{first_of(twice)}: recorded several times in one run, and left out")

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
                if horizon == FINITE and kind[2] in PER_SECOND and any(one.claim for one in series.first.settings.ask):
                    is_silent = False  # its rate is 0, and a statement about all modules must hold for that too
                work = partial(results_of, series, inquiry, len(all_series) <= _MOST_CURVES, is_silent=is_silent)
                yield Task(f"{'.'.join(filter(None, kind[:2]))} in {_place_of(part, '.vec')}", work)

    def _scalar_tasks(self, measurement: Measurement, found: Findings) -> Iterator[Task]:
        inquiry, meanings, place = self.inquiry, self.meanings, _place_of(measurement)
        if not meanings.uses_scalars or meanings.unknown_names or meanings.needs_samples or inquiry.by:
            return
        repetitions = Repetitions(measurement, FINITE)
        columns = Columns(self.table.catalogue, repetitions.runs, inquiry.selection, lambda: self.blanks)
        evaluation = ScalarEvaluation(columns, repetitions, inquiry)
        plain = [one for one in meanings.scalar_questions if one.name in (THIS_STATISTIC, *meanings.scalar_names)]
        others = [one for one in meanings.scalar_questions if one not in plain]
        computed = [one for one in others if one.name not in meanings.histogram_names]
        tasks = list(evaluation.tasks_of_names(plain, meanings.takes))
        if others:
            tasks += histogram_tasks(repetitions, others, inquiry)
        for questions in grouped(computed, lambda one: one.subject):
            try:
                tasks += evaluation.tasks_of_expression(questions)
            except InputError as error:
                found.problems.append(Problem(detached(error)))
        names = [one.name for one in plain if one.name != THIS_STATISTIC]
        if names and not (tasks or inquiry.selection):
            found.problems.append(Problem(InputError(f"{_name_of(measurement)} has recorded {names[0]}"), place))
        yield from (task._replace(name=f"{task.name} in {place}") for task in tasks)


def _attempt(task: Task) -> Sequence[Result] | InputError:
    try:
        return task.work()
    except InputError as error:
        return detached(error)


def _name_of(measurement: Measurement) -> str:
    label = variables_label(measurement.variables, measurement.variables)
    return f"none of the {len(measurement.runs):,} runs of {label}" if label else "no run of this measurement"


def _place_of(measurement: Measurement, kind: str = ".sca") -> str:
    files = measurement.runs[0].files
    return next((file for file in files if kind in file), files[0] if files else measurement.runs[0].name)


def _is_steady_throughout(stream: Stream) -> bool:
    try:
        counts = stream.counts(stream.settings)
    except InputError:  # such as a running sum, which only a whole run gives a meaning
        return False
    return counts.is_steady_throughout(stream.settings.warmup == "auto")

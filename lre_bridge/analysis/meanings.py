"""What the names in an inquiry stand for in a table of runs: samples, scalars, bins, or nothing."""

import re
from collections.abc import Iterator, Sequence
from functools import cached_property

from lre_bridge.analysis.scalars import is_of_interest
from lre_bridge.engine.questions.syntax import Question, function_meant
from lre_bridge.errors import SettingError
from lre_bridge.language.names import THIS_STATISTIC, nearest, statistic_name
from lre_bridge.readers.model import Scalar, Vector
from lre_bridge.readers.selection import Selection, names_scalars
from lre_bridge.runs.inquiry import Inquiry
from lre_bridge.runs.problems import Problem
from lre_bridge.runs.run import Run
from lre_bridge.runs.streams import Stream
from lre_bridge.runs.table import Measurement, RunTable


def as_vector(stream: Stream, run: Run) -> Vector:
    """For a selection to look at."""
    statistic = stream.statistic
    return Vector(run.header, statistic.module, statistic.name, dict(statistic.attributes), (run.files or [""])[-1])


class Meanings:
    """They are decided for the whole table, so that its rows can be compared."""

    def __init__(self, table: RunTable, measurements: Sequence[Measurement], inquiry: Inquiry) -> None:
        self._table, self._measurements, self._inquiry = table, measurements, inquiry
        self._runs = [run for measurement in measurements for run in measurement.runs]
        self._streams = {one.kind: (one, run) for run in self._runs for one in run.streams}
        self._has_failed_vectors = any(problem.item for problem in table.problems)

    @cached_property
    def scalar_questions(self) -> list[Question]:
        """A name that fits both kinds, such as `delay`, means the samples."""
        of_samples = {question for stream, _ in self._streams.values() for question in stream.settings.ask}
        if self._has_failed_vectors:
            flags, vectors = self._inquiry.flags, self._table.vector_names.items()
            names = {name for vector, module in vectors for name in flags.names_for(module, vector)}
            of_samples.update(question for question in flags.questions if question.name in names)
        return [one for one in self._inquiry.settings.ask if one.name == THIS_STATISTIC or one not in of_samples]

    @cached_property
    def scalar_names(self) -> set[str]:
        """Of those in the questions, the ones that a scalar has."""
        subjects, selection = self._inquiry.subjects, self._inquiry.selection
        scalars = filter(selection, self._table.catalogue) if selection.goes_by_names else self._table.catalogue
        return {name for scalar in scalars for name in subjects.matching(scalar)}

    @cached_property
    def histogram_names(self) -> set[str]:
        firsts = (next((run for run in one.runs if run.histograms), None) for one in self._measurements)
        histograms = (one for run in firsts if run for one in run.read_histograms())
        return {name for one in histograms for name in self._inquiry.subjects.matching(one)} - self.scalar_names

    @cached_property
    def uses_scalars(self) -> bool:
        if any(question.name != THIS_STATISTIC for question in self.scalar_questions):
            return True
        if not self._inquiry.takes_all_selected:
            return False
        return bool(self._scalar_filters) if self._inquiry.selection else not self._has_vectors

    @cached_property
    def needs_samples(self) -> Question | None:
        """A question that only scalars match, although they cannot answer it."""
        return next((one for one in self.scalar_questions if self._asks_for_samples(one)), None)

    def takes(self, scalar: Scalar) -> bool:
        """For its own sake, and not only because a question names it."""
        selection = self._inquiry.selection
        if not self._inquiry.takes_all_selected:
            return False
        if not selection:
            return is_of_interest(scalar) and not self._streams
        return not selection.goes_by_names or not self._scalar_filters.isdisjoint(selection.matching(scalar))

    @cached_property
    def unknown_names(self) -> list[Problem]:
        """Those in expressions. They stop the evaluation of scalars, as each measurement would repeat them."""
        problems = []
        for question in self.scalar_questions:
            if self._is_recorded(question.name) or self._is_plain(question):
                continue
            nodes = self._inquiry.names_in(question.expression)
            if node := next((node for node in nodes if node.name not in self.scalar_names), None):
                mistake = node.mistake(f"no scalar matches {node.name!r}. {self._hint_on(node.name)}")
                setting = "ask" if node.source == question.subject else "metric"
                problems.append(Problem(SettingError(setting, str(mistake))))
        return problems

    def problems(self, has_results: bool) -> Iterator[Problem]:
        """With any name that was typed."""
        inquiry, table = self._inquiry, self._table
        if not (names := table.vector_names | table.scalar_names):
            return
        yield from self.unknown_names
        kinds = {"vector": table.vector_names, "scalar": table.scalar_names}
        kind = " or ".join(word for word, own in kinds.items() if own)
        missing = [one for one in self.scalar_questions if self._is_plain(one) and not self._is_recorded(one.name)]
        if missing:
            kind = "scalar" if all(one.about_scalars for one in missing) else kind
            named = Selection([one.name for one in missing])
            yield Problem(named.no_match(names, "ask", f"selected {kind}" if inquiry.selection else kind))
        for question in self.scalar_questions if self.uses_scalars else ():
            if question not in missing and self._asks_for_samples(question):
                remedy = "; of scalars, ask for ratio(LOST:count, SENT:count)" if question.form.needs_losses else ""
                lack = f"{question} needs the samples of a vector, and only scalars match{remedy}"
                yield Problem(SettingError("ask", lack))
                return
        if inquiry.selection and not (missing or has_results or self._has_vectors):
            yield Problem(inquiry.selection.no_match(names, "select", kind))
        if self._is_against_a_vector:
            remedy = f"--by {inquiry.against} --every WIDTH gives a result for each range of it"
            yield Problem(SettingError("against", f"{inquiry.against} is a vector, and no variable; {remedy}"))
        for selection, setting in [(inquiry.losses, "lost"), (inquiry.keys, "by")]:
            if selection and self._streams and table.matched.isdisjoint(selection.filters):
                yield Problem(selection.no_match(table.vector_names, setting))

    @property
    def _has_vectors(self) -> bool:
        """That were chosen, whether or not they could be evaluated."""
        return bool(self._streams) or self._has_failed_vectors

    @cached_property
    def _scalar_filters(self) -> set[str]:
        """Those of --select that choose scalars."""
        selection = self._inquiry.selection
        if self._inquiry.pools_modules and self._streams:
            return set(filter(names_scalars, selection.filters))
        every = ((stream, run) for run in self._runs for stream in run.streams)
        streams = self._streams.values() if selection.goes_by_names else every
        of_vectors = {text for stream, run in streams for text in selection.matching(as_vector(stream, run))}
        return {text for text in selection.filters if names_scalars(text) or text not in of_vectors}

    @property
    def _is_against_a_vector(self) -> bool:
        name, inquiry = self._inquiry.against, self._inquiry
        if name in (inquiry.by, *inquiry.metrics) or any(name in one.variables for one in self._measurements):
            return False
        return name in map(statistic_name, self._table.vector_names)

    def _asks_for_samples(self, question: Question) -> bool:
        return bool(self._inquiry.by or question.view or question.form.needs_losses)

    def _is_plain(self, question: Question) -> bool:
        """Whether it is about a name, and not about a metric or other arithmetic."""
        return not question.expression.word and question.name not in self._inquiry.metrics

    def _is_recorded(self, name: str) -> bool:
        return name == THIS_STATISTIC or name in self.scalar_names or name in self.histogram_names

    def _hint_on(self, name: str) -> str:
        if function := function_meant(name):
            return f"There is no such function either; did you mean {function}()?"
        if name.startswith("-"):
            return f"To negate it, write -1 * {name[1:]}"
        if any(name in one.variables for one in self._measurements):
            return "That is a variable, and a metric is made of scalars; record it as one"
        if re.search(r"[\w)][/+][\w(]", name):
            return "For arithmetic, put spaces around + - * /"
        names = ", ".join(nearest(name, self._table.scalar_names, 3))
        return f"The nearest names are {names}" if names else "These runs have recorded no scalars"

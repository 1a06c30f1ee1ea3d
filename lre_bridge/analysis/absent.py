"""Measurements that lack what a question is about. Without a row, a yes would seem to hold for them too."""

from collections.abc import Iterator, Sequence

from lre_bridge.engine.remark import Remarks, remark
from lre_bridge.errors import InputError
from lre_bridge.report.names import variables_label
from lre_bridge.report.wording.numbers import first_of
from lre_bridge.results import Result, without_result
from lre_bridge.runs.inquiry import Inquiry
from lre_bridge.runs.problems import Problem
from lre_bridge.runs.streams import Stream
from lre_bridge.runs.table import Measurement


def add_absent_streams(measurements: Sequence[Measurement], inquiry: Inquiry) -> None:
    """Before 6.1, OMNeT++ leaves out a vector that got no value, as when nothing was delivered."""
    streams = (one for measurement in measurements for run in measurement.runs for one in run.streams)
    models = {question: one for one in streams if one.samples for question in one.settings.ask}
    for measurement in _expected(measurements, inquiry) if models else ():
        asked = {question for run in measurement.runs for one in run.streams for question in one.settings.ask}
        for model in dict.fromkeys(one for question, one in models.items() if question not in asked):
            absent = Stream(model.statistic, model.settings, 0, remarks=Remarks(doubts=[remark("absent")]))
            measurement.runs[0].streams = [*measurement.runs[0].streams, absent]


def unanswered(measurements: Sequence[Measurement], inquiry: Inquiry, results: Sequence[Result]) -> Iterator[Problem]:
    """For what has no stream, such as a histogram."""
    answered: dict[frozenset, set[str]] = {}
    for result in results:
        answered.setdefault(_measurement_of(result, inquiry), set()).update(result.settings.get("ask", ()))
    for question in map(str, inquiry.settings.ask):
        lacking = [
            variables_label(one.variables, one.variables) or one.runs[0].name
            for one in _expected(measurements, inquiry)
            if question not in answered.get(frozenset(one.variables.items()), ())
        ]
        if lacking:
            lack = f"no run has recorded what {question} is about; record it, or leave these files out"
            yield Problem(InputError(f"{first_of(lacking)}: {lack}"))


def rows_of_the_rest(measurements: Sequence[Measurement], inquiry: Inquiry, results: Sequence[Result]) -> list[Result]:
    """For those that have no result at all. Without them, a conclusion would be settled among the others."""
    if not (results and (inquiry.best or inquiry.same_within)):
        return []
    answered = {_measurement_of(one, inquiry) for one in results}
    lacking = [one for one in _expected(measurements, inquiry) if frozenset(one.variables.items()) not in answered]
    return [without_result(one.runs[0].name, one.variables, remark("nothing_recorded")) for one in lacking]


def _measurement_of(result: Result, inquiry: Inquiry) -> frozenset[tuple[str, str]]:
    """Its variables, without that of its stretch."""
    return frozenset(item for item in result.variables.items() if item[0] != inquiry.by or not result.stretch)


def _expected(measurements: Sequence[Measurement], inquiry: Inquiry) -> list[Measurement]:
    """A plain table is no run of a study, and a selection of runs leaves some out on purpose."""
    if inquiry.selection and not inquiry.selection.goes_by_names:
        return []
    return [one for one in measurements if one.runs[0].header.attributes]

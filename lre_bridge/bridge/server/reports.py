"""Puts a run's results into the forms that the client's side writes and prints."""

import json
import math
import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from lre_bridge.bridge.server.evaluation import LiveEvaluation
from lre_bridge.bridge.server.progress import describe_progress
from lre_bridge.bridge.server.session import Session
from lre_bridge.bridge.server.silence import stopped_traffic_warning
from lre_bridge.bridge.supervisor import time_limit_warning
from lre_bridge.bridge.wire import Fields, ProtocolError, read, read_list, read_texts, read_time
from lre_bridge.engine.judging.reasons import without_advice
from lre_bridge.engine.result import Result
from lre_bridge.report.formats.json import document
from lre_bridge.report.formats.predecessor import render_table
from lre_bridge.report.formats.scalars import named_scalars
from lre_bridge.report.wording.sentences import answers, caveats, tally_sentence

_SUMMARY_RESULTS = 5
_ALL_LOST = "There were losses, and not one value. Check that this statistic belongs to the module that receives."


@dataclass(frozen=True)
class RunEnd:
    """How a run ended, as its client tells it."""

    cause: str = ""  # completes "The run ended because ..."; empty while the run goes on
    time: float = math.nan
    time_limit: float = math.nan  # if the run was stopped before it
    hints: Mapping[str, str] = field(default_factory=dict)  # for each watch pattern that gave no sample
    warnings: Sequence[str] = ()

    @classmethod
    def parse(cls, data: Mapping[str, Any]) -> "RunEnd":
        return cls(
            read(data, "ending", "the client ended it"),
            read_time(data, "time"),
            read_time(data, "time_limit"),
            read_texts(data, "hints"),
            read_list(data, "warnings"),
        )


def snapshot(session: Session, request: Mapping[str, Any]) -> Fields:
    started, content = time.perf_counter(), read(request, "content", "results")
    if content == "progress":
        fields = [("progress", json.dumps(describe_progress(session)))]
    elif content == "final":
        fields = final_report(session, request)
    elif content == "results":
        fields = [("document", _document(session, _results(session, RunEnd()), None))]
    elif content == "tables":
        fields = _tables(session, RunEnd())
    else:
        raise ProtocolError(f"a snapshot's content is results, progress, tables or final, not {content!r}")
    return [("content", content), ("seconds", f"{time.perf_counter() - started:.6f}"), *fields]


def final_report(session: Session, request: Mapping[str, Any]) -> Fields:
    end = RunEnd.parse(request)
    session.end_at(end.time)
    results = _results(session, end)
    if session.run.overrides.is_brief:
        return [("document", _document(session, results, end.cause)), *_tables(session, end)]
    lines = (line for pair in zip(session.evaluations, results, strict=True) for line in _scalar_lines(*pair))
    return [
        ("document", _document(session, results, end.cause)),
        ("summary", _summary(session.evaluations, results)),
        ("scalars", "".join(lines)),
        *_tables(session, end),
    ]


def _results(session: Session, end: RunEnd) -> list[Result]:
    """Results that would bear the same name, such as those of two monitors on one signal, are numbered."""
    session.catch_up()
    groups: dict[str, list[str]] = {}
    results = []
    for evaluation in session.evaluations:
        result = _explained(session, evaluation, end)
        seen = groups.setdefault(evaluation.title, [])
        if evaluation.declaration.group not in seen:
            seen.append(evaluation.declaration.group)
        if number := seen.index(evaluation.declaration.group):
            result = replace(result, name=f"{result.name}#{number + 1}")
        results.append(result)
    return results


def _explained(session: Session, evaluation: LiveEvaluation, end: RunEnd) -> Result:
    """The result, with what only the run knows about it."""
    result = evaluation.outcome()[0]
    if result.settings["lost"] and result.lost == result.samples > 0:
        result = result.distrusted(_ALL_LOST)
    reason, notes, warnings = [result.reason], list(result.notes), list(result.warnings)
    if not (evaluation.settled or result.is_answered):
        reason.append(session.circumstance(evaluation, end.cause))
        if evaluation.activity.last_time > 0 and session.is_silent(evaluation) and not evaluation.closed:
            reason[0] = without_advice(reason[0])
            warnings.append(stopped_traffic_warning(evaluation.activity))
    if not evaluation.received:
        reason += [end.hints[pattern] for pattern in evaluation.declaration.watched if pattern in end.hints][:1]
    if evaluation.declaration.settings.lost:
        warnings += end.warnings
    if not session.run.overrides.counts:  # a study adds its own remarks to the pooled result
        if evaluation.settled and end.time < end.time_limit:
            warnings.append(time_limit_warning(end.time, end.time_limit))
        if result.settings["pool"] in ("repetitions", "all"):
            notes.append("This is one run; 'lre-bridge run -j' pools repetitions.")
    return replace(result, reason=" ".join(reason), notes=tuple(notes), warnings=tuple(warnings))


def _document(session: Session, results: list[Result], ending: str | None) -> str:
    if session.run.overrides.is_brief:
        results = [_without_curves(result) for result in results]
    pairs = zip(session.evaluations, results, strict=True)
    return "".join(document((result.to_dict() | evaluation.for_study() for evaluation, result in pairs), ending=ending))


def _without_curves(result: Result) -> Result:
    no_levels = {name: column[:0] for name, column in result.levels.items()}
    return replace(result, levels=no_levels, outer_levels=no_levels, limiting_level=None, course={}, trace={})


def _summary(evaluations: list[LiveEvaluation], results: list[Result]) -> str:
    lines = [tally_sentence(results)] if len(results) > 1 else []
    for evaluation, result in zip(evaluations, results[:_SUMMARY_RESULTS], strict=False):
        first, *others = answers(result, evaluation.declaration.place)
        details = [*others, f"{result.verdict}: {result.reason} Weighted by {result.weighting}.", *caveats(result)]
        lines += [f"{result.module}: {first}", *(f"  {line}" for line in details)]
    return "\n".join(lines)


def _scalar_lines(evaluation: LiveEvaluation, result: Result) -> Iterator[str]:
    stream = "" if evaluation.declaration.pooled else evaluation.first_stream
    module, name, unit = (" ".join(text.split()) for text in (result.module, result.name, result.unit))
    if (name, unit) != (result.name, result.unit):  # a tab or a line break would end the field
        result = replace(result, name=name, unit=unit)
    for scalar in named_scalars(result):
        yield f"{stream}\t{module}\t{scalar.name}\t{float(scalar.value)!r}\t{scalar.unit}\n"


def _tables(session: Session, end: RunEnd) -> Fields:
    session.catch_up()
    fields = []
    for evaluation in session.evaluations:
        if shift := evaluation.declaration.table:
            try:
                table = render_table(_explained(session, evaluation, end), float(shift))
            except ValueError:
                raise ProtocolError(f"the field 'table' must hold a number, not {shift!r}") from None
            fields.append((f"table {evaluation.declaration.group}", table))
    return fields

"""Puts a run's results into the forms that the client's side writes and prints."""

import base64
import json
import math
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, NamedTuple

from lre_bridge.bridge.server.evaluation import LiveEvaluation
from lre_bridge.bridge.server.progress import describe_progress
from lre_bridge.bridge.server.session import Session
from lre_bridge.bridge.wire import Fields, ProtocolError, read, read_list, read_texts, read_time
from lre_bridge.engine.remark import Remarks, remark
from lre_bridge.runs.declared import Counted, manner_of_counting, to_rows
from lre_bridge.runs.packing import pack

if TYPE_CHECKING:
    from lre_bridge.results import Result


@dataclass(frozen=True)
class RunEnd:
    """How a run ended, as its client tells it."""

    cause: str = ""  # completes "The run ended because ..."; empty while the run goes on
    time: float = math.nan
    time_limit: float = math.nan  # if the run was stopped before it
    hints: Mapping[str, str] = field(default_factory=dict)  # for each watch pattern that gave no sample
    warnings: Sequence[str] = ()
    only_zeros: Sequence[str] = ()  # the values of `lost` that gave nothing but 0 or false
    drops: Sequence[tuple[str, str, float]] = ()  # the module, name and count of what looks like them

    @classmethod
    def parse(cls, data: Mapping[str, Any]) -> "RunEnd":
        drops = [read({"drops": entry}, "drops", {}) for entry in read(data, "drops", [])]
        return cls(
            read(data, "ending", "the client ended it"),
            read_time(data, "time"),
            read_time(data, "time_limit"),
            read_texts(data, "hints"),
            read_list(data, "warnings"),
            read_list(data, "only_zeros"),
            [(read(one, "module", ""), read(one, "name", ""), read(one, "count", 0)) for one in drops],
        )


class Reported(NamedTuple):
    evaluation: LiveEvaluation
    result: "Result"
    further_keys: dict[str, Any]  # of its entry in the document


class Reports:
    """Of one run."""

    def __init__(self) -> None:
        self._kept: dict[LiveEvaluation, list[Any]] = {}

    def keep(self, session: Session, evaluation: LiveEvaluation) -> None:
        """All that will be said of an evaluation whose module was deleted."""
        describe = _counted if session.run.task.packs else _reported
        self._kept[evaluation] = describe(session, evaluation, RunEnd())

    def snapshot(self, session: Session, request: Mapping[str, Any]) -> Fields:
        started, content = time.perf_counter(), read(request, "content", "results")
        if content == "progress":
            fields = [("progress", json.dumps(describe_progress(session)))]
        elif content == "final":
            fields = self.final(session, request)
        elif content == "results":
            fields = [("document", _document(self._all_reported(session, RunEnd()), None))]
        elif content == "tables":
            fields = _tables(self._all_reported(session, RunEnd(), only_tables=True))
        else:
            raise ProtocolError(f"a snapshot's content is results, progress, tables or final, not {content!r}")
        return [("content", content), ("seconds", f"{time.perf_counter() - started:.6f}"), *fields]

    def final(self, session: Session, request: Mapping[str, Any]) -> Fields:
        end = RunEnd.parse(request)
        session.end_at(end.time)
        if session.run.task.packs:
            counted = [one for own in session.evaluations for one in self._kept.get(own) or _counted(session, own, end)]
            packed = base64.b64encode(pack([to_rows(counted), end.drops])).decode()
            return [("document", json.dumps({"format": 1, "ending": end.cause, "packed": packed, "results": []}))]
        reported = self._all_reported(session, end)
        fields = [("document", _document(reported, end.cause)), *_tables(reported)]
        if session.run.task.is_brief:
            return fields
        from lre_bridge.bridge.server.texts import scalar_lines, summary

        pairs = [(one.evaluation, one.result) for one in reported]
        return [*fields, ("summary", summary(pairs)), ("scalars", "".join(scalar_lines(pairs)))]

    def _all_reported(self, session: Session, end: RunEnd, only_tables: bool = False) -> list[Reported]:
        """Results that would bear the same name, such as those of two monitors on one signal, are numbered."""
        session.catch_up()
        groups: dict[str, list[str]] = {}
        found = []
        for evaluation in [] if session.run.task.packs else session.evaluations:
            seen = groups.setdefault(evaluation.title, [])
            if evaluation.declaration.group not in seen:
                seen.append(evaluation.declaration.group)
            if only_tables and not evaluation.declaration.table:
                continue
            for one in self._kept.get(evaluation) or _reported(session, evaluation, end):
                if number := seen.index(evaluation.declaration.group):
                    one = one._replace(result=replace(one.result, name=f"{one.result.name}#{number + 1}"))
                found.append(one)
        return found


def _remarks(session: Session, evaluation: LiveEvaluation, end: RunEnd) -> Remarks:
    """What only the run knows about a result."""
    declaration, remarks = evaluation.declaration, Remarks()
    if not evaluation.received:
        hints = [end.hints[pattern] for pattern in declaration.watched if pattern in end.hints]
        remarks.circumstances += [remark("of_the_client", text=text) for text in hints[:1]]
    if lost := declaration.settings.loss_names:
        remarks.warnings += [remark("of_the_client", text=text) for text in end.warnings]
        remarks.doubts += [remark("only_zeros", name=lost)] * (lost in end.only_zeros)
    if not evaluation.settled:
        if evaluation.activity.last_time > 0 and session.is_silent(evaluation) and not evaluation.closed:
            remarks.warnings.append(remark("traffic_stopped", time=evaluation.activity.last_time))
        if not session.run.task.packs:
            remarks.circumstances.insert(0, session.circumstance(evaluation, end.cause))
    return remarks


def _counted(session: Session, evaluation: LiveEvaluation, end: RunEnd) -> list[Counted]:
    remarks, counted = _remarks(session, evaluation, end), []
    for view in evaluation.views:
        manner = manner_of_counting(view.asked.statistic, view.asked.settings, evaluation.is_whole_run)
        about = view.asked.statistic.view, manner, view.samples, remarks if any(vars(remarks).values()) else None
        counted.append(Counted(evaluation.declaration.declared, *about, view.counted()))
    return counted


def _reported(session: Session, evaluation: LiveEvaluation, end: RunEnd) -> list[Reported]:
    from lre_bridge.runs.losses import unnamed_drops

    declaration, task = evaluation.declaration, session.run.task
    remarks = _remarks(session, evaluation, end)
    drops, names = unnamed_drops(one for one in end.drops if one[1] != declaration.statistic.name)
    if drops and declaration.views[0][0].minds_drops:
        remarks.warnings.append(remark("drops", count=drops, names=names))
    if not task.is_of_study:  # which adds its own remarks to the pooled result
        if evaluation.settled and end.time < end.time_limit:
            remarks.warnings.append(remark("stopped_early", time=end.time, limit=end.time_limit))
        if declaration.settings.pool in ("repetitions", "all"):
            remarks.notes.append(remark("one_run"))
    reported: list[Reported] = []
    for result, (asked, _) in zip(evaluation.results(remarks, drops), declaration.views, strict=False):
        keys: dict[str, Any] = {}
        counts = evaluation.counts()[len(reported)]
        if task.tells_steadiness and counts.samples and asked.settings.horizon == "auto" and not asked.settings.split:
            keys["is_steady"] = counts.is_steady_throughout(asked.settings.warmup == "auto")
        if task.counts:
            keys |= {"counts": base64.b64encode(pack(counts)).decode(), "own_settings": asked.settings.to_dict()}
            keys |= {"stops": evaluation.stops, "attributes": asked.statistic.attributes, **evaluation.further_keys()}
        reported.append(Reported(evaluation, result, keys))
    return reported


def _document(reported: Sequence[Reported], ending: str | None) -> str:
    from lre_bridge.report.formats.json import document

    return "".join(document((one.result.to_dict() | one.further_keys for one in reported), ending=ending))


def _tables(reported: Sequence[Reported]) -> Fields:
    fields = []
    for evaluation, result, _ in reported:
        if shift := evaluation.declaration.table:
            from lre_bridge.report.formats.predecessor import render_table

            try:
                fields.append((f"table {evaluation.declaration.group}", render_table(result, float(shift))))
            except ValueError:
                raise ProtocolError(f"the field 'table' must hold a number, not {shift!r}") from None
    return fields

"""Answers one client's requests, and puts results into the forms that its side writes."""

import json
import math
import time
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from lre_bridge.bridge.measurement import Measurement
from lre_bridge.bridge.session import Session
from lre_bridge.bridge.wire import Fields, Kind, ProtocolError, parse_object, read
from lre_bridge.engine.result import Result
from lre_bridge.report.answers import relation
from lre_bridge.report.formats.json import FORMAT
from lre_bridge.report.formats.predecessor import render_table
from lre_bridge.report.sentences import event_and_estimate, headline, short_name, tally_sentence

_SUMMARY_RESULTS = 5
_CANDIDATES_FOR_SLOWEST = 4


class Responder:
    def __init__(self) -> None:
        self.session: Session | None = None

    def answer(self, kind: Kind, frames: Sequence[Any]) -> tuple[Kind, Fields]:
        """Raises ProtocolError and InputError."""
        if not frames or (kind != Kind.BATCH and len(frames) != 1):
            raise ProtocolError(f"a {kind.name} message has the wrong number of frames")
        data = parse_object(frames[0], f"the body of a {kind.name} message")
        if kind == Kind.HELLO:
            self.session = Session(data)
            return Kind.CONTINUE, []
        assert self.session, "the server lets nothing through before a hello"
        session = self.session
        if kind == Kind.BATCH:
            fields = [("warning", warning) for warning in session.take_batch(data, frames[1:])]
            fields += [("results", str(len(session.measurements))), ("unused", " ".join(session.unused_columns))]
            if session.stop_reason:
                return Kind.STOP, [("reason", session.stop_reason), *fields]
            return Kind.CONTINUE, fields
        session.catch_up()
        if kind == Kind.FINISH:
            return Kind.RESULTS, _final(session, read(data, "ending", "the client ended it"))
        return Kind.RESULTS, _snapshot(session, read(data, "content", "results"))


def _snapshot(session: Session, content: str) -> Fields:
    started = time.perf_counter()
    if content == "results":
        fields = [("document", _document(session, _results(session, ""), None))]
    elif content == "progress":
        fields = [("progress", json.dumps(_progress(session)))]
    elif content == "tables":
        fields = _tables(session, "")
    else:
        raise ProtocolError(f"a snapshot's content is results, progress or tables, not {content!r}")
    return [("content", content), ("seconds", f"{time.perf_counter() - started:.6f}"), *fields]


def _final(session: Session, ending: str) -> Fields:
    results = _results(session, ending)
    lines = (line for pair in zip(session.measurements, results, strict=True) for line in _scalar_lines(*pair))
    return [
        ("document", _document(session, results, ending)),
        ("summary", _summary(results)),
        ("scalars", "".join(lines)),
        *_tables(session, ending),
    ]


def _results(session: Session, ending: str) -> list[Result]:
    """Results that would bear the same name, such as those of two monitors on one signal, are numbered."""
    groups: dict[str, list[str]] = {}
    results = []
    for measurement in session.measurements:
        result = session.result(measurement, ending)
        seen = groups.setdefault(measurement.title, [])
        if measurement.declaration.group not in seen:
            seen.append(measurement.declaration.group)
        if number := seen.index(measurement.declaration.group):
            result = replace(result, name=f"{result.name}#{number + 1}")
        if result.settings["pool"] in ("repetitions", "all") and not session.run.task.counts:
            result = replace(result, notes=(*result.notes, "This is one run; 'lre-bridge run -j' pools repetitions."))
        results.append(result)
    return results


def _document(session: Session, results: list[Result], ending: str | None) -> str:
    entries = []
    for measurement, result in zip(session.measurements, results, strict=True):
        entry = result.to_dict()
        if counts := measurement.outcome()[1]:
            own_settings = measurement.declaration.own_settings.to_dict()
            entry |= {"counts": counts.to_dict(), "own_settings": own_settings, "stops": measurement.stops}
        entries.append(json.dumps(entry))
    return f'{{"format": {FORMAT}, "ending": {json.dumps(ending)}, "results": [\n' + ",\n".join(entries) + "\n]}\n"


def _summary(results: list[Result]) -> str:
    lines = [tally_sentence(results)] if len(results) > 1 else []
    for result in results[:_SUMMARY_RESULTS]:
        lines.append(f"{result.module}: {headline(result)}")
        lines.append(f"  {result.verdict}: {result.reason} Weighted by {result.weighting}.")
    return "\n".join(lines)


def _scalar_lines(measurement: Measurement, result: Result) -> Iterator[str]:
    """Named as in a file written by `-o FILE.sca`."""
    stream = "" if measurement.declaration.pooled else measurement.first_stream
    module, name, unit = (" ".join(text.split()) for text in (result.module, result.name, result.unit))
    start = f"{stream}\t{module}\t{name}:lre:"
    yield f"{start}confident\t{int(result.verdict == 'confident')}\t\n"
    yield f"{start}samples\t{result.samples}\t\n"
    yield f"{start}discarded\t{result.discarded}\t\n"
    yield f"{start}mean\t{float(result.mean)!r}\t{unit}\n"
    for q in result.settings["quantiles"]:
        yield f"{start}quantile({q})\t{float(result.quantile(q)[0])!r}\t{unit}\n"
    sign = "in bin to " if result.settings["tail"] == "mass" else relation(result)
    levels = [f"X{sign}{x!r}{unit}" for x in result.levels["x"].tolist()]
    for column in ("p", "rel_error", "ci_low", "ci_high"):
        for level, value in zip(levels, result.levels[column].tolist(), strict=True):
            yield f"{start}{column}({level})\t{value!r}\t\n"


def _tables(session: Session, ending: str) -> Fields:
    fields = []
    for measurement in session.measurements:
        if shift := measurement.declaration.table:
            try:
                table = render_table(session.result(measurement, ending), float(shift))
            except ValueError:
                raise ProtocolError(f"the field 'table' must hold a number, not {shift!r}") from None
            fields.append((f"table {measurement.declaration.group}", table))
    return fields


def _progress(session: Session) -> dict[str, Any]:
    """Cheap with any number of streams: only a few of those with the fewest samples are looked at."""
    waiting = sorted(session.waiting(), key=lambda measurement: measurement.received)
    counted = [measurement for measurement in session.measurements if measurement.stops and not measurement.closed]
    progress = {"run": session.run.id, "samples": session.samples, "results": len(counted), "waiting": len(waiting)}
    results = [measurement.outcome()[0] for measurement in waiting[:_CANDIDATES_FOR_SLOWEST]]
    if not results:
        return progress
    result = max(
        results, key=lambda one: one.samples_needed / one.samples if one.samples_needed > one.samples > 0 else math.inf
    )
    slowest = {key: getattr(result, key) for key in ("module", "name", "verdict", "samples", "samples_needed")}
    slowest |= {key: result.settings[key] for key in ("max_error", "max_samples") if result.settings[key]}
    if (row := result.limiting_level) is not None and row < len(result.levels["x"]):
        slowest["level"] = event_and_estimate(result, row, short_name(result))[0]
        slowest |= {key: float(result.levels[key][row]) for key in ("p", "rel_error")}
    finite = {key: value for key, value in slowest.items() if not isinstance(value, float) or math.isfinite(value)}
    return progress | {"slowest": finite}

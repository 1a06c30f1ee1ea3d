"""A first look at samples."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from statistics import fmean
from typing import NamedTuple

import numpy as np

from lre_bridge.analysis.evaluation import Evaluation, Findings
from lre_bridge.analysis.first_look.rows import Row, Subject, repetitions_of, result_of_values, row_of, without_indices
from lre_bridge.analysis.repetitions import Repetitions
from lre_bridge.engine.counting.batch_table import LAST, Totals
from lre_bridge.engine.counting.counts import Counts
from lre_bridge.engine.pooling.steady_state import merge
from lre_bridge.engine.pooling.whole_runs import counts_of_runs, joined, stack
from lre_bridge.engine.remark import Remarks
from lre_bridge.engine.statistic import Statistic
from lre_bridge.engine.whole_run import edges_of
from lre_bridge.report.glance import Sight
from lre_bridge.report.wording.phrases import say
from lre_bridge.runs.horizon import horizon_of
from lre_bridge.runs.spool import TIMES, VALUES
from lre_bridge.runs.streams import FINITE, STEADY, Stream
from lre_bridge.runs.variables import grouped


class _Member(NamedTuple):
    place: int  # of its run
    stream: Stream


def subjects_of_streams(evaluation: Evaluation, found: Findings) -> list[Subject]:
    is_repeated = any(horizon_of(run) == FINITE for run in evaluation.runs if run.streams)
    subjects: dict[Sight, Subject] = {}
    for measurement in evaluation.measurements:
        if not any(run.streams for run in measurement.runs):
            continue
        if (horizon := evaluation.inquiry.settings.horizon) == "auto":
            horizon = FINITE if is_repeated and any(horizon_of(run) != STEADY for run in measurement.runs) else STEADY
        if not (repetitions := repetitions_of(measurement, horizon, found)):
            continue
        members = [
            _Member(place, stream)
            for place, run in enumerate(repetitions.runs)
            for stream in run.streams
            if stream.is_for_look and stream.samples
        ]
        for group in grouped(members, _manner):
            sight = _sight(group[0].stream)
            subject = subjects.setdefault(sight, Subject(sight, [], []))
            subject.modules.extend(dict.fromkeys(one.stream.statistic.module for one in group))
            subject.rows.append(partial(_row, repetitions, group))
    return list(subjects.values())


def _manner(member: _Member) -> tuple[str, ...]:
    statistic = member.stream.statistic
    return without_indices(statistic.module), statistic.name, statistic.unit, statistic.timing(member.stream.settings)


def _sight(stream: Stream) -> Sight:
    statistic, settings = stream.statistic, stream.settings
    by_time = statistic.weighting(settings) == "time" and not statistic.running
    name = statistic.name.removesuffix(":vector") or "X"
    return Sight(name, statistic.known_unit(settings), (), by_time=by_time, running=statistic.running)


def _row(repetitions: Repetitions, members: list[_Member]) -> Row:
    first = members[0].stream
    statistic, settings = first.statistic, first.settings
    by_run = [[one.stream for one in own] for own in grouped(members, lambda one: one.place)]
    by_module = grouped((one.stream for one in members), lambda stream: stream.statistic.module)
    modules, places = [own[0].statistic.module for own in by_module], sorted({one.place for one in members})
    if statistic.running:
        of_runs, of_modules = ([fmean(map(_last_value, own)) for own in groups] for groups in (by_run, by_module))
        plain = Statistic.of_runs(statistic.module, statistic.name, statistic.known_unit(settings))
        result = result_of_values(np.array(of_runs), plain, repetitions, settings, places)
        return row_of([result], modules, of_modules, len(places))

    remarks = Remarks()
    for own in (one.stream.remarks for one in members):
        remarks = remarks + Remarks(own.doubts) if own and own.doubts else remarks
    by_run = list(map(_together, by_run))
    if repetitions.horizon == FINITE:
        settings = settings.over_whole_runs
        runs = stack(((joined([one.tally() for one in own]), 0) for own in by_run), edges_of(settings, statistic))
        all_counts = [counts_of_runs(runs, settings, statistic, statistic.weighting(settings) == "time")]
    else:
        streams = (one for own in by_run for one in own)
        apart = grouped(streams, lambda one: one.statistic.module if one.counted else "")
        all_counts = [merge([one.counts(settings) for one in own], settings) for own in apart]
    results = [repetitions.result(counts, settings, statistic, remarks, places) for counts in all_counts]
    row = row_of(results, modules, list(map(_rough_mean, by_module)) if len(modules) > 1 else [], len(places))
    return row._replace(warnings=[*row.warnings, *map(say, first.remarks.warnings if first.remarks else ())])


def _together(streams: list[Stream]) -> list[Stream]:
    """Those of one run whose samples were kept become one."""
    kept = sorted((one for one in streams if not one.counted), key=lambda one: one.statistic.module)
    if len(kept) < 2 or any(one.tracks[0].width <= TIMES for one in kept):
        return streams
    return [replace(kept[0], tracks=[one.tracks[0] for one in kept]), *(one for one in streams if one.counted)]


def _rough_mean(streams: Sequence[Stream]) -> float:
    """Of one module in all runs. It only serves to name the modules at the two ends, and so keeps any transient."""
    return sum(one.samples * _mean(one) for one in streams) / sum(one.samples for one in streams)


def _mean(stream: Stream) -> float:
    if stream.counted:
        table, origin = _counted_table(stream)
        return origin + Totals.of(table).offset
    total = weight = 0.0
    timing, last = stream.statistic.timing(stream.settings), None
    for rows in stream.tracks[0].pieces():
        values = rows[:, VALUES]
        if timing == "samples" or rows.shape[1] <= TIMES:
            values = values[~np.isnan(values)] if math.isnan(values.sum()) else values
            total, weight = total + values.sum(), weight + len(values)
            continue
        rows, last = rows if last is None else np.vstack([last, rows]), rows[-1]
        values, spans = rows[:-1, VALUES] if timing == "held" else rows[1:, VALUES], np.diff(rows[:, TIMES])
        total, weight = total + np.nansum(values * spans), weight + spans[~np.isnan(values)].sum()
    if timing == "held" and last is not None and not math.isnan(last[VALUES]) and stream.end_time > last[TIMES]:
        span = stream.end_time - last[TIMES]
        total, weight = total + last[VALUES] * span, weight + span
    return float(total / weight) if weight else math.nan


def _last_value(stream: Stream) -> float:
    if stream.counted:
        return float(_counted_table(stream)[0][-1, LAST])
    for rows in stream.tracks[0].pieces():
        last = float(rows[-1, VALUES])
    return last


def _counted_table(stream: Stream) -> tuple[np.ndarray, float]:
    """Of batches, and its origin."""
    counted = next(iter(stream.counted.values())).open()
    return counted.batches if isinstance(counted, Counts) else counted.table, counted.origin

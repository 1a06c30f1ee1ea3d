"""What the data show when nothing is asked: each statistic in each measurement, over the modules of a kind."""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from statistics import fmean
from typing import NamedTuple

import numpy as np

from lre_bridge.analysis.columns import Columns, unit_of
from lre_bridge.analysis.evaluation import Evaluation, Findings
from lre_bridge.analysis.field import is_label, rank_of, suggestions
from lre_bridge.analysis.repetitions import Repetitions
from lre_bridge.analysis.scalars import for_scalars, is_of_interest
from lre_bridge.analysis.sharing import shared_map
from lre_bridge.engine.counting.batch_table import LAST, Totals
from lre_bridge.engine.counting.counts import Counts
from lre_bridge.engine.estimate import Estimate
from lre_bridge.engine.pooling.steady_state import merge
from lre_bridge.engine.pooling.whole_runs import counts_of_runs, joined, stack, tally_of_values
from lre_bridge.engine.questions import AVERAGE
from lre_bridge.engine.remark import Remarks
from lre_bridge.engine.statistic import Statistic
from lre_bridge.engine.verdicts import Verdict
from lre_bridge.engine.whole_run import edges_of
from lre_bridge.errors import InputError
from lre_bridge.language.names import statistic_name
from lre_bridge.readers.model import detached
from lre_bridge.report.glance import FirstLook, Glance, Sight
from lre_bridge.report.wording.phrases import say
from lre_bridge.results import Result
from lre_bridge.runs.horizon import horizon_of
from lre_bridge.runs.problems import Problem
from lre_bridge.runs.spool import column
from lre_bridge.runs.streams import FINITE, STEADY, Stream
from lre_bridge.runs.table import Measurement
from lre_bridge.runs.variables import grouped

_MOST_STATISTICS, _MOST_ROWS = 24, 120
_NO_MEAN = Estimate(AVERAGE.name)


class Subject(NamedTuple):
    """One statistic. Its rows are worked out only if it is shown."""

    sight: Sight  # still without its glances
    modules: list[str]
    rows: list[Callable[[], tuple[Glance, list[str], str]]]  # each also gives its warnings and its scope
    constants: list[Glance] | None = None  # of scalars that do not vary


def first_look(evaluation: Evaluation, found: Findings) -> FirstLook | None:
    of_streams = _of_streams(evaluation, found)
    of_scalars, scalar_count, undefined = _of_scalars(evaluation, found)
    sampled = {statistic_name(one.sight.name) for one in of_streams}
    subjects = [*of_streams, *of_scalars]
    if not subjects and not undefined:
        return None
    labels = [one.sight.name for one in subjects if is_label(one.sight.name)]
    constants = [
        one.sight._replace(glances=one.constants) for one in subjects if one.constants and one.sight.name not in labels
    ]
    waiting = sorted(
        (one for one in subjects if not one.constants and one.sight.name not in labels),
        key=lambda one: rank_of(one.sight, sampled),
    )
    sights, timeless, warnings, scopes = list[Sight](), list[str](), list[str](), list[str]()
    while (
        waiting
        and len(sights) < _MOST_STATISTICS
        and (not sights or sum(len(one.glances) for one in sights) + len(waiting[0].rows) <= _MOST_ROWS)
    ):
        subject = waiting.pop(0)
        try:
            rows = shared_map(lambda row: row(), subject.rows, evaluation.processes)
        except InputError as error:
            found.problems.append(Problem(detached(error), subject.sight.name))
            continue
        sight = subject.sight._replace(glances=[glance for glance, _, _ in rows])
        warnings += [line for _, own, _ in rows for line in own]
        if sight.by_time and all(math.isnan(one.mean.value) for one in sight.glances):
            timeless.append(sight.name)
        elif all(one.is_constant for one in sight.glances) and len({one.maximum for one in sight.glances}) == 1:
            constants.append(sight)
        else:
            sights.append(sight)
            scopes += [scope for _, _, scope in rows]
    streams = [one for run in evaluation.runs for one in run.streams if one.is_for_look]
    modules = {one.sight.name: one.modules for one in subjects}
    return FirstLook(
        *(
            sights,
            constants,
            labels,
            timeless,
            len(waiting),
            len(streams),
            sum(one.samples for one in streams),
            scalar_count,
        ),
        *(sum(evaluation.table.empty_vectors.values()), undefined, list(dict.fromkeys(scopes))[:3]),
        evaluation.inquiry.settings.confidence,
        suggestions(sights, modules, evaluation),
        list(dict.fromkeys(warnings))[:6],
    )


def _kind(module: str) -> str:
    return re.sub(r"\[\d+\]", "[*]", module)


def _place(modules: Sequence[str]) -> str:
    """Without the network, and with * for the numbers that differ."""
    parts = zip(
        *(re.split(r"(?<=\[)(\d+)(?=\])", module.partition(".")[2] or module) for module in modules), strict=True
    )
    return "".join(own[0] if len(set(own)) == 1 else "*" for own in parts)


def _glance(
    results: Sequence[Result], modules: Sequence[str], means: Sequence[float], runs: int
) -> tuple[Glance, list[str], str]:
    """Several results are those of modules that were counted apart. As they may depend on each other, the ends of their
    intervals are averaged like their values, which holds whatever that dependence."""
    valued = [one for one in results if not math.isnan(one.mean)] or results
    mean, shares = (
        valued[0].average,
        np.array(
            [one.duration if one.weighting == "time" and one.duration > 0 else one.samples for one in valued], float
        ),
    )

    def averaged(values: Iterator[float]) -> float:
        return float(np.dot(list(values), shares) / (shares.sum() or math.nan)) if len(valued) > 1 else next(values)

    ends = {name: averaged(getattr(one.average, name) for one in valued) for name in ("value", "ci_low", "ci_high")}
    mean = replace(mean, **ends, provisional=any(one.average.provisional or one.doubts for one in valued))  # type: ignore[arg-type]
    ranked = sorted(
        (value, module.partition(".")[2])
        for module, value in zip(modules, means, strict=False)
        if not math.isnan(value)
    )
    glance = Glance(
        variables=results[0].variables,
        modules=_place(modules),
        module_count=len(modules),
        runs=runs,
        samples=sum(one.samples for one in results),
        mean=mean,
        median=averaged(one.median for one in valued),
        p99=averaged(one.p99 for one in valued),
        minimum=min(one.minimum for one in valued),
        maximum=max(one.maximum for one in valued),
        extremes=[ranked[0][::-1], ranked[-1][::-1]] if ranked and ranked[0][0] < ranked[-1][0] else (),
        drifts=any(one.verdict == Verdict.DRIFTING for one in results),
        has_transient=any(one.discarded and one.settings["warmup"] == "auto" for one in results),
    )
    return glance, [one.reason for one in results if one.doubts][:1], results[0].scope


def _of_streams(evaluation: Evaluation, found: Findings) -> list[Subject]:
    is_repeated = any(horizon_of(run) == FINITE for run in evaluation.runs)
    subjects: dict[tuple, Subject] = {}
    for measurement in evaluation.measurements:
        horizon = evaluation.inquiry.settings.horizon
        if horizon == "auto":
            horizon = FINITE if is_repeated and any(horizon_of(run) != STEADY for run in measurement.runs) else STEADY
        if not any(run.streams for run in measurement.runs) or not (
            repetitions := _repetitions(measurement, horizon, found)
        ):
            continue
        members = [
            (place, one)
            for place, run in enumerate(repetitions.runs)
            for one in run.streams
            if one.is_for_look and one.samples
        ]
        for group in grouped(
            members,
            lambda one: (
                _kind(one[1].statistic.module),
                one[1].statistic.name,
                one[1].statistic.unit,
                one[1].statistic.timing(one[1].settings),
            ),
        ):
            statistic, settings = group[0][1].statistic, group[0][1].settings
            name, unit = statistic.name.removesuffix(":vector") or "X", statistic.known_unit(settings)
            sight = Sight(
                name,
                unit,
                (),
                False,
                statistic.weighting(settings) == "time" and not statistic.running,
                statistic.running,
            )
            subject = subjects.setdefault(sight, Subject(sight, [], []))
            subject.modules.extend({one.statistic.module: None for _, one in group})
            subject.rows.append(partial(_row_of_streams, repetitions, group))
    return list(subjects.values())


def _repetitions(measurement: Measurement, horizon: str, found: Findings) -> Repetitions | None:
    try:
        return Repetitions(measurement, horizon)
    except InputError as error:
        if not any(run.streams for run in measurement.runs) or horizon == STEADY:
            found.problems.append(Problem(detached(error)))
        return None


def _row_of_streams(repetitions: Repetitions, members: list[tuple[int, Stream]]) -> tuple[Glance, list[str], str]:
    first, remarks = members[0][1], Remarks()
    statistic, settings = first.statistic, first.settings
    for _, stream in members:
        remarks = remarks + Remarks(stream.remarks.doubts) if stream.remarks and stream.remarks.doubts else remarks
    by_module = grouped((one for _, one in members), lambda one: one.statistic.module)
    modules, places = [own[0].statistic.module for own in by_module], sorted({place for place, _ in members})
    of_runs = [_together([one for _, one in own]) for own in grouped(members, lambda one: one[0])]
    if statistic.running:
        lasts = [np.mean([_last_value(one) for _, one in own]) for own in grouped(members, lambda one: one[0])]
        plain = Statistic.of_runs(statistic.module, statistic.name, statistic.known_unit(settings))
        result = _result_of_values(np.array(lasts), plain, repetitions, first, places)
        return _glance([result], modules, [fmean(map(_last_value, own)) for own in by_module], len(places))
    if repetitions.horizon == FINITE:
        settings = settings.over_whole_runs
        runs = stack(((joined([one.tally() for one in own]), 0) for own in of_runs), edges_of(settings, statistic))
        all_counts = [counts_of_runs(runs, settings, statistic, statistic.weighting(settings) == "time")]
    else:
        apart = grouped(
            (one for own in of_runs for one in own), lambda one: one.statistic.module if one.counted else ""
        )
        all_counts = [merge([one.counts(settings) for one in own], settings) for own in apart]
    results = [repetitions.result(counts, settings, statistic, remarks, places) for counts in all_counts]
    means = (
        [np.average([_rough_mean(one) for one in own], weights=[one.samples for one in own]) for own in by_module]
        if len(modules) > 1
        else []
    )
    glance, warnings, scope = _glance(results, modules, means, len(places))
    return glance, warnings + [say(one) for one in (first.remarks.warnings if first.remarks else ())], scope


def _together(streams: list[Stream]) -> list[Stream]:
    """Those of one run whose samples were kept become one."""
    kept = sorted((one for one in streams if not one.counted), key=lambda one: one.statistic.module)
    can_merge = len(kept) > 1 and all("times" in (one.tracks[0].dtype.names or ()) for one in kept)
    return (
        [replace(kept[0], tracks=[one.tracks[0] for one in kept]), *(one for one in streams if one.counted)]
        if can_merge
        else streams
    )


def _rough_mean(stream: Stream) -> float:
    """With its start, only to name the modules at the two ends."""
    if stream.counted:
        counted = next(iter(stream.counted.values())).open()
        totals = Totals.of(counted.batches if isinstance(counted, Counts) else counted.table)
        return counted.origin + totals.offset
    rows = (
        np.concatenate(list(stream.tracks[0].pieces())) if stream.samples > 1 << 16 else next(stream.tracks[0].pieces())
    )
    values, times, timing = rows["values"], column(rows, "times"), stream.statistic.timing(stream.settings)
    if timing == "samples" or times is None:
        return float(
            total / len(values)
            if math.isfinite(total := values.sum())
            else np.nansum(values) / max(np.isfinite(values).sum(), 1)
        )
    spans = (
        np.diff(times, append=np.fmax(stream.end_time, times[-1]))
        if timing == "held"
        else np.diff(times, prepend=times[0])
    )
    return float(np.nansum(values * spans) / (spans[~np.isnan(values)].sum() or math.nan))


def _last_value(stream: Stream) -> float:
    if stream.counted:
        counted = next(iter(stream.counted.values())).open()
        return float((counted.batches if isinstance(counted, Counts) else counted.table)[-1, LAST])
    *_, rows = stream.tracks[0].pieces()
    return float(rows["values"][-1])


def _result_of_values(
    values: np.ndarray,
    statistic: Statistic,
    repetitions: Repetitions,
    like: "Stream | Evaluation",
    places: Sequence[int] | None = None,
) -> Result:
    settings = for_scalars((like if isinstance(like, Stream) else like.inquiry).settings, ())
    counts = counts_of_runs(tally_of_values(values, edges_of(settings, statistic), False), settings, statistic)
    return repetitions.result(counts, settings, statistic, Remarks(), places, is_scalar=True)


def _of_scalars(evaluation: Evaluation, found: Findings) -> tuple[list[Subject], int, int]:
    """Also how many scalars there are, and how many of them are NaN."""
    subjects: dict[tuple[str, str], tuple[Subject, list[Glance]]] = {}
    count = undefined = 0
    for measurement in evaluation.measurements:
        if not any(run.scalars for run in measurement.runs) or not (
            repetitions := _repetitions(measurement, FINITE, found)
        ):
            continue
        columns = Columns(evaluation.table.catalogue, repetitions.runs, evaluation.inquiry.selection)
        groups: dict[tuple, list[int]] = {}
        for number, scalar in columns.scalars.items():
            if is_of_interest(scalar):
                groups.setdefault((scalar.name, scalar.unit, _kind(scalar.module)), []).append(number)
        for group in groups.values():
            first = columns.scalars[group[0]]
            try:
                table = columns.values(group).numbers
            except InputError:
                found.warnings.append(f"{first.full_name}: recorded several times in one run, and left out")
                continue
            present = int(np.count_nonzero(table == table))
            count, undefined = count + present, undefined + (table.size - present) * (not present)
            if not present:
                continue
            sight, modules = (
                Sight(first.name, unit_of(first), (), is_scalar=True),
                [columns.scalars[at].module for at in group],
            )
            subject, spans = subjects.get(sight[:2]) or subjects.setdefault(sight[:2], (Subject(sight, [], []), []))
            subject.modules.extend(modules if len(spans) < 50 else ())
            subject.rows.append(partial(_row_of_scalars, evaluation, repetitions, group, sight))
            low, high = np.fmin.reduce(table, axis=None), np.fmax.reduce(table, axis=None)
            spans.append(
                Glance(
                    measurement.variables,
                    modules[0],
                    len(modules),
                    columns.runs,
                    present,
                    _NO_MEAN,
                    low,
                    high,
                    low,
                    high,
                )
            )
    return (
        [subject._replace(constants=spans if _never_varies(spans) else None) for subject, spans in subjects.values()],
        count,
        undefined,
    )


def _never_varies(spans: Sequence[Glance]) -> bool:
    values: dict[str, float] = {}
    return all(one.is_constant and values.setdefault(one.modules, one.maximum) == one.maximum for one in spans)


def _row_of_scalars(
    evaluation: Evaluation, repetitions: Repetitions, numbers: list[int], sight: Sight
) -> tuple[Glance, list[str], str]:
    table, _, modules, *_ = Columns(evaluation.table.catalogue, repetitions.runs, evaluation.inquiry.selection).values(
        numbers
    )
    has_value = table == table
    with np.errstate(all="ignore"):
        of_runs, of_modules = (np.nansum(table, axis) / has_value.sum(axis) for axis in (0, 1))
    result = _result_of_values(of_runs, Statistic.of_runs("", sight.name, sight.unit), repetitions, evaluation)
    glance, warnings, scope = _glance([result], modules or (), of_modules.tolist(), len(of_runs))
    values = np.sort(table[has_value])
    median, p99 = (float(values[math.ceil(q * len(values)) - 1]) for q in (0.5, 0.99))
    return (
        glance._replace(samples=len(values), median=median, p99=p99, minimum=values[0], maximum=values[-1]),
        warnings,
        scope,
    )

"""The results of one statistic's samples in the runs of one measurement."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from statistics import fmean
from typing import Any, NamedTuple

import numpy as np

from lre_bridge.analysis.repetitions import Repetitions
from lre_bridge.engine.counting.batch_table import COUNT, SUM
from lre_bridge.engine.counting.counts import Counts
from lre_bridge.engine.counting.tally import MOST_STRETCHES, Stretches, Tally
from lre_bridge.engine.counting.views import PER_SECOND
from lre_bridge.engine.evaluator import StreamEvaluator, fix_levels
from lre_bridge.engine.pooling.steady_state import merge, merge_as_observations
from lre_bridge.engine.pooling.whole_runs import counts_of_runs, stack, tally_of_totals
from lre_bridge.engine.remark import Remarks, remark
from lre_bridge.engine.settings import Settings
from lre_bridge.engine.whole_run import edges_of
from lre_bridge.errors import SettingError
from lre_bridge.language.units import convert, is_same_value
from lre_bridge.readers.context import RECORDING_INTERVALS
from lre_bridge.results import Result
from lre_bridge.runs.inquiry import TIME, Inquiry
from lre_bridge.runs.run import Run
from lre_bridge.runs.run_times import RecordingGaps, warmup_period
from lre_bridge.runs.streams import FINITE, Stream

_EARLY_END = 0.9  # of the time limit


class Series(NamedTuple):
    """One statistic in one measurement."""

    repetitions: Repetitions
    streams: Sequence[Stream | None]  # for each of its runs
    remarks: Remarks

    @property
    def first(self) -> Stream:
        return next(filter(None, self.streams))


def series_of(repetitions: Repetitions, for_look: bool = False) -> Iterator[Series]:
    """In the order in which the runs have them. Streams of unlike units or weightings are never pooled."""
    found: dict[tuple, dict[tuple, list[Stream | None]]] = {}
    for place, run in enumerate(repetitions.runs):
        seen: dict[tuple, int] = {}
        for stream in run.streams:
            if stream.is_for_look == for_look:
                kind, statistic = stream.kind, stream.statistic
                manner = statistic.unit, statistic.timing(stream.settings), stream.settings.ask
                seen[kind, manner] = seen.get((kind, manner), -1) + 1  # a module may record one name twice
                manners = found.setdefault((kind, seen[kind, manner]), {})
                (manners.get(manner) or manners.setdefault(manner, [None] * len(repetitions.runs)))[place] = stream
    for manners in found.values():
        for streams in manners.values():
            places = {at for other in manners.values() for at, one in enumerate(other) if one and not streams[at]}
            unlike = [repetitions.runs[place].name for place in sorted(places)]
            doubts = [remark("unlike_runs", count=len(unlike), runs=unlike)] if unlike else []
            yield Series(repetitions, streams, Remarks(doubts))


def results_of(series: Series, inquiry: Inquiry, keeps_curve: bool, **about: Any) -> list[Result]:
    repetitions, first = series.repetitions, series.first
    if repetitions.horizon == FINITE and inquiry.by:
        return list(_of_stretches(series, inquiry))
    if repetitions.horizon == FINITE:
        settings, runs, keeps_curve = first.settings.over_whole_runs, None, keeps_curve and inquiry.wants_curves
        tallies = (
            _without_curve(one.tally(None, keeps_curve), settings, keeps_curve) if one else None
            for one in series.streams
        )
        counts = counts_of_whole_runs(series, ((one, 0) if one else None for one in tallies))
        remarks = _remarks(series) + _on_whole_runs(series, counts)
    else:
        runs = [place for place, one in enumerate(series.streams) if one]
        settings, remarks = first.settings, _remarks(series)
        counts, about["seeds"] = _in_steady_state(series, inquiry)
    counts, on_drops = repetitions.with_drops(counts, settings)
    return [repetitions.result(counts, settings, first.statistic, remarks + on_drops, runs, **about)]


def _without_curve(tally: Tally, settings: Settings, keeps_curve: bool) -> Tally:
    """A result is the same whether its samples were kept or counted at once."""
    is_needed = keeps_curve or settings.waits_for_levels or any(one.form.needs_distribution for one in settings.ask)
    return tally if is_needed or settings.quantiles else tally._replace(distributions=(), course=None)


def _remarks(series: Series) -> Remarks:
    remarks = series.remarks
    for stream in series.streams:
        remarks = remarks + stream.remarks if stream and stream.remarks else remarks
    runs = series.repetitions.runs
    if lacking := [(run.files or [run.name])[0] for run in runs if not (run.has_vectors or run.streams)]:
        remarks = remarks + Remarks(doubts=[remark("no_vectors", count=len(lacking), runs=lacking)])
    if any(stream and stream.samples for stream in series.streams):
        remarks = replace(remarks, circumstances=[one for one in remarks.circumstances if one.code != "empty_vector"])
    if series.first.statistic.running and not series.first.settings.ask:
        remarks = remarks + Remarks(doubts=[remark("running", filter=series.first.statistic.running)])
    return remarks


def _in_steady_state(series: Series, inquiry: Inquiry) -> tuple[Counts, list[int] | None]:
    """The counts, and the seeds of the runs that have a part in them."""
    streams, repetitions = list(filter(None, series.streams)), series.repetitions
    settings, pilot = streams[0].settings, None
    if streams[0].statistic.view in PER_SECOND and RECORDING_INTERVALS in streams[0].statistic.attributes:
        raise SettingError("horizon", "a rate of a vector with recording intervals takes the horizon finite")
    if len(streams) > 1 and settings.finds_levels and not any(one.counted for one in streams):
        pilot = _laid_end_to_end(streams)
    counted_with = fix_levels(settings, pilot, with_outer=True) if pilot else settings
    stop_early = inquiry.stop_early and not inquiry.pools_runs
    keeps_curve = inquiry.wants_curves or len(streams) > 1  # it also shows whether runs disagree
    runs = [one.counts(counted_with, stop_early, keeps_curve) for one in streams]
    runs = [replace(run, targets=pilot.targets) for run in runs] if pilot and len(pilot.targets.x) else runs
    seeds = [seed for seed, one in zip(repetitions.seeds or (), series.streams, strict=False) if one]
    if repetitions.measurement.is_drawn:
        return merge_as_observations(runs), seeds or None
    return merge(runs, settings), [seed for seed, run in zip(seeds, runs, strict=False) if run.counted] or None


def _laid_end_to_end(streams: Sequence[Stream]) -> Counts:
    """Only to place levels. Each run has sources of its own, so that its times may start again."""
    first, next_source = streams[0], 0
    pilot = StreamEvaluator(first.settings, first.statistic, first.start_time)
    for stream in streams:
        own = StreamEvaluator(stream.settings, stream.statistic, stream.start_time)  # a rate starts anew in each run
        for piece in stream.pieces():
            if piece[1] is not None or not pilot.needs_times:
                values, times, sources = own.viewed(*piece)
                pilot.count(values, times, np.full(len(values), next_source) + (0 if sources is None else sources))
        next_source += len(stream.tracks)
    return pilot.counts()


def counts_of_whole_runs(
    series: Series, rows: Iterator[tuple[Tally, int] | None], exposures: Sequence[float] | None = None
) -> Counts:
    """`exposures` are given for a stretch. For a rate, they are the seconds of each row."""
    first = series.first
    statistic, settings = first.statistic, first.settings.over_whole_runs
    runs, is_stretch = stack(rows, edges_of(settings, statistic)), exposures is not None
    if statistic.view in PER_SECOND:
        if exposures is None:
            exposures = [_exposure(run, first, 0, math.inf) for run in series.repetitions.runs]
        totals = runs.table[:, SUM] + runs.origin * runs.table[:, COUNT]
        runs = tally_of_totals(totals, np.array(exposures), runs.edges, np.maximum(runs.table[:, COUNT], 1))
    is_timed = statistic.view_of_whole_run(settings, is_stretch)[1] != "samples"
    return counts_of_runs(runs, settings, statistic, is_timed, keeps_curve=not is_stretch)


def _exposure(run: Run, stream: Stream, start: float, end: float) -> float:
    """For how long a run has recorded between these times. NaN if that is not known."""
    if isinstance(stream.settings.warmup, int) and stream.settings.warmup:
        raise SettingError("warmup", "a rate needs its warm-up as a time, such as 10s")
    if not run.has_vectors or math.isnan(run.length):
        return math.nan
    start, end = max(start, _recorded_from(run, stream)), min(end, run.length)
    if (intervals := stream.statistic.attributes.get(RECORDING_INTERVALS)) and start < end:
        return RecordingGaps(intervals).recorded_between(start, end)
    return max(end - start, 0.0)


def _recorded_from(run: Run, stream: Stream) -> float:
    return warmup_period(run.header) + (stream.settings.warmup_time or 0)


def _on_whole_runs(series: Series, counts: Counts) -> Remarks:
    repetitions, first, remarks = series.repetitions, series.first, Remarks()
    is_rate, runs = first.statistic.view in PER_SECOND, len(series.streams)
    if not is_rate and (identical := repetitions.identical(counts.batches)):
        remarks.doubts.append(identical)
    if 0 < (missing := runs - counts.runs_with_samples) < runs:
        is_one_for_each = is_rate or (first.statistic.running and first.settings.ask)
        said = remarks.doubts if is_one_for_each else remarks.notes
        said.append(remark("no_value" if is_one_for_each else "no_samples_in_runs", count=missing, runs=runs))
    is_end_known = all(math.isfinite(run.end_time) for run in repetitions.runs)
    if (is_rate or first.statistic.timing(first.settings) == "held") and not is_end_known:
        last_times = [min(one.last_time, repetitions.limit) for one in series.streams if one and one.samples]
        if math.isnan(repetitions.limit):
            remarks.warnings.append(remark("no_end"))
        elif last_times and not is_rate:
            latest = fmean(run.last_time for run in repetitions.runs)
            if fmean(last_times) < _EARLY_END * repetitions.limit and latest < _EARLY_END * repetitions.limit:
                remarks.warnings.append(remark("held_long", limit=(repetitions.limit, "s")))
    return remarks


def _of_stretches(series: Series, inquiry: Inquiry) -> Iterator[Result]:
    repetitions, first = series.repetitions, series.first
    runs, settings = repetitions.runs, first.settings.over_whole_runs
    is_time, is_rate = inquiry.by == TIME, first.statistic.view in PER_SECOND
    width, unit = _width(series, inquiry)
    tallies = [
        stream.tally(Stretches(width, is_time, run.length if is_time else math.inf)) if stream else None
        for stream, run in zip(series.streams, runs, strict=True)
    ]
    remarks = _remarks(series)
    if unpaired := sum(one.unpaired for one in series.streams if one):
        remarks = remarks + Remarks(doubts=[remark("unpaired", count=unpaired, name=inquiry.by)])
    # A rate has a value also where no sample came. Any other statement is open there, as that may be an outage.
    has_all = is_rate or (is_time and any(question.claim for question in settings.ask))
    numbers = _stretch_numbers(tallies, [run.length / width for run in runs] if has_all else [])
    has_samples = any(one and one.samples for one in series.streams)
    recorded_from = _recorded_from(runs[0], first) if is_time else -math.inf
    chosen = inquiry.values.get(inquiry.by, ())
    for number in numbers:
        start, end = (float(f"{at * width:.12g}") for at in (number, number + 1))
        if chosen and not any(_is_at(text, start, unit) for text in chosen):
            continue
        places = [at for at, run in enumerate(runs) if not (is_time and run.length <= start)] or list(range(len(runs)))
        exposures = [_exposure(runs[at], first, start, end) for at in places] if is_rate else []
        counts = counts_of_whole_runs(series, (_row_of(tallies[at], number) for at in places), exposures)
        is_due = has_all and not is_rate and end > recorded_from and has_samples
        if not (counts.weight > 0 or is_due) and len(numbers) > 1:
            continue
        counts, own = repetitions.with_drops(counts, settings)
        if len(places) < len(runs):
            own.warnings.append(remark("not_reached", count=len(places), runs=len(runs)))
        if not is_rate and (identical := repetitions.identical(counts.batches)) and identical.code == "identical_runs":
            own.doubts.append(identical)
        variables = repetitions.measurement.variables | {inquiry.by: f"{start:.12g}"}
        if is_time:
            start, end = max(start, recorded_from), min(end, max(runs[at].length for at in places))
        yield repetitions.result(
            counts,
            settings,
            first.statistic,
            remarks + own,
            places,
            variables=variables,
            scope=remark("stretch", name=inquiry.by, start=(start, unit), end=(end, unit)),
            stretch={"variable": inquiry.by, "start": start, "end": end, "unit": unit},
        )


def _is_at(text: str, start: float, unit: str) -> bool:
    return any(is_same_value(f"{start:.12g}{own}", text) for own in ("", unit))


def _width(series: Series, inquiry: Inquiry) -> tuple[float, str]:
    """Of a stretch, in the unit of what it is a stretch of."""
    assert inquiry.every
    units = (one.key_unit for one in series.streams if one and one.key_unit)
    unit = "s" if inquiry.by == TIME else next(units, inquiry.every.unit)
    try:
        return float(convert(inquiry.every, unit)), unit
    except ValueError as error:
        raise SettingError("every", str(error)) from None


def _stretch_numbers(tallies: Sequence[Tally | None], lengths: Sequence[float]) -> range:
    """Enough for all samples, and for runs of these lengths, which are given in stretches."""
    spans = [(one.first, one.first + len(one.table)) for one in tallies if one and len(one.table)]
    spans += [(0, math.ceil(length - 1e-9)) for length in lengths if math.isfinite(length)]
    first, end = min((low for low, _ in spans), default=0), max((high for _, high in spans), default=1)
    if end - first > MOST_STRETCHES:
        raise SettingError("every", f"it makes more than {MOST_STRETCHES:,} stretches; give a larger width")
    return range(first, end)


def _row_of(tally: Tally | None, number: int) -> tuple[Tally, int] | None:
    return (tally, number - tally.first) if tally and 0 <= number - tally.first < len(tally.table) else None

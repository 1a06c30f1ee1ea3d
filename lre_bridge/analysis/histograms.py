"""Tails and quantiles from recorded bins. Where a value lay within its bin is unknown, so there are three counts: with
all values at the lower ends of their bins, spread evenly, and at the upper ends."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from lre_bridge.analysis.columns import unit_of
from lre_bridge.analysis.repetitions import Repetitions
from lre_bridge.analysis.scalars import Task, for_scalars
from lre_bridge.engine.counting import batch_table, distribution
from lre_bridge.engine.counting.tally import HITS, PAIRS_ABOVE, WEIGHT_ABOVE, Tally, TallyCounter
from lre_bridge.engine.needs import needs_of
from lre_bridge.engine.pooling.whole_runs import counts_of_runs, joined, stack
from lre_bridge.engine.questions.syntax import Question
from lre_bridge.engine.remark import Remarks, remark
from lre_bridge.engine.statistic import Statistic
from lre_bridge.engine.whole_run import edges_of
from lre_bridge.errors import InputError, SettingError
from lre_bridge.readers.model import Histogram, Scalar
from lre_bridge.results import Result
from lre_bridge.runs.inquiry import Inquiry
from lre_bridge.runs.vectors import all_modules

_POINTS = 2048  # that stand for the values of one histogram
_MOST_LEVELS = 100


def histogram_tasks(repetitions: Repetitions, questions: Sequence[Question], inquiry: Inquiry) -> Iterator[Task]:
    found: dict[tuple, list[list[Histogram]]] = {}
    for place, run in enumerate(repetitions.runs):
        for histogram in run.read_histograms():
            names, histogram.run = inquiry.subjects.matching(histogram), run.header
            if (own := tuple(one for one in questions if one.name in names)) and inquiry.selection(histogram):
                module = all_modules(histogram.module) if inquiry.pools_modules else histogram.module
                of_runs = found.get(key := (module, histogram.name, own)) or found.setdefault(
                    key, [[] for _ in repetitions.runs]
                )
                of_runs[place].append(histogram)
    for (module, name, own), of_runs in found.items():
        yield Task(f"{module}.{name}", partial(_results, repetitions, module, of_runs, own, inquiry))


def _results(
    repetitions: Repetitions,
    module: str,
    of_runs: list[list[Histogram]],
    questions: tuple[Question, ...],
    inquiry: Inquiry,
) -> list[Result]:
    histograms = [one for own in of_runs for one in own]
    first = histograms[0]
    if len({one.unit for one in histograms}) > 1:
        raise InputError("these histograms have different units, and cannot be put together; narrow the name")
    if inquiry.settings.loss_names and any(one.form.with_losses for one in questions):
        raise SettingError("lost", "a histogram holds no lost samples; record the vectors, or say --lost none")
    unit = unit_of(Scalar(first.run, module, f"{first.name}:mean", first.attributes, is_field=True))
    statistic = Statistic.of_runs(module, first.name, unit, first.attributes.get("title", ""))
    settings = counted_with = for_scalars(inquiry.settings, questions)
    of_runs = [[one for one in own if one.weights.sum() > 0] for own in of_runs]
    if settings.finds_levels and any(of_runs):  # the curve is exact at the edges
        ends = np.unique(np.concatenate([_bins(one)[1] for own in of_runs for one in own]))
        ends = ends[np.isfinite(ends)]
        counted_with = settings.replace(
            levels=ends[:: -(-len(ends) // _MOST_LEVELS)], windows=None, min_probability=settings.min_probability
        )
    edges, has_distribution = edges_of(counted_with, statistic), needs_of(settings, statistic).distribution
    is_timed = any(one.fields.get("sumweights") != one.fields.get("count") for one in histograms)
    all_counts = []
    for position in (math.nan, 0.0, 1.0):
        tallies = ([_tally(one, position, edges, has_distribution) for one in own] for own in of_runs)
        runs = stack(((joined(own), 0) if own else None for own in tallies), edges)
        all_counts.append(counts_of_runs(runs, counted_with, statistic, is_timed))
    counts, remarks = replace(all_counts[0], extremes=tuple(all_counts[1:])), Remarks()
    if not inquiry.settings.lost:
        counts, remarks = repetitions.with_drops(counts, settings)
    if identical := repetitions.identical(counts.batches):
        remarks.doubts.append(identical)
    if 0 < (missing := len(of_runs) - counts.runs_with_samples) < len(of_runs):
        remarks.notes.append(remark("no_samples_in_runs", count=missing))
    return [repetitions.result(counts, settings, statistic, remarks)]


def _bins(histogram: Histogram) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Of those that are not empty: the least and the greatest value that each can hold, and its weight."""
    least, most = (histogram.fields.get(name, sign * math.inf) for name, sign in [("min", -1), ("max", 1)])
    lows, highs = np.append(-np.inf, histogram.edges), np.append(histogram.edges, np.inf)
    highs = highs - 1 if _is_of_whole_numbers(histogram) else highs
    is_filled = histogram.weights > 0
    return lows.clip(least, most)[is_filled], highs.clip(least, most)[is_filled], histogram.weights[is_filled]


def _is_of_whole_numbers(histogram: Histogram) -> bool:
    fields = histogram.fields
    telling = np.append(
        histogram.edges, [fields.get("min", 0.5), fields.get("max", 0.5), round(fields.get("sum", 0), 6)]
    )
    return (
        bool((telling == np.round(telling)).all())
        and fields["max"] < histogram.edges[-1] + (histogram.weights[-1] > 0) * 1e300
    )


def _may_lie_on_edge(histogram: Histogram, lows: np.ndarray) -> np.ndarray:
    """For each filled bin. A value that varies continuously lies on no edge, so a minimum that does is a point mass. If
    the maximum does too, the values may all be multiples of a slot."""
    least, most = (histogram.fields.get(name, math.nan) for name in ("min", "max"))
    is_slotted = least in histogram.edges and most in histogram.edges[:-1] and most == lows[-1]
    return (lows == least) | is_slotted


def _tally(histogram: Histogram, position: float, edges: np.ndarray, has_distribution: bool) -> Tally:
    """`position` is that of all values within their bins, from 0 to 1, or NaN to spread them evenly."""
    lows, highs, weights = _bins(histogram)
    lows, highs = np.where(np.isfinite(lows), lows, highs), np.where(np.isfinite(highs), highs, lows)
    is_whole = _is_of_whole_numbers(histogram)
    if math.isnan(position):
        points = max(_POINTS // len(weights), 8)
        values = lows[:, np.newaxis] + (highs + is_whole - lows)[:, np.newaxis] * (np.arange(points) + 0.5) / points
        values, weights = (np.floor(values) if is_whole else values).ravel(), np.repeat(weights / points, points)
    elif is_whole:
        values = highs if position else lows
    elif position:
        values = np.nextafter(highs, lows)
    else:
        values = np.where(_may_lie_on_edge(histogram, lows), lows, np.nextafter(lows, highs))
    counter = TallyCounter(edges, has_distribution)
    counter.add(values, weights)
    return _with_recorded_sums(counter.read(), histogram)


def _with_recorded_sums(tally: Tally, histogram: Histogram) -> Tally:
    """The count, the mean and the extremes are known exactly."""
    row, fields = tally.table[0], histogram.fields
    weight = row[batch_table.WEIGHT]
    row[batch_table.COUNT] = samples = fields.get("count", weight)
    if math.isfinite(mean := fields.get("mean", math.nan)):
        row[batch_table.SUM] = (mean - tally.origin) * weight
        variance = np.nan_to_num(fields.get("stddev", 0.0)) ** 2 * max(samples - 1, 0) / max(samples, 1)
        row[batch_table.SQUARES] = (variance + (mean - tally.origin) ** 2) * weight
    for column, name in [(batch_table.MIN, "min"), (batch_table.MAX, "max")]:
        row[column] = fields.get(name, row[column])
    tally.above[..., HITS], tally.above[..., PAIRS_ABOVE] = (
        np.ceil(tally.above[..., WEIGHT_ABOVE] * samples / weight - 1e-9),
        0,
    )
    for one in tally.distributions:
        one.bins[:, distribution.COUNT], one.bins[:, distribution.PAIRS] = one.weights * samples / weight, 0
    return tally

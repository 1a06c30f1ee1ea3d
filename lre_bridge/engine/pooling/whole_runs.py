"""Pools the repetitions of one measurement, where each run is one observation."""

import math
from collections.abc import Iterable, Sequence
from functools import cache

import numpy as np

from lre_bridge.engine.arrays import just_below
from lre_bridge.engine.counting import batch_table as columns
from lre_bridge.engine.counting.counts import Counts, Targets
from lre_bridge.engine.counting.distribution import Distribution
from lre_bridge.engine.counting.given_levels import Curve
from lre_bridge.engine.counting.histograms import TailSums
from lre_bridge.engine.counting.tally import HITS, PAIRS_ABOVE, WEIGHT_ABOVE, Tally
from lre_bridge.engine.judging.stationarity import Stationarity
from lre_bridge.engine.needs import needs_of
from lre_bridge.engine.pooling.common import mean_course
from lre_bridge.engine.pooling.curve_of_runs import curve_of_runs
from lre_bridge.engine.settings import Settings
from lre_bridge.engine.statistic import Statistic

_MERGED_AT_ONCE = 64  # distributions, which bounds the memory


def stack(runs: Iterable[tuple[Tally, int] | None], edges: np.ndarray) -> Tally:
    """From one row of each run's tally, or None for a run without samples. Each has at least these edges."""
    rows, origins, above, courses = [], [], [], []
    distributions: list[Distribution] = []
    discarded = nan_count = 0
    has_distributions = True
    for tally, row in (run or (None, 0) for run in runs):
        if tally is None or not tally.table[row, columns.COUNT]:
            rows.append(columns.EMPTY_BATCH)
            origins.append(math.nan)
            above.append(np.zeros((len(edges), 3)))
            distributions.append(_no_distribution())
        else:
            rows.append(tally.table[row])
            origins.append(tally.origin)
            above.append(tally.above[row, tally.edges.searchsorted(edges)])
            has_distributions &= bool(tally.distributions)
            distributions += tally.distributions[row : row + 1]
            if tally.course is not None:
                courses.append(tally.course)
        if tally and len(tally.table) == 1:
            discarded, nan_count = discarded + tally.discarded, nan_count + tally.nan_count
        if len(distributions) > _MERGED_AT_ONCE:
            distributions = [Distribution.merge(distributions, None)] if has_distributions else []
    if has_distributions and len(distributions) > 1:
        distributions = [Distribution.merge(distributions, None)]
    merged = tuple(distributions) if has_distributions else ()
    origin = next((one for one in origins if not math.isnan(one)), 0.0)
    table = columns.moved(np.array(rows), np.nan_to_num(np.array(origins) - origin))
    course = mean_course(courses) if courses else None
    return Tally(table, origin, edges, np.array(above), merged, 0, discarded, nan_count, course)


@cache
def _no_distribution() -> Distribution:
    return Distribution.of_scalars(np.array([math.nan])).as_one_batch()


def tally_of_values(values: np.ndarray, edges: np.ndarray, with_distribution: bool) -> Tally:
    """Of a scalar, which is a whole run with one sample; NaN is a run without it."""
    is_finite, is_present = np.isfinite(values), ~np.isnan(values)
    origin = float(values[is_finite][0]) if is_finite.any() else 0.0
    table = np.tile(columns.EMPTY_BATCH, (len(values), 1))
    table[:, columns.COUNT] = table[:, columns.WEIGHT] = is_present
    table[:, columns.PLUS_INFINITE], table[:, columns.MINUS_INFINITE] = values == np.inf, values == -np.inf
    table[:, columns.FIRST] = table[:, columns.LAST] = values
    table[is_finite, columns.MIN] = table[is_finite, columns.MAX] = values[is_finite]
    table[is_finite, columns.SUM] = (values[is_finite] - origin).clip(-columns.LARGEST_SUMMED, columns.LARGEST_SUMMED)
    table[:, columns.SQUARES] = table[:, columns.SUM] ** 2
    above = (values[:, np.newaxis] > edges)[..., np.newaxis] * np.array([1.0, 1.0, 0.0])
    distributions = (Distribution.of_scalars(values),) if with_distribution else ()
    return Tally(table, origin, edges, above, distributions, nan_count=int((~is_present).sum()))


def tally_of_totals(
    parts: np.ndarray, wholes: np.ndarray, edges: np.ndarray, counts: np.ndarray | None = None
) -> Tally:
    """Each run's part over its whole, weighted by the whole. `counts` are the samples behind each run, if not one."""
    is_present = ~np.isnan(parts + wholes)
    parts, wholes = np.where(is_present, parts, 0), np.where(is_present, wholes, 0)
    with np.errstate(all="ignore"):
        ratios = np.where(wholes != 0, parts / wholes, np.nan)
    tally = tally_of_values(ratios, edges, with_distribution=False)
    table, is_finite = tally.table, np.isfinite(parts)
    table[:, columns.COUNT], table[:, columns.WEIGHT] = is_present if counts is None else counts * is_present, wholes
    table[:, columns.SUM] = np.where(is_finite, parts, 0)
    table[:, columns.SQUARES] = table[:, columns.SUM] * np.where(np.isfinite(ratios), ratios, 0)
    table[:, columns.PLUS_INFINITE : columns.MINUS_INFINITE + 1] *= wholes[:, np.newaxis]
    tally.above[..., WEIGHT_ABOVE] *= wholes[:, np.newaxis]
    return tally._replace(origin=0.0, nan_count=int((~is_present).sum()))


def joined(tallies: Sequence[Tally]) -> Tally:
    """Of several streams in one run, each with one row."""
    stacked = stack([(tally, 0) for tally in tallies], tallies[0].edges)
    filled = stacked.table[stacked.table[:, columns.COUNT] > 0]
    return stacked._replace(
        table=columns.join(filled, np.zeros(1, int)) if len(filled) else stacked.table[:1],
        above=stacked.above.sum(axis=0, keepdims=True),
        distributions=tuple(one.as_one_batch() for one in stacked.distributions),
    )


def counts_of_runs(
    runs: Tally, settings: Settings, statistic: Statistic, timed: bool = False, keeps_curve: bool = True
) -> Counts:
    """`runs` has a row for each repetition, and at most one distribution, of them all."""
    needs, distribution = needs_of(settings, statistic), next(iter(runs.distributions), None)
    wants_curve = settings.finds_levels and (keeps_curve or settings.waits_for_levels)
    has_curve = wants_curve and distribution is not None and len(distribution.keys) > 0
    curve = curve_of_runs(distribution, runs.table, settings) if distribution and has_curve else None
    return Counts(
        **(curve or _given_levels(runs, needs.levels, settings))._asdict(),
        batches=runs.table,
        origin=runs.origin,
        stationarity=Stationarity(0, 0.0, 0.0),
        probe_factors=np.full(2, runs.table[:, columns.WEIGHT].sum() / max(runs.table[:, columns.COUNT].sum(), 1)),
        samples=int(runs.table[:, columns.COUNT].sum()) + runs.discarded,
        discarded=runs.discarded,
        nan_count=runs.nan_count,
        timed=timed,
        unit=needs.unit,
        doubts=needs.doubts,
        events={event.name: _tails(runs, event.edges, event.is_upper) for event in needs.events},
        distribution=distribution,
        are_whole_runs=True,
        course=np.empty((0, 4)) if runs.course is None else runs.course,
    )


def _given_levels(runs: Tally, levels: np.ndarray, settings: Settings) -> Curve:
    tails = _tails(runs, just_below(levels) if settings.inclusive else levels, settings.tail in ("upper", "both"))
    if settings.tail == "mass":
        hits, weights, of_runs = (np.diff(one, prepend=0) for one in (tails.hits, tails.weights, tails.batch_weights))
        tails = TailSums(hits, hits, weights, tails.scatter, of_runs)
    point_weights, is_point = np.full(len(levels), np.nan), np.isin(levels, settings.points)
    if settings.points:
        points = levels[is_point]
        point_weights[is_point] = _tails(runs, just_below(points), True).weights - _tails(runs, points, True).weights
    return Curve(Targets.alike(levels, settings.max_error, settings.min_probability), tails, point_weights)


def _tails(runs: Tally, edges: np.ndarray, is_upper: bool) -> TailSums:
    above, table = runs.above[:, runs.edges.searchsorted(edges)], runs.table[..., np.newaxis]
    hits, weights = above[..., HITS], above[..., WEIGHT_ABOVE]
    crossings = hits - above[..., PAIRS_ABOVE] - (table[:, columns.LAST if is_upper else columns.FIRST] > edges)
    if not is_upper:
        hits = table[:, columns.COUNT] - hits
        weights = np.where(hits > 0, table[:, columns.WEIGHT] - weights, 0)
    # A run that lies wholly in a tail has entered it too, as far as the other runs can tell.
    crossings = np.maximum(crossings, hits > 0)
    return TailSums(hits.sum(axis=0), crossings.sum(axis=0), weights.sum(axis=0), np.zeros((2, len(edges))), weights)

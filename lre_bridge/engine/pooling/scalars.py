"""Questions about a scalar, which is a whole run with a single sample."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from lre_bridge.engine.counting import batch_table as columns
from lre_bridge.engine.counting.counts import Counts, Targets
from lre_bridge.engine.counting.distribution import Distribution
from lre_bridge.engine.counting.given_levels import just_below
from lre_bridge.engine.counting.histograms import TailSums
from lre_bridge.engine.counting.intake import as_column
from lre_bridge.engine.evaluator import resolve_unit_and_levels
from lre_bridge.engine.judging.stationarity import Stationarity
from lre_bridge.engine.judging.verdict import judge
from lre_bridge.engine.pooling.identical import find_identical_scalars
from lre_bridge.engine.pooling.whole_runs import as_finite
from lre_bridge.engine.questions import KINDS, events_of, queries_of
from lre_bridge.engine.result import Result
from lre_bridge.engine.settings import Settings
from lre_bridge.engine.statistic import Statistic
from lre_bridge.engine.summary import summarise
from lre_bridge.errors import SettingError


def evaluate_scalars(
    values: Any,
    settings: Settings,
    statistic: Statistic,
    *,
    denominators: Any = None,
    seeds: Sequence[int] | None = None,
    duration: float = math.nan,
    objection: str = "",
) -> Result:
    """One value for each repetition, NaN if it had none. With no question and no levels, the mean is asked."""
    settings, values = as_finite(settings), as_column(values, "values")
    if settings.finds_levels and not settings.ask:
        settings = settings.replace(ask="mean(X)")
    unit, levels = resolve_unit_and_levels(settings, statistic)
    queries = queries_of(settings, unit)
    if denominators is None and any(KINDS[query.kind].needs_scalars for query in queries):
        raise SettingError("ask", "ratio() needs its second scalar, which these runs do not have")
    denominators = None if denominators is None else as_column(denominators, "denominators")
    finite = values[np.isfinite(values)]
    origin, present = float(finite[0]) if len(finite) else 0.0, int(np.count_nonzero(~np.isnan(values)))
    counts = Counts(
        targets=Targets.alike(levels, settings.max_error, settings.min_probability),
        tails=_tail_sums(_on_levels(values, levels, settings)),
        point_weights=np.full(len(levels), np.nan),
        batches=_batch_table(values, origin),
        origin=origin,
        stationarity=Stationarity(0, 0.0, 0.0),
        probe_factors=np.ones(2),
        samples=present,
        discarded=0,
        nan_count=len(values) - present,
        timed=False,
        unit=unit,
        objection=objection or find_identical_scalars(values),
        events={event.name: _tail_sums(event.holds_for(values)[:, np.newaxis]) for event in events_of(queries)},
        distribution=Distribution.of_scalars(values),
        are_whole_runs=True,
        denominators=denominators,
        duration=duration,
    )
    return summarise(judge(counts, settings), settings, statistic, len(values), seeds=seeds, is_scalar=True)


def _on_levels(values: np.ndarray, levels: np.ndarray, settings: Settings) -> np.ndarray:
    """For each value and level, whether the value is in that level's tail."""
    edges = just_below(levels) if settings.inclusive else levels
    above, below = values[:, np.newaxis] > edges, values[:, np.newaxis] <= edges
    if settings.tail == "mass":
        below[:, 1:] &= above[:, :-1]
    return below if settings.tail in ("lower", "mass") else above


def _tail_sums(inside: np.ndarray) -> TailSums:
    hits = inside.sum(axis=0, dtype=np.float64)
    return TailSums(hits, hits, hits, np.zeros((2, len(hits))), inside.astype(np.float64))


def _batch_table(values: np.ndarray, origin: float) -> np.ndarray:
    table, is_finite = np.tile(columns.EMPTY_BATCH, (len(values), 1)), np.isfinite(values)
    table[:, columns.COUNT] = table[:, columns.WEIGHT] = ~np.isnan(values)
    table[:, columns.PLUS_INFINITE], table[:, columns.MINUS_INFINITE] = values == np.inf, values == -np.inf
    table[:, columns.FIRST] = table[:, columns.LAST] = values
    table[is_finite, columns.MIN] = table[is_finite, columns.MAX] = values[is_finite]
    table[is_finite, columns.SUM] = (values[is_finite] - origin).clip(-columns.LARGEST_SUMMED, columns.LARGEST_SUMMED)
    table[:, columns.SQUARES] = table[:, columns.SUM] ** 2
    return table

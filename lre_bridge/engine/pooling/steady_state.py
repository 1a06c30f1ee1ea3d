"""Pools independent runs of one measurement, counted on the same levels."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lre_bridge.engine.counting.batch_table import COUNT, batch_series, join, moved
from lre_bridge.engine.counting.counts import Counts
from lre_bridge.engine.counting.one_run import as_one_run
from lre_bridge.engine.judging import stationarity
from lre_bridge.engine.judging.stationarity import Stationarity
from lre_bridge.engine.pooling.common import add_up, totals
from lre_bridge.engine.pooling.disagreement import disagreement
from lre_bridge.engine.pooling.identical import identical_in_steady_state
from lre_bridge.engine.remark import remark
from lre_bridge.engine.settings import Settings
from lre_bridge.engine.variance.methods import METHODS


def merge(all_runs: Sequence[Counts], settings: Settings) -> Counts:
    """The result depends on the order of the runs, so give them in the order of their numbers."""
    runs = [run for run in all_runs if run.counted]
    if len(all_runs) == 1:
        return all_runs[0]
    if len(runs) <= 1:
        return replace((runs or all_runs)[0], **totals(all_runs))
    tables = [moved(run.batches, run.origin - runs[0].origin) for run in runs]
    starts = _batch_starts(tables, METHODS[settings.method].batch_capacity)
    merged, doubt = add_up(runs, starts), identical_in_steady_state(runs) or disagreement(runs)
    return replace(
        merged,
        stationarity=_pooled_stationarity(tables),
        doubts=(doubt,) if doubt else merged.doubts,
        run_starts=starts.searchsorted(np.cumsum([0, *map(len, tables[:-1])])),
        **totals(all_runs),
    )


def merge_as_observations(runs: Sequence[Counts]) -> Counts:
    """For a model that draws its network anew in each run: only the scatter between runs shows the error then."""
    merged = add_up([as_one_run(run) for run in runs], None)
    drifting = sum(run.stationarity.drifting for run in runs)
    return replace(merged, doubts=(remark("some_draws_drift", runs=drifting),)) if drifting else merged


def _batch_starts(tables: list[np.ndarray], capacity: int) -> np.ndarray:
    """Where to join the runs' batches into about `capacity` of like size. A short run becomes one batch, because runs
    are independent of each other however correlated their samples are."""
    size = sum(table[:, COUNT].sum() for table in tables) / capacity
    starts, offset = [], 0
    for table in tables:
        pieces = int(min(max(round(table[:, COUNT].sum() / size), 1), len(table)))
        starts.append(offset + np.arange(pieces) * len(table) // pieces)
        offset += len(table)
    return np.concatenate(starts)


def _pooled_stationarity(tables: list[np.ndarray]) -> Stationarity:
    """Correlation shows in the runs laid end to end. A trend shows in their sum, stage by stage (Welch's method),
    even where each is too short to show it."""
    table = join(np.concatenate(tables), _batch_starts(tables, stationarity.MOST_JUDGED_BATCHES))
    table = table[:: -(-len(table) // 512)].copy()
    in_a_row = stationarity.assess(batch_series(table))
    long_enough = [table for table in tables if len(table) >= 32]
    trend = 0.0
    if long_enough:
        stages = min(min(map(len, long_enough)), 64)
        staged = [join(table, np.arange(stages) * len(table) // stages) for table in long_enough]
        interleaved = np.stack(staged, axis=1).reshape(-1, table.shape[1])
        summed = join(interleaved, np.arange(stages) * len(staged))
        trend = stationarity.assess(batch_series(summed)).trend
    return in_a_row._replace(trend=trend)

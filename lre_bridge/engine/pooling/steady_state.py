"""Pools independent runs of one measurement, counted on the same levels."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from lre_bridge.engine.counting.batch_table import COUNT, FIRST, LAST, SQUARES, SUM, join, means_and_spreads, moved
from lre_bridge.engine.counting.counts import Counts
from lre_bridge.engine.counting.histograms import TailSums
from lre_bridge.engine.judging import stationarity
from lre_bridge.engine.judging.stationarity import Stationarity
from lre_bridge.engine.judging.verdict import judge
from lre_bridge.engine.pooling.disagreement import disagreement
from lre_bridge.engine.result import Result
from lre_bridge.engine.settings import Settings
from lre_bridge.engine.statistic import Statistic
from lre_bridge.engine.summary import summarise
from lre_bridge.engine.variance.methods import METHODS
from lre_bridge.errors import InputError


def pool_replications(counts: Sequence[Counts], settings: Settings, statistic: Statistic) -> Result:
    """The result depends on the order of the runs, so give them in the order of their numbers."""
    return summarise(judge(merge(counts, settings), settings), settings, statistic, len(counts))


def merge(all_runs: Sequence[Counts], settings: Settings) -> Counts:
    """Histograms add up, so no crossing is invented between runs. Their batches are laid end to end."""
    totals: dict[str, Any] = {
        name: sum(getattr(run, name) for run in all_runs) for name in ("samples", "discarded", "nan_count")
    }
    runs = [run for run in all_runs if run.counted]
    if len(runs) <= 1:
        return replace((runs or all_runs)[0], **totals)
    first = runs[0]
    if not all(np.array_equal(run.targets.x, first.targets.x) and run.timed == first.timed for run in runs):
        raise InputError("runs can be pooled only on the same levels and with the same weighting")

    tables = [moved(run.batches, run.origin - first.origin) for run in runs]
    starts = _batch_starts(tables, METHODS[settings.method].batch_capacity)
    batch_weights = np.add.reduceat(np.concatenate([run.tails.batch_weights for run in runs]), starts)
    sums = [np.sum([run.tails[part] for run in runs], axis=0) for part in range(len(TailSums._fields) - 1)]
    weights = [run.weight or 1e-300 for run in runs]
    return replace(
        first,
        tails=TailSums(*sums, batch_weights),  # type: ignore[call-arg]
        point_weights=np.sum([run.point_weights for run in runs], axis=0),
        batches=join(np.concatenate(tables), starts),
        stationarity=_pooled_stationarity(tables),
        probe_factors=np.average([run.probe_factors for run in runs], axis=0, weights=weights),
        objection=_identical(runs) or disagreement(runs) or next((run.objection for run in runs if run.objection), ""),
        **totals,
    )


def _batch_starts(tables: list[np.ndarray], capacity: int) -> np.ndarray:
    """Where to join the runs' batches into about `capacity` of like size. A short run is one batch: these are
    independent whatever the correlation within."""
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
    in_a_row = stationarity.assess(*means_and_spreads(table))
    long_enough = [table for table in tables if len(table) >= 32]
    trend = 0.0
    if long_enough:
        stages = min(min(map(len, long_enough)), 64)
        staged = [join(table, np.arange(stages) * len(table) // stages) for table in long_enough]
        interleaved = np.stack(staged, axis=1).reshape(-1, table.shape[1])
        summed = join(interleaved, np.arange(stages) * len(staged))
        trend = stationarity.assess(*means_and_spreads(summed)).trend
    return in_a_row._replace(trend=trend)


def _identical(runs: list[Counts]) -> str:
    """Equal seeds give equal runs, which would shrink the error without adding knowledge."""
    # The whole of a run tells rare events apart, and its beginning tells runs of different lengths.
    parts = [part for run in runs for part in [run.batches[:-1], run.batches[:-9][:8]]]
    prints = [part[:, [COUNT, SUM, SQUARES, FIRST, LAST]].tobytes() for part in parts if _is_eventful(part[:, SUM])]
    if len(set(prints)) < len(prints):
        return "Some replications are identical; remove what pins the seed, such as seed-0-mt in the ini."
    return ""


def _is_eventful(sums: np.ndarray) -> bool:
    """Whether an independent run is most unlikely to have the same sums."""
    return (
        len(sums) >= 8 and int(np.count_nonzero(sums != np.median(sums))) >= 6 and (len(sums) > 8 or len(set(sums)) > 4)
    )

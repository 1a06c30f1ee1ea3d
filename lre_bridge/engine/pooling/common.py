"""Adding up the counts of independent runs."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from lre_bridge.engine.counting.batch_table import join, moved
from lre_bridge.engine.counting.counts import END_SAMPLE, END_TIME, STRETCH_WEIGHT, Counts
from lre_bridge.engine.counting.distribution import Distribution
from lre_bridge.engine.counting.histograms import TailSums
from lre_bridge.engine.judging.heavy_tails import merge_episodes
from lre_bridge.errors import InputError

_COURSE_POINTS = 60


def add_up(runs: Sequence[Counts], starts: np.ndarray | None) -> Counts:
    """Histograms add up, so no crossing is invented between runs. Their batches are laid end to end, and joined from
    each start up to the next."""
    filled = [run for run in runs if run.counted] or runs
    first = filled[0]
    for run in filled:
        is_alike = run.timed == first.timed and run.events.keys() == first.events.keys()
        if not (is_alike and (run.targets.x is first.targets.x or np.array_equal(run.targets.x, first.targets.x))):
            raise InputError("runs can be pooled only on the same levels, questions and weighting")
    shifts = np.repeat([run.origin - first.origin for run in runs], [len(run.batches) for run in runs])
    table = moved(np.concatenate([run.batches for run in runs]), shifts)
    no_tails = TailSums.empty(len(first.targets.x)).as_one_batch()  # an empty run has found no auto levels
    distributions = [run.distribution for run in runs if run.distribution]
    weights = [run.weight or 1e-300 for run in filled]
    return replace(
        first,
        tails=TailSums.merge([run.tails if run.counted else no_tails for run in runs], starts),
        point_weights=np.sum([run.point_weights for run in filled], axis=0),
        batches=table if starts is None else join(table, starts),
        probe_factors=np.average([run.probe_factors for run in filled], axis=0, weights=weights),
        events={name: TailSums.merge([run.events[name] for run in runs], starts) for name in first.events},
        distribution=Distribution.merge(distributions, starts) if distributions else None,
        episodes=merge_episodes([run.episodes for run in filled]),
        course=mean_course([run.course for run in filled]),
        whole_run=_whole_run(filled),
        percentiles=first.percentiles if len(filled) == 1 else np.empty(0),
        doubts=tuple(doubt for run in filled for doubt in run.doubts)[:1],
        has_misplaced_levels=any(run.has_misplaced_levels for run in filled),
        idle=0,
        **totals(runs),
    )


def totals(runs: Sequence[Counts]) -> dict[str, Any]:
    sums = {name: sum(getattr(run, name) for run in runs) for name in ("samples", "discarded", "nan_count")}
    return sums | {"duration": sum(run.duration for run in runs if run.samples)}


def mean_course(courses: list[np.ndarray]) -> np.ndarray:
    """The runs side by side, by simulated time or else by sample count (Welch's method)."""
    rows = np.concatenate(courses)
    if len(courses) == 1 or not len(rows):
        return rows
    clock = rows[:, END_TIME if np.isfinite(rows[:, END_TIME]).all() else END_SAMPLE]
    points = min(_COURSE_POINTS, max(map(len, courses)))
    stage = np.minimum((clock - clock.min()) / (np.ptp(clock) or 1) * points, points - 1).astype(int)
    merged = np.column_stack([np.bincount(stage, column, points) for column in rows.T]).astype(np.float64)
    members = np.bincount(stage, minlength=points)
    merged[:, :STRETCH_WEIGHT] /= np.maximum(members, 1)[:, np.newaxis]
    return merged[members > 0]


def _whole_run(runs: Sequence[Counts]) -> dict[str, np.ndarray]:
    """A run that dropped nothing brings its ordinary shares."""
    example = next((run.whole_run for run in runs if run.whole_run), {})
    pooled = {}
    for name in example:
        own = [(run.tails if name == "levels" else run.events[name]).weights / (run.weight or 1) for run in runs]
        shares = [run.whole_run.get(name, share) for run, share in zip(runs, own, strict=True)]
        is_known = len({len(share) for share in shares}) == 1
        pooled[name] = np.average(shares, axis=0, weights=[run.samples for run in runs]) if is_known else np.empty(0)
    return pooled

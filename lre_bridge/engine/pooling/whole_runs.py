"""Pools the repetitions of one measurement under a finite horizon, where each run is one observation."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lre_bridge.engine.counting.counts import Counts, Targets
from lre_bridge.engine.counting.one_run import as_one_run
from lre_bridge.engine.judging.verdict import judge
from lre_bridge.engine.pooling.common import add_up
from lre_bridge.engine.pooling.identical import find_identical
from lre_bridge.engine.result import Result
from lre_bridge.engine.settings import Settings
from lre_bridge.engine.statistic import Statistic
from lre_bridge.engine.summary import summarise


def pool_whole_runs(
    counts: Sequence[Counts],
    settings: Settings,
    statistic: Statistic,
    *,
    seeds: Sequence[int] | None = None,
    duration: float = math.nan,
    objection: str = "",
    targets: Targets | None = None,
) -> Result:
    """`counts` has an entry for each repetition, also for one without samples. `duration` is that of one run.
    `targets` says what is asked of the levels, if they were fixed for auto levels."""
    settings = as_finite(settings)
    judgement = judge(merge_whole_runs(counts, duration, objection, targets), settings)
    return summarise(judgement, settings, statistic, len(counts), seeds=seeds)


def merge_whole_runs(
    counts: Sequence[Counts], duration: float = math.nan, objection: str = "", targets: Targets | None = None
) -> Counts:
    runs = [as_one_run(run) for run in counts]
    merged = add_up(runs, None)
    if math.isnan(duration):
        duration = float(np.fmax.reduce([run.duration for run in runs]))
    has_targets = targets is not None and len(targets.x) == len(merged.targets.x)
    return replace(
        merged,
        targets=targets if targets and has_targets else merged.targets,
        duration=duration,
        objection=objection or find_identical(runs),
    )


def as_finite(settings: Settings) -> Settings:
    return settings if settings.horizon == "finite" else settings.replace(horizon="finite")

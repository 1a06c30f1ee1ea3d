"""A row of the first look: one statistic in one measurement, over the modules of a kind."""

import math
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from lre_bridge.analysis.evaluation import Findings
from lre_bridge.analysis.repetitions import Repetitions
from lre_bridge.analysis.scalars import for_scalars
from lre_bridge.engine.needs import needs_of
from lre_bridge.engine.pooling.whole_runs import counts_of_runs, tally_of_values
from lre_bridge.engine.remark import Remarks
from lre_bridge.engine.settings import Settings
from lre_bridge.engine.statistic import Statistic
from lre_bridge.engine.verdicts import Verdict
from lre_bridge.engine.whole_run import edges_of
from lre_bridge.errors import InputError
from lre_bridge.readers.model import detached
from lre_bridge.report.glance import Glance, Sight
from lre_bridge.results import Result
from lre_bridge.runs.problems import Problem
from lre_bridge.runs.streams import STEADY
from lre_bridge.runs.table import Measurement

_INDEX = re.compile(r"(?<=\[)(\d+)(?=\])")


class Row(NamedTuple):
    glance: Glance
    warnings: list[str]
    scope: str


class Subject(NamedTuple):
    """One statistic. Its rows are worked out only if it is shown."""

    sight: Sight  # still without its glances
    modules: list[str]
    rows: list[Callable[[], Row]]
    constants: list[Glance] | None = None  # of scalars that do not vary


@lru_cache(maxsize=1 << 16)
def without_indices(module: str) -> str:
    return _INDEX.sub("*", module)


def repetitions_of(measurement: Measurement, horizon: str, found: Findings) -> Repetitions | None:
    try:
        return Repetitions(measurement, horizon)
    except InputError as error:
        # Runs that are not whole still have samples to show.
        if horizon == STEADY or not any(run.streams for run in measurement.runs):
            found.problems.append(Problem(detached(error)))
        return None


def result_of_values(
    values: np.ndarray,
    statistic: Statistic,
    repetitions: Repetitions,
    settings: Settings,
    places: Sequence[int] | None = None,
) -> Result:
    """There is one value for each run, or for each of those at `places`."""
    settings = for_scalars(settings, ())
    tally = tally_of_values(values, edges_of(settings, statistic), needs_of(settings, statistic).distribution)
    counts = counts_of_runs(tally, settings, statistic)
    return repetitions.result(counts, settings, statistic, Remarks(), places, is_scalar=True)


def row_of(results: Sequence[Result], modules: Sequence[str], means: Sequence[float], runs: int) -> Row:
    """`means` are those of the modules.

    Several results are those of modules that were counted apart. As they may depend on each other, the ends of their
    intervals are averaged like their values, which holds whatever that dependence.
    """
    valued = [one for one in results if not math.isnan(one.mean)] or results
    shares = [one.duration if one.weighting == "time" and one.duration > 0 else one.samples for one in valued]

    def averaged(values: Iterable[float]) -> float:
        values = list(values)
        return float(np.dot(values, shares) / (sum(shares) or math.nan)) if len(values) > 1 else values[0]

    mean = replace(
        valued[0].average,
        value=averaged(one.average.value for one in valued),
        ci_low=averaged(one.average.ci_low for one in valued),
        ci_high=averaged(one.average.ci_high for one in valued),
        provisional=any(one.average.provisional or one.doubts for one in valued),
    )
    glance = Glance(
        variables=results[0].variables,
        modules=_place(tuple(modules)),
        module_count=len(modules),
        runs=runs,
        samples=sum(one.samples for one in results),
        mean=mean,
        median=averaged(one.median for one in valued),
        p99=averaged(one.p99 for one in valued),
        minimum=min(one.minimum for one in valued),
        maximum=max(one.maximum for one in valued),
        extremes=_extremes(modules, means),
        drifts=any(one.verdict == Verdict.DRIFTING for one in results),
        has_transient=any(one.discarded and one.settings["warmup"] == "auto" for one in results),
    )
    return Row(glance, [one.reason for one in results if one.doubts][:1], results[0].scope)


@lru_cache(maxsize=16)
def _place(modules: tuple[str, ...]) -> str:
    """Without the network, and with * for the numbers that differ."""
    parts = zip(*(_INDEX.split(module.partition(".")[2] or module) for module in modules), strict=True)
    return "".join(own[0] if len(set(own)) == 1 else "*" for own in parts)


def _extremes(modules: Sequence[str], means: Sequence[float]) -> list[tuple[str, float]]:
    known = [(mean, module) for mean, module in zip(means, modules, strict=False) if not math.isnan(mean)]
    if not known or min(known)[0] == max(known)[0]:
        return []
    return [(module.partition(".")[2], mean) for mean, module in (min(known), max(known))]

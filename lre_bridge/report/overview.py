"""What the data show at first sight: a few figures for each statistic, with like modules and repetitions joined."""

import math
import re
from collections.abc import Callable, Hashable, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from lre_bridge.engine.distributions import student_quantile
from lre_bridge.engine.result import Result
from lre_bridge.engine.verdicts import Verdict
from lre_bridge.engine.wording import plural
from lre_bridge.report.answers import Answer, mean_answer
from lre_bridge.report.names import by_statistic, measurement_label, printable, varying_itervars

_MOST_SEPARATE_MODULES = 3
_LEAST_RISING_POINTS = 8
_DIGITS = re.compile(r"\d+")
_SHARES = (np.arange(1000) + 0.5) / 1000


class Glance(NamedTuple):
    """One result, or several that are shown as one."""

    measurement: str  # what sets its measurement apart, if there are several
    modules: str  # its modules, with their number and that of its runs
    results: Sequence[Result]
    samples: int
    mean: Answer
    median: float
    p99: float
    maximum: float
    extremes: Sequence[tuple[str, float]]  # of several modules, those with the lowest and the highest mean

    @property
    def is_constant(self) -> bool:
        return all(result.is_constant and result.minimum == self.results[0].minimum for result in self.results)

    @property
    def drifts(self) -> bool:
        return any(map(drifts, self.results))


class Overview(NamedTuple):
    varying: list[list[Result]]  # the results of each statistic that has something to show
    constant: list[list[Result]]
    timeless: list[list[Result]]  # weighted by time, but with all samples at one moment
    empty: list[Result]


def drifts(result: Result) -> bool:
    """Short data get no such verdict, but a counter shows in a course that only rises."""
    means = result.course.get("mean") or ()
    if len(means) >= _LEAST_RISING_POINTS and None not in means and all(a < b for a, b in pairwise(means)):
        return result.horizon != "finite"
    return result.verdict == Verdict.DRIFTING


def sort_out(results: Sequence[Result]) -> Overview:
    overview = Overview([], [], [], [result for result in results if result.verdict == Verdict.NO_SAMPLES])
    for group in by_statistic([result for result in results if result.verdict != Verdict.NO_SAMPLES]):
        timed = [result for result in group if not _is_timeless(result)]
        if timed:
            (overview.constant if _is_dull(timed) else overview.varying).append(timed)
        else:
            overview.timeless.append(group)
    return overview


def _is_timeless(result: Result) -> bool:
    return result.weighting == "time" and result.samples > 1 and math.isnan(result.mean) and math.isnan(result.median)


def statistics_by_interest(results: Sequence[Result]) -> list[list[Result]]:
    """The results of each statistic: first those that vary, then the constant ones, then those without samples."""

    def rank(group: list[Result]) -> int:
        filled = [result for result in group if result.verdict != Verdict.NO_SAMPLES and not _is_timeless(result)]
        return _is_dull(filled) + (not filled)

    return sorted(by_statistic(results), key=rank)


def _is_dull(group: Sequence[Result]) -> bool:
    """A constant that differs between runs is a finding, and so is a scalar that differs at all."""
    if not all(result.is_constant for result in group):
        return False
    places = {"" if result.is_scalar else result.module for result in group}
    return len({("" if result.is_scalar else result.module, result.minimum) for result in group}) == len(places)


def glances(group: Sequence[Result], root: str) -> list[Glance]:
    """The rows of one statistic: one for each measurement and each module, or each kind of module if there are many.
    `root` is left off the modules' paths."""
    variables, rows = varying_itervars(group), []
    has_configs = len({_configuration(result) for result in group}) > 1
    for measured in _split(group, lambda result: (_configuration(result), *sorted(result.itervars.items()))):
        start = [_configuration(measured[0]) * has_configs, measurement_label(measured[0], variables)]
        for alike in _split(measured, lambda result: _DIGITS.sub("*", result.module)):
            modules = _split(alike, lambda result: result.module)
            for members in modules if len(modules) <= _MOST_SEPARATE_MODULES else [alike]:
                rows.append(_glance(start, members, root))
    return rows


def common_root(results: Sequence[Result]) -> str:
    """The network's name with its dot, if all modules are in one network."""
    roots = {result.module.partition(".")[0] for result in results}
    return f"{roots.pop()}." if len(roots) == 1 else ""


def _configuration(result: Result) -> str:
    """OMNeT++ begins a run's name with that of its configuration: Busy-3-20240101-10:00:00-4711."""
    match = re.match(r"(.+?)-\d+-\d{8}-", result.run)
    return match[1] if match else ""


def _split(results: Sequence[Result], key: Callable[[Result], Hashable]) -> list[list[Result]]:
    parts: dict[Hashable, list[Result]] = {}
    for result in results:
        parts.setdefault(key(result), []).append(result)
    return list(parts.values())


def _glance(start: list[str], members: Sequence[Result], root: str) -> Glance:
    modules, runs = _split(members, lambda result: result.module), _split(members, lambda result: result.run)
    repetitions = sum(run[0].replications for run in runs)
    counts = [plural(len(modules), "module")] * (len(modules) > 1)
    counts += [plural(repetitions, "run")] * (repetitions > 1 and not members[0].is_scalar)
    path = _path_pattern([own[0].module for own in modules]).removeprefix(root)
    label = (
        printable(" ".join(filter(None, start))),
        printable(f"{path} ({', '.join(counts)})".strip() if counts else path),
    )
    samples, first = sum(result.samples for result in members), members[0]
    if len(members) == 1:
        return Glance(*label, members, samples, mean_answer(first, "X"), first.median, first.p99, first.maximum, ())
    shared_end = re.split(r"\*[^.]*", path)[-1] if "*" in path else ""
    means = sorted((_joint_mean(own), own[0].module.removeprefix(root).removesuffix(shared_end)) for own in modules)
    extremes = [(name, mean) for mean, name in (means[0], means[-1])] if means[0][0] < means[-1][0] else []
    median, p99 = _joint_quantiles(members, (0.5, 0.99))
    mean = _mean_across_runs(members, runs) if len(runs) > 1 else _mean_within_run(members)
    return Glance(*label, members, samples, mean, median, p99, max(result.maximum for result in members), extremes)


def _path_pattern(paths: Sequence[str]) -> str:
    """Net.host[*].app[0] for paths that differ in the host's number."""
    numbers = iter(zip(*map(_DIGITS.findall, paths), strict=False))
    return _DIGITS.sub(lambda match: match[0] if len(set(next(numbers, ()))) == 1 else "*", paths[0])


def _weights(results: Sequence[Result]) -> np.ndarray:
    if all(result.weighting == "time" and result.duration > 0 for result in results):
        return np.array([result.duration for result in results])
    return np.array([max(result.samples - result.discarded, 1) for result in results], float)


def _joint_mean(results: Sequence[Result], values: Sequence[float] | None = None) -> float:
    weights = _weights(results).tolist()
    values = [result.mean for result in results] if values is None else values
    return sum(weight * value for weight, value in zip(weights, values, strict=True)) / sum(weights)


def _mean_within_run(members: Sequence[Result]) -> Answer:
    """The modules of one run depend on each other. Averaging the ends of their intervals allows for any correlation."""
    means = [mean_answer(result, "X") for result in members]
    pairs = list(zip(members, means, strict=True))
    low = _joint_mean(members, [result.mean if result.is_constant else mean.low for result, mean in pairs])
    high = _joint_mean(members, [result.mean if result.is_constant else mean.high for result, mean in pairs])
    provisional = any(mean.provisional for mean in means)
    if not high > low:
        low = high = math.nan
    return Answer("mean(X)", "mean", None, _joint_mean(members), low, high, members[0].unit, provisional=provisional)


def _mean_across_runs(members: Sequence[Result], runs: Sequence[Sequence[Result]]) -> Answer:
    """Each run is one observation of a ratio, total over total, with Student's t interval."""
    mean, count = _joint_mean(members), len(runs)
    by_run = dict.fromkeys((run[0].run for run in runs), 0.0)
    weights = _weights(members)
    for result, weight in zip(members, (weights / weights.sum()).tolist(), strict=True):
        by_run[result.run] += weight * (result.mean - mean)
    sigma = math.hypot(*by_run.values()) * math.sqrt(count / (count - 1))
    radius = sigma * student_quantile(count - 1, members[0].settings.get("confidence", 0.95))
    if not radius > 1e-12 * abs(mean):  # runs that agree to the last digit are copies, and say nothing of the error
        radius = math.nan
    return Answer("mean(X)", "mean", None, mean, mean - radius, mean + radius, members[0].unit)


def _joint_quantiles(members: Sequence[Result], shares: Sequence[float]) -> list[float]:
    """The samples are gone, so each result stands in for its own with values spread evenly over its curve."""
    grid = _SHARES if len(members) <= 200 else _SHARES[2::5]
    values = np.concatenate([_values_at(result, grid) for result in members])
    order = np.argsort(values)
    reached = np.cumsum(np.repeat(_weights(members), len(grid))[order])
    return values[order[np.searchsorted(reached, np.array(shares) * reached[-1])]].tolist()


def _values_at(result: Result, shares: np.ndarray) -> np.ndarray:
    """The quantile function, interpolated between all that the result knows of it."""
    if result.is_constant:
        return np.full(len(shares), result.minimum)
    x, below = [result.minimum, result.median, result.p99, result.maximum], [0.0, 0.5, 0.99, 1.0]
    if result.settings.get("tail", "upper") == "upper" and not result.settings.get("inclusive"):
        levels = result.levels
        x += [*levels["x"].tolist()] * 2
        below += [*(1 - levels["p"]).tolist(), *(1 - levels["p"] - levels["point_mass"]).tolist()]
    known = np.array([x, below])
    known = known[:, np.isfinite(known).all(axis=0)]
    if not known.size:
        return np.full(len(shares), np.nan)
    known.sort(axis=1)  # both rise together
    return np.interp(shares, known[1], known[0])

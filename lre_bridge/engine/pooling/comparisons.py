"""Compares each measurement with the one that differs only in a chosen iteration variable."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from lre_bridge.engine.distributions import student_quantile
from lre_bridge.engine.estimate import Comparison, Estimate, Interval
from lre_bridge.engine.result import Result
from lre_bridge.engine.variance.long_run import guard
from lre_bridge.errors import SettingError


def compare(results: Sequence[Result], baseline: str) -> list[Result]:
    """The same results, with `comparisons` in those that have a baseline. `baseline` is variable=value."""
    subjects = [(result.module, result.name, *result.settings.get("ask", ())) for result in results]
    partners = find_baselines([result.itervars for result in results], baseline, subjects)
    return [
        replace(result, comparisons=tuple(_comparisons(result, results[partners[index]], baseline)))
        if index in partners
        else result
        for index, result in enumerate(results)
    ]


def find_baselines(
    itervars: Sequence[Mapping[str, str]], baseline: str, subjects: Sequence[tuple] | None = None
) -> dict[int, int]:
    """For each measurement that has a baseline, the index of that. Only equal `subjects` are compared."""
    variable, _, wanted = baseline.partition("=")
    _check_baseline(baseline, itervars)
    keys = [
        (subjects[index] if subjects else (), *sorted(item for item in one.items() if item[0] != variable))
        for index, one in enumerate(itervars)
    ]
    bases: dict[tuple, int] = {}
    for index, one in enumerate(itervars):
        if _is_value(one.get(variable), wanted) and bases.setdefault(keys[index], index) != index:
            raise SettingError(
                "baseline", f"several runs have {baseline}; pool the repetitions, so that one result has"
            )
    return {
        index: bases[key]
        for index, key in enumerate(keys)
        if bases.get(key, index) != index and variable in itervars[index]
    }


def _check_baseline(baseline: str, itervars: Sequence[Mapping[str, str]]) -> None:
    """Raises SettingError unless some measurement has that value."""
    variable, _, wanted = baseline.partition("=")
    values = list(dict.fromkeys(one[variable] for one in itervars if variable in one))
    if not values:
        names = ", ".join(dict.fromkeys(name for one in itervars for name in one)) or "none"
        raise SettingError("baseline", f"there is no iteration variable {variable}; these runs have: {names}")
    if not any(_is_value(value, wanted) for value in values):
        raise SettingError("baseline", f"no run has {baseline}; its values are: {', '.join(values)}")


def _is_value(value: str | None, wanted: str) -> bool:
    """An ini file's strings keep their quotes, and 0.5 may be typed as .50."""
    if value is None:
        return False
    try:
        return float(value) == float(wanted)
    except ValueError:
        return value.strip('"') == wanted.strip('"')


def _comparisons(result: Result, base: Result, baseline: str) -> list[Comparison]:
    places = {(one.kind, one.at, one.relation): index for index, one in enumerate(base.estimates)}
    found = {}
    for index, ours in enumerate(result.estimates):
        key = ours.kind, ours.at, ours.relation
        if key not in places:
            continue
        theirs, pairs = base.estimates[places[key]], _paired_influences(result, index, base, places[key])
        if pairs is None or ours.provisional or theirs.provisional or not (ours.sigma > 0 and theirs.sigma > 0):
            pairs, intervals = None, _independent(ours, theirs)
        else:
            intervals = _paired(ours.value, theirs.value, pairs, result.settings["confidence"])
        provisional = ours.provisional or theirs.provisional or not all(map(_has_own_variance, (result, base)))
        found[key] = Comparison(ours.kind, ours.at, *intervals, baseline, pairs is not None, ours.relation, provisional)
    return list(found.values())


def _has_own_variance(result: Result) -> bool:
    """False for a result that has no forecast, because something speaks against it whatever its error."""
    return result.is_answered or math.isfinite(result.samples_needed)


def _paired_influences(result: Result, index: int, base: Result, base_index: int) -> np.ndarray | None:
    """A row for each seed that either has, with how far it moved each of the two estimates."""
    sides = [(result.observations, index), (base.observations, base_index)]
    if not all(one.get("seeds") and one["influence"][place] for one, place in sides):
        return None
    ours, theirs = (dict(zip(one["seeds"], one["influence"][place], strict=True)) for one, place in sides)
    has_repeats = len(ours) < len(result.observations["seeds"]) or len(theirs) < len(base.observations["seeds"])
    if has_repeats or len(ours.keys() & theirs.keys()) < 2:
        return None
    return np.array([(ours.get(seed, 0.0), theirs.get(seed, 0.0)) for seed in ours | theirs])


def _paired(ours: float, theirs: float, pairs: np.ndarray, confidence: float) -> tuple[Interval, Interval]:
    """The paired t interval of the difference, and by the delta method that of the ratio's logarithm."""
    freedom = np.count_nonzero(pairs, axis=0).min() - 1

    def radius(influence: np.ndarray) -> float:
        variance = influence @ influence * (freedom + 1) / freedom * guard(np.array(freedom))
        return student_quantile(float(freedom), confidence) * math.sqrt(variance)

    reach = radius(pairs[:, 0] - pairs[:, 1])
    difference = Interval(ours - theirs, ours - theirs - reach, ours - theirs + reach)
    if not ours * theirs > 0:
        return difference, Interval(ours / theirs if theirs else math.nan)
    stretch = math.exp(min(radius(pairs[:, 0] / ours - pairs[:, 1] / theirs), 500))
    return difference, Interval(ours / theirs, ours / theirs / stretch, ours / theirs * stretch)


def _independent(ours: Estimate, theirs: Estimate) -> tuple[Interval, Interval]:
    """The ends of two intervals add in squares (Zou and Donner 2008); for the ratio, their logarithms do."""
    one, other = (np.array([estimate.value, estimate.ci_low, estimate.ci_high]) for estimate in (ours, theirs))
    with np.errstate(all="ignore"):
        difference = _difference(one, other)
        if one[0] * other[0] < 0 or not other[0]:
            return difference, Interval(float(one[0] / other[0]) if other[0] else math.nan)
        if other[0] < 0:
            one, other = -one[[0, 2, 1]], -other[[0, 2, 1]]
        if not one[0]:
            return difference, Interval(0.0, 0.0, float(one[2] / max(other[1], 0)))
        logs = _difference(np.log(np.maximum(one, 0)), np.log(np.maximum(other, 0)))
        return difference, Interval(*np.exp(logs).tolist())


def _difference(one: np.ndarray, other: np.ndarray) -> Interval:
    """Each array is a value with its lower and upper end."""
    value = float(one[0] - other[0])
    down, up = math.hypot(one[0] - one[1], other[2] - other[0]), math.hypot(one[2] - one[0], other[0] - other[1])
    return Interval(value, value - down, value + up)

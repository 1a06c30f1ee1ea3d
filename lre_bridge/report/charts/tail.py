"""Distributions with their confidence bands: the tail on a logarithmic axis, or the CDF."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from lre_bridge.engine.questions.common import SIGNS
from lre_bridge.engine.summary import Table
from lre_bridge.engine.verdicts import Status
from lre_bridge.errors import SettingError
from lre_bridge.report.charts.arrangement import about, panels_of
from lre_bridge.report.charts.model import (
    Chart,
    Line,
    Marks,
    Panels,
    Rule,
    Scale,
    Series,
    is_log,
    largest,
    probability_scale,
    scale_for,
    wants_log_axis,
)
from lre_bridge.report.names import common_name, short_name
from lre_bridge.report.paper.naming import quantity_text
from lre_bridge.report.paper.presentation import Point, Presentation
from lre_bridge.report.record import Record
from lre_bridge.report.rows import asked_rows
from lre_bridge.report.wording import sentences

_LONGEST_NAME = 24


def tail_panels(points: Sequence[Point], shown: Presentation, kind: str | None = None) -> Panels:
    """`kind` is cdf or ccdf. Without one, each result shows the tail that it was evaluated for."""
    roles = shown.roles_for(points, shown.x_for(points), has_x=False)
    points = [point._replace(result=_turned(point.result, kind)) for point in points] if kind else points
    results, is_log_y = [point.result for point in points], is_log(shown.options.yscale, kind != "cdf")
    drawable = [one for one in results if one.has_estimates]
    levels = np.concatenate([*(result.levels["x"] for result in drawable), []])
    is_one = common_name(results) == short_name(results[0])
    x, factor = scale_for(shown.naming.statistic(results[0]) if is_one else "x", largest(levels), results[0].unit)
    rules = list(dict.fromkeys(rule for result in drawable for rule in _bounds(result, factor)))
    is_log_x = is_log_y and _spans_decades(drawable) and all(rule.position > 0 for rule in rules)
    x = x._replace(is_log=is_log(shown.options.xscale, is_log_x), is_whole=bool((levels * factor % 1 == 0).all()))
    label = _probability_label(results, shown.naming.symbol(results[0]) if is_one else "X")
    charts = []
    for title, curves in panels_of(points, roles, shown):
        chart = Chart(x, Scale(label, limits=(0, 1.02)), rules=rules, title=title)
        for blank, own in curves:
            for point in own:
                chart.series.append(_series(blank, point.result, factor, is_log_y))
                chart.numbers += _numbers(point, x, factor)
        if not any(len(marks.x) for marks in chart.marks):
            chart.message = _why_empty([point.result for _, own in curves for point in own])
        charts.append(chart)
    if is_log_y:
        y = probability_scale(label, charts)
        charts = [replace(chart, y=y) for chart in charts]
    if kind == "cdf" and any(one.levels["p"].min(initial=0) > 0.1 and not one.has_given_levels for one in drawable):
        shown.notes.append("the curves begin at the first level; evaluate with --tail both for their lower part.")
    return charts


def _spans_decades(results: Sequence[Record]) -> bool:
    """Whether most of the curves do, or their ends lie that far apart."""
    curves = [result.levels["x"] for result in results if len(result.levels["x"])]
    if not curves or min(x[0] for x in curves) <= 0:
        return False
    ends = [x[-1] for x in curves]
    return 2 * sum(map(wants_log_axis, curves)) > len(curves) or max(ends) / 100 > min(ends)


def _turned(result: Record, kind: str) -> Record:
    """As if it had been evaluated for that side."""
    tail, wanted, levels = result.settings.get("tail", "upper"), "lower" if kind == "cdf" else "upper", result.levels
    if tail == "mass":
        raise SettingError("kind", f"a {kind} needs a tail; evaluate with --tail upper, lower or both")
    if (tail == "lower") != (wanted == "lower"):
        levels = _other_side(levels)
    # A level that is too rare for an estimate is all but certain from the other side.
    is_certain = (levels["status"] == Status.BELOW_FLOOR.value) & (levels["p"] > 0.5)
    levels = levels | {"status": np.where(is_certain, Status.CONFIDENT.value, levels["status"])}
    return replace(result, levels=levels, settings=result.settings | {"tail": wanted})


def _other_side(levels: Table) -> Table:
    return levels | {"p": 1 - levels["p"], "ci_low": 1 - levels["ci_high"], "ci_high": 1 - levels["ci_low"]}


def _why_empty(results: Sequence[Record]) -> str:
    if len(results) == 1:
        return sentences.headline(results[0])
    return "Each is constant." if all(result.is_constant for result in results) else "No estimate."


def _probability_label(results: Sequence[Record], name: str) -> str:
    name = name if len(name) <= _LONGEST_NAME else "X"  # the x axis names it
    tails = {result.settings.get("tail", "upper") for result in results}
    if len(tails) != 1:
        return "probability"
    upper, lower = (SIGNS.get(sign, sign) for sign in (results[0].relation(), results[0].relation(lower=True)))
    label = {"mass": f"P({name} in the bin up to x)", "both": f"rarer of P({name} {lower} x), P({upper} x)"}
    return sentences.qualified(label.get(tails.pop(), f"P({name} {upper} x)"), results, results[0].relation())


def _bounds(result: Record, factor: float) -> list[Rule]:
    return [
        Rule("y", bound, f"bound {quantity_text(bound, '')}")
        if row.is_probability
        else Rule("x", bound * factor, f"bound on the {row.estimate.kind}")
        for row in asked_rows(result)
        if (bound := row.estimate.bound) is not None
        and (row.estimate.relation[:1] == result.relation()[0] or not row.is_probability)
    ]


def _numbers(point: Point, x: Scale, factor: float) -> list[dict[str, Any]]:
    levels, first = point.result.levels, about(point)
    ends = {name: np.where(levels["provisional"], np.nan, levels[name]) for name in ("ci_low", "ci_high")}
    columns = {x.label: levels["x"] * factor, "p": levels["p"], **ends, "status": levels["status"]}
    rows = zip(*(column.tolist() for column in columns.values()), strict=True) if point.result.has_estimates else ()
    return [first | dict(zip(columns, row, strict=True)) for row in rows]


def _series(blank: Series, result: Record, factor: float, is_log_y: bool) -> Series:
    if not result.has_estimates:
        return blank._replace(remark=sentences.verdict_words(result))
    if result.is_constant and not result.has_given_levels:
        return blank._replace(remark="constant")
    lines, marks = [], []
    for levels, is_rising in _sides(result):
        values = np.array([levels["p"], levels["ci_low"], levels["ci_high"]])
        has_estimate = ((levels["p"] > 0) & (levels["status"] != Status.BELOW_FLOOR.value)) | (not is_log_y)
        has_bars = np.count_nonzero(has_estimate) == 1  # a band needs two levels
        # An automatic level that nothing exceeded only marks the end of the data.
        shown = (levels["p"] > 0) | (levels["status"] != Status.PENDING.value) | result.has_given_levels
        x, status = levels["x"][shown] * factor, levels["status"][shown]
        marks.append(Marks.of(x, values[:, shown], status, has_bounds=is_log_y, has_bars=has_bars))
        line = _line(result, levels, np.where(has_estimate, values, np.nan), is_rising)
        lines.append(line._replace(x=line.x * factor))
    for answer in result.estimates:
        if answer.at is not None and answer.relation[:1] == result.relation()[0]:
            values = np.array([[answer.value], [answer.ci_low], [answer.ci_high]])
            x, status = np.array([answer.at * factor]), np.array([str(answer.status)])
            marks.append(Marks.of(x, values, status, has_bounds=is_log_y, has_bars=not answer.provisional))
    return blank._replace(lines=lines, marks=marks)


def _sides(result: Record) -> list[tuple[Table, bool]]:
    """The levels, and whether their probability rises with x. With both tails, each level shows the rarer one."""
    levels = result.levels
    if result.settings.get("tail") != "both":
        return [(levels, result.settings.get("tail") == "lower")]
    lower = _other_side(levels)
    return [
        ({name: column[chosen] for name, column in side.items()}, side is lower)
        for side, chosen in [(lower, levels["p"] > 0.5), (levels, levels["p"] <= 0.5)]
    ]


def _line(result: Record, levels: Table, values: np.ndarray, is_rising: bool) -> Line:
    x, is_confident = levels["x"], levels["status"] != Status.PENDING.value
    if result.settings.get("tail") == "mass":
        return _steps(x, values, is_confident, holds_rightward=False)
    inclusive = bool(result.settings.get("inclusive"))
    # A rarer event is at most as likely as a commoner one, so a reliable upper end caps those deeper in the tail.
    toward_rare = slice(None, None, -1 if is_rising else 1)
    caps = np.fmin.accumulate(np.where(levels["provisional"], np.nan, values[2])[toward_rare])[toward_rare]
    values = np.array([values[0], values[1], np.where(caps < values[2], caps, values[2])])
    if _is_discrete(result):
        line = _steps(x, values, is_confident, holds_rightward=not inclusive)
    else:
        line = _with_jumps(x, values, is_confident, levels["point_mass"], inclusive, is_rising)
    # Where the band would still be jagged, it is widened.
    low, high = np.array(line.band)[:, toward_rare]
    band = np.array([np.fmin.accumulate(low), np.fmax.accumulate(high[::-1])[::-1]])[:, toward_rare]
    low, high = np.where(np.isnan(line.y), np.nan, band)
    return line._replace(band=(low, high))


def _is_discrete(result: Record) -> bool:
    """Whether the data seem to be whole numbers, such as a queue's length, or most levels are values that recur."""
    seen = np.append(result.levels["x"], [result.minimum, result.maximum])
    points = np.count_nonzero(np.isfinite(result.levels["point_mass"]))
    return bool((seen == np.round(seen)).all() or points > max(len(result.levels["x"]) / 2, 1))


def _steps(x: np.ndarray, values: np.ndarray, is_confident: np.ndarray, holds_rightward: bool) -> Line:
    """Each value holds up to the next level, or else from the level before."""
    corners = np.repeat(np.arange(len(x)), 2)
    at, of = (corners[1:], corners[:-1]) if holds_rightward else (corners[:-1], corners[1:])
    return Line(x[at], values[0, of], is_confident[of], (values[1, of], values[2, of]))


def _with_jumps(
    x: np.ndarray, values: np.ndarray, is_confident: np.ndarray, mass: np.ndarray, inclusive: bool, is_rising: bool
) -> Line:
    """A value that occurs often is a vertical jump, on the side that its level leaves out."""
    jumps = np.flatnonzero(np.isfinite(mass))
    p, low, high = values[:, jumps]
    beside = (p + mass[jumps] * (1 if is_rising == inclusive else -1)).clip(0, 1)
    # The interval keeps its width in log-odds, which holds it within 0 and 1.
    with np.errstate(all="ignore"):
        odds = beside / (1 - beside) / (p / (1 - p))
        ends = np.array([beside, *(1 / (1 + (1 - end) / (end * odds)) for end in (low, high))])
    ends = np.where(np.isnan(ends), beside, ends)
    ends[:, ~(beside > 1e-14)] = np.nan
    places = jumps + inclusive
    y, low, high = np.insert(values, places, ends, axis=1)
    return Line(np.insert(x, places, x[jumps]), y, np.insert(is_confident, places, is_confident[jumps]), (low, high))

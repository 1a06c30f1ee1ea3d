"""One estimate of each measurement against a variable: points with intervals, grouped bars, or steps over time."""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from lre_bridge.engine.verdicts import Status
from lre_bridge.language.units import Quantity, base_unit, convert, is_unit
from lre_bridge.report.charts.arrangement import Axis, Curve, axis_for, numbers_of, panels_of, side_by_side
from lre_bridge.report.charts.model import (
    Chart,
    Flag,
    Line,
    Marks,
    Panels,
    Rule,
    Scale,
    Series,
    is_log,
    probability_scale,
    wants_log_axis,
)
from lre_bridge.report.paper.columns import Column
from lre_bridge.report.paper.naming import quantity_text, with_unit
from lre_bridge.report.paper.presentation import Point, Presentation
from lre_bridge.report.rows import Row
from lre_bridge.report.wording.sentences import verdict_words

_MOST_BARS = 48
_LINEAR_SPAN = 30  # probabilities that differ by a greater factor get a logarithmic axis


def sweep_panels(column: Column, x: str | None, shown: Presentation, kind: str | None = None) -> Panels:
    """Without a `kind`, categories get bars and numbers a line."""
    points = column.points
    axis, roles = axis_for(points, x, shown, as_categories=kind == "bars"), shown.roles_for(points, x)
    is_course = kind in (None, "course") and x is not None and points[0].result.stretch.get("variable") == x
    y, factor = value_scale(column, shown.options.yscale)
    panels = list(panels_of(points, roles, shown))
    everywhere = [curve for _, curves in panels for curve in curves]
    is_tidy = not (y.is_log or roles.alike) and all(
        sum(len(one.points) for one in own) <= _MOST_BARS for _, own in panels
    )
    has_columns = bool(axis.scale.categories) and (kind == "bars" or (kind is None and is_tidy))
    charts = []
    for title, curves in panels:
        offsets, width = side_by_side(curves, everywhere) if axis.scale.categories else ([0.0] * len(curves), 0.0)
        chart = Chart(axis.scale, y, rules=rules_of(column, factor), title=title, is_on_its_side=axis.has_long_names)
        for curve, offset in zip(curves, offsets, strict=True):
            own = sorted(curve.points, key=axis.of)
            at = np.array([axis.of(point) for point in own]) + offset * (1 if has_columns else 0.6)
            if is_course:
                chart.series.append(_steps(curve.series, own, factor, y.is_log))
            else:
                series = series_of(curve.series, own, at, factor, y.is_log, shown)
                is_joined = not axis.scale.categories and len(set(at)) == len(at)
                chart.series.append(series._replace(lines=series.lines if is_joined else (), width=width * has_columns))
            chart.rules += _limits(curve, axis, shown)
            chart.numbers += numbers_of(own, y.unit, factor)
        charts.append(chart)
    if is_course:
        ends = [end for chart in charts for line in chart.lines for end in line.x[[0, -1]].tolist()]
        is_log_x = shown.options.xscale == "log"
        for chart in charts:
            chart.x = axis.scale._replace(is_log=is_log_x, limits=None if is_log_x else (min(ends), max(ends)))
    return with_limits(charts, column)


def value_scale(column: Column, choice: str | None) -> tuple[Scale, float]:
    """And the factor that converts the estimates to its unit."""
    (unit, factor), rows = column.display_unit, column.rows
    values = np.array([row.estimate.value for row in rows])
    by_default = wants_log_axis(values) and not column.baseline
    if rows and rows[0].is_share:
        sizes = [row.estimate.ci_high if row.is_upper_bound else row.estimate.value for row in rows]
        sizes = [size for size in (*sizes, *(row.estimate.bound or 0 for row in rows)) if size > 0]
        by_default = max(sizes, default=0) > _LINEAR_SPAN * min(sizes, default=0)
    values = values[np.isfinite(values)]
    # Zero is the honest end of an axis, unless the differences would vanish beside it.
    is_near_zero = len(values) > 0 and 0 <= values.min() <= 0.4 * values.max()
    scale = Scale(with_unit(column.label, unit), is_log(choice, by_default), unit=unit, starts_at_zero=is_near_zero)
    return scale, factor


def with_limits(charts: Panels, column: Column) -> Panels:
    if charts[0].y.is_log and column.rows and column.rows[0].is_share:
        scale = probability_scale(charts[0].y.label, charts)
        for chart in charts:
            chart.y = scale
    return charts


def rules_of(column: Column, factor: float) -> list[Rule]:
    bounds = dict.fromkeys(row.estimate.bound for row in column.rows)
    rules = [Rule("y", one * factor, f"bound {quantity_text(one, column.unit)}") for one in bounds if one is not None]
    return [*rules, Rule("y", 0, column.baseline)] if column.baseline else rules


def values_of(rows: Sequence[Row | None], factor: float) -> np.ndarray:
    """Three rows: the estimates, and the ends of those intervals that can be relied on."""
    values = np.full((3, len(rows)), np.nan)
    for index, row in enumerate(rows):
        if row:
            values[0, index] = row.estimate.value
            if row.estimate.has_interval and (row.is_upper_bound or not row.estimate.provisional):
                values[1:, index] = row.estimate.ci_low, row.estimate.ci_high
    return values * factor


def series_of(
    series: Series, points: Sequence[Point], x: np.ndarray, factor: float, is_log_y: bool, shown: Presentation
) -> Series:
    rows = [point.row for point in points]
    values, status = values_of(rows, factor), np.array([str(row.estimate.status) if row else "" for row in rows])
    has_bounds = is_log_y and any(row.is_share for row in rows if row)
    marks = Marks.of(x, values, status, has_bounds=has_bounds, has_bars=True)
    is_gap = ~np.isfinite(values[0]) | [has_bounds and bool(row and row.is_upper_bound) for row in rows]
    flags = []
    for at, value, (_, result, row) in zip(x.tolist(), values[0].tolist(), points, strict=True):
        if row is None:
            flags.append(Flag(at, None, verdict_words(result)))
        elif at not in marks.x:
            flags.append(Flag(at, None, "no value" if np.isnan(value) else row.value_text()))
        elif standing := shown.standing(row):
            flags.append(Flag(at, float(marks.y[marks.x == at][0]), standing))
    line = Line(x, np.where(is_gap, np.nan, values[0]), status != Status.PENDING.value)
    return series._replace(lines=[line], marks=[marks], flags=flags)


def _steps(series: Series, points: Sequence[Point], factor: float, is_log_y: bool) -> Series:
    """Each value holds over its stretch, and a stretch without a result is a gap."""
    x, rows = list[float](), list[Row | None]()
    for _, result, row in points:
        start, end = result.stretch["start"], result.stretch["end"]
        is_after_gap = bool(x) and x[-1] < start
        x += [start] * is_after_gap + [start, end]
        rows += [None] * is_after_gap + [row, row]
    y, low, high = values_of(rows, factor)
    is_confident = np.array([not row or row.estimate.status != Status.PENDING for row in rows])
    y = np.where(np.isfinite(y) & ((y > 0) | (not is_log_y)), y, np.nan)
    return series._replace(lines=[Line(np.array(x), y, is_confident, (low, high))])


def _limits(curve: Curve, axis: Axis, shown: Presentation) -> list[Rule]:
    """Between which values a search has found the statement to turn."""
    rules, searches = [], shown.conclusions("search")
    for search in searches if not axis.scale.categories else ():
        ends, probes = [search.true_at, search.false_at], search.details.get("results", ())
        is_ours = any(shown.report[place] is point.result for place in probes for point in curve.points)
        if is_ours and None not in ends and search.details.get("variable") == axis.scale.variable:
            unit = base_unit(search.unit) if is_unit(search.details.get("unit") or "") else ""
            low, high = sorted(float(convert(Quantity(Fraction(end), unit), axis.scale.unit or unit)) for end in ends)
            where = f" {low:.4g} to {quantity_text(high, '', 4)} {axis.scale.unit}".rstrip() * (len(searches) == 1)
            text = f"limit{',' * bool(where)}{where}" + ", not settled" * (not search.settled)
            rules.append(Rule("x", low, text, high, curve.series.colour))
    return rules

"""One answer against another, such as the delay against the throughput."""

from collections.abc import Sequence

import numpy as np

from lre_bridge.engine.questions.syntax import parse_questions
from lre_bridge.engine.verdicts import Status
from lre_bridge.errors import SettingError
from lre_bridge.language.units import value_order
from lre_bridge.report.charts.arrangement import numbers_of, panels_of
from lre_bridge.report.charts.model import Chart, Flag, Line, Panels
from lre_bridge.report.charts.sweep import rules_of, series_of, value_scale, values_of, with_limits
from lre_bridge.report.names import short_name
from lre_bridge.report.paper.columns import Column
from lre_bridge.report.paper.places import STATISTIC, groups_of, is_numeric
from lre_bridge.report.paper.presentation import Point, Presentation


def column_named(text: str, columns: Sequence[Column]) -> Column | None:
    """By a question as it was asked, by its label, or by the name of its statistic."""
    try:
        question = str(parse_questions(text)[0])
    except (ValueError, IndexError):
        question = text
    for column in columns:
        for row in column.rows[:1]:
            asked = zip(row.result.settings.get("ask", ()), row.result.estimates, strict=False)
            if question == row.label or any(own == question and one.key == row.estimate.key for own, one in asked):
                return column
    return next((column for column in columns if short_name(column.points[0].result) == text), None)


def trade_off_panels(column: Column, across: Column, shown: Presentation) -> Panels:
    """A line follows the variable that would otherwise go along the x axis."""
    swept = shown.x_for(column.points)
    swept = swept if swept and is_numeric([point.place for point in column.points], swept) else None
    (x, x_factor), (y, factor) = value_scale(across, shown.options.xscale), value_scale(column, shown.options.yscale)
    partners, charts = _partners(column.points, across.points), []
    for title, curves in panels_of(column.points, shown.roles_for(column.points, swept), shown):
        chart = Chart(x, y, rules=rules_of(column, factor), title=title)
        chart.rules += [rule._replace(axis="x") for rule in rules_of(across, x_factor)]
        for blank, own in curves:
            own = sorted(own, key=lambda point: value_order(point.place.get(swept or "", "")))
            others = [partners[id(point.result)] for point in own]
            values = values_of([other.row for other in others], x_factor)
            is_known = np.isfinite(values[0])
            if not is_known.all():
                shown.notes.append(f"results that have no {across.label} are left out.")
            marks, flags, y_values, is_confident = [], list[Flag](), [], []
            for index in np.flatnonzero(is_known).tolist():
                one = series_of(blank, [own[index]], values[0, [index]], factor, y.is_log, shown)
                row = others[index].row
                is_settled = row is not None and row.estimate.status != Status.PENDING
                found, count = one.marks[0], len(one.marks[0].x)
                x_bars = values[1, [index] * count], values[2, [index] * count]
                marks.append(found._replace(is_settled=found.is_settled & is_settled, x_bars=x_bars))
                flags += one.flags
                y_values.append(one.lines[0].y[0])
                is_confident.append(one.lines[0].is_confident[0] and is_settled)
            lines = [Line(values[0, is_known], np.array(y_values), np.array(is_confident, bool))] if swept else []
            chart.series.append(blank._replace(lines=lines, marks=marks, flags=flags))
            chart.numbers += numbers_of(own, y.unit, factor) + numbers_of(others, x.unit, x_factor)
        charts.append(chart)
    return with_limits(charts, column)


def _partners(points: Sequence[Point], others: Sequence[Point]) -> dict[int, Point]:
    """By the id of each result: the other answer in its measurement, and in its module if there are several."""
    measurements, found = groups_of(others, lambda point: frozenset(point.result.variables.items())), {}
    for point in points:
        candidates = measurements.get(frozenset(point.result.variables.items()), [point._replace(row=None)])
        if len(candidates) > 1:
            candidates = [one for one in candidates if one.place | {STATISTIC: ""} == point.place | {STATISTIC: ""}]
        if len(candidates) != 1:
            remedy = "make it one number with --pool all, or with a metric such as sum(NAME)"
            raise SettingError("against", f"that answer has several values in a measurement; {remedy}")
        found[id(point.result)] = candidates[0]
    return found

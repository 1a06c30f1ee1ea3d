"""The alternatives of a choice, the best at the top."""

import math

import numpy as np

from lre_bridge.report.charts.arrangement import numbers_of
from lre_bridge.report.charts.model import Chart, Panels, Scale, Series
from lre_bridge.report.charts.sweep import rules_of, series_of, value_scale, with_limits
from lre_bridge.report.names import differing
from lre_bridge.report.paper.columns import Column
from lre_bridge.report.paper.places import key_of
from lre_bridge.report.paper.presentation import Presentation
from lre_bridge.report.paper.roles import telling_names

_MOST_ALTERNATIVES = 30


def ranking_panels(column: Column, shown: Presentation) -> Panels:
    """A panel for each choice. Every question has the order of the first, which the choice was made in."""
    y, factor = value_scale(column, shown.options.yscale)
    colour, charts = shown.roles_for(column.points, shown.x_for(column.points)).colour, []
    for choice in shown.conclusions("best"):
        sign = 1 if choice.goal == "lowest" else -1
        ranked = sorted(
            (shown.report[place] for place in choice.results),
            key=lambda one: (
                np.nan_to_num(sign * one.estimates[0].value, nan=math.inf) if one.has_estimates else math.inf
            ),
        )
        by_result = {id(point.result): point for point in column.points}
        if not (points := [by_result[id(result)] for result in ranked if id(result) in by_result]):
            continue
        names = telling_names([point.place for point in points], None)
        if len(points) > _MOST_ALTERNATIVES:
            shown.notes.append(f"the best {_MOST_ALTERNATIVES} of {len(points):,} alternatives are drawn.")
            points = points[:_MOST_ALTERNATIVES]
        labels = [shown.naming.series(key_of(point.place, names)) for point in points]
        varying = differing([point.place for point in points])
        fixed = [name for name in differing([point.place for point in column.points]) if name not in varying]
        chart = Chart(Scale("", limits=(-0.5, len(points) - 0.5), categories=labels), y._replace(starts_at_zero=False))
        chart.title, chart.is_on_its_side = shown.naming.series(key_of(points[0].place, fixed)), True
        for at, point in enumerate(points):
            blank = Series(key_of(point.place, colour), place=point.place)
            chart.series.append(
                series_of(blank, [point], np.array([at], float), factor, y.is_log, shown)._replace(lines=())
            )
        chart.rules, chart.numbers = rules_of(column, factor), numbers_of(points, y.unit, factor)
        charts.append(chart)
    return with_limits(charts, column) if charts else []

"""One estimate over two variables, as colour."""

from collections.abc import Sequence

import numpy as np

from lre_bridge.engine.verdicts import Status
from lre_bridge.errors import SettingError
from lre_bridge.report.charts.arrangement import axis_for, numbers_of
from lre_bridge.report.charts.model import Cells, Chart, Flag, Panels, Series
from lre_bridge.report.charts.sweep import value_scale
from lre_bridge.report.paper.columns import Column
from lre_bridge.report.paper.places import count_values, groups_of, is_numeric, key_of
from lre_bridge.report.paper.presentation import Point, Presentation, key_order
from lre_bridge.report.paper.roles import telling_names
from lre_bridge.report.wording.numbers import format_number, format_probability
from lre_bridge.report.wording.sentences import verdict_words

_MOST_CURVES = 8


def is_a_grid(points: Sequence[Point], x: str | None) -> bool:
    """Whether a second numeric variable has too many values for a curve of each."""
    places = [point.place for point in points]
    names = telling_names(places, x)
    if not x or len(names) != 1 or not all(is_numeric(places, name) for name in (x, *names)):
        return False
    columns, rows = count_values(places, x), count_values(places, *names)
    return rows > _MOST_CURVES and 2 * len(places) > columns * rows and not points[0].result.stretch


def heat_map_panels(column: Column, x: str | None, shown: Presentation) -> Panels:
    points, places = column.points, [point.place for point in column.points]
    names = telling_names(places, x, shown.given.panel + shown.given.colour)
    free = [name for name in names if name not in shown.given.panel and all(name in place for place in places)]
    if not (x and free):
        raise SettingError("kind", "a heat map needs two variables that vary; draw a sweep or bars instead")
    y = shown.given.colour[0] if shown.given.colour else max(free, key=lambda name: is_numeric(places, name))
    across, up = (axis_for(points, name, shown, as_categories=True) for name in (x, y))
    scale, factor = value_scale(column, shown.options.yscale)
    panels = groups_of(points, lambda point: key_of(point.place, [name for name in names if name != y]))
    charts, shape = [], (len(up.positions), len(across.positions))
    for panel in sorted(panels, key=key_order):
        cells, flags = Cells(scale, np.full(shape, np.nan), np.full(shape, "", object), np.ones(shape, bool)), []
        for point in panels[panel]:
            at, row = (int(up.of(point)), int(across.of(point))), point.row
            if row is None or not np.isfinite(row.estimate.value):
                flags.append(Flag(at[1], at[0], row.value_text() if row else verdict_words(point.result)))
                continue
            value = row.estimate.ci_high if row.is_upper_bound else row.estimate.value * factor
            text = format_probability(value, 2) if row.is_probability else format_number(value, keep_zeros=True)
            cells.values[at], cells.texts[at] = value, "≤" * row.is_upper_bound + text
            cells.is_settled[at] = row.estimate.status != Status.PENDING
            flags += [Flag(at[1], at[0], standing)] if (standing := shown.standing(row)) else []
        chart = Chart(across.scale, up.scale, [Series(flags=flags)], cells=cells, title=shown.naming.series(panel))
        chart.numbers = numbers_of(panels[panel], scale.unit, factor)
        charts.append(chart)
    return charts

"""Lays out a figure: the title, then the legend, then the panels. It grows in height until all has room."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from matplotlib import rcParams
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from lre_bridge.report.charts.looks import Looks
from lre_bridge.report.charts.model import Chart, Panels
from lre_bridge.report.figure_options import COLUMN_WIDTH, PAGE_WIDTH
from lre_bridge.report.paper.presentation import Presentation
from lre_bridge.report.plots.legend import Entry, add_legend, entries_of
from lre_bridge.report.plots.panels import draw_panels
from lre_bridge.report.plots.scales import UPRIGHT_NAMES, are_upright, seen_scales
from lre_bridge.report.plots.style import is_changed
from lre_bridge.report.plots.text import Room, folded, font_of, lines_of, width_of

_POINTS = 72  # in an inch; all lengths here are in points
_LEAST_PANEL_WIDTH = 120
_MOST_STACKED = 3
_EDGE = 3
_LONGEST_BESIDE_CELLS = 16  # the letters of a name that leave a heat map room in one column
_LETTERS_IN_A_LINE, _MOST_LINES = 20, 30  # of the names beside a chart in one column; more would not fit on a page


class Size(NamedTuple):
    room: Room
    height: float  # with its labels


def draw_sheet(
    figure: Figure, questions: Sequence[Panels], looks: Looks, shown: Presentation, title: str = ""
) -> list[Axes]:
    charts = [chart for panels in questions for chart in panels]
    width, columns = _width_and_columns(questions, shown.options.inches)
    cells = _cells(questions, columns)
    sizes = [_size(panels, width, columns) for panels in questions]
    heights = [0.0] * (cells[-1][-1][0] + 1)
    for size, own in zip(sizes, cells, strict=True):
        for row, _ in own:
            heights[row] = max(heights[row], size.height)
    ratios = [
        max(size.room.height for size, own in zip(sizes, cells, strict=True) if row in dict(own))
        for row in range(len(heights))
    ]
    grid, axes = figure.add_gridspec(len(heights), columns, height_ratios=ratios), []
    for panels, size, own in zip(questions, sizes, cells, strict=True):
        axes += (added := [figure.add_subplot(grid[cell]) for cell in own])
        draw_panels(added, panels, looks, size.room)
        for ax, chart, (_, column) in zip(added[1:], panels[1:], own[1:], strict=True):
            if column and seen_scales(chart)[1] == seen_scales(panels[0])[1]:
                ax.set_ylabel("")
                ax.tick_params(labelleft=False)
    add_head(figure, width, sum(heights), entries_of(charts, looks, shown), title)
    return axes


def add_head(figure: Figure, width: float, height: float, entries: Sequence[Entry], title: str) -> None:
    """Sets the figure's size, with room for its title and its legend above panels of that `height`."""
    figure.set_size_inches(width / _POINTS, height / _POINTS)
    heading = legend = None
    if title:
        font = font_of("figure.titlesize")
        heading = figure.text(
            0.5, 1, folded(title, width - 2 * _EDGE, font), ha="center", va="top", fontproperties=font
        )
    if entries:
        legend = add_legend(figure, entries, width - 2 * _EDGE, loc="upper center", borderaxespad=0)
    title_height, legend_height = (
        part.get_window_extent().height * _POINTS / figure.dpi + _EDGE if part else 0 for part in (heading, legend)
    )
    total = height + title_height + legend_height
    figure.set_size_inches(width / _POINTS, total / _POINTS)
    if heading:
        heading.set_y(1 - _EDGE / total)
    if legend:
        legend.set_bbox_to_anchor((0.5, 1 - (title_height + _EDGE) / total))
    figure.set_layout_engine("constrained", rect=(0, 0, 1, height / total))


def _width_and_columns(questions: Sequence[Panels], inches: float | None) -> tuple[float, int]:
    count, most = sum(map(len, questions)), max(map(len, questions))
    if most > 1:
        wanted = 2 if most == count == 4 else most if most <= 4 else 3
    else:
        wanted = 1 if count <= _MOST_STACKED else 2 if count <= 6 else 3
    if inches is None and is_changed("figure.figsize"):
        inches = rcParams["figure.figsize"][0]
    if inches is None:
        names = [name for panels in questions for chart in panels if chart.cells for name in chart.y.categories]
        rows = [name for chart in questions[0][:1] for name in seen_scales(chart)[1].categories]
        is_tall = len(rows) < sum(math.ceil(len(name) / _LETTERS_IN_A_LINE) for name in rows) > _MOST_LINES
        fits_column = wanted == 1 and not is_tall and all(len(name) <= _LONGEST_BESIDE_CELLS for name in names)
        inches = COLUMN_WIDTH if fits_column else PAGE_WIDTH
    elif most == 1 and count <= _MOST_STACKED and inches > 1.5 * COLUMN_WIDTH:
        wanted = count
    is_wide = any(seen_scales(chart)[1].categories for panels in questions for chart in panels)
    least = _LEAST_PANEL_WIDTH * (1.9 if is_wide else 1.4 if most == 1 else 1) * max(rcParams["font.size"] / 9, 1)
    width = inches * _POINTS
    return width, max(min(wanted, int(width / least) if width > 1.2 * COLUMN_WIDTH * _POINTS else 1), 1)


def _cells(questions: Sequence[Panels], columns: int) -> list[list[tuple[int, int]]]:
    """The row and the column of each panel. A question with several panels has its own rows."""
    found, at = [], 0
    for panels in questions:
        at += -at % columns if len(panels) > 1 else 0
        found.append([divmod(at + number, columns) for number in range(len(panels))])
        at += len(panels)
        at += -at % columns if len(panels) > 1 else 0
    return found


def _size(panels: Panels, width: float, columns: int) -> Size:
    """Estimates the margins on the generous side, so that the labels which are folded to the rest are sure to fit."""
    chart, font = panels[0], font_of("axes.labelsize")
    line, (across, up) = 1.25 * font.get_size_in_points(), seen_scales(chart)
    whole, tick_font = width / columns, font_of("ytick.labelsize")
    height = min(max(0.55 * whole, 10 * line), 16 * line)
    if is_changed("figure.figsize"):
        height = max(rcParams["figure.figsize"][1] / rcParams["figure.figsize"][0] * whole - 4 * line, 8 * line)
    names = 3 * line
    if up.categories:
        widest = max(width_of(name, tick_font) for one in panels for name in seen_scales(one)[1].categories)
        names = min(widest, 0.38 * whole) + line
    if chart.is_on_its_side:
        height = max(_height_on_its_side(one, 0.38 * whole, line) for one in panels)
    elif up.categories:
        lines = max(len(lines_of(name, 0.38 * whole, tick_font)) for name in up.categories)
        height = max(height, min(len(up.categories) * lines * line, 4 * height) * (lines > 1))
    left = line * len(lines_of(up.label, height, font)) + names + (6 * line if chart.cells else 0)
    is_shared = len(panels) > 1 and all(seen_scales(one)[1] == up for one in panels)
    room = max(((width - left) / columns if is_shared else whole - left) - line, 0.3 * whole)
    below = 2 * line + line * len(lines_of(across.label, room, font))
    if across.categories:
        longest = max(across.categories, key=len)
        upright = min(width_of(longest, tick_font), UPRIGHT_NAMES)
        lines = len(lines_of(longest, room / len(across.categories) - 3, tick_font))
        below += upright if are_upright(across.categories, room) else (lines - 1) * line
    above = max(len(lines_of(one.title, room, font_of("axes.titlesize"))) * bool(one.title) for one in panels) * line
    return Size(Room(room, height, 0.38 * whole), height + below + above)


def _height_on_its_side(chart: Chart, width: float, line: float) -> float:
    lines = max(len(lines_of(name, width, font_of("ytick.labelsize"))) for name in chart.x.categories)
    slots = len({series[:2] for series in chart.series if series.width}) or 1
    return max(len(chart.x.categories) * max((lines + 0.3) * line, 0.6 * slots * line), 4 * line)

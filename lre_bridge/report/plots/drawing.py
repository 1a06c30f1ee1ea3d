"""Draws the data of a chart on Matplotlib's axes."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import rcParams
from matplotlib.axes import Axes
from matplotlib.patches import Rectangle

from lre_bridge.report.charts.looks import Look, Looks
from lre_bridge.report.charts.model import Box, Chart, Line, Marks, Rule, Series
from lre_bridge.report.paper.places import groups_of
from lre_bridge.report.plots import signs
from lre_bridge.report.plots.style import colour_of, ink, line_of, paper

_MOST_MARKERS = 12  # on a curve with a band; more would hide it
_MOST_AT_FULL_SIZE = 30


class Drawing:
    """Its x and y are the chart's. On its side, they change places."""

    def __init__(self, ax: Axes, chart: Chart, looks: Looks) -> None:
        self._ax, self._chart, self._looks = ax, chart, looks

    def draw_data(self) -> None:
        crowd = [series for series in self._chart.series if series.is_one_of_many and series.lines]
        for look, own in groups_of(crowd, self._looks.of).items():
            self._line(_joined([line for series in own for line in series.lines]), own[0], look)
        for number, series in enumerate(self._chart.series):
            look = self._looks.of(series) if not self._chart.cells else Look(0, 0)
            for line in series.lines if not series.is_one_of_many else ():
                self._line(line, series, look)
            for marks in series.marks:
                if series.width:
                    self._columns(marks, series.width, look)
                elif marks.bars or not series.is_one_of_many:
                    self._marks(marks, look, number, series.is_one_of_many)
            for box in series.boxes:
                self._box(box, series.width, look)
            for flag in series.flags:
                if flag.y is not None:
                    self._plot([flag.x], [flag.y], zorder=5, **signs.flag(flag.text, ink()))
                elif not self._chart.is_on_its_side:
                    self._ax.update_datalim([(flag.x, 1)], updatey=False)
        for rule in self._chart.rules:
            self._rule(rule)

    def draw_to_the_edges(self) -> None:
        """What needs the limits of the axes, and must not move them."""
        ax, chart = self._ax, self._chart
        bottom, top = ax.get_xlim() if chart.is_on_its_side else ax.get_ylim()
        labels = list(dict.fromkeys(one.label for one in chart.theories if one.colour is None))
        for one in chart.theories:
            look = None if one.colour is None else self._looks.of_colour(one.colour)
            self._plot(
                one.x, one.y, zorder=1.9 if look else 4, **signs.theory(look, 0 if look else labels.index(one.label))
            )
        for series in chart.series if not chart.cells else ():
            colour = colour_of(self._looks.of(series))
            for flag in series.flags:
                if flag.y is None:
                    self._plot([flag.x], [top], clip_on=False, zorder=5, **signs.flag(flag.text, colour))
            for marks in series.marks:
                for ends, edge in zip(marks.bars or (), (bottom, top), strict=False):
                    for x, y in zip(marks.x[np.isinf(ends)], marks.y[np.isinf(ends)], strict=True):
                        self._plot([x, x], [y, edge], color=colour, linewidth=signs.thin())

    def _plot(self, x: Any, y: Any, **look: Any) -> None:
        look.setdefault("marker", "")
        self._ax.plot(*((y, x) if self._chart.is_on_its_side else (x, y)), **look)

    def _line(self, line: Line, series: Series, look: Look) -> None:
        style = line_of(look) | {"marker": ""}
        if series.is_one_of_many:
            style |= {"linewidth": signs.thin() / 2, "alpha": 0.6}
        elif line.band:
            alpha = max(min(0.25, 0.8 / len(self._chart.series)), 0.1)
            self._ax.fill_between(line.x, *line.band, color=style["color"], alpha=alpha, linewidth=0)
        firm, doubtful = line.parts()
        self._plot(line.x, firm, **style)
        if not line.is_confident.all():
            self._plot(line.x, doubtful, **style | {"linestyle": (0, (1, 1.5))})

    def _intervals(self, marks: Marks, colour: Any) -> None:
        names = ("xerr", "yerr") if self._chart.is_on_its_side else ("yerr", "xerr")
        x, y = (marks.y, marks.x) if self._chart.is_on_its_side else (marks.x, marks.y)
        for name, middle, ends in zip(names, (marks.y, marks.x), (marks.bars, marks.x_bars), strict=True):
            if ends and (known := np.isfinite(ends).any(axis=0)).any():
                reach = np.nan_to_num(np.maximum([middle - ends[0], ends[1] - middle], 0), posinf=0)
                look: dict[str, Any] = {name: reach[:, known], "elinewidth": signs.thin(), "capthick": signs.thin()}
                self._ax.errorbar(x[known], y[known], fmt="none", color=colour, **look)

    def _marks(self, marks: Marks, look: Look, number: int, is_small: bool) -> None:
        style = line_of(look) | {"linestyle": "none", "zorder": 3}
        self._intervals(marks, style["color"])
        is_drawn = np.ones(len(marks.x), bool) if marks.bars else self._spread(marks, number)
        size = rcParams["lines.markersize"] * (0.6 if is_small or is_drawn.sum() > _MOST_AT_FULL_SIZE else 1)
        for marker, has_shape in [(style["marker"], ~marks.is_bound & is_drawn), ("v", marks.is_bound)]:
            for face, has_face in [(style["color"], marks.is_settled), (paper(), ~marks.is_settled)]:
                if (chosen := has_shape & has_face).any():
                    own = {
                        "marker": marker,
                        "markersize": size * (1.2 if marker == "v" else 1),
                        "markerfacecolor": face,
                    }
                    self._plot(marks.x[chosen], marks.y[chosen], **style | own)

    def _spread(self, marks: Marks, number: int) -> np.ndarray:
        """A few of a curve's levels, at even distances along it, and at other places than those of the next curve."""
        if len(marks.x) <= _MOST_MARKERS:
            return np.ones(len(marks.x), bool)
        scales = zip((marks.x, marks.y), (self._chart.x, self._chart.y), strict=True)
        x, y = (np.log(values.clip(1e-300)) if scale.is_log else values for values, scale in scales)
        way = np.append(0, np.hypot(np.diff(x) / (np.ptp(x) or 1), np.diff(y) / (np.ptp(y) or 1)).cumsum())
        shares = (np.arange(_MOST_MARKERS * 2 // 3) + (0.5 + 0.38 * number) % 1) / (_MOST_MARKERS * 2 // 3)
        return np.isin(np.arange(len(x)), np.searchsorted(way, shares * way[-1]))

    def _columns(self, marks: Marks, width: float, look: Look) -> None:
        bar = self._ax.barh if self._chart.is_on_its_side else self._ax.bar
        for is_settled in (True, False):
            if (chosen := (marks.is_settled == is_settled) & ~marks.is_bound).any():
                bar(marks.x[chosen], marks.y[chosen], 0.9 * width, zorder=1.5, **signs.column(look, is_settled))
        self._intervals(marks, ink())
        if marks.is_bound.any():
            self._plot(marks.x[marks.is_bound], marks.y[marks.is_bound], marker="v", ls="none", color=colour_of(look))

    def _box(self, box: Box, width: float, look: Look) -> None:
        (low, first, median, third, high), half = box.quantiles, 0.4 * width
        corner, size = (box.x - half, first), (2 * half, third - first)
        corner, size = (corner[::-1], size[::-1]) if self._chart.is_on_its_side else (corner, size)
        self._ax.add_patch(Rectangle(corner, *size, zorder=2, **signs.column(look, box.is_settled)))
        for near, far in [(first, low), (third, high)]:
            x, y = [box.x, box.x, box.x - half / 2, box.x + half / 2], [near, far, far, far]
            self._plot(x, y, color=colour_of(look), linewidth=signs.thin(), linestyle="-")
        self._plot(
            [box.x - half, box.x + half], [median] * 2, color=ink(), linestyle="-", solid_capstyle="butt", zorder=3
        )

    def _rule(self, rule: Rule) -> None:
        ax, is_upright = self._ax, (rule.axis == "x") != self._chart.is_on_its_side
        if rule.end is None:
            (ax.axvline if is_upright else ax.axhline)(rule.position, zorder=1.8, **signs.rule())
        else:
            colour = ink() if rule.colour is None else colour_of(self._looks.of_colour(rule.colour))
            (ax.axvspan if is_upright else ax.axhspan)(rule.position, rule.end, zorder=0.8, **signs.stripe(colour))


def _joined(lines: Sequence[Line]) -> Line:
    """As one, with a gap after each. Matplotlib takes far longer over a hundred lines than over one long one."""
    x = np.concatenate([np.append(line.x, np.nan) for line in lines])
    y = np.concatenate([np.append(line.y, np.nan) for line in lines])
    return Line(x, y, np.concatenate([np.append(line.is_confident, True) for line in lines]))

"""Draws a chart on Matplotlib's axes, with series that differ without colour too."""

import textwrap
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from lre_bridge.report.charts.model import COLOURS, Chart, Line, Marks, Rule, Scale
from lre_bridge.report.names import printable

FONT_SIZE = 8
_MARKERS = "os^DPX<>*h"  # no downward triangle: that is the upper bound
_DASHES = ("-", "--", "-.", (0, (5, 1, 1, 1, 1, 1)))
_MOST_MARKERS = 45
_MOST_CATEGORIES = 30
_LABEL_WIDTH = 36  # the characters that fit along a panel's height


class Style(NamedTuple):
    color: str
    marker: str
    linestyle: Any

    @classmethod
    def number(cls, index: int) -> "Style":
        return cls(COLOURS[index % len(COLOURS)], _MARKERS[index % len(_MARKERS)], _DASHES[index % len(_DASHES)])


def literal(text: str) -> str:
    """A name with dollar signs is no formula."""
    return printable(text).replace("$", r"\$")


def draw(ax: Axes, chart: Chart) -> None:
    ax.set_xscale("log" if chart.x.is_log else "linear")
    ax.set_yscale("log" if chart.y.is_log else "linear")
    entries: list[tuple[str, Style | None]] = []
    for index, series in enumerate(chart.series):
        style = Style("0.3", ".", "-") if chart.is_crowd else Style.number(index)
        for line in series.lines:
            _draw_line(ax, line, style, chart.is_crowd, band_alpha=min(0.2, 0.5 / len(chart.series)))
        for marks in series.marks:
            if marks.bars or not chart.is_crowd:
                _draw_marks(ax, marks, style)
        entries.append((series.label, style if series.lines or series.marks else None))
    if chart.is_crowd:
        entries = [(f"{sum(bool(style) for _, style in entries)} of {len(entries)} results", Style("0.3", "", "-"))]
    for rule in chart.rules:
        _draw_rule(ax, rule)
    if chart.warmup:
        ax.axvspan(*chart.warmup, facecolor="none", edgecolor="0.45", hatch="/////", linewidth=0.7)
    _fit(ax, chart.x, chart.y)
    if chart.message:
        say(ax, chart.message)
        ax.tick_params(which="both", bottom=False, left=False, labelbottom=False, labelleft=False)
    else:
        drawn = [marks for series in chart.series for marks in series.marks if not chart.is_crowd]
        add_legend(ax, entries if len(chart.series) > 1 else [], drawn)
    finish_axes(ax, chart.x.label, chart.y.label)


def _draw_line(ax: Axes, line: Line, style: Style, is_crowd: bool, band_alpha: float) -> None:
    if line.band and not is_crowd:
        ax.fill_between(line.x, *line.band, color=style.color, alpha=band_alpha, linewidth=0)
    for y, linestyle in zip(line.parts(), (style.linestyle, ":"), strict=True):
        ax.plot(line.x, y, linestyle=linestyle, color=style.color, linewidth=0.5 if is_crowd else 1)


def _draw_marks(ax: Axes, marks: Marks, style: Style) -> None:
    if marks.bars and len(marks.x):
        reach = np.maximum([marks.y - marks.bars[0], marks.bars[1] - marks.y], 0)
        reach[:, marks.is_bound] = np.nan
        ax.errorbar(marks.x, marks.y, reach, fmt="none", color=style.color, linewidth=1, capsize=2, capthick=0.7)
    every = -(-len(marks.x) // _MOST_MARKERS) or 1
    shapes = [(style.marker, 3.5 if len(marks.x) <= 20 else 2.5, ~marks.is_bound), ("v", 5, marks.is_bound)]
    for marker, size, has_shape in shapes:
        for face, has_face in [(style.color, marks.is_settled), ("white", ~marks.is_settled)]:
            if (chosen := has_shape & has_face).any():
                look: dict[str, Any] = {"marker": marker, "markersize": size, "markerfacecolor": face}
                x, y = marks.x[chosen][::every], marks.y[chosen][::every]
                ax.plot(x, y, linestyle="none", color=style.color, markeredgewidth=0.7, **look)


def _draw_rule(ax: Axes, rule: Rule) -> None:
    line: dict[str, Any] = {"color": "0.4", "linewidth": 0.8, "linestyle": "--"}
    text: dict[str, Any] = {"fontsize": FONT_SIZE - 1, "color": "0.3", "textcoords": "offset points"}
    text["bbox"] = {"facecolor": "white", "alpha": 0.7, "edgecolor": "none", "pad": 0.5}
    if rule.axis == "y":
        ax.axhline(rule.position, **line)
        ax.annotate(literal(rule.text), (0, rule.position), (3, 2), ax.get_yaxis_transform(), **text)
    else:
        ax.axvline(rule.position, **line)
        text |= {"rotation": 90, "ha": "right", "va": "top"}
        ax.annotate(literal(rule.text), (rule.position, 1), (-1, -3), ax.get_xaxis_transform(), **text)


def _fit(ax: Axes, x: Scale, y: Scale) -> None:
    if x.limits:
        ax.set_xlim(x.limits, auto=None)
    if y.limits:
        ax.set_ylim(y.limits, auto=None)
    if x.categories:
        every = -(-len(x.categories) // _MOST_CATEGORIES)
        shown = [literal(category) for category in x.categories[::every]]
        slant: dict[str, Any] = {"rotation": 40, "ha": "right"} if max(map(len, shown)) * len(shown) > 45 else {}
        ax.set_xticks(range(0, len(x.categories), every), shown, **slant)
    elif not x.is_log:
        ax.locator_params("x", nbins=6, integer=x.is_whole)


def add_legend(ax: Axes, series: Iterable[tuple[str, Style | None]], marks: Iterable[Marks] = ()) -> None:
    """A series without a style has no curve. The labels are set afterwards, because Matplotlib hides one that starts
    with an underscore."""
    entries = [
        (label, Line2D([], [], linewidth=1, markersize=3.5, **style._asdict() if style else {"linestyle": "none"}))
        for label, style in series
    ]
    marks = list(marks)
    grey: dict[str, Any] = {"color": "0.35", "markeredgewidth": 0.7, "linewidth": 1}
    if any((~one.is_settled).any() for one in marks):
        hollow = Line2D([], [], linestyle=":", marker="o", markersize=3.5, markerfacecolor="white", **grey)
        entries.append(("not confident", hollow))
    if any(one.is_bound.any() for one in marks):
        entries.append(("upper bound", Line2D([], [], linestyle="none", marker="v", markersize=5, **grey)))
    if entries:
        legend = ax.legend(
            [handle for _, handle in entries],
            ["entry"] * len(entries),
            fontsize=FONT_SIZE - 1,
            framealpha=0.8,
            edgecolor="none",
            labelspacing=0.25,
            handlelength=2.6,
        )
        legend.set_in_layout(False)  # a long label must not squeeze the axes
        for text, (label, _) in zip(legend.get_texts(), entries, strict=True):
            text.set_text(_folded(label, _LABEL_WIDTH))


def _folded(text: str, width: int) -> str:
    text = printable(text)
    if max(map(len, text.split()), default=0) > width:  # a long name breaks best before its recording mode
        text = text.replace(":vector(", " :vector(")
    return "\n".join(map(literal, textwrap.wrap(text, width)))


def finish_axes(ax: Axes, x_label: str, y_label: str) -> None:
    ax.set_xlabel(_folded(x_label, _LABEL_WIDTH + 10))
    ax.set_ylabel(_folded(y_label, _LABEL_WIDTH))
    ax.grid(True, linewidth=0.4, color="0.88")
    ax.set_axisbelow(True)


def say(ax: Axes, text: str) -> None:
    """Explains an empty panel."""
    ax.text(0.5, 0.5, _folded(text, _LABEL_WIDTH), transform=ax.transAxes, ha="center", va="center", fontsize=FONT_SIZE)


def shrink_text(ax: Axes) -> None:
    ax.tick_params(which="both", labelsize=FONT_SIZE - 1)
    for text in (ax.xaxis.label, ax.yaxis.label, ax.title, ax.xaxis.offsetText, ax.yaxis.offsetText):
        text.set_fontsize(FONT_SIZE)

"""What all figures share: series that differ without colour, the marks of a level's status, and literal text."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from lre_bridge.engine.result import Result
from lre_bridge.engine.settings.units import display_unit
from lre_bridge.report.sentences import printable, short_name

COLUMN_WIDTH = 3.5  # inches
MOST_LABELS = 10
_FONT_SIZE = 8
# From Okabe and Ito's palette for colour-blind readers.
_COLOURS = ("#000000", "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#B07800", "#56B4E9")
_MARKERS = "os^DPX<>*h"  # no downward triangle: that is the upper bound
_LINES = ("-", "--", "-.", (0, (5, 1, 1, 1, 1, 1)))
_MOST_MARKERS = 45


class Style(NamedTuple):
    color: str
    marker: str
    linestyle: Any

    @classmethod
    def number(cls, index: int) -> "Style":
        return cls(_COLOURS[index % len(_COLOURS)], _MARKERS[index % len(_MARKERS)], _LINES[index % len(_LINES)])


def literal(text: str) -> str:
    """A name with dollar signs is no formula."""
    return printable(text).replace("$", r"\$")


def x_scale(results: Sequence[Result]) -> tuple[str, float]:
    """The label of the levels' axis, and the factor that converts the levels to its unit."""
    largest = max((float(np.abs(result.levels["x"]).max(initial=0)) for result in results), default=0.0)
    unit, factor = display_unit(largest, results[0].unit if results else "")
    return literal(f"x [{unit}]" if unit else "x"), factor


def subject(results: Sequence[Result]) -> str:
    names = {short_name(result) for result in results}
    return literal(names.pop()) if len(names) == 1 else "X"


def wants_log_axis(x: np.ndarray) -> bool:
    """Whether the levels are spread more evenly on a logarithmic axis."""
    x = np.unique(x)
    if len(x) < 3 or x[0] <= 0 or x[-1] < 100 * x[0]:
        return False
    return bool(np.median(x) < 0.1 * x[-1])


def mark_levels(ax: Axes, x: np.ndarray, p: np.ndarray, high: np.ndarray, status: np.ndarray, style: Style) -> set[str]:
    """Filled where confident, hollow where not, and a triangle at the upper bound where a level is too rare to have
    an estimate. Returns which of the last two it drew."""
    is_bound = ((status == "below_floor") | (p == 0)) & np.isfinite(high)
    is_pending = (status == "pending") & ~is_bound & (p > 0)
    common: dict[str, Any] = {"linestyle": "none", "color": style.color, "markeredgewidth": 0.7}
    every = -(-len(x) // _MOST_MARKERS) or 1
    size = 3.5 if len(x) <= 20 else 2.5
    for chosen, face in [((status == "confident") & ~is_bound, style.color), (is_pending, "white")]:
        ax.plot(
            x[chosen][::every], p[chosen][::every], marker=style.marker, markersize=size, markerfacecolor=face, **common
        )
    for chosen, face in [
        (is_bound & (status == "below_floor"), style.color),
        (is_bound & (status != "below_floor"), "white"),
    ]:
        ax.plot(x[chosen][::every], high[chosen][::every], marker="v", markersize=5, markerfacecolor=face, **common)
    return {name for name, chosen in [("pending", is_pending), ("bound", is_bound)] if chosen.any()}


def add_legend(ax: Axes, series: Iterable[tuple[str, Style | None]], marks: set[str]) -> None:
    """A series without a style has no curve. Entries are given by hand, because Matplotlib hides a label that starts
    with an underscore."""
    entries = [
        (
            literal(label),
            Line2D([], [], linewidth=1, markersize=3.5, **style._asdict())
            if style
            else Line2D([], [], linestyle="none"),
        )
        for label, style in series
    ]
    grey: dict[str, Any] = {"color": "0.35", "markeredgewidth": 0.7}
    if "pending" in marks:
        entries.append(
            (
                "not confident",
                Line2D([], [], linestyle=":", linewidth=1, marker="o", markersize=3.5, markerfacecolor="white", **grey),
            )
        )
    if "bound" in marks:
        entries.append(("upper bound", Line2D([], [], linestyle="none", marker="v", markersize=5, **grey)))
    if entries:
        legend = ax.legend(
            [handle for _, handle in entries],
            ["entry"] * len(entries),
            fontsize=_FONT_SIZE - 1,
            framealpha=0.8,
            edgecolor="none",
            labelspacing=0.25,
            handlelength=2.6,
        )
        for text, (label, _) in zip(legend.get_texts(), entries, strict=True):
            text.set_text(label)


def finish_axes(ax: Axes, x_label: str, y_label: str) -> None:
    ax.set_xlabel(x_label)
    ax.set_ylabel(y_label)
    ax.grid(True, linewidth=0.4, color="0.88")
    ax.set_axisbelow(True)


def say(ax: Axes, text: str) -> None:
    """Explains an empty panel."""
    ax.text(0.5, 0.5, text, transform=ax.transAxes, ha="center", va="center", fontsize=_FONT_SIZE)


def shrink_text(ax: Axes) -> None:
    ax.tick_params(which="both", labelsize=_FONT_SIZE - 1)
    for text in (ax.xaxis.label, ax.yaxis.label, ax.title, ax.xaxis.offsetText, ax.yaxis.offsetText):
        text.set_fontsize(_FONT_SIZE)

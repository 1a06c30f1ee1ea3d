"""The limits, ticks and labels of a chart's axes."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import FixedLocator, LogLocator, MaxNLocator, NullFormatter, NullLocator, StrMethodFormatter

from lre_bridge.report.charts.model import Chart, Scale
from lre_bridge.report.plots.text import Room, folded, font_of, lines_of, width_of

_MOST_LINES_UNDER_A_TICK = 3
UPRIGHT_NAMES = 70  # the points that upright names may take under the axis
_MOST_OWN_TICKS = 8


def seen_scales(chart: Chart) -> tuple[Scale, Scale]:
    """Across and up."""
    return (chart.y, chart.x) if chart.is_on_its_side else (chart.x, chart.y)


def set_limits(axes: Sequence[Axes], charts: Sequence[Chart]) -> None:
    """Those of the values are the same in all panels."""
    up = "x" if charts[0].is_on_its_side else "y"
    for ax, chart in zip(axes, charts, strict=True):
        for one in chart.theories:  # a pole must not flatten the data
            low, high = ax.dataLim.intervaly
            is_near = (one.y > low - (high - low) / 2) & (one.y < high + (high - low) / 2) & (not chart.y.is_log)
            ax.update_datalim(np.column_stack([one.x, one.y])[is_near])
        ax.autoscale_view()
    for name, scale in [(up, charts[0].y), ("y" if up == "x" else "x", charts[0].x)]:
        filled = [ax for ax in axes if np.isfinite(ax.dataLim.extents).any()] or axes
        ends = np.array([getattr(ax, f"get_{name}lim")() for ax in filled])
        low, high = ends.min(), ends.max()
        if scale.starts_at_zero and not scale.is_log and all(getattr(ax.dataLim, f"{name}min") >= 0 for ax in filled):
            low = min(0, low) if any(getattr(ax.dataLim, f"{name}min") < 0.02 * high for ax in filled) else 0
        for ax, chart in zip(axes, charts, strict=True):
            is_shared = name == up or scale.variable  # distributions differ too much in their range
            limits = (chart.y if name == up else chart.x).limits or ((low, high) if is_shared else ax.get_xlim())
            is_downward = name == "y" and chart.is_on_its_side
            getattr(ax, f"set_{name}lim")(limits[::-1] if is_downward else limits, auto=None)


def set_ticks(ax: Axes, chart: Chart, room: Room) -> None:
    for axis, scale, length in zip((ax.xaxis, ax.yaxis), seen_scales(chart), room[:2], strict=True):
        font = font_of("xtick.labelsize" if axis is ax.xaxis else "ytick.labelsize")
        spacing = font.get_size_in_points() * (3.6 if axis is ax.xaxis else 2.1)
        if scale.categories:
            _name_categories(axis, scale.categories, length, room.names, is_across=axis is ax.xaxis)
        elif scale is chart.x and scale.variable and (own := _own_ticks(chart, length / spacing)):
            axis.set_major_locator(FixedLocator(own))
            axis.set_major_formatter(StrMethodFormatter("{x:g}") if scale.is_log else axis.get_major_formatter())
            axis.set_minor_locator(NullLocator())
        elif scale.is_log:
            _log_ticks(axis, length / spacing)
        else:
            bins = min(max(int(length / spacing), 3), 8)
            axis.set_major_locator(MaxNLocator(bins, steps=[1, 2, 5, 10], integer=scale.is_whole))
    ax.xaxis.get_major_formatter().set_locs(list(ax.get_xticks()))
    if ax.xaxis.get_major_formatter().get_offset():  # such as ×10⁶, which stands where a long label would
        ax.xaxis.labelpad += font_of("xtick.labelsize").get_size_in_points() + 3


def _own_ticks(chart: Chart, most: float) -> list[float]:
    """The few values of a sweep, if they are far enough apart."""
    x = np.unique(
        [*(at for one in chart.marks for at in one.x), *(flag.x for one in chart.series for flag in one.flags)]
    )
    if not 1 < len(x) <= _MOST_OWN_TICKS or any(len(f"{at:.9g}") > 5 for at in x) or (chart.x.is_log and x[0] <= 0):
        return []
    places = np.log(x) if chart.x.is_log else x
    return x.tolist() if np.diff(places).min() > 0.9 * np.ptp(places) / most else []


def _log_ticks(axis: Axis, most: float) -> None:
    low, high = sorted(axis.get_view_interval())
    decades = math.log10(high) - math.log10(low)
    axis.set_minor_formatter(NullFormatter())
    if decades < 0.8:
        axis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
    elif decades < min(2.2, most / 2.5):
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    else:
        axis.set_major_locator(LogLocator(numticks=max(int(1.5 * most), 4)))
        return
    if low >= 5e-4 and high < 1e5:
        axis.set_major_formatter(StrMethodFormatter("{x:g}"))
    else:
        axis.set_major_formatter(lambda x, _: "$\\mathdefault{{{:g}\\times10^{{{}}}}}$".format(*_scientific(x)))


def _scientific(x: float) -> tuple[float, int]:
    mantissa, exponent = f"{x:.3e}".split("e")
    return float(mantissa), int(exponent)


def are_upright(names: Sequence[str], length: float) -> bool:
    """Whether these names have no room side by side."""
    font, slot = font_of("xtick.labelsize"), length / len(names) - 3
    if any(width_of(word, font) > slot for name in names for word in name.split()):
        return True
    return any(len(lines_of(name, slot, font)) > _MOST_LINES_UNDER_A_TICK for name in names)


def _name_categories(axis: Axis, names: Sequence[str], length: float, width: float, is_across: bool) -> None:
    font = font_of("xtick.labelsize" if is_across else "ytick.labelsize")
    is_upright, every = is_across and are_upright(names, length), 1
    room = UPRIGHT_NAMES if is_upright else length / len(names) - 3 if is_across else width
    if is_upright or not is_across:
        lines = max(len(lines_of(name, room, font)) for name in names)
        every = math.ceil(len(names) * lines * 1.3 * font.get_size_in_points() / length)
    labels = [folded(name, room, font) for name in names[::every]]
    axis.set_ticks(range(0, len(names), every), labels, rotation=90 * is_upright)
    axis.grid(False)

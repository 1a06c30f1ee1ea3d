"""Draws the panels of one question into axes that are there already."""

from collections.abc import Sequence

from matplotlib.axes import Axes

from lre_bridge.report.charts.looks import Looks
from lre_bridge.report.charts.model import Panels
from lre_bridge.report.plots.drawing import Drawing
from lre_bridge.report.plots.heat import draw_cells
from lre_bridge.report.plots.scales import seen_scales, set_limits, set_ticks
from lre_bridge.report.plots.text import Room, folded, font_of


def draw_panels(axes: Sequence[Axes], charts: Panels, looks: Looks, room: Room) -> None:
    drawings = [Drawing(ax, chart, looks) for ax, chart in zip(axes, charts, strict=True)]
    for ax, chart, drawing in zip(axes, charts, drawings, strict=True):
        across, up = seen_scales(chart)
        ax.set(xscale="log" if across.is_log else "linear", yscale="log" if up.is_log else "linear")
        drawing.draw_data()
    if all_cells := [chart.cells for chart in charts if chart.cells]:
        draw_cells(axes, all_cells, room)
    set_limits(axes, charts)
    for ax, chart, drawing in zip(axes, charts, drawings, strict=True):
        limits = {"xlim": ax.get_xlim(), "ylim": ax.get_ylim()}
        drawing.draw_to_the_edges()
        ax.set(**limits)
        set_ticks(ax, chart, room)
        across, up = seen_scales(chart)
        label(ax, across.label, up.label, room, chart.title)
        if chart.message:
            say(ax, chart.message, room.width)
            ax.tick_params(which="both", bottom=False, left=False, labelbottom=False, labelleft=False)
            ax.grid(False)


def label(ax: Axes, across: str, up: str, room: Room, title: str = "") -> None:
    font = font_of("axes.labelsize")
    ax.set_xlabel(folded(across, room.width, font))
    ax.set_ylabel(folded(up, room.height, font))
    if title:
        ax.set_title(folded(title, room.width, font_of("axes.titlesize")))


def say(ax: Axes, text: str, room: float) -> None:
    """Explains an empty panel."""
    text = folded(text, 0.9 * room, font_of("font.size"))
    ax.text(0.5, 0.5, text, transform=ax.transAxes, ha="center", va="center")

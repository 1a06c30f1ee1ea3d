"""Draws into axes of the caller's, in the caller's style."""

from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.transforms import Bbox

from lre_bridge.report.charts.looks import Looks
from lre_bridge.report.charts.model import Chart, Panels
from lre_bridge.report.paper.presentation import Presentation
from lre_bridge.report.plots.legend import Entry, add_legend, entries_of
from lre_bridge.report.plots.panels import draw_panels
from lre_bridge.report.plots.text import Room, literal

_CORNERS = ("upper right", "upper left", "lower left", "lower right")
_CLEARANCE = 6  # in pixels, for the size of a marker


def draw_into(axes: Sequence[Axes], questions: Sequence[Panels], looks: Looks, shown: Presentation) -> None:
    """As many panels as there are axes."""
    figure, drawn = axes[0].figure, list[Chart]()
    width, height = (72 * pixels / figure.dpi for pixels in (axes[0].bbox.width, axes[0].bbox.height))
    for panels in questions:
        if panels := panels[: len(axes) - len(drawn)]:
            draw_panels(axes[len(drawn) : len(drawn) + len(panels)], panels, looks, Room(width, height))
            drawn += panels
    if shown.options.title:
        axes[0].set_title(literal(shown.options.title))
    if entries := entries_of(drawn, looks, shown):
        _place_legend(axes[len(drawn) - 1], entries, width)


def _place_legend(ax: Axes, entries: Sequence[Entry], width: float) -> None:
    """In a corner that is free, or else beside the axes."""
    if engine := ax.figure.get_layout_engine():  # type: ignore[union-attr]
        engine.execute(ax.figure)  # type: ignore[arg-type]
    for corner in _CORNERS:
        legend = add_legend(ax, entries, 0.6 * width, most_columns=1, loc=corner)
        box = legend.get_window_extent()
        if box.height < ax.bbox.height and not _covers_data(ax, box.padded(_CLEARANCE)):
            return
    legend = add_legend(ax, entries, 0.5 * width, most_columns=1, loc="upper left", bbox_to_anchor=(1, 1))
    if not engine:
        place, taken = ax.get_position(), (legend.get_window_extent().x1 - ax.bbox.x1) / ax.figure.bbox.width
        ax.set_position((place.x0, place.y0, place.width - taken, place.height))


def _covers_data(ax: Axes, box: Bbox) -> bool:
    outlines = [(line.get_transform().transform_path(line.get_path()), False) for line in ax.lines]
    outlines += [(patch.get_transform().transform_path(patch.get_path()), True) for patch in ax.patches]
    for collection in ax.collections:
        paths = (collection.get_transform().transform_path(path) for path in collection.get_paths())
        outlines += [(path, isinstance(collection, PolyCollection)) for path in paths]
    return any(
        box.count_contains(path.vertices) or path.intersects_bbox(box, is_filled) for path, is_filled in outlines
    )

"""Draws the cells of heat maps, with one colour bar."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize
from matplotlib.patches import Rectangle

from lre_bridge.report.charts.model import Cells
from lre_bridge.report.plots.text import Room, folded, font_of, literal, width_of

DOUBTFUL = {"facecolor": "none", "edgecolor": "0.6", "hatch": "////", "linewidth": 0}


def draw_cells(axes: Sequence[Axes], all_cells: Sequence[Cells], room: Room) -> None:
    scale, values = all_cells[0].scale, np.concatenate([cells.values.ravel() for cells in all_cells])
    values = values[np.isfinite(values) & ((values > 0) | (not scale.is_log))]
    ends = (values.min(), values.max()) if len(values) else (1, 10)
    norm, font = LogNorm(*ends) if scale.is_log else Normalize(*ends), font_of("xtick.labelsize")
    font.set_size(font.get_size_in_points() - 1)
    for ax, cells in zip(axes, all_cells, strict=True):
        rows, columns = cells.values.shape
        ax.grid(False)
        mesh = ax.pcolormesh(np.arange(columns + 1) - 0.5, np.arange(rows + 1) - 0.5, cells.values, norm=norm)
        mesh.set_edgecolor("face")  # or a PDF viewer shows seams
        for row, column in np.argwhere(~cells.is_settled).tolist():
            ax.add_patch(Rectangle((column - 0.5, row - 0.5), 1, 1, **DOUBTFUL))  # type: ignore[arg-type]
        widest = width_of(max(cells.texts.ravel().tolist(), key=len), font)
        if widest + 3 < 0.85 * room.width / columns and font.get_size_in_points() + 3 < room.height / rows:
            for row, column in np.argwhere(np.isfinite(cells.values)).tolist():
                lightness = np.dot(mesh.to_rgba(cells.values[row, column])[:3], [0.3, 0.59, 0.11])
                colour, text = "black" if lightness > 0.5 else "white", literal(cells.texts[row, column])
                ax.text(column, row, text, ha="center", va="center", color=colour, fontproperties=font, zorder=6)
    bar = axes[0].figure.colorbar(mesh, ax=list(axes), pad=0.02, aspect=25)
    bar.set_label(folded(scale.label, room.height, font_of("axes.labelsize")))

"""Figures that read well at one column's width and in greyscale. None of them touches Matplotlib's global style."""

import io
from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from lre_bridge.engine.result import Result
from lre_bridge.errors import InputError
from lre_bridge.report.plots.diagnostics import draw_diagnostics
from lre_bridge.report.plots.marks import COLUMN_WIDTH, shrink_text
from lre_bridge.report.plots.study import draw_study
from lre_bridge.report.plots.tail import draw_tails

__all__ = ["make_figure", "plot", "render_figure"]

_PANEL_HEIGHT = 2.6
_MOST_PANELS = 6


def plot(
    results: Sequence[Result], ax: Axes | None = None, against: str | None = None, level: str | float | None = None
) -> Axes:
    """The tails; or, `against` an iteration variable, the probability at `level` (by default at each given level)."""
    if level is not None and against is None:
        raise InputError("a level is drawn against an iteration variable; name that too, such as against load")
    is_ours = ax is None
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.figure(figsize=(COLUMN_WIDTH, _PANEL_HEIGHT), layout="constrained").add_subplot()
    if against:
        draw_study(ax, results, against, level)
    else:
        draw_tails(ax, results)
    if is_ours:
        shrink_text(ax)
    return ax


def make_figure(
    results: Sequence[Result], diagnostics: bool = False, against: str | None = None, level: str | float | None = None
) -> Figure:
    """A panel for each statistic, or the diagnostic panels of one result. Needs neither pyplot nor a display."""
    if diagnostics:
        if len(results) != 1:
            raise InputError(f"diagnostics show one result, and there are {len(results)}; choose one with --select")
        figure = Figure(figsize=(COLUMN_WIDTH, 5.2), layout="constrained")
        draw_diagnostics(figure.subplots(3), results[0])
    else:
        groups: dict[tuple[str, str], list[Result]] = {}
        for result in results:
            groups.setdefault((result.name.removesuffix(":vector"), result.unit), []).append(result)
        panels = [group for (name, _), group in groups.items() if name or any(result.samples for result in group)] or [
            []
        ]
        if len(panels) > _MOST_PANELS:
            raise InputError(
                f"{len(panels)} different statistics are too many for one figure; choose some with --select"
            )
        figure = Figure(figsize=(COLUMN_WIDTH, _PANEL_HEIGHT * len(panels)), layout="constrained")
        for ax, group in zip(figure.subplots(len(panels), squeeze=False)[:, 0], panels, strict=True):
            plot(group, ax, against, level)
    for ax in figure.axes:
        shrink_text(ax)
    return figure


def render_figure(
    results: Sequence[Result],
    extension: str,
    diagnostics: bool = False,
    against: str | None = None,
    level: str | float | None = None,
) -> bytes:
    """The content of a png, pdf or svg file."""
    from matplotlib import rc_context

    file = io.BytesIO()
    with rc_context({"pdf.fonttype": 42}):  # publishers refuse Type 3 fonts
        make_figure(results, diagnostics, against, level).savefig(file, format=extension, dpi=300)
    return file.getvalue()

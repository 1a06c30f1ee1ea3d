"""Figures that read well at one column's width and in greyscale. None of them touches Matplotlib's global style."""

import io
import textwrap
import warnings
from collections.abc import Sequence

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from lre_bridge.errors import InputError
from lre_bridge.report.charts.choice import charts_for
from lre_bridge.report.charts.model import Chart
from lre_bridge.report.charts.tail import tail_chart
from lre_bridge.report.figure_options import FigureOptions
from lre_bridge.report.names import statistics_by_interest
from lre_bridge.report.plots.diagnostics import draw_diagnostics
from lre_bridge.report.plots.drawing import FONT_SIZE, draw, literal, shrink_text
from lre_bridge.report.record import Record

__all__ = ["make_figures", "plot", "render_figure"]

_COLUMN_WIDTH, _PANEL_HEIGHT = 3.5, 2.6  # inches
_MOST_PANELS = 6
_MOST_IN_A_COLUMN = 3


def plot(
    results: Sequence[Record],
    ax: Axes | None = None,
    against: str | None = None,
    level: str | float | None = None,
    estimate: str | None = None,
) -> Axes:
    """The tails. Or, `against` an iteration variable: the probability at `level`, or the `estimate` of that kind, or
    else the first thing that was asked."""
    if level is not None and against is None:
        raise InputError("a level is drawn against an iteration variable; name that too, such as against load")
    if against or estimate or (results and all(result.is_scalar for result in results)):
        chart = charts_for(results, FigureOptions(against, level, estimate))[0]
    else:
        chart = tail_chart(results)
    is_ours = ax is None
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.figure(figsize=(_COLUMN_WIDTH, _PANEL_HEIGHT), layout="constrained").add_subplot()
    draw(ax, chart)
    if is_ours:
        shrink_text(ax)
    return ax


def make_figures(results: Sequence[Record], options: FigureOptions, has_pages: bool) -> tuple[list[Figure], str]:
    """One figure with all panels. If they are too many: a page for each statistic, or else the first few and a note.
    Needs neither pyplot nor a display."""
    if options.diagnostics:
        if len(results) != 1:
            raise InputError(f"diagnostics show one result, and there are {len(results)}; choose one with --select")
        figure = Figure(figsize=(_COLUMN_WIDTH, 2 * _PANEL_HEIGHT), layout="constrained")
        draw_diagnostics(figure.subplots(3), results[0])
        return [_finished(figure, options)], ""
    filled = [group for group in statistics_by_interest(results) if any(result.samples for result in group)]
    pages = [charts_for(group, options) for group in filled or [list(results)]]
    charts = [chart for page in pages for chart in page]
    if len(charts) <= _MOST_PANELS or len(pages) == 1:
        return [_figure(charts, options)], ""
    if has_pages:
        return [_figure(page, options) for page in pages], ""
    shown = max(int(np.count_nonzero(np.cumsum(list(map(len, pages))) <= _MOST_PANELS)), 1)
    note = f"{shown} of {len(pages):,} statistics are drawn; --select picks others, and a .pdf or .html has them all."
    figure = _figure([chart for page in pages[:shown] for chart in page], options)
    figure.supxlabel(textwrap.fill(note, int(17 * figure.get_figwidth())), fontsize=FONT_SIZE)
    return [figure], note


def _figure(charts: Sequence[Chart], options: FigureOptions) -> Figure:
    columns = 1 if len(charts) <= _MOST_IN_A_COLUMN else 2
    rows = -(-len(charts) // columns)
    figure = Figure(figsize=(_COLUMN_WIDTH * columns, _PANEL_HEIGHT * rows), layout="constrained")
    for number, chart in enumerate(charts, 1):
        draw(figure.add_subplot(rows, columns, number), chart)
    return _finished(figure, options)


def _finished(figure: Figure, options: FigureOptions) -> Figure:
    for ax in figure.axes:
        if options.xlabel is not None:
            ax.set_xlabel(literal(options.xlabel))
        if options.ylabel is not None:
            ax.set_ylabel(literal(options.ylabel))
        shrink_text(ax)
    if options.title:
        figure.suptitle(literal(options.title), fontsize=FONT_SIZE + 1, wrap=True)
    return figure


def render_figure(results: Sequence[Record], extension: str, options: FigureOptions) -> tuple[bytes, str]:
    """The content of a png, pdf or svg file, and a note on what it leaves out."""
    file = io.BytesIO()
    # Publishers refuse Type 3 fonts. Matplotlib's warnings, such as of a missing glyph, name lines of our code.
    with rc_context({"pdf.fonttype": 42}), warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        figures, note = make_figures(results, options, has_pages=extension == "pdf")
        if extension == "pdf":
            from matplotlib.backends.backend_pdf import PdfPages

            with PdfPages(file) as pages:
                for figure in figures:
                    pages.savefig(figure)
        else:
            figures[0].savefig(file, format=extension, dpi=300)
    return file.getvalue(), note

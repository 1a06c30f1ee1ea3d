"""Figures that can be printed at one column's width, and in grey. None of them changes Matplotlib's global style."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from lre_bridge.errors import InputError
from lre_bridge.report.charts.choice import charts_of
from lre_bridge.report.charts.looks import Looks
from lre_bridge.report.charts.model import Chart, Panels
from lre_bridge.report.figure_options import FigureOptions
from lre_bridge.report.names import printable
from lre_bridge.report.paper.presentation import Presentation
from lre_bridge.report.plots.diagnostics import draw_diagnostics
from lre_bridge.report.plots.given_axes import draw_into
from lre_bridge.report.plots.sheet import draw_sheet
from lre_bridge.report.plots.style import styled
from lre_bridge.report.record import Record
from lre_bridge.report.report import as_report

__all__ = ["make_figures", "plot", "render_figure"]

MOST_PANELS = 12


def plot(results: Sequence[Record], ax: Axes | Sequence[Axes] | None = None, **options: Any) -> Axes:
    """Returns the first axes. The options are the fields of FigureOptions.

    One of the caller's axes gets the first question with all its series. Several get a panel each.
    """
    chosen, axes = FigureOptions(**options), [] if ax is None else list(np.ravel(np.array(ax, object)))
    shown = Presentation(results, chosen, has_panels=len(axes) != 1)
    with styled(chosen.style, for_print=not axes), np.errstate(all="ignore"):
        questions = charts_of(shown)
        looks = Looks(_charts(questions), shown)
        if axes:
            draw_into(axes, questions, looks, shown)
            return axes[0]
        from matplotlib import pyplot

        return draw_sheet(pyplot.figure(), sheets_of(questions)[0], looks, shown, chosen.title or "")[0]


def make_figures(results: Sequence[Record], options: FigureOptions, has_pages: bool) -> tuple[list[Figure], str]:
    """One figure with all panels. If they are too many: several pages, or else the first and a note. Needs neither
    pyplot nor a display."""
    shown = Presentation(results, options)
    if options.diagnostics:
        if len(results) != 1:
            raise InputError(f"diagnostics show one result, and there are {len(results)}; choose one with --select")
        return [draw_diagnostics(results[0], options)], ""
    questions = charts_of(shown)
    looks, sheets = Looks(_charts(questions), shown), sheets_of(questions)
    if len(sheets) > 1 and not has_pages:
        drawn, count = len(_charts(sheets[0])), len(_charts(questions))
        shown.notes.append(f"{drawn} of {count:,} panels are drawn; --select picks others, and a .pdf has them all.")
    figures = []
    for sheet in sheets if has_pages else sheets[:1]:
        draw_sheet(figure := Figure(), sheet, looks, shown, options.title or "")
        figures.append(figure)
    return figures, " ".join(dict.fromkeys([*shown.notes, *filter(None, map(_lost_on_log_axes, _charts(questions)))]))


def sheets_of(questions: Sequence[Panels]) -> list[list[Panels]]:
    """The panels of a question stay together if they can."""
    sheets: list[list[Panels]] = [[]]
    for panels in questions:
        for start in range(0, len(panels), MOST_PANELS):
            part = panels[start : start + MOST_PANELS]
            if len(_charts(sheets[-1])) + len(part) > MOST_PANELS:
                sheets.append([])
            sheets[-1].append(part)
    return sheets


def _charts(questions: Sequence[Panels]) -> list[Chart]:
    return [chart for panels in questions for chart in panels]


def _lost_on_log_axes(chart: Chart) -> str:
    is_lost = any(
        (chart.x.is_log and (one.x <= 0).any()) or (chart.y.is_log and (one.y <= 0).any()) for one in chart.marks
    )
    return "values of 0 or less have no place on a logarithmic axis, and are left out." if is_lost else ""


@contextmanager
def drawing_files(options: FigureOptions) -> Iterator[None]:
    """Matplotlib's warnings, such as of a missing glyph, would name lines of our code."""
    with styled(options.style), warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        yield


def render_figure(results: Sequence[Record], extension: str, options: FigureOptions) -> tuple[bytes, str]:
    """The content of a png, pdf or svg file, and a note on what it leaves out."""
    from lre_bridge.report.plots import files

    report = as_report(results)
    # A figure that is found years later still tells what it shows and how it was made.
    lines = [*(one.sentence for one in report.conclusions), *str(report.origin.get("command", "")).splitlines()]
    description = "\n".join(map(printable, lines))
    with drawing_files(options):
        figures, note = make_figures(report, options, has_pages=extension == "pdf")
        if extension == "pdf":
            return files.as_pdf(figures, description), note
        if extension == "svg":
            return files.as_svg(figures[0], description).encode(), note
        return files.as_png(figures[0], description), note

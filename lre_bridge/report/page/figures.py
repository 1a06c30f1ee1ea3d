"""The page's main figures. They are those of a .svg file, one for each question."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from markupsafe import Markup
from matplotlib.figure import Figure

from lre_bridge.report.charts.choice import charts_of
from lre_bridge.report.charts.looks import Looks
from lre_bridge.report.figure_options import COLUMN_WIDTH
from lre_bridge.report.page.numbers import as_text
from lre_bridge.report.paper.presentation import Presentation
from lre_bridge.report.plots import MOST_PANELS, drawing_files
from lre_bridge.report.plots.files import as_svg
from lre_bridge.report.plots.sheet import draw_sheet
from lre_bridge.report.record import Record

_MOST_FIGURES = 6


class MainFigure(NamedTuple):
    label: str
    svg: Markup
    is_wide: bool
    numbers: str


def main_figures(shown: Presentation, statistics: Sequence[Sequence[Record]] | None = None) -> list[MainFigure]:
    """Notes what it leaves out."""
    figures, room = list[MainFigure](), MOST_PANELS
    with drawing_files(shown.options):
        questions = charts_of(shown, statistics)
        looks = Looks([chart for panels in questions for chart in panels], shown)
        for panels in questions[:_MOST_FIGURES]:
            if figures and len(panels) > room:
                break
            panels, figure = panels[:room], Figure()
            room -= len(panels)
            draw_sheet(figure, [panels], looks, shown)
            first, numbers = panels[0], as_text([row for chart in panels for row in chart.numbers])
            label = (first.cells.scale if first.cells else first.y).label
            figures.append(
                MainFigure(label, _inline(as_svg(figure, "")), figure.get_figwidth() > 1.2 * COLUMN_WIDTH, numbers)
            )
    if (drawn := MOST_PANELS - room) < (count := sum(map(len, questions))):
        shown.notes.append(f"{drawn} of {count:,} panels are drawn; --select picks others, and a .pdf has them all.")
    return figures


def _inline(svg: str) -> Markup:
    """Matplotlib has escaped all text in it. Its rule for `*` would reach the whole page."""
    svg = re.sub(r"<metadata>.*?</metadata>", "", svg[svg.index("<svg") :], flags=re.DOTALL)
    return Markup(re.sub(r'<g id="[^"]*"', "<g", svg).replace("*{stroke-linejoin", "svg *{stroke-linejoin", 1))

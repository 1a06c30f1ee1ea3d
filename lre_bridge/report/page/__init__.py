"""All results on one HTML page, which needs no network and no other file."""

import platform
import re
from collections.abc import Sequence
from typing import NamedTuple

import jinja2
import numpy as np
from markupsafe import Markup

from lre_bridge.report.charts.course import course_chart
from lre_bridge.report.charts.model import Chart
from lre_bridge.report.charts.sweep import sweep_charts, swept_variable
from lre_bridge.report.charts.tail import tail_chart
from lre_bridge.report.figure_options import FigureOptions
from lre_bridge.report.formats.csv import brief_settings
from lre_bridge.report.names import labels, printable, short_name, statistics_by_interest
from lre_bridge.report.page.svg import Drawing, lay_out
from lre_bridge.report.page.table import result_table
from lre_bridge.report.record import Record
from lre_bridge.report.rows import rows_of
from lre_bridge.report.wording import sentences
from lre_bridge.report.wording.numbers import plural
from lre_bridge.version import VERSION

_MOST_IN_SUMMARY = 12
_MOST_OPEN = 6  # a browser lays out nothing in a folded section, which keeps a long page quick
_MOST_CURVES = 100
_NUMBER_WITH_BREAK = re.compile(r"([\d.]+(?:e-\d+| %))")


class Entry(NamedTuple):
    """One result, in words and figures."""

    anchor: str
    result: Record
    label: str  # among the results of its statistic
    answers: list[str]
    drawings: list[Drawing]


class Section(NamedTuple):
    """One statistic."""

    name: str
    entries: list[Entry]
    drawings: list[Drawing]
    comparisons: list[list[str]]


def render_page(results: Sequence[Record], options: FigureOptions) -> str:
    anchors = {id(result): f"result-{number}" for number, result in enumerate(results, 1)}
    with np.errstate(all="ignore"):
        sections = [_section(group, anchors, options) for group in statistics_by_interest(results)]
    entries = [entry for section in sections for entry in section.entries]
    leading = _leading(sections)
    anchors_of_leading = {entry.anchor for entry in leading}
    others = [entry for entry in entries if entry.anchor not in anchors_of_leading]
    unfolded = entries if len(entries) <= _MOST_OPEN else [one.entries[0] for one in sections[:_MOST_IN_SUMMARY]]
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__name__),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: printable(value) if type(value) is str else value,
    )
    environment.filters["unbroken"] = _unbroken
    return environment.get_template("page.html").render(
        title=options.title or _title(sections),
        tally=sentences.tally_sentence(results) if len(results) != 1 else "",
        summary=list(zip(labels([entry.result for entry in leading]), leading, strict=True)),
        others=len(others),
        warnings=list(dict.fromkeys(line for entry in others for line in entry.result.warnings)),
        table=result_table([entry.result for entry in entries], [entry.anchor for entry in entries]),
        sections=sections,
        unfolded={entry.anchor for entry in unfolded if entry.drawings or len(entries) <= _MOST_OPEN},
        confidence=sentences.confidence(results),
        command=options.command,
        settings=_settings(results),
        versions={"lre-bridge": VERSION, "Python": platform.python_version(), "NumPy": np.__version__},
        sentences=sentences,
        plural=plural,
    )


def _unbroken(sentence: str) -> Markup:
    """A browser would break 7.6e-3 at its minus sign."""
    parts = _NUMBER_WITH_BREAK.split(printable(sentence))
    return Markup().join(Markup("<span>{}</span>").format(part) if at % 2 else part for at, part in enumerate(parts))


def _leading(sections: Sequence[Section]) -> list[Entry]:
    """The results that the page opens with. Each statistic has its turn before any has a second."""
    turns = sorted((turn, place) for place, one in enumerate(sections) for turn in range(len(one.entries)))
    return [sections[place].entries[turn] for place, turn in sorted(pair[::-1] for pair in turns[:_MOST_IN_SUMMARY])]


def _title(sections: Sequence[Section]) -> str:
    return f"Results for {sections[0].name}" if len(sections) == 1 else "Simulation results"


def _section(group: Sequence[Record], anchors: dict[int, str], options: FigureOptions) -> Section:
    entries = [
        Entry(anchors[id(result)], result, label, sentences.answers(result), _drawings(_own_charts(result)))
        for result, label in zip(group, labels(group), strict=True)
    ]
    comparisons = []
    for entry in entries:
        for row in rows_of([entry.result]):
            if row.comparison:
                figures = [
                    text for one in (row.difference, row.ratio) for text in (one.value_text(), one.interval_text())
                ]
                comparisons.append([entry.label, row.comparison.baseline, row.label, *figures, row.finding])
    return Section(short_name(group[0]), entries, _drawings(_shared_charts(group, options)), comparisons)


def _has_tail(result: Record) -> bool:
    return result.has_estimates and not result.is_constant and len(result.levels["x"]) > 0


def _own_charts(result: Record) -> list[Chart]:
    course = None if result.is_constant else course_chart(result)
    return [*([tail_chart([result])] if _has_tail(result) else []), *([course] if course else [])]


def _shared_charts(group: Sequence[Record], options: FigureOptions) -> list[Chart]:
    charts = []
    if variable := options.against or swept_variable(group):
        charts += [chart for _, chart in sweep_charts(group, variable, options.level, options.estimate)]
    curves = [result for result in group if _has_tail(result) and len(result.levels["x"]) > 1]
    return [*charts, tail_chart(curves)] if 1 < len(curves) <= _MOST_CURVES else charts


def _drawings(charts: Sequence[Chart]) -> list[Drawing]:
    return [drawing for chart in charts if (drawing := lay_out(chart))]


def _settings(results: Sequence[Record]) -> dict[str, list[str]]:
    """Each setting's values, since results may differ in them."""
    values: dict[str, dict[str, None]] = {}
    for result in results:
        for name, value in brief_settings(result).items():
            text = ", ".join(map(str, value)) if isinstance(value, list) else "" if value is None else str(value)
            values.setdefault(name, {})[text or "none"] = None
    return {name: list(texts) for name, texts in values.items()}

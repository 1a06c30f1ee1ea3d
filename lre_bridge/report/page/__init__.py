"""All results on one HTML page, which needs no network and no other file."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import jinja2
import numpy as np
from markupsafe import Markup

from lre_bridge.report.charts.course import course_chart
from lre_bridge.report.charts.tail import tail_panels
from lre_bridge.report.figure_options import FigureOptions
from lre_bridge.report.formats.csv import brief_settings
from lre_bridge.report.glance import FirstLook
from lre_bridge.report.names import by_statistic, labels, printable, short_name, statistics_by_interest
from lre_bridge.report.page import summary
from lre_bridge.report.page.figures import main_figures
from lre_bridge.report.page.sketch import Sketch, sketch
from lre_bridge.report.page.table import answer_table, comparison_table
from lre_bridge.report.paper.presentation import Presentation
from lre_bridge.report.record import Record
from lre_bridge.report.report import Report
from lre_bridge.report.wording import findings, first_look, method, sentences
from lre_bridge.report.wording.numbers import plural

_MOST_IN_FULL = 3
_MOST_IN_A_LOOK = 4
_NUMBER_WITH_BREAK = re.compile(r"([\d.]+(?:e-\d+| %))")


class Entry(NamedTuple):
    """One result, in words and figures."""

    anchor: str
    label: str
    result: Record
    sketches: list[Sketch]


def render_page(results: Sequence[Record], options: FigureOptions) -> str:
    shown = Presentation(results, options)
    report = shown.report
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__name__),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: printable(value) if type(value) is str else value,
    )
    environment.filters |= {"unbroken": _unbroken, "preformatted": Markup.escape}
    with np.errstate(all="ignore"):
        parts = _first_look(report.first_look, shown) if report.first_look else _answers(shown)
    names = set() if report.first_look else {short_name(result) for result in report}
    return environment.get_template("first_look.html" if report.first_look else "answers.html").render(
        title=options.title or (f"Results for {names.pop()}" if len(names) == 1 else "Simulation results"),
        report=report,
        warnings=findings.warnings(report),
        notes=list(dict.fromkeys(shown.notes)),
        files=_files(report),
        method=method,
        sentences=sentences,
        plural=plural,
        **parts,
    )


def _first_look(look: FirstLook, shown: Presentation) -> dict[str, Any]:
    """Nothing was asked, so no result has a verdict."""
    groups = {short_name(group[0]): group for group in by_statistic(shown.report)}
    steady = [sight for sight in look.sights if not (sight.running or any(one.drifts for one in sight.glances))]
    drawn = [groups[sight.name] for sight in steady if sight.name in groups][:_MOST_IN_A_LOOK]
    return {"look": look, "words": first_look, "figures": main_figures(shown, drawn) if drawn else []}


def _answers(shown: Presentation) -> dict[str, Any]:
    results = [result for group in statistics_by_interest(shown.report) for result in group if not result.is_silent]
    anchors = {id(result): f"result-{number}" for number, result in enumerate(results, 1)}
    named = list(zip(labels(results), results, strict=True))
    # There is one for each measurement. Where they are many, the list of each statement's answers is quicker to read.
    of_modules = [one.sentence for one in shown.conclusions("all")]
    of_modules = of_modules if len(of_modules) > _MOST_IN_FULL else []
    return {
        "conclusions": [one.sentence for one in shown.report.conclusions if one.sentence not in of_modules],
        "of_modules": of_modules,
        "is_brief": len(results) > _MOST_IN_FULL,
        "results": results,
        "statements": list(summary.statements(results)),
        "ranges": list(summary.ranges(results)),
        "reasons": findings.grouped_remarks(
            (name, one.reason) for name, one in named if findings.needs_its_reason(one)
        ),
        "findings": findings,
        "figures": main_figures(shown) if results else [],
        "answers": answer_table(results, anchors, shown),
        "comparisons": comparison_table(results, anchors, shown),
        "entries": [Entry(anchors[id(one)], name, one, _sketches(one, shown)) for name, one in named],
        "settings": _settings(results),
    }


def _unbroken(sentence: str) -> Markup:
    """A browser would break 7.6e-3 at its minus sign."""
    parts = _NUMBER_WITH_BREAK.split(printable(sentence))
    return Markup().join(Markup("<span>{}</span>").format(part) if at % 2 else part for at, part in enumerate(parts))


def _sketches(result: Record, shown: Presentation) -> list[Sketch]:
    if result.is_constant:
        return []
    has_tail = result.has_estimates and len(result.levels["x"]) > 0
    charts = [
        *(tail_panels([shown.point(result)], shown) if has_tail else ()),
        course_chart(result, short_name(result)),
    ]
    return [found for chart in charts if chart and (found := sketch(chart))]


def _files(report: Report) -> list[str]:
    return list(dict.fromkeys(file for run in report.runs for file in run.get("files", ())))


def _settings(results: Sequence[Record]) -> dict[str, list[str]]:
    """Each setting's values, since results may differ in them."""
    values: dict[str, dict[str, None]] = {}
    for result in results:
        for name, value in brief_settings(result).items():
            text = ", ".join(map(str, value)) if isinstance(value, list) else "" if value is None else str(value)
            values.setdefault(name, {})[text or "none"] = None
    return {name: list(texts) for name, texts in values.items()}

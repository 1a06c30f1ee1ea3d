"""The page's tables of all answers and of all comparisons. A cell carries what it is sorted by."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from lre_bridge.report.names import differing, short_name
from lre_bridge.report.paper.places import STATISTIC, groups_of, quantity_of
from lre_bridge.report.paper.presentation import Point, Presentation
from lre_bridge.report.record import Record
from lre_bridge.report.rows import Row, rows_of
from lre_bridge.report.wording import findings, sentences
from lre_bridge.report.wording.numbers import format_count


class Cell(NamedTuple):
    text: str
    number: float | None = None
    state: str = ""  # a word that has a colour
    note: str = ""


class Heading(NamedTuple):
    text: str
    role: str  # about: it names the result; kind: it names the estimate; value: it sorts within a kind; count; word


class Line(NamedTuple):
    anchor: str
    cells: list[Cell]


class Table(NamedTuple):
    headings: list[Heading]
    lines: list[Line]


def answer_table(results: Sequence[Record], anchors: Mapping[int, str], shown: Presentation) -> Table:
    points = [shown.point(result, row) for result in results for row in rows_of([result]) or [None]]  # type: ignore[list-item]
    interval, counts_runs = f"{sentences.confidence(results)} interval", any(one.replications > 1 for one in results)
    headings = [Heading("value", "value"), Heading(interval, "value"), Heading("verdict", "word")]
    headings += [Heading("statement", "word"), Heading("choice", "word")]
    headings += [Heading(text, "count") for text in ("runs", "samples", "lost")]

    def cells(point: Point) -> list[Cell]:
        result, row = point.result, point.row
        verdict = row.verdict if row else sentences.verdict_words(result)
        ruling, standing = (row.ruling, shown.standing(row)) if row else ("", "")
        return [
            *(_value_and_interval(row) if row else [Cell("")] * 2),
            Cell(verdict, state=verdict),
            Cell(ruling, state=ruling, note=findings.why_open(row) if row else ""),
            Cell(standing, state=standing),
            Cell(sentences.runs_cell(result) * counts_runs, result.runs_with_values or result.replications),
            Cell(format_count(result.samples) * (not result.is_scalar), result.samples),
            Cell(format_count(result.lost) * result.counts_losses, result.lost),
        ]

    return _table(points, anchors, shown, headings, cells, with_bounds=True)


def comparison_table(results: Sequence[Record], anchors: Mapping[int, str], shown: Presentation) -> Table:
    points = [shown.point(row.result, row) for row in rows_of(results) if row.comparison]
    headings = [Heading(text, "value") for text in ("difference", "its interval", "ratio", "its interval")]

    def cells(point: Point) -> list[Cell]:
        row = point.row
        assert row
        return [
            *_value_and_interval(row.difference),
            *_value_and_interval(row.ratio),
            Cell(row.finding, state=row.finding),
        ]

    return _table(points, anchors, shown, [*headings, Heading("finding", "word")], cells, with_bounds=False)


def _table(
    points: Sequence[Point],
    anchors: Mapping[int, str],
    shown: Presentation,
    headings: Sequence[Heading],
    cells: Callable[[Point], list[Cell]],
    with_bounds: bool,
) -> Table:
    """Each row begins with what it is about. A column that would be empty is left out."""
    names = [name for name in differing([shown.point(result).place for result in shown.report]) if name != STATISTIC]
    headings = [
        *(Heading(shown.naming.variable(name), "about") for name in names),
        Heading("estimate", "kind"),
        *headings,
    ]
    rows = []
    points = [point for own in groups_of(points, _question).values() for point in own]
    for point in points:
        about = [_variable(name, point.place.get(name, ""), shown) for name in names]
        rows.append([*about, Cell(_subject(point, with_bounds)), *cells(point)])
    kept = [column for column in range(len(headings)) if any(row[column].text for row in rows)]
    lines = [
        Line(anchors[id(point.result)], [row[column] for column in kept])
        for point, row in zip(points, rows, strict=True)
    ]
    return Table([headings[column] for column in kept], lines)


def _question(point: Point) -> tuple:
    """The answers to one question stand together, to be compared."""
    one = point.row.estimate if point.row else None
    return point.place[STATISTIC], one and (one.kind, one.asked and one.at, one.bound)


def _subject(point: Point, with_bound: bool) -> str:
    if not (row := point.row):
        return short_name(point.result)
    bound = f" {row.estimate.claim} {row.bound_text()}" if row.ruling and with_bound else ""
    return sentences.qualified(row.label + bound, [row.result], row.estimate.relation)


def _value_and_interval(row: Row) -> list[Cell]:
    interval = sentences.interval_cell(row)
    width = math.nan if row.estimate.provisional else row.estimate.ci_high - row.estimate.ci_low
    return [
        Cell(row.value_text(), _finite(row.estimate.value)),
        Cell("" if interval == "-" else interval, _finite(width)),
    ]


def _finite(number: float) -> float | None:
    """The script can only subtract finite numbers."""
    return None if math.isnan(number) else min(max(float(number), -1e307), 1e307)


def _variable(name: str, value: str, shown: Presentation) -> Cell:
    """500ms sorts before 2s."""
    return Cell(shown.naming.value(name, value), quantity[0] if (quantity := quantity_of(value)) else None)

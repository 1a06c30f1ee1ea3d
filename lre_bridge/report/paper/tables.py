"""Tables for a paper: what a figure has along x goes down the rows, and its colours go across."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from lre_bridge.engine.verdicts import Status
from lre_bridge.report.names import statistics_by_interest
from lre_bridge.report.paper.columns import Column, columns_of, lacking
from lre_bridge.report.paper.naming import quantity_text, with_unit
from lre_bridge.report.paper.places import STATISTIC, Key, count_values, groups_of, is_variable, key_of
from lre_bridge.report.paper.presentation import Point, Presentation, key_order
from lre_bridge.report.paper.roles import telling_names
from lre_bridge.report.paper.rounding import Rounded, is_symmetric, plain, rounded, upper_bound
from lre_bridge.report.wording.sentences import confidence, verdict_words

_MOST_COLUMNS = 4
_NOTES = {
    "†": "not confident",
    "‡": "not confident, and too early for an interval",
    "§": "provisional, without a reliable interval",
    "*": "the best so far, which is not settled",
    "↑": "shown to be higher than the baseline",
    "↓": "shown to be lower than the baseline",
}


class Cell(NamedTuple):
    number: Rounded | None = None
    words: str = ""  # in the place of a number, or after it
    is_bound: bool = False
    is_best: bool = False
    signs: str = ""


class Table(NamedTuple):
    variables: list[str]  # the heads of the first columns
    questions: list[str]
    series: list[str]  # the columns under each question, if there are several
    rows: list[tuple[list[str], list[Cell]]]
    caption: str
    notes: list[tuple[str, str]]  # a sign, and what it means

    @property
    def has_best(self) -> bool:
        return any(cell.is_best for _, cells in self.rows for cell in cells)


def tables_of(shown: Presentation) -> list[Table]:
    """Questions share a table if their results differ in the same things."""
    statistics = statistics_by_interest([result for result in shown.report if not result.is_silent])
    columns = [column for group in statistics for column in columns_of(group, shown, shown.options.estimate)]
    if statistics and not columns:
        raise lacking(shown.report, shown.options.estimate)
    tables = []
    for alike in groups_of(
        columns, lambda one: frozenset(name for point in one.points for name in point.place)
    ).values():
        tables += [_table(alike[start : start + _MOST_COLUMNS], shown) for start in range(0, len(alike), _MOST_COLUMNS)]
    return tables


def _table(columns: Sequence[Column], shown: Presentation) -> Table:
    points = [point._replace(place=point.place | {STATISTIC: ""}) for column in columns for point in column.points]
    places, naming, given = [point.place for point in points], shown.naming, shown.given
    x = shown.x_for(points)
    names = telling_names(places, x, [name for name in given.colour if any(name in place for place in places)])
    is_across = bool(names) and (
        names[0] in given.colour or count_values(places, names[0]) * len(columns) <= _MOST_COLUMNS
    )
    across, down = (names[:1], names[1:]) if is_across else ([], names)
    down += [x] if x else []
    series = sorted({key_of(place, across) for place in places}, key=key_order)
    cells: dict[Key, dict[tuple[int, Key], Cell]] = {}
    for number, column in enumerate(columns):
        factor, known = column.display_unit[1], [row.estimate for row in column.rows if not row.is_upper_bound]
        with_radius = all(is_symmetric(one.value, one.ci_low, one.ci_high) for one in known if not one.provisional)
        for point in column.points:
            row = tuple((name, point.place.get(name, "")) for name in down)
            cells.setdefault(row, {})[number, key_of(point.place, across)] = _cell(point, factor, with_radius, shown)
    order = [(number, key) for number in range(len(columns)) for key in series]
    rows = [
        ([naming.value(*pair) for pair in row], [cells[row].get(at, Cell()) for at in order])
        for row in sorted(cells, key=key_order)
    ]
    stretch = points[0].result.stretch
    heads = [
        with_unit(naming.variable(name), stretch["unit"] * (name == stretch["variable"]) if stretch else "")
        for name in down
    ]
    signs = {sign for _, own in rows for cell in own for sign in cell.signs}
    notes = [(sign, meaning) for sign, meaning in _NOTES.items() if sign in signs]
    labels = list(map(naming.series, series)) if across else []
    return Table(heads, list(map(_head, columns)), labels, rows, " ".join(_caption(columns, points, shown)), notes)


def _head(column: Column) -> str:
    head = with_unit(column.label, column.display_unit[0])
    if column.rows and (one := column.rows[0].estimate).bound is not None:
        return f"{head}, {'below' if one.claim == '<' else 'above'} {quantity_text(one.bound, one.unit)}?"
    return head


def _cell(point: Point, factor: float, with_radius: bool, shown: Presentation) -> Cell:
    if not (row := point.row):
        return Cell(words=verdict_words(point.result))
    one, is_pending = row.estimate, row.estimate.status == Status.PENDING
    is_reliable = one.has_interval and not one.provisional
    signs = "†" * is_pending if is_reliable else "‡" if is_pending else "§"
    standing = shown.standing(row)
    signs += "*" * (standing == "best so far") + {"higher": "↑", "lower": "↓"}.get(row.finding, "")
    is_bound = row.is_upper_bound and is_reliable and 0 < one.ci_high < math.inf
    if is_bound:
        number = upper_bound(one.ci_high)
    elif is_reliable or not math.isfinite(one.value):
        number = rounded(
            one.value * factor, one.ci_low * factor, one.ci_high * factor, with_radius and not row.is_upper_bound
        )
    else:
        number = plain(one.value * factor, 3)
    return Cell(number, row.ruling, is_bound, standing == "best", signs)


def _caption(columns: Sequence[Column], points: Sequence[Point], shown: Presentation) -> Iterator[str]:
    results = [point.result for point in points if point.result.has_estimates]
    if title := shown.options.title:
        yield title if title.endswith((".", "?", "!")) else f"{title}."
    scopes = {"for each stretch" if result.stretch else result.scope for result in results}
    runs = sorted({result.runs_with_values for result in results})
    counted = " to ".join(f"{count:,}" for count in dict.fromkeys([runs[0], runs[-1]])) if runs and runs[0] else ""
    first = points[0].place
    fixed = [name for name in filter(is_variable, first) if len(shown.all_values(name)) > 1]
    fixed = [name for name in fixed if count_values([point.place for point in points], name) == 1]
    where = f" for {shown.naming.series(key_of(first, fixed))}" if fixed else ""
    scope = f" {' or '.join(sorted(scopes))}" if 0 < len(scopes) <= 2 else ""
    evidence = f", each from {counted} repetition{'s' * (runs[-1] > 1)}" if counted else ""
    yield f"Estimates{where}{scope}, with {confidence(results)} confidence intervals{evidence}."
    compared = (row.comparison for column in columns if not column.baseline for row in column.rows)
    if comparison := next(filter(None, compared), None):
        yield f"The baseline is {shown.baseline_name(comparison.baseline)}."

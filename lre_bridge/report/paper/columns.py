"""The same estimate in each result of a statistic: a panel of a figure, or a column of a table."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lre_bridge.engine import questions
from lre_bridge.engine.questions import AVERAGE, OF_A_LEVEL
from lre_bridge.engine.verdicts import Status
from lre_bridge.errors import SettingError
from lre_bridge.language.levels import normalise_levels, resolve_levels
from lre_bridge.language.units import display_unit, format_quantity
from lre_bridge.report.paper.presentation import Point, Presentation
from lre_bridge.report.record import Record
from lre_bridge.report.rows import Row, level_row, main_rows, mean_row

DIFFERENCE = "difference"
_MOST_LEVELS = 6


class Column(NamedTuple):
    label: str  # without the unit
    points: list[Point]
    baseline: str = ""  # if the estimates are differences from one

    @property
    def rows(self) -> list[Row]:
        return [point.row for point in self.points if point.row]

    @property
    def unit(self) -> str:
        return self.rows[0].estimate.unit if self.rows else ""

    @property
    def display_unit(self) -> tuple[str, float]:
        """One in which the middle of the values reads well."""
        sizes = sorted(abs(row.estimate.value) for row in self.rows if 0 < abs(row.estimate.value) < np.inf)
        return display_unit(sizes[len(sizes) // 2] if sizes else 0, self.unit)


def columns_of(results: Sequence[Record], shown: Presentation, estimate: str | None) -> list[Column]:
    """What was asked of these results, or else their given levels, or else their mean. `estimate` chooses a kind."""
    if estimate not in (None, *questions.KINDS, DIFFERENCE):
        raise SettingError("estimate", f"{estimate!r} is not one of {', '.join(questions.KINDS)}, {DIFFERENCE}")
    levels, found = _chosen_levels(results, shown.options.level), dict[tuple, dict[int, Row]]()
    for result in results:
        for row in _rows_of(result, levels, estimate, shown.options.level is not None):
            one = row.estimate
            found.setdefault((one.key, one.claim, one.bound), {}).setdefault(id(result), row)
    columns = []
    for rows in found.values():
        points = [shown.point(one, rows.get(id(one))) for one in results if id(one) in rows or not one.has_estimates]
        column = Column(shown.naming.question(next(iter(rows.values())), results), points)
        columns.append(_differences(column, shown) if estimate == DIFFERENCE else column)
    if not any(result.has_estimates for result in results):
        return [Column(shown.naming.statistic(results[0]), list(map(shown.point, results)))]
    return columns


def lacking(results: Sequence[Record], estimate: str | None) -> SettingError:
    """For when `estimate` has left no column."""
    if estimate == OF_A_LEVEL.name:
        return SettingError("level", f"choose the level to show; {_shared_levels_in_words(results)}")
    if estimate == DIFFERENCE:
        return SettingError("estimate", "these results have no difference; evaluate them with --baseline")
    present = ", ".join(dict.fromkeys(one.kind for result in results for one in result.estimates))
    return SettingError("estimate", f"these results have no {estimate}; choose one of {present}")


def _rows_of(result: Record, levels: Sequence[float], estimate: str | None, only_levels: bool) -> list[Row]:
    if not result.has_estimates:
        return []
    keys = {one.key for one in result.estimates if one.asked or one.at is not None or one.kind == estimate}
    rows = [row for row in main_rows(result) if row.estimate.key in keys]
    for index in np.flatnonzero(np.isin(result.levels["x"], levels)).tolist():
        row = level_row(result, index)
        if all(one.estimate.key != row.estimate.key for one in rows):
            rows.append(row._replace(estimate=replace(row.estimate, status=Status.PENDING)) if result.doubts else row)
    if only_levels:
        return [row for row in rows if row.estimate.relation and row.estimate.at in levels]
    if estimate == DIFFERENCE:
        return [row for row in rows if row.comparison] or [row for row in [mean_row(result)] if row.comparison]
    if not rows or (estimate == AVERAGE.name and all(row.estimate.kind != estimate for row in rows)):
        rows.append(mean_row(result))
    return [row for row in rows if estimate in (None, row.estimate.kind)]


def _differences(column: Column, shown: Presentation) -> Column:
    baseline = shown.baseline_name(next(row.comparison.baseline for row in column.rows if row.comparison))
    points = [point._replace(row=point.row.difference if point.row else None) for point in column.points]
    return Column(f"{column.label}, minus {baseline}", points, baseline)


def _shared_levels(results: Sequence[Record]) -> list[float]:
    own: list[set[float]] = [
        {*result.levels["x"].tolist(), *(one.at for one in result.estimates if one.relation and one.at is not None)}
        for result in results
        if result.has_estimates
    ]
    return sorted(set.intersection(*own)) if own else []


def _shared_levels_in_words(results: Sequence[Record]) -> str:
    unit = next((result.unit for result in results if result.has_estimates), "")
    listing = ", ".join(format_quantity(x, unit) for x in _shared_levels(results)[:12])
    return f"the levels that all results share are: {listing or 'none; evaluate them with given levels'}"


def _chosen_levels(results: Sequence[Record], level: str | float | None) -> list[float]:
    estimated = [one for one in results if one.has_estimates]
    if level is None or not estimated:
        shared = _shared_levels(results) if all(one.has_given_levels for one in estimated) else []
        return shared if len(shared) <= _MOST_LEVELS else []
    try:
        chosen = list(resolve_levels(normalise_levels(level), estimated[0].unit))
    except ValueError as error:
        raise SettingError("level", str(error)) from None
    if not set(chosen) <= set(_shared_levels(results)):
        raise SettingError("level", f"not every result was evaluated at {level}; {_shared_levels_in_words(results)}")
    return chosen

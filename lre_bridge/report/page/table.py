"""The page's table of all answers. A cell carries the number that it is sorted by."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from lre_bridge.language.units import format_quantity, in_base_unit
from lre_bridge.report.names import common_root, short_name, varying_variables
from lre_bridge.report.record import Record
from lre_bridge.report.rows import Row, main_rows, mean_row
from lre_bridge.report.wording import sentences
from lre_bridge.report.wording.numbers import format_count


class Cell(NamedTuple):
    text: str
    number: float | None = None


class AnswerTable(NamedTuple):
    headings: list[str]
    is_numeric: list[bool]
    rows: list[tuple[str, str, list[Cell]]]  # the result's anchor, its verdict, and the cells


def result_table(results: Sequence[Record], anchors: Sequence[str]) -> AnswerTable:
    """A row for each answer of each result. A column that would be empty is left out."""
    variables, root = varying_variables(results), common_root(results)
    identities = {(result.module, result.name, *result.variables.values()) for result in results}
    needs_runs = len(identities) < len(results)
    interval = f"{sentences.confidence(results)} interval"
    headings = ["statistic", "module", *variables, "run", "verdict", "estimate", "value", interval, "statement"]
    headings += ["mean", "its interval", "median", "p99", "max", "samples", "lost", "runs"]
    rows = []
    for result, anchor in zip(results, anchors, strict=True):
        about = [Cell(short_name(result)), Cell(result.module.removeprefix(root))]
        about += [_variable(result.variables.get(name, "")) for name in variables]
        about += [Cell(result.run * needs_runs), Cell(sentences.verdict_words(result))]
        mean = mean_row(result)
        figures = [_number(mean.value_text(), result.mean), _interval(mean)]
        figures += [_number(format_quantity(x, result.unit, 3), x) for x in (result.median, result.p99, result.maximum)]
        if not result.has_estimates:
            figures[1] = Cell("")
        figures.append(Cell(format_count(result.samples), result.samples))
        figures.append(Cell(format_count(result.lost) * result.counts_losses, result.lost))
        figures.append(Cell(format_count(result.replications) * (result.replications > 1), result.replications))
        for cells in [_answer_cells(row) for row in main_rows(result)] or [[Cell("")] * 4]:
            rows.append((anchor, str(result.verdict), [*about, *cells, *figures]))
    kept = [column for column in range(len(headings)) if any(cells[column].text for _, _, cells in rows)]
    return AnswerTable(
        [headings[column] for column in kept],
        [any(cells[column].number is not None for _, _, cells in rows) for column in kept],
        [(anchor, verdict, [cells[column] for column in kept]) for anchor, verdict, cells in rows],
    )


def _answer_cells(row: Row) -> list[Cell]:
    return [
        Cell(sentences.qualified(row.short_label, [row.result], row.estimate.relation)),
        _number(row.value_text(), row.estimate.value),
        _interval(row),
        Cell(f"{row.estimate.claim} {row.bound_text()}: {row.ruling}" if row.ruling else ""),
    ]


def _interval(row: Row) -> Cell:
    text, high = sentences.interval_cell(row), float(row.estimate.ci_high)
    return Cell("" if text == "-" else text, high if math.isfinite(high) else None)


def _number(text: str, number: float) -> Cell:
    if math.isinf(number):  # the script can only subtract finite numbers
        return Cell(text, math.copysign(1e308, number))
    return Cell("") if math.isnan(number) else Cell(text, float(number))


def _variable(text: str) -> Cell:
    """500ms sorts before 2s."""
    return Cell(text, quantity[0] if (quantity := in_base_unit(text)) else None)

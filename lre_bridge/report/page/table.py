"""The page's table of all answers. A cell carries the number that it is sorted by."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from lre_bridge.engine.result import Result
from lre_bridge.engine.settings.units import base_unit, convert, parse_quantity
from lre_bridge.engine.wording import format_count
from lre_bridge.report import sentences
from lre_bridge.report.answers import Answer, has_estimates, is_ratio, main_answers, mean_answer
from lre_bridge.report.names import short_name, unquoted, varying_itervars
from lre_bridge.report.overview import common_root


class Cell(NamedTuple):
    text: str
    number: float | None = None


class AnswerTable(NamedTuple):
    headings: list[str]
    is_numeric: list[bool]
    rows: list[tuple[str, str, list[Cell]]]  # the result's anchor, its verdict, and the cells


def result_table(results: Sequence[Result], anchors: Sequence[str]) -> AnswerTable:
    """A row for each answer of each result. A column that would be empty is left out."""
    variables, root = varying_itervars(results), common_root(results)
    identities = {(result.module, result.name, *result.itervars.values()) for result in results}
    needs_runs = len(identities) < len(results)
    interval = f"{sentences.confidence(results)} interval"
    headings = ["statistic", "module", *variables, "run", "verdict", "estimate", "value", interval, "statement"]
    headings += ["mean", "its interval", "median", "p99", "max", "samples", "lost", "runs"]
    rows = []
    for result, anchor in zip(results, anchors, strict=True):
        about = [Cell(short_name(result)), Cell(result.module.removeprefix(root))]
        about += [_variable(result.itervars.get(name, "")) for name in variables]
        about += [Cell(result.run * needs_runs), Cell(sentences.verdict_words(result))]
        mean = mean_answer(result, "X")
        figures = [_number(mean.value_text(), mean.value), _interval(result, mean)]
        figures += [
            _number(Answer("", "", None, x, x, x, result.unit).value_text(), x)
            for x in (result.median, result.p99, result.maximum)
        ]
        if not has_estimates(result):
            figures[1] = Cell("")
        if is_ratio(result):  # these would be the numerator's
            figures = [Cell("")] * len(figures)
        figures.append(Cell(format_count(result.samples), result.samples))
        figures.append(Cell(format_count(result.lost) * sentences.counts_losses(result), result.lost))
        figures.append(Cell(format_count(result.replications) * (result.replications > 1), result.replications))
        for cells in [_answer_cells(result, answer) for answer in main_answers(result, "X")] or [[Cell("")] * 4]:
            rows.append((anchor, str(result.verdict), [*about, *cells, *figures]))
    kept = [column for column in range(len(headings)) if any(cells[column].text for _, _, cells in rows)]
    return AnswerTable(
        [headings[column] for column in kept],
        [any(cells[column].number is not None for _, _, cells in rows) for column in kept],
        [(anchor, verdict, [cells[column] for column in kept]) for anchor, verdict, cells in rows],
    )


def _answer_cells(result: Result, answer: Answer) -> list[Cell]:
    statement = f"{answer.claim} {answer.bound_text()}: {sentences.ruling(answer)}" if answer.claim else ""
    return [
        Cell(sentences.qualified(answer.subject, [result], answer.kind, answer.relation)),
        _number(answer.value_text(), answer.value),
        _interval(result, answer),
        Cell(statement),
    ]


def _interval(result: Result, answer: Answer) -> Cell:
    text = sentences.interval_cell(result, answer)
    return Cell("" if text == "-" else text, float(answer.high) if math.isfinite(answer.high) else None)


def _number(text: str, number: float) -> Cell:
    if math.isinf(number):  # the script can only subtract finite numbers
        return Cell(text, math.copysign(1e308, number))
    return Cell("") if math.isnan(number) else Cell(text, float(number))


def _variable(text: str) -> Cell:
    """500ms sorts before 2s."""
    try:
        quantity = parse_quantity(text)
        return Cell(text, float(convert(quantity, base_unit(quantity.unit) if quantity.unit else "")))
    except ValueError:
        return Cell(unquoted(text))

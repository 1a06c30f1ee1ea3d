"""A plain column of numbers, or one column of a CSV file, as people and spreadsheets save them."""

import io
import os
import re
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from itertools import chain, islice

import numpy as np

from lre_bridge.engine.settings.units import Quantity, base_unit, convert
from lre_bridge.errors import InputError
from lre_bridge.readers.model import Dispatcher, RunHeader, Samples, Vector
from lre_bridge.readers.tables.layout import MISSING, WHITESPACE, Layout, detect, is_blank, split_row, split_unit
from lre_bridge.readers.tokens import decode, excerpt, parse_number
from lre_bridge.readers.vec.chunks import MAX_LINE_BYTES

_LAYOUT_LINES = 400
_MOST_OPENING_LINES = 100_000  # with comments and empty rows
_BATCH_ROWS = 50_000
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_SUMMARY = re.compile(r"(grand |sub)?(totals?|sum|summe|gesamt|mean|average|avg|mittelwert):?", re.IGNORECASE)


def read_table(
    stream: io.BufferedIOBase,
    dispatcher: Dispatcher,
    column: str | int | None,
    time_column: str | int | None,
    decimal_mark: str | None,
) -> None:
    lines = _lines(stream, dispatcher)
    opening, filled = [], 0
    for line in islice(lines, _MOST_OPENING_LINES):
        opening.append(line)
        if (filled := filled + (not is_blank(line))) == _LAYOUT_LINES:
            break
    try:
        layout = detect(opening, decimal_mark)
        time_at = None if time_column is None else layout.find(time_column, "--time-column")
        value_at = _only_numeric(layout, time_at) if column is None else layout.find(column, "--column")
    except ValueError as error:
        raise InputError(f"{dispatcher.file}: {error}") from None
    if layout.doubt:
        dispatcher.warn(layout.doubt)
    name, unit = _name_and_unit(layout.names[value_at])
    run = RunHeader(os.path.normpath(dispatcher.file))  # each table counts as a run
    attributes = {"unit": unit} if unit else {}
    vector = dispatcher.declare(Vector(run, "", name or "value", attributes, has_times=time_at is not None))
    seconds = 1.0 if time_at is None else _seconds_in_unit(layout.names[time_at])

    rows = _rows(islice(enumerate(chain(opening, lines), 1), layout.first_line, None), layout, dispatcher)
    values_from, times_from = _Numbers(layout, dispatcher.file), _Numbers(layout, dispatcher.file)
    while batch := [
        (line, row[value_at], "" if time_at is None else row[time_at]) for line, row in islice(rows, _BATCH_ROWS)
    ]:
        numbers, value_cells, time_cells = zip(*batch, strict=True)
        times = None if time_at is None else times_from.convert(time_cells, numbers) * seconds
        if times is not None and not np.isfinite(times).all():
            at = int(np.isfinite(times).argmin())
            raise InputError(f"{dispatcher.file}, line {numbers[at]}: {excerpt(time_cells[at])} is not a time")
        dispatcher.deliver(vector, Samples(values_from.convert(value_cells, numbers), times))


def _lines(stream: io.BufferedIOBase, dispatcher: Dispatcher) -> Iterator[str]:
    # Latin-1 keeps the bytes as they are, for decode() to judge, while Python finds every kind of line end.
    text = io.TextIOWrapper(stream, "latin-1")  # type: ignore[type-var]
    number = 0
    while line := text.readline(MAX_LINE_BYTES + 1):
        number += 1
        if line[-1] != "\n":
            if len(line) > MAX_LINE_BYTES:
                raise InputError(
                    f"{dispatcher.file}, line {number}: the line is longer than the limit of "
                    f"{MAX_LINE_BYTES >> 20} MiB; put each sample on a line of its own"
                )
            if not is_blank(line):
                # Editors and spreadsheets often write none, so unlike in a .vec the line is kept.
                dispatcher.warn(
                    f"the last line, {excerpt(line)}, has no line end; remove it if the file was cut off there"
                )
        yield line if line.isascii() else decode(line.encode("latin-1"))


def _rows(lines: Iterable[tuple[int, str]], layout: Layout, dispatcher: Dispatcher) -> Iterator[tuple[int, list[str]]]:
    for number, line in lines:
        plain = line[0].isdigit()
        if not plain and is_blank(line):
            continue
        try:
            row = split_row(line, layout.delimiter)
            if len(row) != layout.width:
                if len(row) < layout.width and not line.endswith("\n"):
                    dispatcher.warnings.pop()
                    dispatcher.warn(f"the last line ({number}) is cut off and was dropped")
                    return
                if len(row) < layout.width or any(row[layout.width :]):
                    raise ValueError(f"{excerpt(line)} differs from the other rows in its number of columns")
            if not plain and _SUMMARY.fullmatch(next(filter(None, row), "")):
                raise ValueError(f"{excerpt(line)} is a summary and no sample; remove the row")
        except ValueError as error:
            raise InputError(f"{dispatcher.file}, line {number}: {error}") from None
        yield number, row


def _only_numeric(layout: Layout, time_at: int | None) -> int:
    candidates = [column for column in layout.numeric if column != time_at]
    if len(candidates) != 1:
        raise ValueError(f"choose the column of values with --column: {layout.choices()}")
    if layout.delimiter == WHITESPACE and layout.width > len(layout.numeric):
        raise ValueError(
            "there are words beside the numbers; if they are units, convert the values to one unit and remove them, "
            f"or else give --column {candidates[0] + 1}"
        )
    return candidates[0]


def _name_and_unit(header: str) -> tuple[str, str]:
    name, unit = split_unit(header)
    try:
        base_unit(unit)
    except ValueError:
        return header, ""
    return name, unit


def _seconds_in_unit(header: str) -> float:
    try:
        return float(convert(Quantity(Fraction(1), _name_and_unit(header)[1]), "s"))
    except ValueError:
        return 1.0


class _Numbers:
    """Converts the cells of one column, which must keep to one decimal mark."""

    def __init__(self, layout: Layout, file: str) -> None:
        self._mark = layout.decimal_mark
        self._semicolons = layout.delimiter == ";"
        self._file = file

    def convert(self, cells: Sequence[str], lines: Sequence[int]) -> np.ndarray:
        text = "\n".join(cells)
        if self._mark is None and ("," in text or "." in text):
            self._mark = self._find_mark(cells, lines)
        wrong_mark = "." if self._mark == "comma" else ","
        if text.isascii() and wrong_mark not in text and "_" not in text:
            try:
                return np.array(list(map(float, text.replace(",", ".").split("\n"))))
            except ValueError:
                pass
        return np.array([self._convert_one(cell, line, wrong_mark) for cell, line in zip(cells, lines, strict=True)])

    def _find_mark(self, cells: Sequence[str], lines: Sequence[int]) -> str:
        marked = [(cell, line) for cell, line in zip(cells, lines, strict=True) if "," in cell or "." in cell]
        for cell, _ in marked:
            if not _THOUSANDS.fullmatch(cell):
                return "comma" if cell.rfind(",") > cell.rfind(".") and cell.count(",") == 1 else "point"
        cell, line = marked[0]
        # Where semicolons separate the cells, the point is often the thousands separator.
        if "," in cell or self._semicolons:
            raise InputError(
                f"{self._file}, line {line}: {cell!r} may have a decimal mark or a thousands separator; "
                "give --decimal-mark, or save the numbers without separators"
            )
        return "point"

    def _convert_one(self, cell: str, line: int, wrong_mark: str) -> float:
        if cell in MISSING:
            return np.nan
        try:
            if wrong_mark not in cell:
                return parse_number(cell.replace(",", ".").replace("−", "-"))
        except ValueError:
            pass
        mark = self._mark or "point"
        raise InputError(
            f"{self._file}, line {line}: {excerpt(cell)} is not a plain number with a decimal {mark}; "
            "remove any units, thousands separators and text from the column"
        )

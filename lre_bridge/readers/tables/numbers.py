"""Cells to numbers, with either decimal mark. Where a cell could be read in two ways, it is refused."""

import re
from collections.abc import Sequence
from itertools import compress

import numpy as np

from lre_bridge.errors import InputError
from lre_bridge.readers.model import Samples
from lre_bridge.readers.tokens import excerpt, parse_number

MISSING = {"", "NA", "N/A", "n/a", "#N/A", "<NA>", "null", "NULL", "None"}
_TO_ASCII = str.maketrans("０１２３４５６７８９．，＋－ｅＥ−", "0123456789.,+-eE-")
_NUMBER_LIKE = re.compile(r"[+-]?[.,]?\d[\d.,'’\s]*([eE][+-]?\d+)?")
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")


def is_number(cell: str) -> bool:
    """Whether the cell is meant as a number, even one that will be refused."""
    try:
        parse_number(cell)
    except ValueError:
        return _NUMBER_LIKE.fullmatch(cell.translate(_TO_ASCII)) is not None
    return True


class NumberColumn:
    """Converts the cells of one column, which must keep to one decimal mark."""

    def __init__(self, file: str, delimiter: str, decimal_mark: str | None) -> None:
        self.file = file
        self._mark = decimal_mark
        self._semicolons = delimiter == ";"

    def convert(self, cells: Sequence[str], lines: Sequence[int]) -> np.ndarray:
        text = "\n".join(cells)
        if not text.isascii():
            cells = [cell.translate(_TO_ASCII) for cell in cells]
            text = "\n".join(cells)
        self.settle_mark(cells, lines)
        wrong_mark = "." if self._mark == "comma" else ","
        if text.isascii() and wrong_mark not in text and "_" not in text:
            try:
                return np.array([float(cell.replace(",", ".")) for cell in cells])
            except ValueError:
                pass
        return np.array([self._convert_one(cell, line, wrong_mark) for cell, line in zip(cells, lines, strict=True)])

    def settle_mark(self, cells: Sequence[str], lines: Sequence[int]) -> None:
        self._mark = self._mark or self._find_mark(cells, lines)

    def _find_mark(self, cells: Sequence[str], lines: Sequence[int]) -> str | None:
        marked = [(cell, line) for cell, line in zip(cells, lines, strict=True) if "," in cell or "." in cell]
        for cell, _ in marked:
            if not _THOUSANDS.fullmatch(cell):
                return "comma" if cell.rfind(",") > cell.rfind(".") and cell.count(",") == 1 else "point"
        if not marked:
            return None
        cell, line = marked[0]
        # Where semicolons separate the cells, the point is often the thousands separator.
        if "," in cell or self._semicolons:
            raise InputError(
                f"{self.file}, line {line}: {cell!r} may have a decimal mark or a thousands separator; "
                "give --decimal-mark, or save the numbers without separators"
            )
        return "point"

    def _convert_one(self, cell: str, line: int, wrong_mark: str) -> float:
        if cell in MISSING:
            return np.nan
        try:
            if wrong_mark not in cell:
                return parse_number(cell.replace(",", "."))
        except ValueError:
            pass
        raise InputError(
            f"{self.file}, line {line}: {excerpt(cell)} is not a plain number with a decimal {self._mark or 'point'}; "
            "remove any units, thousands separators and text from the column"
        )


def timed_samples(
    value_cells: Sequence[str],
    time_cells: Sequence[str],
    lines: Sequence[int],
    values: NumberColumn,
    times: NumberColumn,
) -> Samples:
    """A row with neither time nor value is left out: it only pads a vector that is shorter than its neighbours."""
    filled = [time not in MISSING or value not in MISSING for time, value in zip(time_cells, value_cells, strict=True)]
    value_cells, time_cells = list(compress(value_cells, filled)), list(compress(time_cells, filled))
    lines = list(compress(lines, filled))
    converted = times.convert(time_cells, lines)
    if not np.isfinite(converted).all():
        at = int(np.isfinite(converted).argmin())
        raise InputError(f"{times.file}, line {lines[at]}: {excerpt(time_cells[at])} is not a time")
    return Samples(values.convert(value_cells, lines), converted)

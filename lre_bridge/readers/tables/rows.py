"""A table's text as rows of cells. The csv module splits them; comments and empty rows are left out."""

import csv
import re
from collections.abc import Iterable, Iterator
from io import BufferedIOBase
from itertools import chain
from typing import NamedTuple

from lre_bridge.errors import InputError
from lre_bridge.readers.decoding import decode
from lre_bridge.readers.model import Dispatcher
from lre_bridge.readers.streams import MAX_LINE_BYTES, line_blocks

WHITESPACE = " "
_OPENING_LINES = 400
_MOST_OPENING_LINES = 100_000  # with comments
_FILLING = ' \t\r\n,;|"\xa0\x1a'
_SPREADSHEET_ERROR = re.compile(r"#(N/A|NV\b|[A-Z/0]+[!?]|#+$)")

Line = tuple[int, str]


class Row(NamedTuple):
    line: int
    cells: list[str]
    is_ended: bool = True  # false if the file stops without a line end


def is_blank(line: str) -> bool:
    """Empty, an empty row of a spreadsheet, or a comment; but not a spreadsheet's #N/A or #DIV/0!."""
    text = line.strip(_FILLING)
    return not text or (text[0] in "#%" and not _SPREADSHEET_ERROR.match(text))


def split_line(line: str, delimiter: str) -> list[str]:
    return next((row.cells for row in split_rows([(0, line)], delimiter, "")), [])


class TableText:
    """`opening` holds the first lines, to work out the layout from. `rows` then goes through the whole table, once."""

    def __init__(self, stream: BufferedIOBase, dispatcher: Dispatcher, line_limit: int = MAX_LINE_BYTES) -> None:
        self._file = dispatcher.file
        self._rest = _lines(stream, dispatcher.file, line_limit)
        self.opening: list[Line] = []
        filled = 0
        for line in self._rest:
            self.opening.append(line)
            filled += not is_blank(line[1])
            if filled == _OPENING_LINES or len(self.opening) == _MOST_OPENING_LINES:
                break

    def rows(self, delimiter: str) -> Iterator[Row]:
        return split_rows(chain(self.opening, self._rest), delimiter, self._file)


def _lines(stream: BufferedIOBase, file: str, limit: int) -> Iterator[Line]:
    for first, block in line_blocks(stream, file, limit, any_line_end=True):
        *ended, rest = decode(block).split("\n")
        yield from ((number, line + "\n") for number, line in enumerate(ended, first) if line)
        if rest:
            yield first + len(ended), rest


def split_rows(lines: Iterable[Line], delimiter: str, file: str) -> Iterator[Row]:
    """With the name of a `file`, a quote that swallows the following rows is an InputError."""
    of_this_row: list[Line] = []

    def texts() -> Iterator[str]:
        for line in lines:
            text = line[1]
            if of_this_row or text[:1].isdigit() or not is_blank(text):  # within a quoted cell, nothing is a comment
                of_this_row.append(line)
                yield " ".join(text.split()) + "\n" if delimiter == WHITESPACE else text

    try:
        for cells in csv.reader(texts(), delimiter=delimiter, skipinitialspace=True):
            if len(of_this_row) > 1 and file:
                _check_quotes([text for _, text in of_this_row], delimiter)
            yield Row(of_this_row[0][0], list(map(str.strip, cells)), of_this_row[-1][1].endswith("\n"))
            of_this_row.clear()
    except csv.Error as error:
        if file:
            raise InputError(
                f"{file}, line {of_this_row[0][0]}: a quote is not closed, or a cell is too long ({error})"
            ) from None


def _check_quotes(lines: list[str], delimiter: str) -> None:
    """Only rows of several lines are held to the strict rules, which also forbid a space after a quote."""
    next(csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True))

"""opp_scavetool's CSV-R export, with any of its options. A vector is one cell, so it is held whole in memory."""

import csv
import re
from collections import deque
from collections.abc import Iterator
from io import BufferedIOBase
from itertools import chain, product
from typing import Any

import numpy as np

from lre_bridge.errors import InputError
from lre_bridge.readers.decoding import decode
from lre_bridge.readers.formats import CSV_R_OPENING, EXPORT_TOO_LARGE, MAX_EXPORT_BYTES, SAVED_FRAME
from lre_bridge.readers.model import Dispatcher
from lre_bridge.readers.scave.records import Record, RecordError, read_records
from lre_bridge.readers.tokens import parse_number

_COMMON = ["run", "type", "module", "name", "attrname", "attrvalue"]
_STATISTIC = ["count", "sumweights", "mean", "stddev", "min", "max"]
_HISTOGRAM = [*_STATISTIC, "underflows", "overflows", "binedges", "binvalues"]
# Each group of columns is there or not, so an export without column names can be told by its width.
_COLUMNS_BY_WIDTH = {
    len(columns := [*_COMMON, *chain(*groups)]): columns
    for groups in product([[], ["value"]], [[], _STATISTIC, _HISTOGRAM], [[], ["vectime", "vecvalue"]])
}
_QUOTINGS: list[dict[str, Any]] = [
    {"quotechar": quote, "doublequote": escape is None, "escapechar": escape}
    for quote in "\"'"
    for escape in [None, "\\"]
]
_LONG_LINE = 10_000
_PIECE_BYTES = 1 << 20


def read_csv_r(stream: BufferedIOBase, head: bytes, dispatcher: Dispatcher) -> None:
    opening = CSV_R_OPENING.match(head)
    assert opening
    try:
        read_records(_Export(stream, (opening[1] or opening[2]).decode(), dispatcher), _numbers, dispatcher)
    except RecordError as error:
        record, problem = error.args
        raise InputError(f"{dispatcher.file}, line {record.place}: {problem}") from None


class _Export:
    def __init__(self, stream: BufferedIOBase, separator: str, dispatcher: Dispatcher) -> None:
        self._stream = stream
        self._separator = separator
        self._dispatcher = dispatcher
        self._line = 0
        self._of_this_row: list[str] = []
        self._to_read_again: deque[str] = deque()
        self._vector_cells: list[memoryview] = []

    def __iter__(self) -> Iterator[Record]:
        rows = self._rows()
        first = next(rows, [])
        columns = first if first[1:6] == _COMMON[1:] else _COLUMNS_BY_WIDTH.get(len(first), [])
        if not columns or ("vectime" in columns and columns[-2:] != ["vectime", "vecvalue"]):
            raise InputError(f"{self._dispatcher.file}: the columns of this CSV-R export were edited; export it again")
        for row in rows if columns is first else chain([first], rows):
            data: dict[str, Any] = dict(zip(columns[6:], row[6:], strict=True))
            if self._vector_cells:
                (data["vectime"], data["vecvalue"]), self._vector_cells = self._vector_cells, []
            run, kind, module, name, key, value = row[:6]
            yield Record(run, kind.strip().lower(), module, name, key, value, data, str(self._line))

    def _rows(self) -> Iterator[list[str]]:
        """The export does not say how it quotes. Each way is kept until a row does not fit it."""
        width, first_problem = 0, ""
        for quoting in _QUOTINGS:
            try:
                for row in csv.reader(iter(self._next_line, ""), delimiter=self._separator, strict=True, **quoting):
                    if "".join(row[:2]).strip():
                        if len(row) != (width := width or len(row)):
                            raise csv.Error(f"{len(row)} cells, but the first line has {width}")
                        yield row
                    self._of_this_row, first_problem = [], ""
                return
            except csv.Error as error:
                first_problem = first_problem or f"line {self._line}: {error}"
                self._to_read_again.extendleft(reversed(self._of_this_row))
                self._of_this_row = []
        raise InputError(f"{self._dispatcher.file}, {first_problem}; if the export was edited, export it again")

    def _next_line(self) -> str:
        self._of_this_row.append(self._to_read_again.popleft() if self._to_read_again else self._read_line())
        return self._of_this_row[-1]

    def _read_line(self) -> str:
        while True:
            line = self._stream.readline(MAX_EXPORT_BYTES)
            self._line += bool(line)
            if self._of_this_row or line not in (b"\n", b"\r\n"):  # an empty line counts only within a quoted cell
                break
        if len(line) == MAX_EXPORT_BYTES:
            raise InputError(f"{self._dispatcher.file}, line {self._line}: the line {EXPORT_TOO_LARGE}")
        separator = self._separator.encode()
        is_whole = line.endswith(b"\n") or (line.endswith((separator * 2, b'"')) and line.count(b'"') % 2 == 0)
        if line and not is_whole:
            self._dispatcher.warn_of_cut(f"the last line ({self._line}) is cut off and was dropped")
            return ""
        return decode(self._without_vector_cells(line, separator) if len(line) > _LONG_LINE else line)

    def _without_vector_cells(self, line: bytes, separator: bytes) -> bytes:
        """Sets a long vector's two cells aside: the csv module would need four bytes for each of their characters."""
        middle = line.rfind(b'"' + separator + b'"')
        start = line.rfind(separator + b'"', 0, max(middle, 0))
        if start < 0 or not re.search(b'%b"?vector"?%b' % (separator, separator), line[:start]):
            return line
        end = line.rfind(b'"')
        self._vector_cells = [memoryview(line)[start + 2 : middle], memoryview(line)[middle + 3 : end]]
        return line[:start] + separator * 2 + line[end + 1 :]


def _numbers(cell: str | memoryview | None) -> np.ndarray | None:
    if cell is None:
        return None
    if isinstance(cell, str):
        cell = memoryview(cell.strip('"').encode())  # lists of numbers have double quotes whatever the options
    if cell[:1] == b"[":
        raise ValueError(f"there is a printed array: this is {SAVED_FRAME}")
    pieces, rest = [], b""
    for start in range(0, len(cell) or 1, _PIECE_BYTES):
        text = rest + cell[start : start + _PIECE_BYTES]
        if start + _PIECE_BYTES < len(cell):
            text, _, rest = text.rpartition(b" ")
        pieces.append(np.array([parse_number(token) for token in decode(text).split()], np.float64))
    return np.concatenate(pieces)

"""Text .vec files of every version."""

import math
from io import BufferedIOBase
from itertools import pairwise

import numpy as np

from lre_bridge.errors import InputError
from lre_bridge.readers.model import Dispatcher, Samples, Vector
from lre_bridge.readers.streams import MAX_LINE_BYTES
from lre_bridge.readers.tokens import excerpt, parse_number, split
from lre_bridge.readers.vec._scanner import NOT_DATA
from lre_bridge.readers.vec.chunks import Chunk, Cutter, scanned
from lre_bridge.readers.vec.declarations import Declarations, parse_id
from lre_bridge.readers.vec.index import Shortcut

_SHORT_BLOCK = 64  # rows; blocks that are shorter on average are gathered by vector before they are passed on
_TOO_LONG = f"the line is longer than the limit of {MAX_LINE_BYTES >> 20} MiB"


def read_vec(
    stream: BufferedIOBase, dispatcher: Dispatcher, shortcut: Shortcut | None = None, size: int | None = None
) -> None:
    _TextReader(dispatcher, shortcut or Shortcut()).read(stream, size)


class _TextReader:
    def __init__(self, dispatcher: Dispatcher, shortcut: Shortcut) -> None:
        self._dispatcher = dispatcher
        self._shortcut = shortcut
        self._declarations = Declarations(dispatcher.declare, dispatcher.warn)
        self._declared_in_line: dict[int, int] = {}
        self._first_line = 1  # of the current chunk

    def read(self, stream: BufferedIOBase, size: int | None) -> None:
        cutter = Cutter(stream, self._shortcut.gaps, size)
        for chunk in scanned(cutter):
            self._first_line += chunk.lines_left_out
            self._take(chunk)
            self._first_line += len(chunk.keys)
            self._dispatcher.is_closed = chunk.text.endswith((b"\n\n", b"\n\r\n"), 0, chunk.end) or chunk.end < 3
            cutter.recycle(chunk)
        if len(cutter.rest) > MAX_LINE_BYTES:
            raise self._damage(0, _TOO_LONG)
        if cutter.rest.strip():
            self._dispatcher.warn_of_cut(
                f"the last line ({self._first_line}) is cut off and was dropped; "
                "if the run was killed or is still going, its latest samples are missing"
            )
        self._count_what_was_left_out()
        self._dispatcher.runs += self._declarations.runs

    def _damage(self, row: int, problem: object) -> InputError:
        return InputError(f"{self._dispatcher.file}, line {self._first_line + row}: {problem}")

    def _take(self, chunk: Chunk) -> None:
        """Reads the lines that the compiled loop handed back, and delivers the data."""
        start = 0
        for row in np.flatnonzero(chunk.keys == NOT_DATA).tolist():
            line = chunk.line_at(int(chunk.events[row]))
            if len(line) > MAX_LINE_BYTES:
                raise self._damage(row, _TOO_LONG)
            if line.lstrip()[:1] in (b"", b"#"):
                continue
            try:
                tokens = split(line)
                if tokens[0][:1].isdigit():
                    _fill_row(chunk, row, tokens)
                    continue
                if tokens[0] == "run":  # from here on, the same IDs mean other vectors
                    self._deliver(chunk, start, row)
                self._declarations.take(tokens)
            except InputError:
                raise
            except ValueError as error:
                raise self._damage(row, error) from None
            if tokens[0] == "vector":
                self._declared_in_line[int(tokens[1])] = self._first_line + row
            elif tokens[0] == "run":
                self._declared_in_line, start = {}, row + 1
        self._deliver(chunk, start, len(chunk.keys))

    def _deliver(self, chunk: Chunk, start: int, end: int) -> None:
        """Passes on the rows from start to end."""
        if start == end:
            return
        keys = chunk.keys[start:end]
        edges = [0, *(np.flatnonzero(keys[1:] != keys[:-1]) + 1).tolist(), len(keys)]
        order = None
        if len(edges) > 16 + len(keys) // _SHORT_BLOCK:
            order = np.argsort(keys, kind="stable")
            keys = keys[order]
            edges = [0, *(np.flatnonzero(keys[1:] != keys[:-1]) + 1).tolist(), len(keys)]
            order += start
        for first, last in pairwise(edges):
            if (key := int(keys[first])) < 0:
                continue
            rows = slice(start + first, start + last) if order is None else order[first:last]
            vector = self._vector(key, start + first if order is None else int(order[first]))
            events = chunk.events[rows] if vector.has_events else None
            self._dispatcher.deliver(vector, Samples(chunk.values[rows], chunk.times[rows], events))

    def _vector(self, key: int, row: int) -> Vector:
        vector_id, has_event = divmod(key, 2)
        vector = self._declarations.vectors.get(vector_id) or self._declared_in_gap(vector_id)
        if vector is None or self._declared_in_line.get(vector_id, 0) > self._first_line + row:
            raise self._damage(row, f"data for vector {vector_id}, which has not been declared")
        if vector.has_events != has_event:
            raise self._damage(
                row, f"{3 + has_event} columns, but the lines of vector {vector_id} have {3 + vector.has_events}"
            )
        return vector

    def _declared_in_gap(self, vector_id: int) -> Vector | None:
        if vector := self._shortcut.vectors.get(vector_id) if self._shortcut.gaps else None:
            vector.run = self._declarations.run
            self._declarations.vectors[vector_id] = self._dispatcher.declare(vector)
        return vector

    def _count_what_was_left_out(self) -> None:
        for vector_id in self._shortcut.vectors:
            vector = self._declarations.vectors.get(vector_id) or self._declared_in_gap(vector_id)
            if vector and (count := self._shortcut.counts[vector_id]):
                if self._dispatcher.wants(vector):
                    raise InputError(
                        f"{self._dispatcher.file}: the .vci beside it describes other vectors; delete the .vci"
                    )
                vector.count += count
                vector.last_time = self._shortcut.vectors[vector_id].last_time


def _fill_row(chunk: Chunk, row: int, tokens: list[str]) -> None:
    """Read a data line that the compiled loop handed back."""
    if len(tokens) not in (3, 4):
        raise ValueError(f"{excerpt(' '.join(tokens))} has {len(tokens)} columns, and data lines have 3 or 4")
    has_event = len(tokens) == 4
    chunk.keys[row] = 2 * parse_id(tokens[0]) + has_event
    chunk.times[row], chunk.values[row] = parse_number(tokens[-2]), parse_number(tokens[-1])
    if not math.isfinite(chunk.times[row]):
        raise ValueError(f"{excerpt(tokens[-2])} is not a time")
    if has_event:
        digits = tokens[1].removeprefix("-")
        if not (digits.isascii() and digits.isdigit() and len(digits) <= 18):
            raise ValueError(f"{excerpt(tokens[1])} is not an event number")
        chunk.events[row] = int(tokens[1])

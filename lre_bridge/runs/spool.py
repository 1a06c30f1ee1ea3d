"""A temporary file for what has to wait, so that memory does not grow with the input and no input is read twice."""

import os
import pickle
import tempfile
from array import array
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from lre_bridge.errors import InputError

IN_MEMORY_BYTES = 16 << 20
_BLOCK_BYTES = 8 << 10  # the least that a track writes at once: its list of blocks stays short


class Spool:
    """In memory while it is small. Forked processes may read it at the same time."""

    def __init__(self) -> None:
        self._file = tempfile.SpooledTemporaryFile(IN_MEMORY_BYTES, prefix="lre-")  # noqa: SIM115
        self.size = 0
        self._moved_to: tuple[Spool, int] | None = None

    def __getstate__(self) -> tuple[bytes]:
        return (self.get(0, self.size),)

    def __setstate__(self, state: tuple[bytes]) -> None:
        Spool.__init__(self)
        self.put(state[0])

    def move_into(self, other: "Spool") -> None:
        """Its places stay valid."""
        self._moved_to = other, other.put(self.get(0, self.size))[0]
        self.close()

    def close(self) -> None:
        try:
            self._file.close()
        except OSError:  # a full disk, which has been reported
            return

    def put(self, data: bytes | bytearray) -> tuple[int, int]:
        """Returns the place, for `get`."""
        try:
            offset = self._file.seek(self.size)
            self._file.write(data)
            if offset + len(data) > IN_MEMORY_BYTES:
                self._file.flush()
        except OSError as error:
            raise InputError(
                f"cannot write a temporary file in {tempfile.gettempdir()} ({error.strerror}); "
                "set TMPDIR to a folder with more room, or select fewer vectors"
            ) from None
        self.size += len(data)
        return offset, len(data)

    def get(self, offset: int, length: int) -> bytes:
        if self._moved_to:
            return self._moved_to[0].get(self._moved_to[1] + offset, length)
        if self.size > IN_MEMORY_BYTES and hasattr(os, "pread"):  # which leaves the shared position in the file alone
            return os.pread(self._file.fileno(), length, offset)
        self._file.seek(offset)
        return self._file.read(length)


class Parcel(NamedTuple):
    """An object that waits in a spool."""

    spool: Spool
    offset: int
    length: int

    @classmethod
    def of(cls, spool: Spool, content: object) -> "Parcel":
        return cls(spool, *spool.put(pickle.dumps(content, pickle.HIGHEST_PROTOCOL)))

    def open(self) -> Any:
        return pickle.loads(self.spool.get(self.offset, self.length))


class Track:
    """Rows of named columns in a spool, read back in the order they were added."""

    def __init__(self, spool: Spool) -> None:
        self.rows = 0
        self.dtype = np.dtype([("values", np.float64)])
        self._spool = spool
        self._places = array("q")
        self._pending = bytearray()

    def add(self, **columns: np.ndarray | None) -> None:
        """Columns that are None are left out. The first call decides which there are."""
        given = {name: column for name, column in columns.items() if column is not None}
        if not self.rows:
            self.dtype = np.dtype([(name, column.dtype) for name, column in given.items()])
        rows = np.empty(len(given["values"]), self.dtype)
        for name in self.dtype.names or ():
            rows[name] = given[name]
        self.rows += len(rows)
        self._pending += rows.tobytes()
        if len(self._pending) >= _BLOCK_BYTES:
            self.flush()

    def flush(self) -> None:
        if self._pending:
            self._places.extend(self._spool.put(self._pending))
            self._pending = bytearray()

    def pieces(self, rows: int = 1 << 16) -> Iterator[np.ndarray]:
        """That many rows at a time, and then the rest."""
        size, piece = rows * self.dtype.itemsize, bytearray()
        for offset, length in zip(self._places[::2], self._places[1::2], strict=True):
            while length:
                taken = min(length, size - len(piece))
                piece += self._spool.get(offset, taken)
                offset, length = offset + taken, length - taken
                if len(piece) == size:
                    yield np.frombuffer(piece, self.dtype)
                    piece = bytearray()
        rest = np.frombuffer(piece + self._pending, self.dtype)
        yield from (rest[start : start + rows] for start in range(0, len(rest), rows))


def column(rows: np.ndarray, name: str) -> np.ndarray | None:
    return rows[name] if name in (rows.dtype.names or ()) else None

"""A temporary file for what has to wait, so that memory does not grow with the input and no input is read twice."""

import os
import pickle
from array import array
from collections.abc import Iterator
from typing import IO, Any, NamedTuple

import numpy as np

from lre_bridge.errors import InputError

IN_MEMORY_BYTES = 8 << 20
BLOCK_ROWS = 512  # at most. Merging holds a block of each track
_LEAST_BYTES = 4 << 10  # that a track writes at once, so that its list of blocks stays short

VALUES, TIMES, EVENTS = range(3)  # the columns of a track, as far as it has them
OFFSET, ROWS = 0, 3  # those of its blocks, beside the time and the event of their first rows


class Spool:
    """Its end is in memory, and so is all of a small one. Forked processes may read it at the same time."""

    def __init__(self) -> None:
        self._file: IO[bytes] | None = None
        self._written = 0
        self._end = bytearray()
        self._moved_to: tuple[Spool, int] | None = None

    @property
    def size(self) -> int:
        return self._written + len(self._end)

    def __getstate__(self) -> dict[str, Any]:
        return vars(Spool()) | {"_end": self._content()}

    def move_into(self, other: "Spool") -> None:
        """Its places stay valid."""
        self._moved_to = other, other.put(self._content())[0]
        self.close()

    def close(self) -> None:
        self._end = bytearray()
        if self._file:
            self._file.close()

    def put(self, data: bytes | bytearray) -> tuple[int, int]:
        """Returns the place, for `get`."""
        offset = self.size
        self._end += data
        if len(self._end) > IN_MEMORY_BYTES:
            self._write()
        return offset, len(data)

    def get(self, offset: int, length: int) -> bytes | bytearray:
        """All or a part of what one call has put."""
        if self._moved_to:
            return self._moved_to[0].get(self._moved_to[1] + offset, length)
        if not self._file or offset >= self._written:
            return self._end[offset - self._written : offset - self._written + length]
        if hasattr(os, "pread"):  # which leaves the shared position in the file alone
            return os.pread(self._file.fileno(), length, offset)
        self._file.seek(offset)
        return self._file.read(length)

    def _content(self) -> bytearray:
        return bytearray(self.get(0, self._written)) + self._end if self._written else self._end

    def _write(self) -> None:
        import tempfile

        try:
            self._file = self._file or tempfile.TemporaryFile(buffering=0, prefix="lre-")  # noqa: SIM115
            self._file.seek(self._written)
            while self._end:  # a write may take only a part
                count = self._file.write(self._end)
                self._written, self._end = self._written + count, self._end[count:]
        except OSError as error:
            raise InputError(
                f"cannot write a temporary file in {tempfile.gettempdir()} ({error.strerror}); "
                "set TMPDIR to a folder with more room, or select fewer vectors"
            ) from None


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
    """The samples of one vector in a spool, as rows of doubles."""

    __slots__ = ("_blocks", "_pending", "_spool", "rows", "width")

    def __init__(self, spool: Spool) -> None:
        self.rows, self.width = 0, 1
        self._spool = spool
        self._blocks = array("d")
        self._pending = bytearray()

    def add(self, values: np.ndarray, times: np.ndarray | None = None, events: np.ndarray | None = None) -> None:
        """The first call decides which columns there are."""
        if not self.rows:
            self.width = 1 if times is None else 2 if events is None else 3
        rows = np.empty((len(values), self.width))
        rows[:, VALUES] = values
        if self.width > TIMES:
            rows[:, TIMES] = times
        if self.width > EVENTS:
            rows[:, EVENTS] = events
        self.rows += len(rows)
        self._pending += rows.tobytes()
        if len(self._pending) >= _LEAST_BYTES:
            self.flush()

    def flush(self) -> None:
        if not self._pending:
            return
        width, numbers = self.width, memoryview(self._pending).cast("d")
        offset, _ = self._spool.put(self._pending)
        for start in range(0, len(numbers), BLOCK_ROWS * width):
            time = numbers[start + TIMES] if width > TIMES else 0
            event = numbers[start + EVENTS] if width > EVENTS else 0
            self._blocks.extend((offset + 8 * start, time, event, min(BLOCK_ROWS, (len(numbers) - start) // width)))
        self._pending = bytearray()

    def blocks(self) -> "array[float]":
        """Four numbers for each."""
        self.flush()
        return self._blocks

    def read(self, offset: int, rows: int) -> bytes | bytearray:
        """One of its blocks."""
        return self._spool.get(offset, 8 * self.width * rows)

    def pieces(self, least_rows: int = 1 << 16) -> Iterator[np.ndarray]:
        """All rows, in the order they were added."""
        blocks, parts, rows = self.blocks(), [], 0
        for start in range(0, len(blocks), 4):
            count = int(blocks[start + ROWS])
            parts.append(self.read(int(blocks[start + OFFSET]), count))
            rows += count
            if rows >= least_rows or start + 4 == len(blocks):
                yield np.frombuffer(b"".join(parts)).reshape(rows, self.width)
                parts, rows = [], 0


def times_in(rows: np.ndarray) -> np.ndarray | None:
    return rows[:, TIMES] if rows.shape[1] > TIMES else None

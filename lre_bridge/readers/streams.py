"""Byte streams that can be looked into before they are read, whether or not they can seek."""

import gzip
import io
from collections.abc import Callable
from typing import Any


class Source(io.RawIOBase):
    """Gives `head` and then what `read_into` gives."""

    def __init__(self, read_into: Callable[[Any], int | None], head: bytes = b"") -> None:
        self._read_into = read_into
        self._head = memoryview(head)

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        if count := min(len(buffer), len(self._head)):
            buffer[:count] = self._head[:count]
            self._head = self._head[count:]
            return count
        return self._read_into(buffer) or 0


class CountedFile(io.RawIOBase):
    """Reports how far the reading has come."""

    def __init__(self, file: Any, advance: Callable[[int], None]) -> None:
        self._file = file
        self._advance = advance
        self._position = self._furthest = 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return bool(self._file.seekable())

    def seek(self, offset: int, whence: int = 0) -> int:
        self._position = self._file.seek(offset, whence)
        return self._position

    def readinto(self, buffer: Any) -> int:
        count = self._file.readinto(buffer) or 0
        self._position += count
        if self._position > self._furthest:
            self._advance(self._position - self._furthest)
            self._furthest = self._position
        return count


def look_into(stream: io.BufferedIOBase, size: int) -> tuple[bytes, io.BufferedIOBase]:
    """The first bytes, and a stream that still begins with them."""
    head = stream.read(size)
    return head, io.BufferedReader(Source(stream.readinto, head))


def unzipped(stream: io.BufferedIOBase, on_early_end: Callable[[], None]) -> io.BufferedIOBase:
    """Of an archive that is cut off, all that is there."""
    archive = gzip.GzipFile(fileobj=stream)
    ended = False

    def read_into(buffer: Any) -> int:
        nonlocal ended
        try:
            return 0 if ended else archive.readinto1(buffer)
        except EOFError:
            ended = True
            on_early_end()
            return 0

    return io.BufferedReader(Source(read_into))


def as_utf8(stream: io.BufferedIOBase, encoding: str) -> io.BufferedIOBase:
    text = io.TextIOWrapper(stream, encoding, errors="replace", newline="")  # type: ignore[type-var]

    def read_into(buffer: Any) -> int:
        encoded = text.read(max(1, len(buffer) // 4)).encode()
        buffer[: len(encoded)] = encoded
        return len(encoded)

    # The outer reader asks for its whole buffer or more, so that a character always fits.
    return io.BufferedReader(Source(read_into), 1 << 16)

"""Byte streams that can be looked into before they are read, whether or not they can seek."""

import gzip
import io
from collections.abc import Callable, Iterator
from typing import Any

from lre_bridge.errors import InputError

MAX_LINE_BYTES = 1 << 20
# Result files shrink to about a third under gzip, and hardly ever to less than a twentieth.
MAX_EXPANSION = 200
FREE_EXPANSION_BYTES = 32 << 20
_BLOCK_BYTES = 1 << 18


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


def whole_characters(head: bytes) -> bytes:
    """The start of a longer text, cut where no character of UTF-8, UTF-16 or UTF-32 is split."""
    return next((head[:end] for end in range(len(head) // 4 * 4, 0, -4) if head[end - 2 : end].isascii()), head)


def unzipped(stream: io.BufferedIOBase, file: str, warn: Callable[[str], None]) -> io.BufferedIOBase:
    """Of an archive that is cut off, all that is there."""
    packed = unpacked = 0
    ended = False

    def count_packed(size: int) -> None:
        nonlocal packed
        packed += size

    archive = gzip.GzipFile(fileobj=CountedFile(stream, count_packed), mode="rb")

    def read_into(buffer: Any) -> int:
        nonlocal ended, unpacked
        try:
            count = 0 if ended else archive.readinto1(buffer)
        except EOFError:
            ended, count = True, 0
            warn("the compressed file is cut off; what it holds up to there was read")
        unpacked += count
        if unpacked > FREE_EXPANSION_BYTES + MAX_EXPANSION * packed:
            raise InputError(
                f"{file}: it unpacks to more than {MAX_EXPANSION} times its size, which is the limit for compressed "
                "input; if it is sound, use `zcat FILE | lre-bridge analyze -`"
            )
        return count

    return io.BufferedReader(Source(read_into))


def line_blocks(
    stream: io.BufferedIOBase, file: str, limit: int = MAX_LINE_BYTES, any_line_end: bool = False
) -> Iterator[tuple[int, bytes]]:
    """Blocks of whole lines that are not all blank, each with its first line's number. Only the last may lack its end.

    With `any_line_end`, CR LF and a CR alone become LF.
    """
    number, rest = 1, b""
    while piece := stream.read(_BLOCK_BYTES):
        if any_line_end and b"\r" in piece:
            piece += stream.read(1) if piece.endswith(b"\r") else b""
            piece = piece.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        text = rest + piece
        end = text.rfind(b"\n") + 1
        if (text.find(b"\n") if end else len(text)) > limit:
            raise InputError(f"{file}, line {number}: the line is longer than the limit of {limit >> 20} MiB")
        block, rest = text[:end], text[end:]
        if block.strip():
            yield number, block
        number += block.count(b"\n")
    if rest:
        yield number, rest


def as_utf8(stream: io.BufferedIOBase, encoding: str) -> io.BufferedIOBase:
    text = io.TextIOWrapper(stream, encoding, errors="replace", newline="")  # type: ignore[type-var]

    def read_into(buffer: Any) -> int:
        encoded = text.read(max(1, len(buffer) // 4)).encode()
        buffer[: len(encoded)] = encoded
        return len(encoded)

    # The outer reader asks for its whole buffer or more, so that a character always fits.
    return io.BufferedReader(Source(read_into), 1 << 16)

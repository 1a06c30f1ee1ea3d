"""Cuts a text .vec into chunks of whole lines, and scans them on every core."""

import os
from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field
from io import BufferedIOBase
from typing import NamedTuple

import numpy as np

from lre_bridge.readers.streams import MAX_LINE_BYTES
from lre_bridge.readers.vec._scanner import PADDING, count_lines, scan_lines

CHUNK_BYTES = 2 << 20
_MAX_THREADS = 4  # one thread reads and evaluates, and cannot keep more busy


class Gap(NamedTuple):
    """Whole lines that are not to be read."""

    offset: int
    length: int
    lines: int


@dataclass
class Chunk:
    """Lines, and after `scan` a row of each column for each line."""

    text: bytearray
    end: int
    lines_left_out: int  # just before this chunk
    storage: np.ndarray = field(default_factory=lambda: np.empty((4, 0)))  # of the columns
    keys: np.ndarray = field(init=False)
    values: np.ndarray = field(init=False)
    times: np.ndarray = field(init=False)
    events: np.ndarray = field(init=False)

    def scan(self) -> "Chunk":
        if not self._scan_into_storage():  # most often the room of the chunk before will do
            lines = count_lines(self.text, self.end)
            self.storage = np.empty((4, lines + lines // 8))
            self._scan_into_storage()
        return self

    def _scan_into_storage(self) -> bool:
        values, times, events, keys = self.storage
        events, keys = events.view(np.int64), keys.view(np.int32)
        lines = scan_lines(self.text, self.end, keys, values, times, events)
        self.values, self.times, self.events, self.keys = values[:lines], times[:lines], events[:lines], keys[:lines]
        return lines >= 0

    def line_at(self, start: int) -> bytes:
        return bytes(self.text[start : self.text.index(b"\n", start)])


class Cutter:
    """Yields a stream's chunks. Afterwards `rest` is an unfinished or overlong line, if that is what ended them."""

    def __init__(self, stream: BufferedIOBase, gaps: Iterable[Gap] = (), size: int | None = None) -> None:
        self.rest = b""
        self._stream = stream
        self._gaps = deque(gaps)
        self._chunk_bytes = min(CHUNK_BYTES, size + 1) if size else CHUNK_BYTES
        self._spare: list[Chunk] = []

    def recycle(self, chunk: Chunk) -> None:
        """Reusing buffers saves the page faults, which cost as much as the reading."""
        self._spare.append(chunk)

    def __iter__(self) -> Iterator[Chunk]:
        position = lines_left_out = 0
        while len(self.rest) <= MAX_LINE_BYTES:
            while self._gaps and self._gaps[0].offset == position:
                gap = self._gaps.popleft()
                position = self._stream.seek(gap.offset + gap.length)
                lines_left_out += gap.lines
            wanted = min(self._chunk_bytes, self._gaps[0].offset - position) if self._gaps else self._chunk_bytes
            kept = len(self.rest)
            spare = self._spare.pop() if self._spare else Chunk(bytearray(), 0, 0)
            text = spare.text
            if len(text) < kept + wanted + PADDING:
                text = bytearray(kept + wanted + PADDING + 256)
            text[:kept] = self.rest
            count = self._stream.readinto(memoryview(text)[kept : kept + wanted])
            if not count:
                return
            position += count
            end = text.rfind(b"\n", 0, kept + count) + 1
            self.rest = bytes(text[end : kept + count])
            if end:
                yield Chunk(text, end, lines_left_out, spare.storage)
                lines_left_out = 0


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def scanned(chunks: Iterable[Chunk]) -> Iterator[Chunk]:
    """The chunks in order, scanned ahead by other threads."""
    remaining = iter(chunks)
    if first := next(remaining, None):
        yield first.scan()  # most files end here, and need no thread
    threads = min(usable_cores(), _MAX_THREADS)
    pending: deque[Future[Chunk]] = deque()
    with ThreadPoolExecutor(threads, "lre-scan") as pool:
        for chunk in remaining:
            pending.append(pool.submit(chunk.scan))
            if len(pending) > 2 * threads:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()

"""Keeps a command going when nobody reads its output any more, so that it still writes its files."""

import io
import os
import sys
from typing import Any, TextIO


class _ForgivingFile(io.FileIO):
    def __init__(self, descriptor: int, forgiven: type[OSError]) -> None:
        super().__init__(descriptor, "w", closefd=False)
        self._forgiven = forgiven

    def write(self, data: Any) -> int:
        try:
            return super().write(data)
        except self._forgiven:
            return len(data)


def protect_streams() -> None:
    """Progress and messages may be lost in any way. The answer may be lost only to a reader that has seen enough."""
    sys.stdout = _reopened(1, sys.stdout, BrokenPipeError)
    sys.stderr = _reopened(2, sys.stderr, OSError)


def discard_unwritten_output() -> None:
    """Otherwise Python tries again when it exits, and complains."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)


def _reopened(descriptor: int, stream: TextIO | None, forgiven: type[OSError]) -> TextIO:
    if stream is None:  # it was closed, as by 2>&-, and the next file to be opened would take its number
        os.dup2(os.open(os.devnull, os.O_WRONLY), descriptor)
    elif os.name != "posix":  # the console of Windows is no plain file
        return stream
    file = _ForgivingFile(descriptor, forgiven)
    encoding, errors = (stream.encoding, stream.errors) if stream else ("utf-8", "replace")
    return io.TextIOWrapper(io.BufferedWriter(file), encoding, errors, line_buffering=descriptor == 2 or file.isatty())

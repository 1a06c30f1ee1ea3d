"""Keeps a command going when nobody reads its output any more, so that it still writes its files."""

import errno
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
        except OSError as error:
            is_closed_pipe = sys.platform == "win32" and error.errno == errno.EINVAL
            if isinstance(error, self._forgiven) or is_closed_pipe:
                return len(data)
            raise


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
    elif sys.platform == "win32" and stream.isatty() and stream.encoding == "utf-8":  # the console is no plain file
        return stream
    file = _ForgivingFile(descriptor, forgiven)
    encoding, errors = (stream.encoding, stream.errors) if stream else ("utf-8", "replace")
    if sys.platform == "win32" and "PYTHONIOENCODING" not in os.environ:  # its code pages lack most characters
        encoding = "utf-8"
    return io.TextIOWrapper(io.BufferedWriter(file), encoding, errors, line_buffering=descriptor == 2 or file.isatty())

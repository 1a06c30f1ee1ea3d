"""Reads one file of any kind. The rarer readers are imported late: start-up is most of a short analysis."""

import codecs
import io
import os
import shutil
import sys
import tempfile
import zlib
from contextlib import nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from lre_bridge.errors import InputError, SettingError
from lre_bridge.readers.formats import HEAD_BYTES, identify
from lre_bridge.readers.model import Dispatcher
from lre_bridge.readers.paths import STANDARD_INPUT, size_of
from lre_bridge.readers.streams import CountedFile, as_utf8, look_into, unzipped
from lre_bridge.readers.vec.index import find_shortcut
from lre_bridge.readers.vec.text import read_text

_WIDE_MARKS = (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)


@dataclass(frozen=True)
class ReadOptions:
    reader: str = "auto"
    column: str | int | None = None  # these three are for tables of numbers only
    time_column: str | int | None = None
    decimal_mark: str | None = None

    def __post_init__(self) -> None:
        if self.reader not in ("auto", "scave"):
            raise SettingError("reader", f"{self.reader!r} is neither auto nor scave")
        if self.decimal_mark not in (None, "point", "comma"):
            raise SettingError("decimal_mark", f"{self.decimal_mark!r} is neither point nor comma")


def read_file(path: str, dispatcher: Dispatcher, options: ReadOptions) -> None:
    """Raises InputError, naming the file, for whatever is wrong with it."""
    try:
        if options.reader == "scave":
            from lre_bridge.readers.scave.bindings import read_through_scave

            read_through_scave(path, dispatcher)
        elif path == STANDARD_INPUT and (sys.stdin is None or sys.stdin.isatty()):
            raise InputError("standard input is no file or pipe; pipe the data in, or name a file")
        else:
            with nullcontext(sys.stdin.buffer) if path == STANDARD_INPUT else open(path, "rb") as file:
                _read_open_file(path, file, dispatcher, options)
    except (OSError, zlib.error) as error:
        cause = getattr(error, "strerror", None) or f"the compressed data are damaged ({error})"
        raise InputError(f"{dispatcher.file}: {cause}") from None
    if not dispatcher.vectors:
        raise InputError(f"{dispatcher.file}: it declares no vectors; check that the run had `vector-recording` on")


def _read_open_file(path: str, file: Any, dispatcher: Dispatcher, options: ReadOptions) -> None:
    size = size_of(path)
    head, stream = look_into(file, HEAD_BYTES)
    as_stored = size is not None and not head.startswith((b"\x1f\x8b", codecs.BOM_UTF8, *_WIDE_MARKS))
    if as_stored:
        file.seek(0)
    stream = io.BufferedReader(CountedFile(file if as_stored else stream, dispatcher.advance))
    if head.startswith(b"\x1f\x8b"):
        cut_off = "the compressed file is cut off; what it holds up to there was read"
        head, stream = look_into(unzipped(stream, lambda: dispatcher.warn(cut_off)), HEAD_BYTES)
    if head.startswith(_WIDE_MARKS):
        head, stream = look_into(as_utf8(stream, "utf-16"), HEAD_BYTES)
    if head.startswith(codecs.BOM_UTF8):
        head = head[len(stream.read(len(codecs.BOM_UTF8))) :]
    try:
        kind = identify(head, options.column is not None)
    except ValueError as error:
        raise InputError(f"{dispatcher.file}: {error}") from None

    if kind == "text":
        read_text(
            stream,
            dispatcher,
            find_shortcut(Path(path), dispatcher) if as_stored else None,
            size if as_stored else None,
        )
    elif kind == "sqlite":
        _read_sqlite(Path(path) if as_stored else stream, dispatcher)
    elif kind == "table":
        from lre_bridge.readers.tables.reader import read_table

        read_table(stream, dispatcher, options.column, options.time_column, options.decimal_mark)
    else:
        from lre_bridge.readers.scave.exports import read_csv_r, read_json

        (read_csv_r if kind == "csv-r" else read_json)(stream, dispatcher)


def _read_sqlite(source: Path | io.BufferedIOBase, dispatcher: Dispatcher) -> None:
    from lre_bridge.readers.sqlite import read_sqlite

    if isinstance(source, Path):
        read_sqlite(source, dispatcher)
        return
    with tempfile.TemporaryDirectory(prefix="lre-") as folder:
        with open(os.path.join(folder, "piped.vec"), "wb") as copy:
            shutil.copyfileobj(source, copy)
        dispatcher.advance = lambda size: None  # the bytes have been reported once
        read_sqlite(Path(copy.name), dispatcher)

"""Reads one file of any kind. The rarer readers are imported late: start-up is most of a short analysis."""

import gzip
import io
import os
import shutil
import sys
import zlib
from collections.abc import Sequence
from contextlib import nullcontext, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from lre_bridge.errors import InputError, SettingError
from lre_bridge.readers.context import VectorContext
from lre_bridge.readers.decoding import encoding_of
from lre_bridge.readers.formats import GZIP, HEAD_BYTES, SQLITE, identify_text, is_plain_sca, refuse_other_binaries
from lre_bridge.readers.model import Dispatcher, Scalar
from lre_bridge.readers.paths import STANDARD_INPUT, scalar_file_beside, size_of
from lre_bridge.readers.sca.text import read_sca
from lre_bridge.readers.selection import Selection
from lre_bridge.readers.streams import CountedFile, Source, as_utf8, look_into, unzipped, whole_characters
from lre_bridge.readers.vec.index import find_shortcut
from lre_bridge.readers.vec.text import read_vec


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


class NothingRecorded(InputError):
    """The file is sound, but holds neither vectors nor scalars."""


def read_file(path: str, dispatcher: Dispatcher, options: ReadOptions) -> None:
    """Raises InputError, naming the file, for whatever is wrong with it."""
    dispatcher.context = dispatcher.context or VectorContext(partial(_scalars_beside, path))
    try:
        if options.reader == "scave":
            from lre_bridge.readers.scave.bindings import read_through_scave

            read_through_scave(path, dispatcher)
        elif path == STANDARD_INPUT and (sys.stdin is None or sys.stdin.isatty()):
            raise InputError("standard input is no file or pipe; pipe the data in, or name a file")
        else:
            with nullcontext(sys.stdin.buffer) if path == STANDARD_INPUT else open(path, "rb") as file:
                _read_open_file(path, file, dispatcher, options)
    except (gzip.BadGzipFile, zlib.error) as error:
        raise InputError(f"{dispatcher.file}: the compressed data are damaged ({error})") from None
    except OSError as error:
        raise InputError(f"{dispatcher.file}: {error.strerror or error}") from None
    except MemoryError:
        raise InputError(
            f"{dispatcher.file}: there is not enough memory to read it; if it is an export, give the result files "
            "themselves, which are read in little memory"
        ) from None
    if not dispatcher.vectors and not dispatcher.scalar_count:
        raise NothingRecorded(
            f"{dispatcher.file}: it declares no vectors and holds no scalars; check that the run had "
            "`vector-recording` or `scalar-recording` on"
        )


def read_scalars(path: str | os.PathLike[str], select: str | Sequence[str] | None = None) -> list[Scalar]:
    """The scalars of one file of any kind whose whole name or path matches. Raises InputError for a bad file."""
    selection, found = Selection(select, whole_scalar_names=True), list[Scalar]()
    dispatcher = Dispatcher(os.fspath(path), take_scalar=lambda one: found.append(one) if selection(one) else None)
    read_file(os.fspath(path), dispatcher, ReadOptions())
    return found


def _scalars_beside(path: str) -> list[Scalar]:
    with suppress(InputError):  # a run that was killed leaves an empty file, and its vectors are still good
        if beside := scalar_file_beside(path):
            return read_scalars(beside, "*:timeavg*")
    return []


def _read_open_file(path: str, file: Any, dispatcher: Dispatcher, options: ReadOptions) -> None:
    head = file.read(HEAD_BYTES)
    if is_plain_sca(head):  # a study has thousands of these
        dispatcher.advance(len(head))
        read_sca(file, dispatcher, head, dispatcher.advance)
        return
    stream: io.BufferedIOBase = io.BufferedReader(Source(file.readinto, head))
    if (size := size_of(path)) is not None:
        file.seek(0)
    stream = as_stored = io.BufferedReader(CountedFile(stream if size is None else file, dispatcher.advance))
    if head.startswith(GZIP):
        head, stream = look_into(unzipped(stream, dispatcher.file, dispatcher.warn_of_cut), HEAD_BYTES)
    if head.startswith(SQLITE):
        _read_sqlite(Path(path) if size and stream is as_stored else stream, dispatcher)
        return
    refuse_other_binaries(head, dispatcher.file)
    if (encoding := encoding_of(whole_characters(head) if len(head) == HEAD_BYTES else head)) != "utf_8":
        head, stream = look_into(as_utf8(stream, encoding), HEAD_BYTES)
    kind = identify_text(head, dispatcher.file)
    if kind == "vec" and size and stream is as_stored:
        read_vec(stream, dispatcher, find_shortcut(Path(path), dispatcher), size)
    elif kind == "vec":
        read_vec(stream, dispatcher)
    elif kind == "sca":
        read_sca(stream, dispatcher)
    elif kind == "json":
        from lre_bridge.readers.scave.json_export import read_json

        read_json(stream, dispatcher)
    elif kind == "csv-r":
        from lre_bridge.readers.scave.csv_r import read_csv_r

        read_csv_r(stream, head, dispatcher)
    elif kind == "csv-s":
        from lre_bridge.readers.scave.csv_s import read_csv_s

        read_csv_s(stream, head, dispatcher, options.column, options.decimal_mark)
    else:
        from lre_bridge.readers.tables.reader import read_table

        read_table(stream, dispatcher, options.column, options.time_column, options.decimal_mark)


def _read_sqlite(source: Path | io.BufferedIOBase, dispatcher: Dispatcher) -> None:
    from lre_bridge.readers.sqlite import read_sqlite, temporary_folder

    if isinstance(source, Path):
        read_sqlite(source, dispatcher)
        return
    with temporary_folder() as folder:
        with open(folder / "piped.vec", "wb") as copy:
            shutil.copyfileobj(source, copy)
        dispatcher.advance = lambda size: None  # the bytes have been reported once
        read_sqlite(Path(copy.name), dispatcher)

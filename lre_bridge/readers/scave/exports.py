"""opp_scavetool's CSV-R and JSON exports. Both keep a vector in one piece, so they are not read in bounded memory."""

import csv
import json
from collections.abc import Iterator
from functools import partial
from io import BufferedIOBase
from typing import Any

import numpy as np

from lre_bridge.errors import InputError
from lre_bridge.readers.model import Dispatcher, RunHeader, Samples, Vector
from lre_bridge.readers.scave.raw_rows import Record, read_records
from lre_bridge.readers.tokens import decode, parse_number

MAX_EXPORT_BYTES = 1 << 30  # of a CSV-R line, or of a whole JSON file
_PIECE_BYTES = 1 << 20
_TOO_LARGE = f"is larger than the limit of {MAX_EXPORT_BYTES >> 30} GiB; give the .vec itself, which has no limit"


def read_csv_r(stream: BufferedIOBase, dispatcher: Dispatcher) -> None:
    read_records(_CsvR(stream, dispatcher), dispatcher)


class _CsvR:
    def __init__(self, stream: BufferedIOBase, dispatcher: Dispatcher) -> None:
        self._stream = stream
        self._dispatcher = dispatcher
        self._line = 0
        self._long_cells: list[memoryview] = []

    def _damage(self, line: int, problem: object) -> InputError:
        return InputError(f"{self._dispatcher.file}, line {line}: {problem}")

    def _lines(self) -> Iterator[str]:
        while line := self._stream.readline(MAX_EXPORT_BYTES):
            self._line += 1
            if len(line) == MAX_EXPORT_BYTES:
                raise self._damage(self._line, f"the line {_TOO_LARGE}")
            if not line.endswith(b"\n") and not (line.endswith((b",,", b'"')) and line.count(b'"') % 2 == 0):
                self._dispatcher.warn(f"the last line ({self._line}) is cut off and was dropped")
                return
            # A vector's two cells pass the csv module by: they exceed its limit, which is one for the whole process.
            middle = line.rfind(b'","')
            start = line.rfind(b',"', 0, max(middle, 0))
            if len(line) > 10_000 and start > 0 and b",vector," in line[:start]:
                end = line.rfind(b'"')
                self._long_cells = [memoryview(line)[start + 2 : middle], memoryview(line)[middle + 3 : end]]
                line = line[:start] + b",," + line[end + 1 :]
            yield decode(line)

    def __iter__(self) -> Iterator[Record]:
        rows = csv.reader(self._lines(), strict=True)
        try:
            header = next(rows, [])
            if header[4:6] != ["attrname", "attrvalue"] or header[-2:] != ["vectime", "vecvalue"]:
                problem = (
                    "was edited; export it again" if "vecvalue" in header else "holds no vectors; export the .vec too"
                )
                raise InputError(f"{self._dispatcher.file}: this CSV-R export {problem}")
            for row in rows:
                cells, self._long_cells = self._long_cells, []
                if not "".join(row[:2]).strip():
                    continue
                if len(row) != len(header):
                    raise self._damage(self._line, f"{len(row)} cells, but the first line has {len(header)}")
                cells = cells or [memoryview(cell.encode()) for cell in row[-2:]]
                run, kind, module, name, key, value = row[:6]
                load = partial(self._load, self._line, *cells) if kind == "vector" else None
                yield Record(run, kind, module, name, key, value, load)
        except csv.Error as error:
            raise self._damage(self._line, error) from None

    def _load(self, line: int, time_cell: memoryview, value_cell: memoryview) -> Samples:
        try:
            times, values = _numbers(time_cell), _numbers(value_cell)
        except ValueError as error:
            raise self._damage(line, error) from None
        if len(times) != len(values):
            raise self._damage(line, f"{len(times):,} times, but {len(values):,} values")
        return Samples(values, times)


def _numbers(cell: memoryview) -> np.ndarray:
    pieces, rest = [np.empty(0)], b""
    for start in range(0, len(cell), _PIECE_BYTES):
        text = rest + cell[start : start + _PIECE_BYTES]
        if start + _PIECE_BYTES < len(cell):
            text, _, rest = text.rpartition(b" ")
        pieces.append(np.array([parse_number(token) for token in decode(text).split()], np.float64))
    return np.concatenate(pieces)


def read_json(stream: BufferedIOBase, dispatcher: Dispatcher) -> None:
    pieces, size = [], 0
    while piece := stream.read(_PIECE_BYTES):
        pieces.append(piece)
        if (size := size + len(piece)) > MAX_EXPORT_BYTES:
            raise InputError(f"{dispatcher.file}: this JSON file {_TOO_LARGE}")
    text = decode(b"".join(pieces))
    del pieces
    try:
        # Whole numbers are read as floats because int() would turn -0 into 0.
        vectors = list(_json_vectors(json.loads(text, object_hook=_with_arrays, parse_int=float, strict=False)))
    except json.JSONDecodeError as error:
        raise InputError(
            f"{dispatcher.file}, line {error.lineno}: the JSON is damaged, cut off or Python-flavoured ({error.msg})"
        ) from None
    except (AttributeError, KeyError, TypeError, ValueError, RecursionError):
        raise InputError(
            f"{dispatcher.file}: this is JSON, but not an intact export of `opp_scavetool x -F JSON`"
        ) from None
    for vector, samples in vectors:
        dispatcher.deliver(dispatcher.declare(vector), samples)


def _with_arrays(item: dict[str, Any]) -> dict[str, Any]:
    """Each vector becomes arrays as soon as it is parsed, at a quarter of the size of its lists."""
    for key in ("time", "value", "eventnumber"):
        if isinstance(item.get(key), list):
            item[key] = np.array(item[key], np.float64)  # also reads null, "inf" and "-inf"
    return item


def _json_vectors(document: dict[str, Any]) -> Iterator[tuple[Vector, Samples]]:
    for run_id, content in document.items():
        run = RunHeader(run_id, _as_text(content["attributes"]), _as_text(content.get("itervars", {})))
        for entry in reversed(content.get("config", [])):  # the first entry is the effective one
            run.config.update(_as_text(entry))
        for item in content.get("vectors", []):
            values, times, events = item["value"], item["time"], item.get("eventnumber")
            if events is not None:
                events = events.astype(np.int64) if len(events) and events.min() >= 0 else None
            if values.ndim != 1 or any(
                column is not None and column.shape != values.shape for column in (times, events)
            ):
                raise ValueError
            attributes = _as_text(item.get("attributes", {}))
            vector = Vector(run, str(item["module"]), str(item["name"]), attributes, has_events=events is not None)
            yield vector, Samples(values, times, events)


def _as_text(entries: dict[str, Any]) -> dict[str, str]:
    return {key: str(value) for key, value in entries.items()}

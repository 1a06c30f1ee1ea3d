"""opp_scavetool's JSON export, which is held whole in memory."""

import json
import math
from collections.abc import Iterator
from io import BufferedIOBase
from typing import Any

import numpy as np

from lre_bridge.errors import InputError
from lre_bridge.readers.decoding import decode
from lre_bridge.readers.formats import EXPORT_TOO_LARGE, MAX_EXPORT_BYTES
from lre_bridge.readers.model import Dispatcher, Parameter, ResultItem, RunHeader, Samples, Scalar, Vector
from lre_bridge.readers.sca.fields import FIELDS, exported_bins, items_of_statistic

_PIECE_BYTES = 1 << 20


def read_json(stream: BufferedIOBase, dispatcher: Dispatcher) -> None:
    text = decode(_read_within_limit(stream, dispatcher.file))
    try:
        # Whole numbers are read as floats because int() would turn -0 into 0.
        document = json.loads(text, object_hook=_with_arrays, parse_int=float, strict=False)
        runs = [(_run(run_id, content), content) for run_id, content in document.items()]
        scalars = [scalar for run, content in runs for scalar in _scalars(run, content)]
        vectors = [_vector(run, item) for run, content in runs for item in content.get("vectors", [])]
    except json.JSONDecodeError as error:
        raise InputError(
            f"{dispatcher.file}, line {error.lineno}: the JSON is damaged or cut off ({error.msg}); export it again"
        ) from None
    except (AttributeError, KeyError, TypeError, ValueError, RecursionError):
        raise InputError(
            f"{dispatcher.file}: this is JSON, but not an intact export of `opp_scavetool x -F JSON`"
        ) from None
    for scalar in scalars:
        dispatcher.deliver_item(scalar)
    for vector, samples in vectors:
        dispatcher.deliver(dispatcher.declare(vector), samples)


def _read_within_limit(stream: BufferedIOBase, file: str) -> bytes:
    pieces, size = [], 0
    while piece := stream.read(_PIECE_BYTES):
        pieces.append(piece)
        if (size := size + len(piece)) > MAX_EXPORT_BYTES:
            raise InputError(f"{file}: this JSON file {EXPORT_TOO_LARGE}")
    return b"".join(pieces)


def _with_arrays(item: dict[str, Any]) -> dict[str, Any]:
    """Each vector becomes arrays as soon as it is parsed, at a quarter of the size of its lists."""
    for key in ("time", "value", "eventnumber"):
        if isinstance(item.get(key), list):
            item[key] = np.array(item[key], np.float64)  # also reads null, "inf" and "-inf"
    return item


def _run(run_id: str, content: dict[str, Any]) -> RunHeader:
    run = RunHeader(run_id, _as_text(content["attributes"]), _as_text(content.get("itervars", {})))
    for entry in content.get("config", []):
        for key, value in _as_text(entry).items():
            run.config.setdefault(key, value)  # the first entry is the effective one
    return run


def _scalars(run: RunHeader, content: dict[str, Any]) -> Iterator[ResultItem]:
    for item in content.get("scalars", []):
        yield Scalar(run, *_declaration(item), value=_number(item["value"]))
    for item in [*content.get("statistics", []), *content.get("histograms", [])]:
        fields = {key: _number(item[key]) for key in (*FIELDS, "weights") if key in item}
        bins = exported_bins(item.get("binedges", []), item.get("binvalues", []), fields)
        yield from items_of_statistic(run, *_declaration(item), fields, bins)
    for item in content.get("parameters", []):
        yield Parameter(run, *_declaration(item), text=str(item.get("value", "")))


def _vector(run: RunHeader, item: dict[str, Any]) -> tuple[Vector, Samples]:
    values, times, events = item["value"], item["time"], item.get("eventnumber")
    if events is not None:
        events = events.astype(np.int64) if len(events) and events.min() >= 0 else None
    if values.ndim != 1 or any(column is not None and column.shape != values.shape for column in (times, events)):
        raise ValueError
    return Vector(run, *_declaration(item), has_events=events is not None), Samples(values, times, events)


def _declaration(item: dict[str, Any]) -> tuple[str, str, dict[str, str]]:
    return str(item["module"]), str(item["name"]), _as_text(item.get("attributes", {}))


def _number(value: Any) -> float:
    return math.nan if value is None else float(value)


def _as_text(entries: dict[str, Any]) -> dict[str, str]:
    return {key: str(value) for key, value in entries.items()}

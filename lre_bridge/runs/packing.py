"""Counted samples as bytes, for the way from an engine to a study and for the store.

The format is NumPy's .npz. Its member `layout` is JSON, which points into one flat array for each type of number.
"""

import io
import json
from dataclasses import fields, is_dataclass
from functools import cache
from typing import Any

import numpy as np

from lre_bridge.engine.counting.counts import Counts, Targets
from lre_bridge.engine.counting.distribution import Distribution, RunBins
from lre_bridge.engine.counting.histograms import TailSums
from lre_bridge.engine.counting.tally import Tally
from lre_bridge.engine.judging.stationarity import Stationarity
from lre_bridge.engine.remark import Remark, Remarks

RECORDS: dict[str, Any] = {
    kind.__name__: kind
    for kind in (Counts, Targets, Distribution, RunBins, TailSums, Tally, Stationarity, Remark, Remarks)
}
_TAG = "$"


def pack(content: Any) -> bytes:
    """`content` is made of JSON's types, tuples, arrays and the RECORDS."""
    arrays: dict[str, list[np.ndarray]] = {}
    sizes: dict[str, int] = {}

    def laid_out(value: Any) -> Any:
        if value is None or isinstance(value, str | int | float):
            return value
        if isinstance(value, np.ndarray):
            kind = _name_of(value.dtype)
            start = sizes.get(kind, 0)
            arrays.setdefault(kind, []).append(value.ravel())
            sizes[kind] = start + value.size
            return {_TAG: "array", "at": [kind, start, start + value.size, value.shape]}
        if isinstance(value, np.generic):
            return value.item()
        if is_dataclass(value):
            named = {item.name: getattr(value, item.name) for item in fields(value)}
        elif type(value).__name__ in RECORDS:
            named = value._asdict()
        elif isinstance(value, dict):
            return {_TAG: "dict", "items": [[key, laid_out(item)] for key, item in value.items()]}
        else:
            items = list(map(laid_out, value))
            return {_TAG: "tuple", "items": items} if isinstance(value, tuple) else items
        return {_TAG: type(value).__name__} | {name: laid_out(item) for name, item in named.items()}

    layout = np.frombuffer(json.dumps(laid_out(content), separators=",:").encode(), np.uint8)  # type: ignore[arg-type]
    members: dict[str, Any] = {kind: np.concatenate(parts) for kind, parts in arrays.items()}
    file = io.BytesIO()
    np.savez(file, layout=layout, **members)
    return file.getvalue()


@cache
def _name_of(kind: np.dtype) -> str:
    """NumPy works it out anew each time, which is slow."""
    return kind.name


def unpack(packed: bytes) -> Any:
    """Raises ValueError if it is damaged."""

    def rebuilt(entry: dict[str, Any]) -> Any:
        tag = entry.pop(_TAG)
        if tag == "array":
            kind, start, end, shape = entry["at"]
            return members[kind][start:end].reshape(shape)
        if tag in ("dict", "tuple"):
            return dict(entry["items"]) if tag == "dict" else tuple(entry["items"])
        return RECORDS[tag](**entry)

    try:
        with np.load(io.BytesIO(packed)) as archive:
            members = dict(archive)
        return json.loads(members["layout"].tobytes(), object_hook=rebuilt)
    except Exception as error:  # NumPy and zipfile have many kinds of error for a damaged archive
        raise ValueError(f"the counts are damaged ({error!r})") from None

"""Data frames with scave's columns: from its `read_result_files` and its getters, or from our `read_vectors`."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from lre_bridge.errors import InputError
from lre_bridge.readers.context import RECORDING_INTERVALS, VectorContext
from lre_bridge.readers.model import Dispatcher, RunHeader
from lre_bridge.readers.scave.records import RUN_PARTS, Record, RecordError, deliver_record, read_records

_ITEM_ATTRIBUTES = {
    *("unit", "title", "interpolationmode", "timeWeighted", "recordingmode", "source", "type", "enum", "enumname"),
    *("min", "max", "moduledisplaypath", "autoWarmupFilter", "checkSignals", "record", RECORDING_INTERVALS),
}
_RUN_ATTRIBUTES = {
    *("configname", "datetime", "datetimef", "experiment", "inifile", "measurement", "network", "processid"),
    *("iterationvars", "iterationvars2", "iterationvarsd", "iterationvarsf", "repetition", "replication"),
    *("resultdir", "runnumber", "seedset"),
}
_PLAIN_CONFIG_KEYS = {"repeat", "description", "extends", "constraint", "fingerprint", "abstract", "warnings"}
_NAMING_COLUMNS = {"runID", "module", "name"}
# The first column tells the kind of the frame's items.
_DATA_COLUMNS = {
    "vector": ["vecvalue", "vectime"],
    "scalar": ["value"],
    "statistic": [
        "stddev",
        "count",
        "sumweights",
        "mean",
        "min",
        "max",
        "underflows",
        "overflows",
        "binedges",
        "binvalues",
    ],
}


def is_frame(candidate: object) -> bool:
    return hasattr(candidate, "columns") and hasattr(candidate, "iloc")


def lacks_attributes(frame: Any) -> bool:
    """Whether vectors of a @statistic come without the attributes that tell how to weight them."""
    telling = {"attrname", "interpolationmode", "timeWeighted", "recordingmode", "title", "source"}
    if frame.attrs.get("metadata") or telling & set(frame.columns):
        return False
    return any(":vector" in str(name) for name in frame.get("name", ()))


def read_frame(frame: Any, dispatcher: Dispatcher) -> None:
    kind = next((kind for kind, columns in _DATA_COLUMNS.items() if columns[0] in frame.columns), None)
    if missing := sorted(_NAMING_COLUMNS - set(frame.columns)) + ([] if kind else ["vecvalue"]):
        raise InputError(
            f"{dispatcher.file} lacks the columns {', '.join(missing)}; give one from scave's get_vectors(), "
            "get_scalars() or read_result_files(), or give a plain series of values to lre_bridge.Evaluator"
        )
    assert kind
    dispatcher.context = dispatcher.context or VectorContext()
    rows = frame.to_dict("records")
    try:
        if "attrname" in frame.columns:
            read_records(_in_export_order([_record(row, _text(row.get("type"))) for row in rows]), _array, dispatcher)
        else:
            _read_item_rows(rows, kind, dispatcher)
    except RecordError as error:
        raise InputError(f"{dispatcher.file}: {error.args[1]}") from None


def _array(cell: Any) -> np.ndarray | None:
    return None if _is_missing(cell) else np.ascontiguousarray(cell, np.float64).reshape(-1)


def _is_missing(cell: Any) -> bool:
    import pandas as pd

    return bool(pd.api.types.is_scalar(cell) and pd.isna(cell))


def _text(cell: Any) -> str:
    return "" if _is_missing(cell) else str(cell)


def _record(row: dict[str, Any], kind: str) -> Record:
    run, module, name, key, value = (_text(row.get(at)) for at in ("runID", "module", "name", "attrname", "attrvalue"))
    return Record(run, kind, module, name, key, value, row)


def _in_export_order(records: list[Record]) -> Iterator[Record]:
    """A raw frame has a row for each attribute, in any order. Scalars go first: they tell how to weight vectors."""
    attributes: dict[tuple[str, str, str], list[Record]] = {}
    for record in records:
        if record.type == "attr":
            attributes.setdefault((record.run, record.module, record.name), []).append(record)
    for record in sorted(records, key=lambda record: (record.type not in RUN_PARTS, record.type == "vector")):
        if record.type != "attr":
            yield record
            yield from attributes.get((record.run, record.module, record.name), [])


def _read_item_rows(rows: list[dict[str, Any]], kind: str, dispatcher: Dispatcher) -> None:
    """One row for each item, with whatever metadata was asked for as further columns, told apart by name."""
    runs: dict[str, RunHeader] = {}
    own_columns = {*_NAMING_COLUMNS, *_DATA_COLUMNS[kind]}
    for row in rows:
        extras = {str(key): str(cell) for key, cell in row.items() if key not in own_columns and not _is_missing(cell)}
        record = _record(row, kind)
        if record.run not in runs:
            runs[record.run] = _run(record.run, extras)
        run = runs[record.run]
        of_run = run.attributes.keys() | run.config.keys() | run.declared_itervars.keys()
        attributes = {key.removesuffix("_attr"): value for key, value in extras.items() if key not in of_run}
        deliver_record(record, run, attributes, _array, dispatcher)


def _run(run_id: str, extras: dict[str, str]) -> RunHeader:
    run = RunHeader(run_id, described="configname" in extras)
    others = {}
    for key, value in extras.items():
        if key in _RUN_ATTRIBUTES:
            run.attributes[key] = value
        elif "." in key or "-" in key or key in _PLAIN_CONFIG_KEYS or key.endswith(("_config", "_param")):
            run.config[key] = value
        elif key not in _ITEM_ATTRIBUTES and not key.endswith(("_attr", "_runattr")):
            others[key.removesuffix("_itervar")] = value
    run.declared_itervars = run.itervars if "iterationvars" in run.attributes else others
    return run

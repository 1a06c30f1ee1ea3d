"""Data frames with scave's columns, from `get_vectors`, `read_result_files` or our own `read_vectors`."""

from typing import Any

import numpy as np

from lre_bridge.errors import InputError
from lre_bridge.readers.model import Dispatcher, RunHeader, Samples, Vector

_VECTOR_ATTRIBUTES = {
    *("unit", "title", "interpolationmode", "timeWeighted", "recordingmode", "source", "type", "enum", "enumname"),
    *("min", "max", "moduledisplaypath", "autoWarmupFilter", "checkSignals"),
}
_RUN_ATTRIBUTES = {
    *("configname", "datetime", "datetimef", "experiment", "inifile", "measurement", "network", "processid"),
    *("iterationvars", "iterationvars2", "iterationvarsd", "iterationvarsf", "repetition", "replication"),
    *("resultdir", "runnumber", "seedset"),
}
_PLAIN_CONFIG_KEYS = {"repeat", "description", "extends", "constraint", "fingerprint", "abstract", "warnings"}
_OWN_COLUMNS = {"runID", "module", "name", "vectime", "vecvalue"}


def is_frame(candidate: object) -> bool:
    return hasattr(candidate, "columns") and hasattr(candidate, "iloc")


def lacks_attributes(frame: Any) -> bool:
    """Whether vectors of a @statistic come without the attributes that tell how to weight them."""
    telling = {"attrname", "interpolationmode", "timeWeighted", "recordingmode", "title", "source"}
    if frame.attrs.get("metadata") or telling & set(frame.columns):
        return False
    return any(":vector" in str(name) for name in frame.get("name", ()))


def read_frame(frame: Any, dispatcher: Dispatcher) -> None:
    if missing := sorted(_OWN_COLUMNS - {"vectime"} - set(frame.columns)):
        raise InputError(
            f"{dispatcher.file} lacks the columns {', '.join(missing)}; give one from scave's get_vectors() or "
            "read_result_files(), or give a plain series of values to lre_bridge.Evaluator"
        )
    rows = frame.to_dict("records")
    for vector, row in _from_raw_rows(rows) if "attrname" in frame.columns else _from_vector_rows(rows):
        try:
            values, times = _array(row["vecvalue"]), _array(row.get("vectime"))
        except (TypeError, ValueError):
            raise InputError(f"{dispatcher.file}: the data of {vector.full_name} are not arrays of numbers") from None
        values = np.empty(0) if values is None else values
        if times is not None and len(times) != len(values):
            raise InputError(
                f"{dispatcher.file}: {vector.full_name} has {len(times):,} times, but {len(values):,} values"
            )
        vector.has_times = times is not None
        dispatcher.deliver(dispatcher.declare(vector), Samples(values, times))


def _array(cell: Any) -> np.ndarray | None:
    return None if _is_missing(cell) else np.ascontiguousarray(cell, np.float64).reshape(-1)


def _is_missing(cell: Any) -> bool:
    import pandas as pd

    return bool(pd.api.types.is_scalar(cell) and pd.isna(cell))


def _from_raw_rows(rows: list[dict[str, Any]]) -> list[tuple[Vector, dict[str, Any]]]:
    """One row for each attribute, in any order."""
    runs = {row["runID"]: RunHeader(str(row["runID"]), described=False) for row in rows}
    attributes: dict[tuple[str, str, str], dict[str, str]] = {}
    vectors = []
    for row in rows:
        run, kind = runs[row["runID"]], row.get("type")
        value = "" if _is_missing(row.get("attrvalue")) else str(row["attrvalue"])
        if kind in ("vector", "attr"):
            own = attributes.setdefault((run.id, row["module"], row["name"]), {})
            if kind == "attr":
                own[row["attrname"]] = value
            else:
                vectors.append((Vector(run, str(row["module"]), str(row["name"]), own), row))
        elif kind in ("runattr", "itervar", "config"):
            run.described = run.described or kind == "runattr"
            part = {"runattr": run.attributes, "itervar": run.declared_itervars, "config": run.config}[kind]
            part.setdefault(row["attrname"], value)
    return vectors


def _from_vector_rows(rows: list[dict[str, Any]]) -> list[tuple[Vector, dict[str, Any]]]:
    """One row for each vector, with whatever metadata was asked for as further columns, told apart by name."""
    runs: dict[str, RunHeader] = {}
    vectors = []
    for row in rows:
        extras = {str(key): str(cell) for key, cell in row.items() if key not in _OWN_COLUMNS and not _is_missing(cell)}
        run_id = str(row["runID"])
        if run_id not in runs:
            runs[run_id] = _run(run_id, extras)
        run = runs[run_id]
        of_run = run.attributes.keys() | run.config.keys() | run.declared_itervars.keys()
        own = {key.removesuffix("_attr"): value for key, value in extras.items() if key not in of_run}
        vectors.append((Vector(run, str(row["module"]), str(row["name"]), own), row))
    return vectors


def _run(run_id: str, extras: dict[str, str]) -> RunHeader:
    run = RunHeader(run_id, described="configname" in extras)
    others = {}
    for key, value in extras.items():
        if key in _RUN_ATTRIBUTES:
            run.attributes[key] = value
        elif "." in key or "-" in key or key in _PLAIN_CONFIG_KEYS or key.endswith(("_config", "_param")):
            run.config[key] = value
        elif key not in _VECTOR_ATTRIBUTES and not key.endswith(("_attr", "_runattr")):
            others[key.removesuffix("_itervar")] = value
    run.declared_itervars = run.itervars if "iterationvars" in run.attributes else others
    return run

"""Checks the types in a result that was read from a file, so that a damaged one is refused where it is read."""

import dataclasses
import functools
import types
import typing
from collections.abc import Callable
from typing import Any

import numpy as np

from lre_bridge.engine.result import Result
from lre_bridge.engine.settings import Settings
from lre_bridge.engine.verdicts import Status

_NUMBERS = list[float | None]
_DEFAULT_SETTINGS = Settings().to_dict()
# What the annotations of Result leave open as dict[str, Any], as far as it is shown or drawn.
_INNER_TYPES: dict[str, dict[str, Any]] = {
    "trace": {"x": float, "samples": list[float], "p": _NUMBERS, "sigma": _NUMBERS},
    "course": {"samples": list[float], "time": _NUMBERS | None, "mean": _NUMBERS, "warmup": int},
    "splitting": {"guide": str | list[str] | None, "thresholds": list[Any], "retrials": float, "gain": float | None},
    "settings": {name: float if isinstance(value, float) else type(value) for name, value in _DEFAULT_SETTINGS.items()}
    | {"levels": str | list[Any], "warmup": str | int, "max_samples": int | None, "quantiles": list[float]},
}
_type_hints: Callable[[type], dict[str, Any]] = functools.cache(typing.get_type_hints)


def check_types(result: Result) -> None:
    """Raises TypeError or ValueError, naming the key."""
    _check_fields(result)
    for field, hints in _INNER_TYPES.items():
        for key, value in (getattr(result, field) or {}).items():
            if key in hints and hints[key] is not types.NoneType:
                _check(value, hints[key], f"{field}.{key}")
    for name in ("tail", "confidence", "max_error", "quantiles"):
        if name in result.settings:
            Settings.check(name, result.settings[name])
    for table in (result.levels, result.outer_levels):
        if any(column.ndim != 1 for column in table.values()) or np.isnan(table["x"]).any():
            raise ValueError("a level is not a row of numbers")
        for status in set(table["status"].tolist()):
            Status(status)


def _check_fields(record: Any) -> None:
    for name, hint in _type_hints(type(record)).items():
        _check(getattr(record, name), hint, name)


def _check(value: Any, hint: Any, key: str) -> None:
    if not _fits(value, hint):
        raise TypeError(f"{key} cannot be {value!r:.40}")


def _fits(value: Any, hint: Any) -> bool:
    origin, arguments = typing.get_origin(hint), typing.get_args(hint)
    if hint is Any:
        return True
    if origin in (types.UnionType, typing.Union):
        return any(_fits(value, argument) for argument in arguments)
    if origin in (dict, list, tuple):
        items = value.values() if isinstance(value, dict) else value
        item_hint = arguments[-1] if origin is dict else arguments[0]
        return isinstance(value, origin) and all(_fits(item, item_hint) for item in items)
    if hint in (int, float):
        return isinstance(value, int | hint) and (isinstance(value, float) or abs(value) < 2**64)
    if isinstance(value, hint) and (dataclasses.is_dataclass(value) or isinstance(value, tuple)):
        _check_fields(value)
    return isinstance(value, origin or hint)

"""Checks the types in a result that was read from a file, so that a damaged one is refused where it is read."""

import dataclasses
import functools
import types
import typing
from collections.abc import Callable, Mapping
from typing import Any

from lre_bridge.engine.settings import Settings
from lre_bridge.report.record import Record
from lre_bridge.report.report import Conclusion

_NUMBERS = list[float | None]
_DEFAULT_SETTINGS = Settings().to_dict()
# What the annotations of a record leave open as dict[str, Any], as far as it is shown or drawn.
_INNER_TYPES: dict[str, dict[str, Any]] = {
    "trace": {"x": float, "samples": list[float], "p": _NUMBERS, "sigma": _NUMBERS},
    "course": {"samples": list[float], "time": _NUMBERS | None, "mean": _NUMBERS, "warmup": int},
    "stretch": {"variable": str, "start": float, "end": float, "unit": str},
    "splitting": {"guide": str | list[str] | None, "thresholds": list[Any], "retrials": float, "gain": float | None},
    "settings": {name: float if isinstance(value, float) else type(value) for name, value in _DEFAULT_SETTINGS.items()}
    | {"levels": str | list[Any], "warmup": str | int, "max_samples": int | None, "quantiles": list[float]},
}
_type_hints: Callable[[type], dict[str, Any]] = functools.cache(typing.get_type_hints)


def check_types(result: Record) -> None:
    """Raises TypeError or ValueError, naming the key."""
    _check_fields(result)
    for field, hints in _INNER_TYPES.items():
        for key, value in (getattr(result, field) or {}).items():
            if key in hints and hints[key] is not types.NoneType:
                _check(value, hints[key], f"{field}.{key}")
    for name in ("tail", "confidence", "max_error", "quantiles"):
        if name in result.settings:
            Settings.check(name, result.settings[name])
    if result.stretch and not result.stretch.keys() >= _INNER_TYPES["stretch"].keys():
        raise ValueError("a stretch is incomplete")


def check_conclusion(conclusion: Conclusion, count: int) -> None:
    """Its places must be those of the `count` results."""
    for key in ("winners", "results", "same", "different", "open", "modules"):
        if not set(conclusion.details.get(key) or ()) <= set(range(count)):
            raise ValueError(f"a conclusion's {key} are not among the results")


def check_run(run: Mapping[str, Any]) -> None:
    for key, hint in {"variables": dict[str, str], "files": list[str], "state": str, "seed_set": int | None}.items():
        if key in run:
            _check(run[key], hint, f"runs.{key}")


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

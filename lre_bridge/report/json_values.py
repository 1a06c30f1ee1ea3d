"""Numbers as JSON can hold them: null for what is not finite, and a further key that names the infinite ones."""

import math
from collections.abc import Iterable, Mapping
from enum import Enum
from typing import Any

import numpy as np


def to_json(record: Mapping[str, Any]) -> dict[str, Any]:
    data = {key: _plain(value) for key, value in record.items()}
    signs = {key: 1 if value > 0 else -1 for key, value in record.items() if _is_infinite(value)}
    return data | {"infinite": signs} if signs else data


def from_json(data: Mapping[str, Any], names: Iterable[str]) -> dict[str, Any]:
    """The values of these names that are not null, with the infinite ones restored."""
    restored = {**data, **{key: sign * math.inf for key, sign in data.get("infinite", {}).items()}}
    return {name: restored[name] for name in names if restored.get(name) is not None}


def _is_infinite(value: Any) -> bool:
    return isinstance(value, float) and math.isinf(value)


def _plain(value: Any) -> Any:
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return value.value if isinstance(value, Enum) else value

"""Levels as users write them: a list, a linear grid or a logarithmic grid, with units."""

import math
import re
from collections.abc import Iterable
from fractions import Fraction
from functools import lru_cache
from itertools import pairwise
from typing import Any

from lre_bridge.language.units import Quantity, base_unit, convert, is_proportional, parse_quantity

MAX_LEVELS = 100_000

Levels = str | tuple[float, ...]

_GRID = re.compile(r"(.+?)\.\.(.+?)\s+(step|log)\s+(.+)")
_FORMS = "write 150ms, 1ms,5ms,20ms, 0..1s step 100ms, 1us..1s log 30, or auto"


def normalise_levels(levels: Any) -> Levels:
    """Text stays text and numbers become a tuple. Raises ValueError for all that is wrong whatever the data's unit."""
    if isinstance(levels, str):
        normal: Levels = levels.strip().strip('"')
    else:
        plain = levels.tolist() if hasattr(levels, "tolist") else levels  # an array, or one of its numbers
        items = list(plain) if isinstance(plain, Iterable) else [plain]
        if any(issubclass(kind, str) for kind in set(map(type, items))):
            normal = ",".join(map(str, items))
        else:
            normal = tuple(map(float, items))
    units = _units_in(normal)
    if normal != "auto" and not units:
        resolve_levels(normal, "")
    elif units and _all_have_units(normal):
        resolve_levels(normal, units[0])
    return normal


def assumed_unit(levels: Levels) -> str:
    """The base unit of the levels, which data that name no unit are taken to be in."""
    units = _units_in(levels)
    return base_unit(units[0]) if units else ""


@lru_cache(maxsize=32)
def resolve_levels(levels: Levels, unit: str) -> tuple[float, ...]:
    """The levels as numbers in that unit. Raises ValueError."""
    values = _expand(levels, unit) if isinstance(levels, str) else levels
    if not values:
        raise ValueError(f"no level is given; {_FORMS}")
    _check_count(len(values))
    if not all(map(math.isfinite, values)):
        raise ValueError("every level must be a finite number")
    for lower, upper in pairwise(values):
        if lower >= upper:
            raise ValueError(f"{upper:g} follows {lower:g}; give the levels in increasing order, each once")
    return values


def _quantities(levels: Levels) -> list[Quantity]:
    if not isinstance(levels, str) or levels in ("auto", ""):
        return []
    if grid := _GRID.fullmatch(levels):
        parts = [grid[1], grid[2], grid[4]] if grid[3] == "step" else [grid[1], grid[2]]
    elif ".." in levels:
        raise ValueError(f"the range {levels!r} needs 'step' or 'log'; {_FORMS}")
    else:
        parts = levels.split(",")
        _check_count(len(parts))
    return [parse_quantity(part) for part in parts]


def _units_in(levels: Levels) -> list[str]:
    return [quantity.unit for quantity in _quantities(levels) if quantity.unit]


def _all_have_units(levels: Levels) -> bool:
    return all(quantity.unit or quantity.number == 0 for quantity in _quantities(levels))


def _expand(text: str, unit: str) -> tuple[float, ...]:
    grid, typed_units = _GRID.fullmatch(text), _units_in(text)
    if grid and typed_units and not is_proportional(typed_units[0], unit):  # equal steps in dB are not so in watts
        return tuple(float(convert(Quantity(Fraction(x), typed_units[0]), unit)) for x in _expand(text, typed_units[0]))
    numbers = [convert(quantity, unit) for quantity in _quantities(text)]
    if not grid:
        return tuple(map(float, numbers))
    if numbers[0] > numbers[1]:
        raise ValueError(f"the range {text!r} runs backwards; give the lower end first")
    if grid[3] == "step":
        return _linear_grid(*numbers)
    return _log_grid(float(numbers[0]), float(numbers[1]), grid[4].strip())


def _linear_grid(first: Fraction, last: Fraction, step: Fraction) -> tuple[float, ...]:
    if step <= 0:
        raise ValueError("the step must be greater than 0")
    count = (last - first) // step + 1
    _check_count(count)
    return tuple(float(first + index * step) for index in range(count))


def _log_grid(first: float, last: float, count_text: str) -> tuple[float, ...]:
    if not count_text.isdecimal() or int(count_text) < 2:
        raise ValueError(f"'log' takes the number of levels, at least 2, not {count_text!r}")
    if first <= 0:
        raise ValueError("a logarithmic grid must start above 0")
    count = int(count_text)
    _check_count(count)
    low, high = math.log10(first), math.log10(last)
    # Rounding puts the decades of 1us..1s on the decimals that a user would type.
    inner = (float(f"{10 ** (low + (high - low) * index / (count - 1)):.13g}") for index in range(1, count - 1))
    return (first, *inner, last)


def _check_count(count: int) -> None:
    if count > MAX_LEVELS:
        raise ValueError(f"more than {MAX_LEVELS:,} levels; use a coarser grid")

"""OMNeT++'s units, converted as exact fractions so that 150ms is the double nearest to 0.15."""

import math
import re
from fractions import Fraction
from typing import NamedTuple

_SMALL = {"m": -3, "u": -6, "n": -9, "p": -12, "f": -15, "a": -18}
_LARGE = {"k": 3, "M": 6, "G": 9, "T": 12}


def _prefixed(
    unit: str, prefixes: str, base: str = "", size: Fraction = Fraction(1)
) -> dict[str, tuple[str, Fraction]]:
    exponents = {"": 0} | {prefix: (_SMALL | _LARGE)[prefix] for prefix in prefixes}
    return {prefix + unit: (base or unit, size * Fraction(10) ** power) for prefix, power in exponents.items()}


# unit -> (base unit, size in the base unit)
_UNITS: dict[str, tuple[str, Fraction]] = {
    **_prefixed("s", "munpfa"),
    **{unit: ("s", Fraction(size)) for unit, size in [("min", 60), ("h", 3600), ("d", 86400)]},
    **_prefixed("b", "kMGT"),
    **_prefixed("B", "kMGT", "b", Fraction(8)),
    **{f"{prefix}ib": ("b", Fraction(1024**power)) for power, prefix in enumerate("KMGT", 1)},
    **{f"{prefix}iB": ("b", Fraction(8 * 1024**power)) for power, prefix in enumerate("KMGT", 1)},
    **_prefixed("bps", "kMGT"),
    **_prefixed("m", "kmun"),
    "cm": ("m", Fraction(1, 100)),
    **_prefixed("W", "munpfkMG"),
    **_prefixed("Hz", "kMGT"),
    **_prefixed("J", "mukM"),
    **_prefixed("V", "mk"),
    **_prefixed("A", "mu"),
    "mps": ("mps", Fraction(1)),
    "kmps": ("mps", Fraction(1000)),
    "kmph": ("mps", Fraction(10, 36)),
    "ratio": ("ratio", Fraction(1)),
    "%": ("ratio", Fraction(1, 100)),
    # Logarithmic and angular units stand alone: no exact factor leads to their relatives.
    **{unit: (unit, Fraction(1)) for unit in ["dB", "dBm", "dBW", "deg", "rad"]},
}
_SPELLINGS = {"byte": "B", "bytes": "B", "bit": "b", "bits": "b", "sec": "s", "second": "s", "seconds": "s", "µs": "us"}
_DISPLAY_UNITS = {
    "s": ["s", "ms", "us", "ns", "ps"],
    "bps": ["Gbps", "Mbps", "kbps", "bps"],
    "W": ["W", "mW", "uW", "nW"],
}
_QUANTITY = re.compile(r"\s*([+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d{1,3})?)\s*([A-Za-zµ%]*)\s*")


class Quantity(NamedTuple):
    number: Fraction
    unit: str  # empty for a bare number


def parse_quantity(text: str) -> Quantity:
    """Read '150ms' or '0.15'. Raises ValueError."""
    match = _QUANTITY.fullmatch(text)
    if not match or not math.isfinite(float(match[1])):
        raise ValueError(f"{text.strip()!r} is not a finite number with an optional unit, such as 0.15 or 150ms")
    return Quantity(Fraction(match[1]), match[2])


def _entry(unit: str) -> tuple[str, Fraction] | None:
    return _UNITS.get(_SPELLINGS.get(unit, unit))


def base_unit(unit: str) -> str:
    """The unit that data naming none are taken to be in. Raises ValueError for an unknown unit."""
    entry = _entry(unit)
    if entry is None:
        raise ValueError(f"unknown unit {unit!r}; use one of OMNeT++'s, such as s, ms, B or Mbps, or a bare number")
    return "B" if entry[0] == "b" and "B" in _SPELLINGS.get(unit, unit) else entry[0]


def convert(quantity: Quantity, unit: str) -> Fraction:
    """The quantity's number in that unit; a bare number is in it already. Raises ValueError."""
    if quantity.unit in ("", unit):
        return quantity.number
    source, target = _entry(quantity.unit), _entry(unit)
    if source is None or target is None or source[0] != target[0]:
        raise ValueError(f"cannot convert {quantity.unit!r} to {unit!r}; give the value in {unit} or as a bare number")
    return quantity.number * source[1] / target[1]


def display_unit(magnitude: float, unit: str) -> tuple[str, float]:
    """A unit in which this magnitude reads well, and the factor that converts to it."""
    choices = _DISPLAY_UNITS.get(unit)
    if not choices or magnitude == 0 or not math.isfinite(magnitude):
        return unit, 1.0
    factors = [(choice, float(1 / _UNITS[choice][1])) for choice in choices]
    return next((pair for pair in factors if abs(magnitude) * pair[1] >= 1), factors[-1])


def format_quantity(value: float, unit: str = "", digits: int = 6) -> str:
    """0.15 and 's' give '150 ms'."""
    shown_unit, factor = display_unit(value, unit)
    return f"{value * factor + 0.0:.{digits}g} {shown_unit}".rstrip()

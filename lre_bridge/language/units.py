"""OMNeT++'s units, converted as exact fractions so that 150ms is the double nearest to 0.15."""

import math
import re
from collections import Counter
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple


class _Unit(NamedTuple):
    base: str
    size: Fraction  # in the base unit; of a logarithmic unit, the size of 0 dB
    long_name: str = ""
    decibels: int = 0  # for a factor of ten, if the unit is logarithmic


_PREFIXES = {
    prefix: (word, Fraction(10) ** power)
    for prefix, word, power in [
        *[("", "", 0), ("d", "deci", -1), ("c", "centi", -2), ("m", "milli", -3), ("u", "micro", -6)],
        *[("n", "nano", -9), ("p", "pico", -12), ("f", "femto", -15), ("a", "atto", -18)],
        *[("k", "kilo", 3), ("M", "mega", 6), ("G", "giga", 9), ("T", "tera", 12)],
    ]
} | {f"{word[0].upper()}i": (word, Fraction(1024**n)) for n, word in enumerate(["kibi", "mebi", "gibi", "tebi"], 1)}
_OF_DATA = "k M G T Ki Mi Gi Ti"
# symbol, long name, prefixes, base unit, size in it
_LINEAR: list[tuple[str, str, str, str, int | Fraction]] = [
    ("s", "second", "m u n p f a", "s", 1),
    ("min", "minute", "", "s", 60),
    ("h", "hour", "", "s", 3600),
    ("d", "day", "", "s", 86400),
    ("b", "bit", _OF_DATA, "b", 1),
    ("B", "byte", _OF_DATA, "b", 8),
    ("bps", "bit/sec", _OF_DATA, "bps", 1),
    ("Bps", "byte/sec", _OF_DATA, "bps", 8),
    ("m", "meter", "k d c m u n", "m", 1),
    ("mps", "meter/sec", "k", "mps", 1),
    ("kmph", "kilometer/hour", "", "mps", Fraction(10, 36)),
    ("rad", "radian", "", "rad", 1),
    ("deg", "degree", "", "rad", Fraction(math.pi) / 180),
    ("Hz", "hertz", "k M G T", "Hz", 1),
    ("g", "gram", "k", "kg", Fraction(1, 1000)),
    ("t", "tonne", "", "kg", 1000),
    ("K", "kelvin", "", "K", 1),
    ("W", "watt", "m u n p f k M G", "W", 1),
    ("J", "joule", "m u k M", "J", 1),
    ("Ws", "watt-second", "", "J", 1),
    ("Wh", "watt-hour", "k M", "J", 3600),
    ("V", "volt", "m k", "V", 1),
    ("A", "ampere", "m u", "A", 1),
    ("Ohm", "ohm", "m k M", "Ohm", 1),
    ("As", "ampere-second", "m", "As", 1),
    ("Ah", "ampere-hour", "m", "As", 3600),
    ("C", "coulomb", "", "As", 1),
    ("x", "times", "", "x", 1),
    ("ratio", "", "", "ratio", 1),
    ("%", "percent", "", "ratio", Fraction(1, 100)),
]
_UNITS = {
    prefix + symbol: _Unit(base, size * _PREFIXES[prefix][1], _PREFIXES[prefix][0] + long_name)
    for symbol, long_name, prefixes, base, size in _LINEAR
    for prefix in ["", *prefixes.split()]
}
_UNITS |= {
    f"dB{symbol}": _UNITS[symbol]._replace(long_name=f"decibel-{_UNITS[symbol].long_name}", decibels=decibels)
    for symbol, decibels in [("W", 10), ("mW", 10), ("V", 20), ("mV", 20), ("A", 20), ("mA", 20)]
}
_UNITS |= {"dBm": _UNITS["dBmW"], "dB": _Unit("x", Fraction(1), "decibel", 20)}
# OMNeT++ takes dB for a ratio of amplitudes, in `x`. Models of radios mean a ratio of powers, which is our `ratio`.
_POWER_RATIO_IN_DB = _Unit("ratio", Fraction(1), decibels=10)
_BY_LONG_NAME = {unit.long_name: symbol for symbol, unit in _UNITS.items() if unit.long_name}
_BY_LONG_NAME |= {"sec": "s", "msec": "ms", "usec": "us", "nsec": "ns"}
_DERIVED: dict[str, dict[str, int]] = {
    **{"bps": {"b": 1, "s": -1}, "mps": {"m": 1, "s": -1}, "Hz": {"s": -1}, "W": {"J": 1, "s": -1}},
    **{"As": {"A": 1, "s": 1}, "ratio": {}, "1": {}},
}

_DISPLAY_UNITS = {
    "s": ["s", "ms", "us", "ns", "ps"],
    "bps": ["Gbps", "Mbps", "kbps", "bps"],
    "Bps": ["GBps", "MBps", "kBps", "Bps"],
    "W": ["W", "mW", "uW", "nW"],
}
_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d{1,3})?"
_TERM = re.compile(rf"\s*({_NUMBER})\s*([A-Za-zµμ%]*)\s*")


class Quantity(NamedTuple):
    number: Fraction
    unit: str  # empty for a bare number


def parse_quantity(text: str) -> Quantity:
    """Reads '0.15', '150ms', or a sum in falling units such as '1s 500ms'. Raises ValueError."""
    shown = text.strip()
    refusal = ValueError(f"{shown!r} is not a finite number with an optional unit, such as 0.15 or 150ms")
    at, total = int(shown.startswith(("+", "-"))), None
    while total is None or at < len(shown):
        match = _TERM.match(shown, at)
        if not match or not math.isfinite(float(match[1])):
            raise refusal
        at, term = match.end(), Quantity(Fraction(match[1]), match[2])
        if total is not None:
            larger, smaller = _entry(total.unit), _entry(term.unit)
            if not (larger and smaller and is_proportional(total.unit, term.unit) and larger.size > smaller.size):
                raise refusal
            term = Quantity(convert(total, term.unit) + term.number, term.unit)
        total = term
    return Quantity(-total.number, total.unit) if shown.startswith("-") else total


@lru_cache(maxsize=256)
def _symbol(unit: str) -> str:
    """As in OMNeT++, a unit may also go by its long name, in any case and in the plural."""
    unit = re.sub("^[µμ]", "u", unit)
    if unit in _UNITS:
        return unit
    if rate := re.fullmatch(r"([kMGT]?)(b|bit|B)/s", unit):
        return f"{rate[1]}{rate[2][0]}ps"
    return _BY_LONG_NAME.get(unit.lower()) or _BY_LONG_NAME.get(unit.lower().removesuffix("s"), "")


@lru_cache(maxsize=256)
def _entry(unit: str) -> _Unit | None:
    """A product of units, such as B/s, gets the base that has its dimension."""
    if (entry := _UNITS.get(_symbol(unit))) or not re.search("[*/^]", unit):
        return entry
    powers, size = dimension(unit)
    return _Unit(_name_of(powers), size)


def dimension(unit: str) -> tuple[dict[str, int], Fraction]:
    """The power of each base in a unit such as kB/s, and its size in them. An unknown unit is a base of its own."""
    powers: Counter[str] = Counter()
    size = Fraction(1)
    for sign, symbol, exponent in re.findall(r"([*/]?)([^*/^]+)(?:\^(\d))?", unit):
        power, entry = int(exponent or 1) * (-1 if sign == "/" else 1), _UNITS.get(_symbol(symbol))
        is_linear = entry is not None and not entry.decibels
        base = entry.base if entry and is_linear else symbol
        size *= entry.size**power if entry and is_linear else 1
        powers.update({name: power * own for name, own in _DERIVED.get(base, {base: 1}).items()})
    return {name: power for name, power in sorted(powers.items()) if power}, size


def _name_of(powers: dict[str, int]) -> str:
    if derived := next((name for name, own in _DERIVED.items() if own == powers), None):
        return derived
    above, below = (
        [name + f"^{abs(power)}" * (abs(power) > 1) for name, power in powers.items() if power * sign > 0]
        for sign in (1, -1)
    )
    return "/".join(["*".join(above) or "1", *below])


def combine(unit: str, other: str, power: int) -> tuple[str, float]:
    """The unit of a product, or with `power` -1 of a quotient, and the factor that takes the numbers into it."""
    if any((entry := _entry(own)) and entry.decibels for own in (unit, other)) and unit and other:
        raise ValueError(f"{unit} and {other} cannot be multiplied or divided, as one is logarithmic")
    if not other or (not unit and power > 0):
        return unit or other, 1.0
    (ours, our_size), (theirs, their_size) = dimension(unit), dimension(other)
    powers = {name: ours.get(name, 0) + power * theirs.get(name, 0) for name in sorted(ours | theirs)}
    name = _name_of({name: own for name, own in powers.items() if own})
    if "B" in unit + other:  # who counts bytes expects bytes
        name = re.sub(r"\bb(?=ps|\b)", "B", name)
    name = {"ratio": "", "Hz": "1/s"}.get(name, name)
    return name, float(our_size * their_size**power / dimension(name)[1])


def in_bits(unit: str) -> str:
    """kbps for kBps. A unit that counts no bytes stays."""
    return re.sub(r"^([kMGT]|[KMGT]i)?B(?=ps$|$|[*/])", r"\1b", _symbol(unit) or unit)


def in_bytes(unit: str) -> str:
    return re.sub(r"^([kMGT]|[KMGT]i)?b(?=ps$|$|[*/])", r"\1B", _symbol(unit) or unit)


def factor_between(unit: str, other: str) -> float:
    """What takes numbers in `unit` into `other`. Raises ValueError unless both measure the same thing."""
    if unit == other:
        return 1.0
    (ours, our_size), (theirs, their_size) = dimension(unit), dimension(other)
    if ours != theirs:
        raise ValueError(f"{unit or 'a plain number'} and {other or 'a plain number'} do not measure the same thing")
    return float(our_size / their_size)


def in_base_unit(text: str) -> tuple[float, str] | None:
    """0.5 and 's' for '500ms'. None if the text is no quantity."""
    try:
        quantity = parse_quantity(text)
        unit = base_unit(quantity.unit) if quantity.unit else ""
        return float(convert(quantity, unit)), unit
    except ValueError:
        return None


def is_unit(text: str) -> bool:
    return bool(_symbol(text))


def units_spelled_like(text: str) -> list[str]:
    """The units that differ from the text in their capitals at most."""
    return [symbol for symbol in _UNITS if symbol.casefold() == text.casefold().replace("μ", "u")]


def base_unit(unit: str) -> str:
    """The unit that data naming none are taken to be in. Raises ValueError for an unknown unit."""
    symbol, entry = _symbol(unit), _entry(unit)
    if entry is None:
        raise ValueError(f"unknown unit {unit!r}; use one of OMNeT++'s, such as s, ms, B or Mbps, or a bare number")
    if entry.decibels or symbol == "deg":
        return symbol
    return entry.base.replace("b", "B") if "byte" in entry.long_name else entry.base


def is_proportional(unit: str, other: str) -> bool:
    """Whether a factor converts between the two, so that differences and steps convert as values do."""
    if unit == other or not unit or not other:
        return True
    one, another = _entry(unit), _entry(other)
    if one is None or another is None or one.base != another.base:
        return False
    return one == another or not (one.decibels or another.decibels)


def convert(quantity: Quantity, unit: str) -> Fraction:
    """The quantity's number in that unit; a bare number is in it already. Raises ValueError."""
    if quantity.unit in ("", unit):
        return quantity.number
    source, target = _entry(quantity.unit), _entry(unit)
    if source and target and {source.base, target.base} == {"x", "ratio"}:
        source, target = (
            _POWER_RATIO_IN_DB if own.decibels else own._replace(base="ratio") for own in (source, target)
        )
    if not unit and quantity.unit == "%":
        return quantity.number / 100
    if source is None or target is None or source.base != target.base:
        raise ValueError(f"cannot convert {quantity.unit!r} to {unit!r}; give the value in {unit} or as a bare number")
    factor = source.size / target.size
    try:
        if source.decibels and target.decibels:
            return quantity.number + round(target.decibels * math.log10(factor))
        number = Fraction(10 ** (float(quantity.number) / source.decibels)) if source.decibels else quantity.number
        return Fraction(target.decibels * math.log10(number * factor)) if target.decibels else number * factor
    except (OverflowError, ValueError):
        raise ValueError(f"{float(quantity.number):g}{quantity.unit} has no finite value in {unit}") from None


def display_unit(magnitude: float, unit: str) -> tuple[str, float]:
    """A unit in which this magnitude reads well, and the factor that converts to it."""
    if unit not in _DISPLAY_UNITS or magnitude == 0 or not math.isfinite(magnitude):
        return unit, 1.0
    factors = _display_factors(unit)
    return next((pair for pair in factors if abs(magnitude) * pair[1] >= 1), factors[-1])


@lru_cache
def _display_factors(unit: str) -> list[tuple[str, float]]:
    return [(choice, float(_UNITS[unit].size / _UNITS[choice].size)) for choice in _DISPLAY_UNITS[unit]]


def format_quantity(value: float, unit: str = "", digits: int = 6) -> str:
    """0.15 and 's' give '150 ms'."""
    shown_unit, factor = display_unit(value, unit)
    return f"{value * factor + 0.0:.{digits}g} {shown_unit}".removesuffix("ratio").rstrip()


def value_order(text: str) -> tuple[int, str, float, list[str | tuple[int, str]]]:
    """A sort key that puts 500ms before 2s, host2 before host10, and quantities before words."""
    number, unit = found if (found := in_base_unit(text)) else (0.0, "")
    return found is None, unit, number, natural_order(text)


def natural_order(text: str) -> list[str | tuple[int, str]]:
    """A sort key that puts #2 before #10."""
    return [(len(part), part) if at % 2 else part for at, part in enumerate(re.split(r"([0-9]+)", text))]


def is_same_value(text: str, other: str) -> bool:
    """An ini file's strings keep their quotes, and 0.5s may be typed as 500ms."""
    text, other = text.strip('"'), other.strip('"')
    return text == other or ((number := in_base_unit(text)) is not None and number == in_base_unit(other))

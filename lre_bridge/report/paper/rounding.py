"""An estimate in a table, with as many digits as its interval warrants."""

import math
from typing import NamedTuple

_NEARLY_EQUAL = 1.25
_MOST_DIGITS = 10


class Rounded(NamedTuple):
    value: str
    radius: str = ""
    ends: tuple[str, str] | None = None
    exponent: int = 0  # of ten, for all the numbers


def is_symmetric(value: float, low: float, high: float) -> bool:
    """Whether plus or minus its longer side gives an interval that is little wider, and on the same side of 0."""
    shorter, longer = sorted([value - low, high - value])
    return longer <= _NEARLY_EQUAL * shorter < math.inf and (abs(value) >= longer or low < 0 < high)


def rounded(value: float, low: float, high: float, with_radius: bool) -> Rounded:
    """The interval has two digits and is rounded outward. The value ends at the same place."""
    if not math.isfinite(value):
        return Rounded("–" if math.isnan(value) else _text(value, 0))
    sides = [side for side in (value - low, high - value) if 0 < side < math.inf]
    if not sides and not (math.isinf(low) or math.isinf(high)):
        return plain(value, 6 if low == high else 3)
    exponent = _exponent(value or max(sides, default=0))
    value, low, high, *sides = (one / 10.0**exponent for one in (value, low, high, *sides))
    reach = max(sum(sides) / len(sides) if sides else abs(value) / 10, abs(value) * 10.0 ** (2 - _MOST_DIGITS)) or 1
    decimals = 1 - math.floor(math.log10(reach))
    if with_radius:
        return Rounded(_text(value, decimals), _text(_up(max(sides), decimals), decimals), exponent=exponent)
    ends = _text(-_up(-low, decimals), decimals), _text(_up(high, decimals), decimals)
    return Rounded(_text(value, decimals), ends=ends, exponent=exponent)


def plain(value: float, digits: int) -> Rounded:
    exponent = _exponent(value)
    return Rounded(f"{float(f'{value / 10.0**exponent:.{digits}g}') + 0.0:.12g}", exponent=exponent)


def upper_bound(high: float) -> Rounded:
    exponent = _exponent(high)
    decimals = 1 - math.floor(math.log10(high / 10.0**exponent))
    return Rounded(_text(_up(high / 10.0**exponent, decimals), decimals), exponent=exponent)


def _exponent(value: float) -> int:
    return 0 if abs(value) < 1e-300 or 1e-3 <= abs(value) < 1e6 else math.floor(math.log10(abs(value)))


def _up(value: float, decimals: int) -> float:
    return math.ceil(value * 10.0**decimals - 1e-6) / 10.0**decimals if math.isfinite(value) else value


def _text(value: float, decimals: int) -> str:
    if math.isinf(value):
        return "∞" if value > 0 else "-∞"
    return f"{round(value, decimals) + 0.0:.{max(decimals, 0)}f}"

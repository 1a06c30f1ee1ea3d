"""Numbers as sentences show them."""

import math
from collections.abc import Sequence

_ROUNDING = 1e10  # an interval that is this much narrower than its value only allows for rounding


def format_count(count: float) -> str:
    """12,345 or 4.1e6."""
    return f"{count:,.0f}" if count < 1e6 or not math.isfinite(count) else _scientific(count, 1)


def plural(count: float, noun: str) -> str:
    """'1 sample' or '12,345 samples'."""
    return f"{format_count(count)} {noun}{'' if count == 1 else 's'}"


def format_probability(p: float, digits: int = 3) -> str:
    """0.123 or 1.23e-3; a value short of 1 never reads as 1."""
    if not math.isfinite(p) or p <= 0 or p >= 1:
        return f"{p:g}" if math.isfinite(p) else "-"
    if p > 0.99:
        return f"{p:.{min(int(-math.log10(1 - p)) + 2, 12)}f}"
    return f"{p:#.{digits}g}" if p >= 0.01 else _scientific(p, digits - 1)


def format_percent(share: float) -> str:
    if not math.isfinite(share):
        return "-"
    return f"{100 * share:.2g} %" if share < 0.0995 else f"{100 * share:.0f} %"


def format_number(value: float, digits: int = 3, keep_zeros: bool = False) -> str:
    """0.0123, 12,345 or 1.23e7: whole digits are written out below a million."""
    if not math.isfinite(value) or value == 0:
        return "-" if math.isnan(value) else f"{value + 0.0:g}"
    if 999.5 <= abs(value) < 999_999.5:
        return f"{value:,.{max(digits - 1 - int(math.log10(abs(value))), 0)}f}"
    mantissa, _, exponent = f"{value:{'#' if keep_zeros else ''}.{digits}g}".partition("e")
    return f"{mantissa}e{int(exponent)}" if exponent else mantissa.removesuffix(".")


def digits_to_tell(value: float, low: float, high: float) -> int:
    """Significant digits that show the width of an interval."""
    size = abs(value) / (high - low) if high > low else 0
    return min(int(math.log10(size)) + 2, 12) if 100 <= size < _ROUNDING else 3


def first_of(names: Sequence[str]) -> str:
    return names[0] + (f" and {len(names) - 1:,} more" if len(names) > 1 else "")


def _scientific(value: float, decimals: int) -> str:
    mantissa, exponent = f"{value:.{decimals}e}".split("e")
    return f"{mantissa}e{int(exponent)}"

"""The parameter of --search, and the values that it can take."""

import math
import re
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction

from lre_bridge.errors import SettingError
from lre_bridge.language.units import Quantity, base_unit, convert, parse_quantity

_END = r"[+-]?(?:\d+(?:\.\d+)?|\.\d+)(?:[eE][+-]?\d+)?\s*[A-Za-z%]*"
_RANGE = re.compile(
    rf"(?P<before>(?:.*[(,<>=*/])?)\s*(?P<low>{_END})\s*\.\.\s*(?P<high>{_END})\s*(?P<after>(?:[,)<>*/].*)?)"
)
_PARAMETER = re.compile(r"[\w.*?\[\]{}^-]*\.([A-Za-z_]\w*)")
_EXAMPLE = "'**.meanGap=1.1ms..2ms', '*.numHosts=1..50' or '**.sendInterval=exponential(1ms..5ms)'"
_NEAR_ZERO = Fraction(1, 1000)  # of a range that holds 0, where no tolerance can be relative


@dataclass(frozen=True)
class SearchRange:
    """Its values are exact, and in `unit`."""

    parameter: str  # as an ini file names it
    low: Fraction
    high: Fraction
    unit: str = ""
    is_whole: bool = False
    around: tuple[str, str] = ("", "")  # the value may stand in an expression

    @property
    def variable(self) -> str:
        return self.parameter.rpartition(".")[2]

    @property
    def base_unit(self) -> str:
        return base_unit(self.unit) if self.unit else ""

    def in_base_unit(self, value: Fraction) -> float:
        return (
            int(value)
            if self.is_whole and not self.unit
            else float(convert(Quantity(value, self.unit), self.base_unit))
        )

    def text(self, value: Fraction) -> str:
        return f"{Decimal(value.numerator) / value.denominator:f}{self.unit}"

    def entry(self, value: Fraction) -> dict[str, str]:
        return {self.parameter: self.text(value).join(self.around)}

    def step(self, near: Fraction, tolerance: float) -> Fraction:
        """The distance that does not matter at this value."""
        least = _NEAR_ZERO * (self.high - self.low) if self.low <= 0 <= self.high else Fraction(0)
        step = Fraction(str(tolerance)) * max(abs(near), least)
        return Fraction(max(math.floor(step), 1)) if self.is_whole else step

    def is_narrow(self, low: Fraction, high: Fraction, tolerance: float) -> bool:
        return high - low <= self.step(min(abs(low), abs(high)) if low * high > 0 else Fraction(0), tolerance)

    def middle(self, low: Fraction, high: Fraction) -> Fraction:
        """The geometric one where there is one, as the tolerance is relative."""
        middle = Fraction(math.copysign(math.sqrt(low * high), low)) if low * high > 0 else (low + high) / 2
        slack = min(middle - low, high - middle) / 10
        value = self.roundest(middle - slack, middle + slack)
        return min(max(value, low + 1), high - 1) if self.is_whole else value

    def roundest(self, low: Fraction, high: Fraction) -> Fraction:
        """The value with the fewest digits between two others, or the nearest whole number if it must be one."""
        middle, grain = (low + high) / 2, Fraction(10) ** math.ceil(math.log10(max(abs(low), abs(high))))
        while not low <= round(middle / grain) * grain <= high:
            grain /= 10
        value = round(middle / grain) * grain
        return Fraction(round(value)) if self.is_whole else value

    def most_probes(self, tolerance: float) -> int:
        """Twice what a bisection takes, which leaves room for probes that stay undecided."""
        if self.low * self.high > 0:
            steps = abs(math.log(self.high / self.low)) / math.log1p(tolerance)
        else:
            steps = float((self.high - self.low) / self.step(Fraction(0), tolerance))
        steps = min(steps, float(self.high - self.low)) if self.is_whole else steps
        return 4 + 2 * math.ceil(math.log2(max(steps, 2)))


def parse_search(text: str) -> SearchRange:
    """Raises SettingError. Ends without a decimal point are whole numbers, if they have no unit or one of data."""
    parameter, _, value = (part.strip() for part in text.partition("="))
    parameter = parameter if "." in parameter else f"**.{parameter}"
    match = _RANGE.fullmatch(value) if len(text) < 1000 and value.count("..") == 1 else None
    if not (match and _PARAMETER.fullmatch(parameter)):
        raise SettingError("search", f"{text!r:.80} is not a parameter with a range, such as {_EXAMPLE}")
    try:
        ends = [parse_quantity(match[end]) for end in ("low", "high")]
        units = [end.unit for end in ends if end.unit]
        # In the smaller unit, both ends are finite decimals.
        unit = min(units, key=lambda own: convert(Quantity(Fraction(1), own), units[0]), default="")
        is_typed_whole = all(re.fullmatch(r"[+-]?\d+\s*[A-Za-z]*", match[end]) for end in ("low", "high"))
        counts_data = bool(unit) and base_unit(unit) in ("b", "B")
        numbers = [
            convert(Quantity(end.number, end.unit or unit), base_unit(unit) if counts_data else unit) for end in ends
        ]
    except ValueError as error:
        raise SettingError("search", str(error)) from None
    low, high = sorted(Fraction(f"{float(number):.15g}") for number in numbers)
    is_whole = (counts_data and low.denominator == high.denominator == 1) or (is_typed_whole and not unit)
    if any(end and not 1e-100 < abs(end) < 1e100 for end in (low, high)) or low == high:
        raise SettingError("search", f"{value!r:.80} is no range; give two different ends of a usual size")
    if is_whole and high - low == 1:
        raise SettingError(
            "search", f"no whole number lies between {low} and {high}; for any number, write {low}.0..{high}.0"
        )
    around = "".join(match["before"].split()), "".join(match["after"].split())
    return SearchRange(parameter, low, high, base_unit(unit) if counts_data else unit, is_whole, around)

"""The value of an expression in each run, with units that follow the arithmetic."""

import warnings
from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from lre_bridge.engine.questions import OF_TOTALS
from lre_bridge.language.expressions import Node
from lre_bridge.language.units import combine, dimension, factor_between, in_bits, in_bytes

_WITHOUT_UNIT = ("count", "jain")
_PREFIXES = {1024, 1024**2, *(Fraction(1000) ** power for power in (-3, -2, -1, 1, 2, 3))}


class Values(NamedTuple):
    numbers: np.ndarray  # a column for each run, and a row for each module or one for them all; NaN is no value
    unit: str = ""
    modules: tuple[str, ...] | None = None  # of the rows, unless they are reduced to one
    wholes: np.ndarray | None = None  # if it is total over total: the denominators, with the numerators in `numbers`
    is_constant: bool = False

    @property
    def of_runs(self) -> np.ndarray:
        if self.wholes is None:
            return self.numbers
        return np.divide(self.numbers, self.wholes, np.full_like(self.numbers, np.nan), where=self.wholes != 0)


class Arithmetic:
    """`look_up` gives the values of a name, and is told whether they are to be added up over modules."""

    def __init__(self, look_up: Callable[[Node, bool], Values]) -> None:
        self.divided_by_zero: dict[str, np.ndarray] = {}  # by denominator: whether each run does
        self.rescaling: str = ""  # a term that seems meant to change the prefix of a unit
        self.has_quotient = False
        self._look_up = look_up

    def of(self, node: Node, is_added: bool = False) -> Values:
        """Raises ExpressionError."""
        if quantity := node.quantity:
            is_percentage = quantity.unit == "%"
            number = np.full((1, 1), float(quantity.number / (100 if is_percentage else 1)))
            return Values(number, "" if is_percentage else quantity.unit, is_constant=True)
        if not node.word:
            return self._look_up(node, is_added)
        is_added = node.word in ("sum", OF_TOTALS.word) or (is_added and node.word in "+-*/")
        self.has_quotient |= node.word in ("/", OF_TOTALS.word)
        operands = [self.of(operand, is_added) for operand in node.operands]
        try:
            with np.errstate(all="ignore"):
                if node.word == OF_TOTALS.word:
                    return _ratio(*(_reduced("sum", one) for one in operands))
                return _reduced(node.word, *operands) if len(operands) == 1 else self._operation(node, *operands)
        except ValueError as error:
            raise node.operands[-1].mistake(str(error)) from None

    def _operation(self, node: Node, left: Values, right: Values) -> Values:
        wholes = right.wholes if left.wholes is None else left.wholes
        is_linear = right.is_constant or (left.is_constant and node.word != "/")
        if wholes is not None and not is_linear:
            raise ValueError("ratio() is total over total, and combines only with numbers; write sum(a) / sum(b)")
        ours, theirs, modules = _side_by_side(left, right)
        if node.word in "+-":
            if wholes is not None:
                ours, theirs = (ours * wholes, theirs) if left.is_constant else (ours, theirs * wholes)
            unit, theirs = left.unit, theirs * factor_between(right.unit, left.unit)
            numbers = ours + theirs if node.word == "+" else ours - theirs
        else:
            unit, factor = combine(left.unit, right.unit, 1 if node.word == "*" else -1)
            unit = self._unit_meant(node, unit)
            numbers = factor * (ours * theirs if node.word == "*" else ours / np.where(theirs == 0, np.nan, theirs))
            if node.word == "/" and (is_zero := (theirs == 0) & ~np.isnan(ours)).any():
                self.divided_by_zero[node.operands[1].text] = is_zero.any(axis=0)
        return Values(numbers, unit, modules, wholes, left.is_constant and right.is_constant)

    def _unit_meant(self, node: Node, unit: str) -> str:
        """Whoever multiplies bytes by 8 means bits, and a bound in bps would otherwise be off by that factor."""
        for operand in node.operands if node.word == "*" else node.operands[1:]:
            if (quantity := operand.quantity) and not quantity.unit:
                if quantity.number == 8:
                    return in_bits(unit) if node.word == "*" else in_bytes(unit)
                if unit and quantity.number in _PREFIXES:
                    self.rescaling = node.text
        return unit


def _side_by_side(left: Values, right: Values) -> tuple[np.ndarray, np.ndarray, tuple[str, ...] | None]:
    if left.modules is None or right.modules is None or left.modules == right.modules:
        return left.numbers, right.numbers, left.modules or right.modules
    ours, theirs = ({module: row for row, module in enumerate(one)} for one in (left.modules, right.modules))
    if len(ours) < len(left.modules) or len(theirs) < len(right.modules):
        raise ValueError("a pattern matches several scalars of one module; reduce it first, as with sum()")
    if not (shared := tuple(module for module in ours if module in theirs)):
        raise ValueError("no module has both of these; reduce each over its modules first, as in sum(a) / sum(b)")
    return left.numbers[[ours[one] for one in shared]], right.numbers[[theirs[one] for one in shared]], shared


def _ratio(part: Values, whole: Values) -> Values:
    unit, factor = combine(part.unit, whole.unit, -1)
    parts, wholes = np.broadcast_arrays(part.numbers * factor, whole.numbers)
    return Values(parts, unit, None, wholes)


def _reduced(word: str, values: Values) -> Values:
    numbers = values.of_runs
    counts = np.count_nonzero(~np.isnan(numbers), axis=0)
    if word in ("sum", "jain") and any(name.startswith("dB") for name in dimension(values.unit)[0]):
        raise ValueError(f"values in {values.unit} are logarithmic, and cannot be added up")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # of a run without values
        if word == "jain":  # Jain, Chiu and Hawe 1984, eq. (1). Where all get nothing, all get the same.
            squares = np.nansum(numbers**2, axis=0)
            reduced = np.where(squares > 0, np.nansum(numbers, axis=0) ** 2 / (counts * squares), 1.0)
        elif word == "std":
            reduced = np.nanstd(numbers, axis=0, ddof=1)
        else:
            reduced = counts * 1.0 if word == "count" else getattr(np, f"nan{word}")(numbers, axis=0)
    reduced = reduced if word == "count" else np.where(counts > 0, reduced, np.nan)
    return Values(reduced[np.newaxis], "" if word in _WITHOUT_UNIT else values.unit)

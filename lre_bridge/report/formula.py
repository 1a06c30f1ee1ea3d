"""A curve from theory, such as `pure = G * exp(-2 * G)`. It is parsed, and never given to `eval`."""

import ast
import math
import re
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from lre_bridge.errors import SettingError
from lre_bridge.language.units import in_base_unit

# By their names in NumPy, which is not imported until a curve is drawn.
_FUNCTIONS = {name: name for name in ("exp", "log", "log2", "log10", "sqrt", "abs", "floor", "ceil")}
_FUNCTIONS_OF_TWO = {"min": "minimum", "max": "maximum"}
_OPERATORS: dict[type, str] = {ast.Add: "add", ast.Sub: "subtract", ast.Mult: "multiply", ast.Div: "divide"}
_OPERATORS |= {ast.Pow: "power", ast.USub: "negative", ast.UAdd: "positive"}
_CONSTANTS = {"e": math.e, "pi": math.pi}
_QUANTITY = re.compile(r"(?<![\w.])(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?(?![eE][+-]?\d)[A-Za-zµ]+\b")
_WORD = re.compile(r"(?<![\w.])[^\W\d]\w*")
_LONGEST = 400


class Formula(NamedTuple):
    label: str
    names: frozenset[str]  # that it needs a number for
    value: Callable[[Mapping[str, Any]], Any]  # `x` is what goes along the x axis


def formulas(given: Any) -> list[Formula]:
    """From a text or a function, a list of them, or a mapping from labels to them."""
    if isinstance(given, Mapping):
        return [_formula(one)._replace(label=str(label)) for label, one in given.items()]
    return list(map(_formula, [given] if isinstance(given, str) or callable(given) else given or ()))


def _formula(given: Any) -> Formula:
    if callable(given):
        return Formula("", frozenset(), lambda numbers: given(numbers["x"]))
    label, _, text = str(given).rpartition("=")
    try:
        # Each word gets an underscore, so that a variable may be called lambda.
        source = _WORD.sub(r"_\g<0>", _QUANTITY.sub(_in_base_unit, text)).replace("^", "**").strip()
        if len(text) > _LONGEST:
            raise ValueError(text)
        names: set[str] = set()
        value = _compiled(ast.parse(source, mode="eval").body, names)
    except (SyntaxError, ValueError, OverflowError, RecursionError):
        known = ", ".join([*_FUNCTIONS, *_FUNCTIONS_OF_TWO])
        remedy = f"use numbers, variables, + - * / ^ and {known}, as in 'pure = G * exp(-2 * G)'"
        raise SettingError("theory", f"cannot read {text.strip()!r:.80}; {remedy}") from None
    return Formula(
        label.strip(), frozenset(names - _CONSTANTS.keys()), lambda numbers: value({**_CONSTANTS, **numbers})
    )


def _in_base_unit(match: re.Match[str]) -> str:
    if (quantity := in_base_unit(match[0])) is None:
        raise ValueError(match[0])
    return repr(quantity[0])


def _compiled(node: ast.expr, names: set[str]) -> Callable[[Mapping[str, Any]], Any]:
    """Adds the names that it uses. Raises ValueError for anything but arithmetic."""
    match node:
        case ast.Constant(value=int() | float() as constant):
            number = float(constant)
            return lambda _: number
        case ast.Name(id=name):
            names.add(name[1:])
            return lambda numbers: numbers[name[1:]]
        case ast.BinOp(left, operator, right) if type(operator) in _OPERATORS:
            function, operands = _OPERATORS[type(operator)], [left, right]
        case ast.UnaryOp(sign, operand) if type(sign) in _OPERATORS:
            function, operands = _OPERATORS[type(sign)], [operand]
        case ast.Call(ast.Name(id=word), [operand], []) if word[1:] in _FUNCTIONS:
            function, operands = _FUNCTIONS[word[1:]], [operand]
        case ast.Call(ast.Name(id=word), [left, right], []) if word[1:] in _FUNCTIONS_OF_TWO:
            function, operands = _FUNCTIONS_OF_TWO[word[1:]], [left, right]
        case _:
            raise ValueError(node)
    parts = [_compiled(operand, names) for operand in operands]

    def value(numbers: Mapping[str, Any]) -> Any:
        import numpy as np

        return getattr(np, function)(*(part(numbers) for part in parts))

    return value

"""The one parser, for questions, metrics and computed variables.

Names and quantities are masked, and Python's own parser then finds the structure. Nothing is ever evaluated by it.
"""

import ast
import re
from collections.abc import Collection, Iterator
from typing import NamedTuple

from lre_bridge.language.units import Quantity, parse_quantity

MOST_NESTING, MOST_TERMS = 20, 100

_OPERATORS = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">"}
_OPERATORS[ast.GtE] = ">="
_END_OF_NAME = re.compile(r"[,)<>]|\s+[-+*/](\s|$)")
_WORD_AND_PARENTHESIS = re.compile(r"(\w+)\s*\(")


class ExpressionError(ValueError):
    """A mistake, which its message shows at its place."""

    def __init__(self, source: str, start: int, problem: str) -> None:
        super().__init__(source, start, problem)

    def __str__(self) -> str:
        source, start, problem = self.args
        first = max(start - 60, 0)
        return f"{problem}\n  {source[first : start + 60]}\n  {' ' * (start - first)}^"


class Node(NamedTuple):
    """A name or a quantity if it has no `word`; or else an operator or a function, with its operands."""

    source: str
    start: int
    end: int
    word: str = ""
    operands: tuple["Node", ...] = ()

    @property
    def text(self) -> str:
        return self.source[self.start : self.end]

    @property
    def quantity(self) -> Quantity | None:
        try:
            return None if self.word else parse_quantity(self.text)
        except ValueError:
            return None

    @property
    def name(self) -> str:
        """Empty unless it is a name."""
        return "" if self.word or self.quantity else self.text.strip('"')

    def walk(self) -> Iterator["Node"]:
        yield self
        for operand in self.operands:
            yield from operand.walk()

    def mistake(self, problem: str) -> ExpressionError:
        return ExpressionError(self.source, self.start, problem)


def parse(source: str, functions: Collection[str]) -> Node:
    """Any other word before a parenthesis is part of a name, as in `delay(ms)`. Raises ExpressionError."""
    masked = _mask(source, functions)
    try:
        tree = ast.parse(masked.strip(), mode="eval").body
    except SyntaxError as error:
        raise ExpressionError(source, max((error.offset or 1) - 1, 0), "this cannot be read") from None
    return _node(tree, source, len(masked) - len(masked.lstrip()))


def split_list(text: str, separators: str) -> list[str]:
    """At the separators that stand outside all parentheses, brackets and quotes."""
    parts, depth, start, is_quoted = [], 0, 0, False
    for index, letter in enumerate(text):
        is_quoted ^= letter == '"'
        if not is_quoted and depth == 0 and letter in separators:
            parts.append(text[start:index])
            start = index + 1
        elif not is_quoted:
            depth = max(depth + (letter in "([{") - (letter in ")]}"), 0)
    return [part.strip() for part in [*parts, text[start:]] if part.strip()]


def _mask(source: str, functions: Collection[str]) -> str:
    """The same length, with underscores for each name and quantity, so that places in both are the same."""
    masked, opened, wants_operand, terms = "", list[int](), True, 0
    while (at := len(masked)) < len(source):
        letter, call = source[at], _WORD_AND_PARENTHESIS.match(source, at)
        if letter.isspace():
            masked += " "
        elif wants_operand and (letter == "(" or (call and call[1] in functions)):
            masked += call[1].ljust(len(call[0]) - 1) + "(" if call else "("
            opened.append(len(masked) - 1)
            if len(opened) > MOST_NESTING:
                raise ExpressionError(source, at, f"at most {MOST_NESTING} parentheses may be nested; name a part")
        elif wants_operand:
            masked, wants_operand, terms = masked + "_" * _length_of_term(source, at), False, terms + 1
            if terms > MOST_TERMS:
                raise ExpressionError(source, at, f"at most {MOST_TERMS} terms may be given; use a pattern with sum()")
        elif letter == ")" and opened:
            masked += letter
            opened.pop()
        elif operator := re.match(r"[<>]=?|[-+*/,]", source[at:]):
            masked, wants_operand = masked + operator[0], True
        else:
            raise ExpressionError(source, at, "one of + - * / < > is expected here, or the end")
    if wants_operand:
        raise ExpressionError(source, len(source), "a name or a number is missing")
    if opened:
        raise ExpressionError(source, opened[-1], "this parenthesis is not closed")
    return masked


def _length_of_term(source: str, start: int) -> int:
    if source[start] == '"':
        if (end := source.find('"', start + 1)) <= start + 1:
            raise ExpressionError(source, start, "a name and its closing quote are expected")
        return end + 1 - start
    depth, end = 0, start
    while end < len(source) and (depth or not _END_OF_NAME.match(source, end)):
        depth += (source[end] in "([{") - (source[end] in ")]}" and depth > 0)
        end += 1
    if depth:
        raise ExpressionError(source, start, "a parenthesis or a bracket in this name is not closed")
    if end == start:
        raise ExpressionError(source, start, "a name or a number is missing")
    return len(source[start:end].rstrip())


def _node(tree: ast.expr, source: str, shift: int) -> Node:
    start, end = tree.col_offset + shift, (tree.end_col_offset or 0) + shift
    if isinstance(tree, ast.Name):
        return Node(source, start, end)
    if isinstance(tree, ast.Call) and isinstance(tree.func, ast.Name):
        word, operands = tree.func.id, tree.args
    elif isinstance(tree, ast.BinOp):
        word, operands = _OPERATORS[type(tree.op)], [tree.left, tree.right]
    elif isinstance(tree, ast.Compare) and len(tree.ops) == 1:
        word, operands = _OPERATORS[type(tree.ops[0])], [tree.left, *tree.comparators]
    else:
        raise ExpressionError(source, start, "one value is expected here, with at most one bound")
    return Node(source, start, end, word, tuple(_node(operand, source, shift) for operand in operands))

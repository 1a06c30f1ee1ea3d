"""The syntax of a question, such as `P(delay > 10ms) < 1e-3`."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from lre_bridge.engine.counting.views import STEPS
from lre_bridge.engine.questions import AVERAGE, KINDS
from lre_bridge.engine.questions.common import QuestionKind
from lre_bridge.language.expressions import Node, parse, split_list
from lre_bridge.language.names import names_a_scalar
from lre_bridge.language.units import parse_quantity

REDUCTIONS = ("sum", "mean", "median", "min", "max", "std", "count", "jain")

_BY_WORD = {kind.word: kind for kind in KINDS.values()}
FUNCTIONS = (*_BY_WORD, *STEPS, *REDUCTIONS)
_FORMS = f"The forms are {', '.join(kind.example for kind in KINDS.values())}, each with an optional < or > BOUND"


@dataclass(frozen=True)
class Question:
    """Its parts are kept as typed, because their unit is known only with the data."""

    kind: str
    subject: str  # a name, or an expression of scalars
    at: str = ""  # the level of a tail, or the probability of a quantile
    relation: str = ""  # of a tail: >, >=, < or <=
    claim: str = ""  # < or >, if the question is whether the value lies on that side of the bound
    bound: str = ""
    view: str = ""  # of the subject's samples; see counting/views.py

    @property
    def form(self) -> QuestionKind:
        return KINDS[self.kind]

    @cached_property
    def expression(self) -> Node:
        return parse(self.subject, FUNCTIONS)

    @cached_property
    def name(self) -> str:
        """The subject as a name. One that reads like arithmetic is still tried as a name first."""
        return self.expression.name or self.subject

    @cached_property
    def about_scalars(self) -> bool:
        """Whether the text shows that. A plain name may be a scalar's too."""
        return any(node.word in FUNCTIONS or names_a_scalar(node.name) for node in self.expression.walk())

    def __str__(self) -> str:
        form = self.form
        text = f"{self.view}({self.subject})" if self.view in STEPS else self.subject
        if form.takes != "pair":
            text = f"{form.word}({text}{f' {self.relation} ' if self.relation else ', ' if self.at else ''}{self.at})"
        return f"{text} {self.claim} {self.bound}" if self.claim else text


def parse_questions(questions: Any) -> tuple[Question, ...]:
    """From one text or several; commas and semicolons separate questions within a text. Raises ValueError."""
    items = [questions] if isinstance(questions, str) or not isinstance(questions, Iterable) else questions
    texts = (item if isinstance(item, Question) else _unquoted(str(item)) for item in items)
    parts = (part for text in texts for part in ([text] if isinstance(text, Question) else split_list(text, ",;")))
    return tuple(dict.fromkeys(part if isinstance(part, Question) else _parse(_unquoted(part)) for part in parts))


def probability(text: str) -> float:
    """Of a quantile or a bound that was read before: 0.999 or 99.9%."""
    number, unit = parse_quantity(text)
    return float(number / 100 if unit == "%" else number)


def function_meant(name: str) -> str:
    """The function that a name such as `summ(a)` may be a misspelling of."""
    from difflib import get_close_matches

    call = re.match(r"(\w+)\s*\(", name)
    return "".join(get_close_matches(call[1], FUNCTIONS, n=1)) if call else ""


def _unquoted(text: str) -> str:
    """An ini file's value may keep its quotes."""
    return match[1] if (match := re.fullmatch(r'\s*"(\w+\([^"]*)"\s*', text)) else text


def _parse(text: str) -> Question:
    tree = parse(text, FUNCTIONS)
    if tree.word[:1] not in ("<", ">"):
        return _without_bound(tree)
    asked, bound = tree.operands
    if "=" in tree.word:
        raise bound.mistake("only < or > may stand before a bound")
    question = _without_bound(asked)
    checked = _share(bound) if question.form.is_probability else _quantity(bound, "a bound such as 5ms")
    return replace(question, claim=tree.word, bound=checked)


def _without_bound(node: Node) -> Question:
    if call := re.match(r"(\w+)\s*\(", node.name if node.text[0] != '"' else ""):
        meant = function_meant(node.name)
        raise node.mistake(f"there is no {call[1]}(){f'; did you mean {meant}()?' if meant else '.'} {_FORMS}")
    if node.quantity:
        raise node.mistake(f"a question is expected before a number. {_FORMS}")
    if (kind := _BY_WORD.get(node.word)) is None:
        return _about(node, AVERAGE)
    if len(node.operands) != 1 + kind.example.count(","):
        raise node.mistake(f"the arguments must be as in {kind.example}")
    first = node.operands[0]
    if kind.takes == "pair":
        return _about(node, kind)
    if kind.takes == "share":
        return replace(_about(first, kind), at=_share(node.operands[1]))
    if kind.takes == "name":
        return _about(first, kind)
    if first.word[:1] not in ("<", ">"):
        raise first.mistake(f"a name, one of > >= < <=, and a level are expected, as in {kind.example}")
    level = _quantity(first.operands[1], "a level such as 10ms")
    return replace(_about(first.operands[0], kind), at=level, relation=first.word)


def _about(node: Node, kind: QuestionKind) -> Question:
    view = kind.view
    if node.word in STEPS and len(node.operands) == 1 and not (view or kind.needs_losses):
        view, node = node.word, node.operands[0]
    for part in node.walk():
        check_part_of_metric(part)
    subject = f"{kind.word}({', '.join(one.text for one in node.operands)})" if kind.takes == "pair" else node.text
    question = Question(kind.name, subject, view=view)
    if question.about_scalars and (view or kind.needs_losses):
        remedy = "divide a scalar by duration" if view else "of scalars, ask for ratio(LOST:count, SENT:count)"
        raise node.mistake(f"{view or kind.word}() needs a statistic's samples, and not a scalar; {remedy}")
    return question


def check_part_of_metric(node: Node) -> None:
    """Raises ExpressionError unless this can be computed from a run's scalars."""
    kind = _BY_WORD.get(node.word)
    operands = 1 if node.word in REDUCTIONS else 2 if node.word in "+-*/" or (kind and kind.takes == "pair") else 0
    if node.word and not operands:
        raise node.mistake(f"{node.word} has no value in a single run, so it cannot stand here")
    if node.word and len(node.operands) != operands:
        raise node.mistake(f"{node.word}() takes {'one argument' if operands == 1 else 'two arguments'}")


def _quantity(node: Node, example: str) -> str:
    if not node.quantity:
        raise node.mistake(f"{example} is expected")
    return node.text


def _share(node: Node) -> str:
    if not (node.quantity and node.quantity.unit in ("", "%") and 0 < probability(node.text) < 1):
        raise node.mistake("a probability between 0 and 1 is expected")
    return node.text

"""The syntax of a question, such as `P(delay > 10ms) < 1e-3`."""

import re
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from lre_bridge.engine.settings.units import parse_quantity

THIS_STATISTIC = "X"
# The kind of each question, by the word that opens it, and what stands between its parentheses.
_FORMS = {
    "P": ("tail", "P(delay > 10ms)"),
    "mean": ("mean", "mean(delay)"),
    "quantile": ("quantile", "quantile(delay, 0.999)"),
    "loss": ("loss", "loss(delay)"),
    "ratio": ("ratio", "ratio(received:count, sent:count)"),
}
_ALL_FORMS = f"The forms are {', '.join(form for _, form in _FORMS.values())}, each with an optional < BOUND or > BOUND"


class Question(NamedTuple):
    """Its parts are kept as typed, because their unit is known only with the data."""

    kind: str
    subject: str
    at: str = ""  # the level of a tail, or the probability of a quantile
    relation: str = ""  # of a tail: >, >=, < or <=
    denominator: str = ""  # of a ratio
    claim: str = ""  # < or >, if the question is whether the value lies on that side of the bound
    bound: str = ""

    @property
    def about_scalars(self) -> bool:
        """Whether the name shows that it is a scalar's. A plain name may be a scalar's too."""
        _, colon, suffix = self.subject.rpartition(".")[2].rpartition(":")
        return self.kind == "ratio" or bool(colon and re.fullmatch(_SCALAR_SUFFIX, suffix))

    def __str__(self) -> str:
        if self.kind == "tail":
            text = f"P({self.subject} {self.relation} {self.at})"
        else:
            text = f"{self.kind}({', '.join(filter(None, [self.subject, self.at, self.denominator]))})"
        return f"{text} {self.claim} {self.bound}" if self.claim else text


# OMNeT++'s scalar recorders and the fields of its statistics. Any other suffix is a vector's, or follows a demux label.
_SCALAR_SUFFIX = r"(count|sum|mean|avg|min|max|last|timeavg|stddev|variance|sqrsum|sumweights|stats|histogram)(\(.*\))?"


class _UnreadableError(ValueError):
    def __init__(self, place: str, expected: str) -> None:
        super().__init__(f"at {place.strip()!r}, {expected}" if place.strip() else f"at its end, {expected}")


def parse_questions(questions: Any) -> tuple[Question, ...]:
    """From one text or several; commas and semicolons separate questions within a text. Raises ValueError."""
    items = [questions] if isinstance(questions, str | Question) or not isinstance(questions, Iterable) else questions
    texts = [part.strip().strip('"') for item in items for part in _split(str(item), ",;")]
    return tuple(dict.fromkeys(_parse(text) for text in texts if text))


def _parse(text: str) -> Question:
    try:
        word, parenthesis, rest = text.partition("(")
        if not parenthesis or word.strip() not in _FORMS:
            raise _UnreadableError(word or text, f"one of {', '.join(_FORMS)} and a parenthesis are expected")
        inside = next(_split(rest, ")"))
        if inside == rest:
            raise _UnreadableError("", "a closing parenthesis is missing")
        question = _parse_arguments(*_FORMS[word.strip()], inside)
        return _with_bound(question, rest[len(inside) + 1 :].strip())
    except _UnreadableError as error:
        raise ValueError(f"cannot read {text!r}: {error}. {_ALL_FORMS}") from None


def _parse_arguments(kind: str, form: str, inside: str) -> Question:
    if kind == "tail":
        parts = re.fullmatch(r"\s*([^<>]*?)\s*([<>]=?)\s*([^<>]*?)\s*", inside)
        if not parts:
            raise _UnreadableError(inside, "a name, one of > >= < <=, and a level are expected")
        _number(parts[3], "a level such as 10ms is expected")
        return Question(kind, _name(parts[1]), parts[3], parts[2])
    name, *others = (part.strip() for part in _split(inside, ","))
    if len(others) != form.count(","):
        raise _UnreadableError(inside, f"the arguments must be as in {form}")
    if kind == "quantile":
        expected = "a probability between 0 and 1 is expected"
        if not 0 < _number(others[0], expected, units=("", "%")) < 1:
            raise _UnreadableError(others[0], expected)
        return Question(kind, _name(name), others[0])
    return Question(kind, _name(name), denominator=_name(others[0]) if others else "")


def _with_bound(question: Question, rest: str) -> Question:
    if not rest:
        return question
    if rest[0] not in "<>" or rest[1:2] == "=":
        raise _UnreadableError(rest, "only < or > and a bound may follow")
    bound = rest[1:].strip()
    if question.kind in ("tail", "loss"):
        expected = "a probability between 0 and 1 is expected"
        if not 0 < _number(bound, expected, units=("", "%")) < 1:
            raise _UnreadableError(bound, expected)
    else:
        _number(bound, "a bound such as 5ms is expected")
    return question._replace(claim=rest[0], bound=bound)


def _name(text: str) -> str:
    if not text or re.search("[<>]", text):
        raise _UnreadableError(text or "(", "the name of a statistic is expected")
    return text


def _number(text: str, expected: str, units: tuple[str, ...] = ()) -> float:
    try:
        number, unit = parse_quantity(text)
    except ValueError:
        raise _UnreadableError(text, expected) from None
    if units and unit not in units:
        raise _UnreadableError(text, expected)
    return float(number / 100 if unit == "%" else number)


def probability(text: str) -> float:
    """Of a quantile or a bound that was read before: 0.999 or 99.9%."""
    return _number(text, "a probability is expected")


def _split(text: str, separators: str) -> Iterator[str]:
    """At the separators that stand outside all parentheses and brackets."""
    depth = start = 0
    for index, letter in enumerate(text):
        if depth == 0 and letter in separators:
            yield text[start:index]
            start = index + 1
        else:
            depth = max(depth + (letter in "([{") - (letter in ")]}"), 0)
    yield text[start:]

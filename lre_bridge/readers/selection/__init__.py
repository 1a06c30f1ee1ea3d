"""--select: OMNeT++'s patterns and scave's filter expressions."""

import re
from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache

from lre_bridge.errors import SettingError
from lre_bridge.readers.model import Vector
from lre_bridge.readers.selection.pattern import Pattern

Test = Callable[[Vector], bool]

_FIELDS: dict[str, Callable[[Vector], str]] = {
    "name": lambda vector: vector.name,
    "module": lambda vector: vector.module,
    "run": lambda vector: vector.run.id,
    "file": lambda vector: vector.file,
    "type": lambda vector: "vector",
    "isfield": lambda vector: "false",
}
_TABLES: dict[str, Callable[[Vector], dict[str, str]]] = {
    "attr": lambda vector: vector.attributes,
    "runattr": lambda vector: vector.run.attributes,
    "itervar": lambda vector: vector.run.itervars,
    "config": lambda vector: vector.run.config,
    "param": lambda vector: vector.run.config,
}
_TOKEN = re.compile(r'\s*("(?:[^"\\]|\\.)*"|[()]|=~|(?:(?!=~)[^\s()"])(?:(?!=~)[^\s()])*)')
_RECORDING_MODE = re.compile(r":vector(\(.*\))?$")
_MAX_DEPTH = 100


class Selection:
    """Vectors that match any of the filters; all vectors if there is none."""

    def __init__(self, filters: str | Sequence[str] | None = None) -> None:
        self.filters = tuple([filters] if isinstance(filters, str) else filters or ())
        for text in self.filters:
            _compile(text)

    def __bool__(self) -> bool:
        return bool(self.filters)

    def __call__(self, vector: Vector) -> bool:
        return not self.filters or any(_compile(text)(vector) for text in self.filters)

    def no_match(self, names: Iterable[tuple[str, str]]) -> SettingError:
        """The error for a selection that found none of these (module, name) pairs."""
        from difflib import SequenceMatcher

        words = [
            word.strip('"*').rsplit(".", 1)[-1].lower()
            for text in self.filters
            for word in (_TOKEN.findall(text) if "=~" in text else [text])
        ]

        def likeness(name: str) -> float:
            short = statistic_name(name).lower()
            return max(SequenceMatcher(None, statistic_name(word)[:80], short[:80]).ratio() for word in words)

        modules: dict[str, str] = {}
        for module, name in sorted(names):
            modules.setdefault(name, module)
        nearest = sorted(modules, key=likeness, reverse=True)[:5]
        listed = ", ".join(f"{name!r} in {modules[name]}" if modules[name] else repr(name) for name in nearest)
        asked = " or ".join(map(repr, self.filters))
        return SettingError(
            "select", f"no vector matches {asked}. The nearest names are {listed}; `lre-bridge list` shows all"
        )


def statistic_name(vector_name: str) -> str:
    """`delay` for `delay:vector` and `delay:vector(filter)`."""
    return _RECORDING_MODE.sub("", vector_name)


@lru_cache(maxsize=64)
def _compile(text: str) -> Test:
    if not text.strip():
        raise SettingError("select", "the filter is empty; leave it out to take every vector")
    if "=~" in text:
        return _Parser(text).parse()
    # A name may hold spaces, brackets and the word "or", so it is also tried as it stands.
    whole = _bare(text.strip())
    try:
        parsed = _Parser(text).parse()
    except SettingError:
        return whole
    negated = re.search(r"\bNOT\b", text) is not None
    if not negated and re.search(r"\bnot\b", text, re.I):  # "not sent" is a name rather than all but "sent"
        return whole
    return lambda vector: whole(vector) or parsed(vector)


def _bare(text: str) -> Test:
    """A name, or a full path as in an ini file."""
    by_name, path = _term("name", text), Pattern(text, dotted=True)
    if "." not in text:
        return by_name
    return lambda vector: by_name(vector) or path(vector.full_name) or path(statistic_name(vector.full_name))


def _term(field: str, text: str) -> Test:
    pattern = Pattern(text, dotted=False)  # in scave's filters, * crosses dots
    table, _, key = field.partition(":")
    if field == "name":
        return lambda vector: pattern(vector.name) or pattern(statistic_name(vector.name))
    if field in _FIELDS:
        return lambda vector: pattern(_FIELDS[field](vector))
    if table in _TABLES and key:
        return lambda vector: pattern(_TABLES[table](vector).get(key, ""))
    known = ", ".join([*_FIELDS, *(f"{table}:NAME" for table in _TABLES)])
    raise SettingError("select", f"{field!r} is not a field; the fields are {known}")


class _Parser:
    """NOT binds tighter than AND, and AND tighter than OR."""

    def __init__(self, text: str) -> None:
        self._text = text
        self._tokens = _TOKEN.findall(text)[::-1]

    def parse(self) -> Test:
        if _TOKEN.sub("", self._text).strip():
            raise self._error("a quote is not closed")
        test = self._any(0)
        if self._tokens:
            raise self._error(f"AND or OR is missing before {self._tokens[-1]!r}")
        return test

    def _error(self, problem: str) -> SettingError:
        return SettingError(
            "select", f"in {self._text!r}, {problem}. Put a pattern with spaces or parentheses in double quotes"
        )

    def _accept(self, word: str) -> bool:
        found = bool(self._tokens) and self._tokens[-1].upper() == word
        if found:
            self._tokens.pop()
        return found

    def _any(self, depth: int) -> Test:
        tests = [self._all(depth)]
        while self._accept("OR"):
            tests.append(self._all(depth))
        return lambda vector: any(test(vector) for test in tests)

    def _all(self, depth: int) -> Test:
        tests = [self._one(depth)]
        while self._accept("AND"):
            tests.append(self._one(depth))
        return lambda vector: all(test(vector) for test in tests)

    def _one(self, depth: int) -> Test:
        if depth > _MAX_DEPTH:
            raise self._error(f"the nesting is deeper than {_MAX_DEPTH}")
        if self._accept("NOT"):
            negated = self._one(depth + 1)
            return lambda vector: not negated(vector)
        if self._accept("("):
            return self._closed(self._any(depth + 1))
        word = self._word()
        if self._accept("=~"):
            return _term(word, self._word())
        if (word in _FIELDS or word.partition(":")[0] in _TABLES) and self._accept("("):  # OMNeT++ 5: module(PATTERN)
            return self._closed(_term(word, self._word()))
        return _bare(word)

    def _closed(self, test: Test) -> Test:
        if not self._accept(")"):
            raise self._error("a parenthesis is not closed")
        return test

    def _word(self) -> str:
        if not self._tokens or self._tokens[-1].upper() in ("(", ")", "=~", "AND", "OR", "NOT"):
            raise self._error("a pattern is missing")
        word: str = self._tokens.pop()
        return re.sub(r'\\(["\\])', r"\1", word[1:-1]) if word.startswith('"') else word

"""--select: OMNeT++'s patterns and scave's filter expressions."""

import os
import re
from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache, partial

from lre_bridge.errors import SettingError
from lre_bridge.readers.model import ResultItem, Scalar
from lre_bridge.readers.selection.pattern import Pattern

Test = Callable[[ResultItem], bool]
Names = Callable[[ResultItem], list[str]]

_FIELDS: dict[str, Callable[[ResultItem], str]] = {
    "name": lambda item: item.name,
    "module": lambda item: item.module,
    "run": lambda item: item.run.id,
    "file": lambda item: item.file,
    "type": lambda item: item.kind,
    "isfield": lambda item: str(isinstance(item, Scalar) and item.is_field).lower(),
}
_TABLES: dict[str, Callable[[ResultItem], dict[str, str]]] = {
    "attr": lambda item: item.attributes,
    "runattr": lambda item: item.run.attributes,
    "itervar": lambda item: item.run.itervars,
    "config": lambda item: item.run.config,
    "param": lambda item: item.run.config,
}
_QUOTED = "|".join(rf"{quote}(?:[^{quote}\\]|\\.)*{quote}" for quote in "\"'")
_TOKEN = re.compile(rf'\s*({_QUOTED}|[()]|=~|(?:(?!=~)[^\s()"])(?:(?!=~)[^\s()])*)')
_RECORDING_MODE = re.compile(r":vector(\(.*\))?$")
_NAMES_A_FIELD = re.compile(rf"=~|\b({'|'.join([*_FIELDS, *_TABLES])})\b")
_MOST_KNOWN = 200_000
_MAX_DEPTH = 100


class Selection:
    """The vectors and scalars that match any of the filters; all if there is none.

    The name `delay` matches `delay:vector`, and `delay:mean` too unless scalars must match by `whole_scalar_names`.
    """

    def __init__(self, filters: str | Sequence[str] | None = None, *, whole_scalar_names: bool = False) -> None:
        self.filters = tuple([filters] if isinstance(filters, str) else filters or ())
        self._whole_scalar_names = whole_scalar_names
        # Each run of a study has the same modules and names, so what depends only on these is worked out once.
        self._goes_by_names = not any(map(_NAMES_A_FIELD.search, self.filters))
        self._known: dict[tuple[str, str, str], tuple[str, ...]] = {}
        for text in self.filters:
            _compile(text, whole_scalar_names)

    def __bool__(self) -> bool:
        return bool(self.filters)

    def __call__(self, item: ResultItem) -> bool:
        return not self.filters or bool(self.matching(item))

    def matching(self, item: ResultItem) -> tuple[str, ...]:
        """The filters that the item matches."""
        if not self.filters:
            return ()
        key = item.kind, item.module, item.name
        if (found := self._known.get(key)) is None:
            found = tuple(text for text in self.filters if _compile(text, self._whole_scalar_names)(item))
            if self._goes_by_names and len(self._known) < _MOST_KNOWN:
                self._known[key] = found
        return found

    def no_match(self, modules: Mapping[str, str], setting: str = "select", kind: str = "vector") -> SettingError:
        """The error for a selection that found none of these names, which are given with one module each."""
        from difflib import SequenceMatcher

        words = [
            word.strip("\"'*").rsplit(".", 1)[-1].lower()
            for text in self.filters
            for word in (_TOKEN.findall(text) if "=~" in text else [text])
        ]

        def likeness(name: str) -> float:
            short = statistic_name(name).lower()
            return max(SequenceMatcher(None, statistic_name(word)[:80], short[:80]).ratio() for word in words)

        nearest = sorted(sorted(modules), key=likeness, reverse=True)[:5]
        listed = ", ".join(f"{name!r} in {modules[name]}" if modules[name] else repr(name) for name in nearest)
        asked = " or ".join(map(repr, self.filters))
        return SettingError(
            setting, f"no {kind} matches {asked}. The nearest names are {listed}; `lre-bridge list` shows all"
        )


def statistic_name(vector_name: str) -> str:
    """`delay` for `delay:vector` and `delay:vector(filter)`."""
    return _RECORDING_MODE.sub("", vector_name)


def names_scalars(text: str) -> bool:
    """Whether a filter asks for scalars: by their type, or by a recording mode such as `:mean`."""
    if re.search(r"""(?<!NOT )\b(type\s*(=~|\()\s*["']?scalar|isfield\s*=~\s*true)""", text):
        return True
    without_fields = re.sub(
        r"""\b(?!name\b)[\w:.*-]+\s*=~\s*("[^"]*"|\S+)|\b(run)?attr:|\bitervar:|\bconfig:""", "", text
    )
    return re.search(r":(?!vector)[A-Za-z]\w*(?![\w*]*:vector)\b", without_fields) is not None


def _names(item: ResultItem, whole_scalar_names: bool) -> list[str]:
    """The names that an item goes by."""
    if item.kind == "vector":
        return [item.name, statistic_name(item.name)]
    parts = item.name.split(":")
    return [item.name] if whole_scalar_names else [":".join(parts[:end]) for end in range(len(parts), 0, -1)]


@lru_cache(maxsize=256)
def _compile(text: str, whole_scalar_names: bool) -> Test:
    names = partial(_names, whole_scalar_names=whole_scalar_names)
    if not text.strip():
        raise SettingError("select", "the filter is empty; leave it out to take every vector")
    if "=~" in text:
        return _Parser(text, names).parse()
    # A name may hold spaces, brackets and the word "or", so it is also tried as it stands.
    whole = _bare(text.strip(), names)
    try:
        parsed = _Parser(text, names).parse()
    except SettingError:
        return whole
    negated = re.search(r"\bNOT\b", text) is not None
    if not negated and re.search(r"\bnot\b", text, re.I):  # "not sent" is a name rather than all but "sent"
        return whole
    return lambda item: whole(item) or parsed(item)


def _bare(text: str, names: Names) -> Test:
    """A name, or a full path as in an ini file."""
    by_name, path = _term("name", text, names), Pattern(text, dotted=True)
    if "." not in text:
        return by_name
    return lambda item: by_name(item) or any(path(f"{item.module}.{name}") for name in names(item))


def _term(field: str, text: str, names: Names) -> Test:
    pattern = Pattern(text, dotted=False)  # in scave's filters, * crosses dots
    table, _, key = field.partition(":")
    if field == "name":
        return lambda item: any(map(pattern, names(item)))
    if field == "file":  # scave knows a file by its name without the folder
        return lambda item: pattern(os.path.basename(item.file)) or pattern(item.file)
    if field in _FIELDS:
        return lambda item: pattern(_FIELDS[field](item))
    if table in _TABLES and key:
        return lambda item: pattern(_TABLES[table](item).get(key, ""))
    known = ", ".join([*_FIELDS, *(f"{table}:NAME" for table in _TABLES)])
    raise SettingError("select", f"{field!r} is not a field; the fields are {known}")


class _Parser:
    """NOT binds tighter than AND, and AND tighter than OR."""

    def __init__(self, text: str, names: Names) -> None:
        self._names = names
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
        return lambda item: any(test(item) for test in tests)

    def _all(self, depth: int) -> Test:
        tests = [self._one(depth)]
        while self._accept("AND"):
            tests.append(self._one(depth))
        return lambda item: all(test(item) for test in tests)

    def _one(self, depth: int) -> Test:
        if depth > _MAX_DEPTH:
            raise self._error(f"the nesting is deeper than {_MAX_DEPTH}")
        if self._accept("NOT"):
            negated = self._one(depth + 1)
            return lambda item: not negated(item)
        if self._accept("("):
            return self._closed(self._any(depth + 1))
        word = self._word()
        if self._accept("=~"):
            return _term(word, self._word(), self._names)
        if (word in _FIELDS or word.partition(":")[0] in _TABLES) and self._accept("("):  # OMNeT++ 5: module(PATTERN)
            return self._closed(_term(word, self._word(), self._names))
        return _bare(word, self._names)

    def _closed(self, test: Test) -> Test:
        if not self._accept(")"):
            raise self._error("a parenthesis is not closed")
        return test

    def _word(self) -> str:
        if not self._tokens or self._tokens[-1].upper() in ("(", ")", "=~", "AND", "OR", "NOT"):
            raise self._error("a pattern is missing")
        word: str = self._tokens.pop()
        return re.sub(r"""\\(["'\\])""", r"\1", word[1:-1]) if re.fullmatch(_QUOTED, word) else word

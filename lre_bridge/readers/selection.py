"""--select: OMNeT++'s patterns and scave's filter expressions."""

import os
import re
from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache, partial

from lre_bridge.errors import SettingError
from lre_bridge.language.names import name_of, names_a_scalar, names_of_stream, nearest, statistic_behind
from lre_bridge.language.pattern import Pattern
from lre_bridge.readers.model import ResultItem, RunHeader, Scalar

# A test gives 1 or 0, or this if it turns on what is not known yet. AND is then the least, and OR the greatest.
_PERHAPS = 0.5
Test = Callable[[ResultItem], float]
Names = Callable[[ResultItem], tuple[str, ...]]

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
    "config": lambda item: item.run.config,
    "param": lambda item: item.run.config,
}
_QUOTED = "|".join(rf"{quote}(?:[^{quote}\\]|\\.)*{quote}" for quote in "\"'")
_TOKEN = re.compile(rf'\s*({_QUOTED}|[()]|=~|(?:(?!=~)[^\s()"])(?:(?!=~)[^\s()])*)')
_NAMES_A_FIELD = re.compile(rf"=~|\b({'|'.join([*_FIELDS, *_TABLES, 'itervar'])})\b")
_MOST_KNOWN = 200_000
_MAX_DEPTH = 100


class _AnyItem(ResultItem):
    kind = ""


class Selection:
    """The vectors and scalars that match any of the filters; all if there is none.

    The name `delay` matches `delay:vector`, and `delay:mean` too unless scalars must match by `whole_scalar_names`.
    """

    def __init__(self, filters: str | Sequence[str] | None = None, *, whole_scalar_names: bool = False) -> None:
        self.filters = tuple([filters] if isinstance(filters, str) else filters or ())
        self._whole_scalar_names = whole_scalar_names
        # Each run of a study has the same modules and names, so what depends only on these is worked out once.
        self.goes_by_names = not any(map(_NAMES_A_FIELD.search, self.filters))
        self._known: dict[tuple[str, str, str], tuple[str, ...]] = {}
        for text in self.filters:
            _compile(text, whole_scalar_names)

    def __bool__(self) -> bool:
        return bool(self.filters)

    def __call__(self, item: ResultItem) -> bool:
        return not self.filters or bool(self.matching(item))

    def is_sure_of(self, item: ResultItem) -> bool:
        """For those who know no more variables than the run's header has."""
        return not self.filters or any(_compile(text, self._whole_scalar_names)(item) == 1 for text in self.filters)

    def matching(self, item: ResultItem) -> tuple[str, ...]:
        """The filters that the item matches."""
        if not self.filters:
            return ()
        key = item.kind, item.module, item.name
        if (found := self._known.get(key)) is None:
            found = tuple(text for text in self.filters if _compile(text, self._whole_scalar_names)(item))
            if self.goes_by_names and len(self._known) < _MOST_KNOWN:
                self._known[key] = found
        return found

    def admits(self, run: RunHeader, file: str) -> bool:
        """Whether anything of this run could match."""
        anything = _AnyItem(run, "", "", file=file)
        return self.goes_by_names or any(_compile(text, self._whole_scalar_names)(anything) for text in self.filters)

    @property
    def variables(self) -> list[str]:
        """Those that the filters name as if they were fields."""
        named = re.findall(r"(?:^|[\s(])([\w.]+)\s*=~", " ".join(self.filters))
        return [name for name in named if name not in _FIELDS]

    def no_match(self, modules: Mapping[str, str], setting: str = "select", kind: str = "vector") -> SettingError:
        """The error for a selection that found none of these names, which are given with one module each."""
        words = [word for text in self.filters for word in (_TOKEN.findall(text)[2::4] if "=~" in text else [text])]
        listed = ", ".join(nearest(words[0] if words else "", dict(modules)))
        asked = " or ".join(map(repr, self.filters))
        return SettingError(
            setting, f"no {kind} matches {asked}. The nearest names are {listed}; `lre-bridge list` shows all"
        )


def names_scalars(text: str) -> bool:
    """Whether a filter asks for scalars: by their type, or by a recording mode such as `:mean`."""
    if re.search(r"""(?<!NOT )\b(type\s*(=~|\()\s*["']?scalar|isfield\s*=~\s*true)""", text):
        return True
    return any(names_a_scalar(word.strip("\"'")) for word in [text, *_TOKEN.findall(text)])


def _names(item: ResultItem, whole_scalar_names: bool) -> tuple[str, ...]:
    """The names that an item goes by."""
    if item.kind == "vector":
        return names_of_stream(item.name)
    if item.kind == "histogram":
        return item.name, statistic_behind(item.name)
    parts = item.name.split(":")
    return (item.name,) if whole_scalar_names else tuple(":".join(parts[:end]) for end in range(len(parts), 0, -1))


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
    return lambda item: max(whole(item), parsed(item))


def _bare(text: str, names: Names) -> Test:
    name = name_of(text)
    return lambda item: name.matches(item.module, names(item)) if item.kind else _PERHAPS


def _term(field: str, text: str, names: Names) -> Test:
    pattern = Pattern(text, dotted=False)  # in scave's filters, * crosses dots
    table, colon, key = field.partition(":")
    if field == "file":  # scave knows a file by its name without the folder
        return lambda item: pattern(os.path.basename(item.file)) or pattern(item.file)
    if field == "name":
        return lambda item: any(map(pattern, names(item))) if item.kind else _PERHAPS
    if field in _FIELDS:
        return lambda item: pattern(_FIELDS[field](item)) if item.kind or field == "run" else _PERHAPS
    if table in _TABLES and key:
        return lambda item: pattern(_TABLES[table](item).get(key, "")) if item.kind or table != "attr" else _PERHAPS
    if (table == "itervar" and key) or not colon:
        return lambda item: _has_variable(item.run, key or field, pattern)
    known = ", ".join([*_FIELDS, *(f"{table}:NAME" for table in [*_TABLES, "itervar"])])
    raise SettingError("select", f"{field!r} is not a field; the fields are {known}, and the names of variables")


def _has_variable(run: RunHeader, name: str, pattern: Pattern) -> float:
    value = run.attributes.get("configname") if name in ("config", "configname") else run.itervars.get(name)
    if value is None and run.variables is None:
        return _PERHAPS
    value = (run.variables or {}).get(name, "") if value is None else value
    return pattern(value) or pattern(value.strip('"'))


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
        return lambda item: max(test(item) for test in tests)

    def _all(self, depth: int) -> Test:
        tests = [self._one(depth)]
        while self._accept("AND"):
            tests.append(self._one(depth))
        return lambda item: min(test(item) for test in tests)

    def _one(self, depth: int) -> Test:
        if depth > _MAX_DEPTH:
            raise self._error(f"the nesting is deeper than {_MAX_DEPTH}")
        if self._accept("NOT"):
            negated = self._one(depth + 1)
            return lambda item: 1 - negated(item)
        if self._accept("("):
            return self._closed(self._any(depth + 1))
        word = self._word()
        if self._accept("=~"):
            return _term(word, self._word(), self._names)
        if (word in _FIELDS or word.partition(":")[0] in (*_TABLES, "itervar")) and self._accept(
            "("
        ):  # OMNeT++ 5: module(PATTERN)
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

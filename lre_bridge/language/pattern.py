"""OMNeT++'s wildcard patterns: * ** ? {a-z} {^a-z} {0..9} [0..9] and backslash escapes."""

import re
from collections.abc import Callable, Iterable
from functools import lru_cache

from lre_bridge.errors import SettingError

Step = Callable[[str, int], Iterable[int]]  # the positions at which one part of a pattern can end

_PART = re.compile(
    r"(?P<stars>\*+)|(?P<one>\?)|(?P<range>\{\d{0,18}\.\.\d{0,18}\}|\[\d{0,18}\.\.\d{0,18}\])"
    r"|\{(?P<set>\^?.[^}]*)\}|(?P<open>\{)|(?P<literal>(?:\\.|(?!\[\d*\.\.\d*\])[^*?{])+)",
    re.DOTALL,
)
_DIGITS = re.compile(r"[0-9]{1,18}")


class Pattern:
    """Matches whole strings. With `dotted`, * and ? do not match a dot.

    It follows all ways through the text at once: number ranges are no regular expression, and none can take for ever.
    """

    def __init__(self, text: str, *, dotted: bool) -> None:
        self._steps = [_step(part, dotted) for part in _PART.finditer(text)]
        self._literals = [_literal(part[0]) for part in _PART.finditer(text) if part.lastgroup == "literal"]
        self._matches = lru_cache(maxsize=4096)(self._follow)

    def __call__(self, text: str) -> bool:
        return all(literal in text for literal in self._literals) and self._matches(text)  # most texts fail early

    def _follow(self, text: str) -> bool:
        positions = {0}
        for step in self._steps:
            if not (positions := {end for start in positions for end in step(text, start)}):
                return False
        return len(text) in positions


def _step(part: re.Match[str], dotted: bool) -> Step:
    kind = part.lastgroup
    if kind == "open":
        raise SettingError("select", f"in {part.string!r}, a {{ is not closed; write \\{{ for the character itself")
    if kind == "stars":
        if dotted and part[0] == "*":
            return lambda text, at: range(at, (text + ".").index(".", at) + 1)
        return lambda text, at: range(at, len(text) + 1)
    if kind == "one":
        return _character(lambda character: not dotted or character != ".")
    if kind == "range":
        low, high = part[0][1:-1].split("..")
        in_range = _number(int(low or 0), int(high) if high else None)
        if part[0][0] == "{":
            return in_range
        return lambda text, at: [
            end + 1 for end in in_range(text, at + 1) if text.startswith("[", at) and text.startswith("]", end)
        ]
    if kind == "set":
        negated = part["set"].startswith("^")
        spans = [(low, high or low) for low, high in re.findall(r"(.)(?:-(.))?", part["set"][negated:], re.DOTALL)]
        return _character(lambda character: any(low <= character <= high for low, high in spans) != negated)
    literal = _literal(part[0])
    return lambda text, at: [at + len(literal)] if text.startswith(literal, at) else []


def _literal(escaped: str) -> str:
    return re.sub(r"\\(.)", r"\1", escaped, flags=re.DOTALL)


def _character(accepts: Callable[[str], bool]) -> Step:
    return lambda text, at: [at + 1] if at < len(text) and accepts(text[at]) else []


def _number(low: int, high: int | None) -> Step:
    def step(text: str, at: int) -> list[int]:
        digits = _DIGITS.match(text, at)
        return [digits.end()] if digits and low <= int(digits[0]) and (high is None or int(digits[0]) <= high) else []

    return step

"""What a column's heading says of its unit."""

import re
from typing import NamedTuple

from lre_bridge.language.units import is_unit, units_spelled_like

_IN_BRACKETS = re.compile(r"(.*?) ?[\[(（{<] ?(?:in )?([^\[\]()]+?) ?[\])）}>]", re.IGNORECASE)
_SUFFIX = re.compile(r"(.+?)([ _\-/.,:]+|(?<=[a-z])(?=[A-Z]))([A-Za-zµμ]+|%)")
_TIME_UNIT = re.compile(r"(?<![A-Za-z])([muµμn]s|[mun]sec|(milli|micro|nano)se[ck]\w*)(?![A-Za-z])", re.IGNORECASE)
_RATE = re.compile(r".*(/|per[ _]?)", re.IGNORECASE)  # packets/s is not in seconds
_ALSO_WORDS = {"h", "m", "min", "as", "day", "hour", "minute", "second", "times", "ratio", "bit", "ps", "fs"}


class Heading(NamedTuple):
    name: str
    unit: str = ""
    unclear_unit: str = ""  # text that may be a unit, but cannot be relied on


def read_heading(text: str, below: str = "") -> Heading:
    """`delay [ms]`, `DELAY (MS)` or `delay_ms`. `below` is the cell under it, if the table has a row of units."""
    heading = _own_unit(text)
    if not (below := below.strip("[]() -")):
        return heading
    unit = _known(below)
    if unit and heading.unit in ("", unit):
        return Heading(heading.name, unit)
    return Heading(heading.name, unclear_unit=f"{heading.unit} or {below}" if heading.unit else below)


def without_unit(text: str) -> str:
    bracketed = _IN_BRACKETS.fullmatch(text)
    return bracketed[1] if bracketed else text


def looks_like_unit(cell: str) -> bool:
    return bool(re.fullmatch(r"\[.*\]|\(.*\)", cell) or is_unit(cell) or units_spelled_like(cell))


def time_unit_within(text: str) -> str:
    """Such a unit matters wherever it stands, because times that name none are taken to be in seconds."""
    found = _TIME_UNIT.search(text)
    return found[0] if found else ""


def _own_unit(text: str) -> Heading:
    if bracketed := _IN_BRACKETS.fullmatch(text):
        unit = _known(bracketed[2])
        if unit or not (before := _own_unit(bracketed[1])).unit:
            return Heading(bracketed[1], unit) if unit else Heading(text, unclear_unit=bracketed[2])
        return Heading(text, before.unit)
    suffix = _SUFFIX.fullmatch(text)
    while suffix and not looks_like_unit(suffix[3]):  # in meanDelayMs, the first capital does not begin the unit
        suffix = _SUFFIX.fullmatch(text, suffix.start(3))
    if not suffix:
        return Heading(text, unclear_unit=time_unit_within(text))
    word = suffix[3]
    if len(word) == 1 and word not in "s%hm":  # a label, as in queueB
        return Heading(text)
    is_safe = word.lower() not in _ALSO_WORDS  # delay_min is more likely a minimum than minutes
    if is_safe and (unit := _known(word)) and not _RATE.fullmatch(text[: suffix.start(3)]):
        return Heading(text, unit)
    return Heading(text, unclear_unit=word)


def _known(text: str) -> str:
    """The unit, if the text is one, or is one and only one in other capitals."""
    if is_unit(text):
        return text
    candidates = units_spelled_like(text)
    return candidates[0] if len(candidates) == 1 else ""

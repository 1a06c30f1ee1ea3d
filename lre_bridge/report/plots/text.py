"""Text on a figure: it stays text, and is folded to the room that it has."""

import re
from functools import lru_cache
from typing import Any, NamedTuple

from matplotlib import rcParams
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

from lre_bridge.report.formats.tex_text import tex
from lre_bridge.report.names import printable

# A long name breaks best after a sign, or before a capital.
_BREAKS = re.compile(r"(?<=[.:/_,(=-])|(?<=[a-z])(?=[A-Z])")
_SPARE = 1.04  # hinting makes text on a screen a little wider


class Room(NamedTuple):
    """What a panel has at least, in points."""

    width: float  # for its data
    height: float
    names: float = 100  # for the names beside them


def literal(text: str) -> str:
    """A name with dollar signs is no formula."""
    if rcParams["text.usetex"]:
        return tex(text)
    return printable(text).replace("$", r"\$") if rcParams["text.parse_math"] else printable(text)


def font_of(parameter: Any) -> FontProperties:
    """At the size that this parameter of the style sets."""
    return FontProperties(size=rcParams[parameter])


@lru_cache(maxsize=4096)
def width_of(text: str, font: FontProperties) -> float:
    """In points."""
    return _SPARE * float(text_to_path.get_text_width_height_descent(text, font, ismath=False)[0])


def lines_of(text: str, room: float, font: FontProperties) -> list[str]:
    """`room` is in points."""
    text = printable(text)
    if width_of(text, font) <= room:
        return [text]
    lines = [""]
    for word in re.findall(r"\S+\s*", text):
        parts = [word] if width_of(word.rstrip(), font) <= room else _BREAKS.split(word)
        for piece in (one for part in parts for one in ([part] if width_of(part.rstrip(), font) <= room else part)):
            if lines[-1] and width_of((lines[-1] + piece).rstrip(), font) > room:
                lines.append("")
            lines[-1] += piece
    return [line.rstrip() for line in lines if line.strip()]


def folded(text: str, room: float, font: FontProperties) -> str:
    """Into lines of about equal length, so that a unit does not stand alone."""
    lines = lines_of(text, room, font)
    if len(lines) > 1:
        longest_word = max(width_of(word, font) for word in printable(text).split())
        even = max(1.2 * width_of(printable(text), font) / len(lines), longest_word)
        lines = min(lines_of(text, min(even, room), font), lines, key=len)
    return "\n".join(map(literal, lines))

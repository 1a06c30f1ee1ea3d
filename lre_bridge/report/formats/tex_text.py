"""Text that LaTeX sets as it is, whatever the document's packages and font encoding."""

import re
import unicodedata

from lre_bridge.report.names import printable

_SPECIAL = {sign: f"\\{sign}" for sign in "&%$#_{}"}
_SPECIAL |= {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "`": r"\textasciigrave{}",
}
_SPECIAL |= {'"': r"\texttt{\char34}", "<": "$<$", ">": "$>$", "|": "$|$"}
# After a line break, these would be taken for its arguments.
_SPECIAL |= {"[": "{[}", "]": "{]}", "*": "{*}"}
_SIGNS = {
    "≤": "leq",
    "≥": "geq",
    "±": "pm",
    "×": "times",
    "·": "cdot",
    "≈": "approx",
    "∞": "infty",
    "→": "to",
    "µ": "mu",
}
_SPECIAL |= {sign: f"$\\{name}$" for sign, name in _SIGNS.items()}
_SPECIAL |= {"°": r"$^\circ$", "²": "$^2$", "³": "$^3$", "−": "$-$", "–": "--", "—": "---", "…": r"\dots{}", "’": "'"}
_SPECIAL |= {
    sign: f"{{\\{name}}}" for sign, name in zip("ßøØæÆłŁ", ["ss", "o", "O", "ae", "AE", "l", "L"], strict=True)
}
# Unicode spells lambda without its b.
_SPECIAL |= {sign: f"$\\{unicodedata.name(sign).split()[-1].lower()}$" for sign in "αβγδεζηθικμνξπρστυφχψω"}
_SPECIAL |= {sign: f"$\\{unicodedata.name(sign).split()[-1].title()}$" for sign in "ΓΔΘΞΠΣΦΨΩ"}
_SPECIAL |= {"λ": r"$\lambda$", "Λ": r"$\Lambda$"}
_ACCENTS = dict(
    zip("\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327", "`'^~=u.\"rHvc", strict=True)
)
_LIGATURE = re.compile(r"([-',])(?=\1)")


def tex(text: str) -> str:
    """A letter that LaTeX may have no font for is given by its number, as in U+4E2D."""
    return "".join("{}" if sign == "\0" else _letter(sign) for sign in _LIGATURE.sub("\\1\0", printable(text)))


def _letter(sign: str) -> str:
    if sign in _SPECIAL or sign.isascii():
        return _SPECIAL.get(sign, sign)
    letter, *accents = list(unicodedata.normalize("NFD", sign))
    if letter.isascii() and letter.isalpha() and len(accents) == 1 and accents[0] in _ACCENTS:
        return f"\\{_ACCENTS[accents[0]]}{{{letter}}}"
    return f"{{[}}U+{ord(sign):04X}{{]}}"

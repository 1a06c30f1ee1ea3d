"""Tokens and numbers as OMNeT++'s result files spell them."""

import math
import re

from lre_bridge.readers.decoding import decode

_TOKEN = re.compile(rb'[ \t]*(?:"((?:[^"\\]|\\.)*)"|([^ \t"][^ \t]*))', re.DOTALL)
_ESCAPE = re.compile(rb"\\(x[0-9a-fA-F]{2}|.)", re.DOTALL)
_ESCAPED = {b"b": b"\b", b"f": b"\f", b"n": b"\n", b"r": b"\r", b"t": b"\t"}
# The C libraries of Windows and AIX: -1.#INF, 1.#QNAN, -1.#IND00, -nan(ind), NaNQ
_OTHER_NON_FINITE = re.compile(r"([+-]?)(?:(1\.#INF0*)|1\.#(?:IND|[QS]NAN)0*|nan\(\w*\)|nan[qs])(?:e\+0+)?", re.I)
_is_plain = re.compile(rb"[\t -~]*").fullmatch


def split(line: bytes) -> list[str]:
    """The tokens of a line, without their quotes. Raises ValueError for an open quote."""
    line = line.rstrip(b" \t\r\n")
    if b'"' not in line:
        return line.decode().split() if _is_plain(line) else [decode(token) for token in line.split()]
    tokens, at = [], 0
    while at < len(line):
        if not (match := _TOKEN.match(line, at)):
            raise ValueError("a quote is not closed")
        tokens.append(decode(match[2] or _ESCAPE.sub(_unescape, match[1])))
        at = match.end()
    return tokens


def _unescape(match: re.Match[bytes]) -> bytes:
    code = match[1]
    return bytes([int(code[1:], 16)]) if len(code) == 3 else _ESCAPED.get(code, code)


def parse_number(token: str) -> float:
    """float(), without Python's own extensions and with every C library's NaN and infinity."""
    try:
        if token.isascii() and "_" not in token:
            return float(token)
    except ValueError:
        if match := _OTHER_NON_FINITE.fullmatch(token):
            return float(match[1] + "inf") if match[2] else math.nan
    raise ValueError(f"{excerpt(token)} is not a number")


def excerpt(text: str | bytes) -> str:
    """The start of some input, quoted so that it is safe to show."""
    start = decode(text[:60]) if isinstance(text, bytes) else text[:60]
    return repr(start.strip() + ("..." if len(text) > 60 else ""))

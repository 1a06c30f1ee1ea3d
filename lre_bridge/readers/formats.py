"""Tells from its first bytes what a file is."""

import re
from typing import Literal

from lre_bridge.errors import InputError

TextFormat = Literal["vec", "sca", "csv-r", "csv-s", "json", "table"]

HEAD_BYTES = 1 << 16
GZIP, SQLITE = b"\x1f\x8b", b"SQLite format 3\0"
MAX_EXPORT_BYTES = 256 << 20  # of a CSV-R line, or of a whole JSON file
EXPORT_TOO_LARGE = (
    f"is larger than the limit of {MAX_EXPORT_BYTES >> 20} MiB; give the result files themselves, which have no limit"
)
SAVED_FRAME = (
    "a data frame saved with to_csv(), which rounds each vector and cuts long ones short; "
    "pass the frame itself to lre_bridge.analyze(), or give the .vec"
)
_EXPORT_AGAIN = "export with -F CSV-R or -F JSON, or give the .vec itself"
_BY_MAGIC = {
    b"PK\x03\x04": "a ZIP archive or a spreadsheet workbook; unpack it, or save the sheet as CSV",
    b"\xd0\xcf\x11\xe0": "an Excel 97 workbook or another Office file; save the sheet as CSV",
    b"BZh9": "compressed with bzip2; use `bzcat FILE | lre-bridge analyze -`",
    b"\xfd7zXZ": "compressed with xz; use `xzcat FILE | lre-bridge analyze -`",
    b"\x28\xb5\x2f\xfd": "compressed with Zstandard; use `zstdcat FILE | lre-bridge analyze -`",
    b"\x1f\x8b": "compressed twice with gzip; unpack it once",
    b"\x93NUMPY": "a NumPy array; load it in Python and give it to lre_bridge.Evaluator",
    b"%PDF": "a PDF document, not a result file",
    b"\x89PNG": "a PNG image, not a result file",
    b"\x7fELF": "a program or library, not a result file; `lre-bridge run` starts simulations",
    b"version https://git-lfs": "a Git LFS pointer; fetch the real file with `git lfs pull`",
}
_BY_TEXT = {
    rb"\A(file \d+ \d+ *| {64})\r?\nversion ": "an index (.vci), which has no samples; give the .vec beside it",
    rb'\A\s*\{\s*"format"\s*:': "a result saved by lre-bridge; read it with `lre-bridge plot` or lre_bridge.load()",
    rb"^SB (ov|v) \d+": "an OMNeT++ event log (.elog), which holds no vectors; give the run's .vec instead",
    rb"^\[(General|Config .*)\]": "an OMNeT++ ini file; run the simulation and give the .vec that it records",
    rb"^(network|simple|module) \w+( extends [\w.]+| like [\w.]+)?\s*\{": "a NED file, not a result file",
    rb"\A\s*<(\?xml|!DOCTYPE|html)": "an XML or HTML file, such as an analysis (.anf); give the .vec files instead",
    rb"\A# To load into Python": "a Python-flavoured export, which is Python code and not JSON; "
    "export it again without `-x pythonFlavoured=true`",
    rb"\A[^\n]*vecvalue[^\n]*\n[^\n]*[,;\t\"]\[ *[-\dn]": SAVED_FRAME,
}
_SCALAR_LINE = re.compile(rb"^(scalar|statistic|par)[ \t]+\S+[ \t]+\S", re.MULTILINE)
_VECTOR_LINE = re.compile(rb"^[ \t]*vector[ \t]+\d+[ \t]+\S+[ \t]+\S", re.MULTILINE)
_FIRST_ITEM = re.compile(rb"\n(scalar|statistic|par|vector) ")
_VEC_OPENING = re.compile(
    rb"^[ \t]*(version[ \t]+\d+\s+run[ \t]|run[ \t]+\S+\s+attr[ \t])|\Aversion \d\s*\Z", re.MULTILINE
)
# In both, the group that matches is the separator. CSV-S has a title with a blank cell beside it, or named columns.
CSV_R_OPENING = re.compile(rb'\s*(?:"?run(?:ID)?"?([,;:\t])"?type"?\1"?module"?\1|[^\n]*?([,;:\t])runattr\2\2\2)')
CSV_S_OPENING = re.compile(
    rb"(?:\S \(|, )#\d* - [^\n]{1,300}?\) ?[\"']? ?([,;:\t]) ?(?:\"\")?(?:\1|\r?$)"
    rb'|^"?run"?([,;:\t])[^\n]*repetition"?\2"?module"?\2"?name"?\2"?(?:value|rowtype|count)',
    re.MULTILINE,
)


def refuse_other_binaries(head: bytes, file: str) -> None:
    for magic, description in _BY_MAGIC.items():
        if head.startswith(magic):
            raise InputError(f"{file}: this is {description}")
    if head[257:262] == b"ustar":
        raise InputError(f"{file}: this is a tar archive; unpack it and give the folder")


def is_plain_sca(head: bytes) -> bool:
    """Whether it begins just as OMNeT++ writes a file of scalars."""
    first = _FIRST_ITEM.search(head) if head.startswith(b"version 3\nrun ") and head.isascii() else None
    return bool(first and first[1] != b"vector")


def identify_text(head: bytes, file: str) -> TextFormat:
    """Raises InputError, saying what the file is, if it cannot be read."""
    if is_plain_sca(head):
        return "sca"
    if not head.strip():
        raise InputError(
            f"{file}: {'the file is empty' if len(head) < HEAD_BYTES else 'it begins with 64 KiB of blanks'}"
        )
    for pattern, description in _BY_TEXT.items():
        if re.search(pattern, head[:4096], re.MULTILINE):
            raise InputError(f"{file}: this is {description}")
    if CSV_R_OPENING.match(head):
        return "csv-r"
    if re.match(rb"\s*\{", head) or b'"attributes" : {' in head:
        return "json"
    has_scalars = _SCALAR_LINE.search(head) and re.search(rb"(?m)^(version|run) ", head)
    if _VEC_OPENING.search(head) or _VECTOR_LINE.search(head) or has_scalars:
        if b"\n" not in head.rstrip() and b"\r" in head.rstrip():
            raise InputError(f"{file}: its lines end with CR alone; convert them with `tr '\\r' '\\n'`")
        # Both kinds begin alike, and a header can be longer than the head. Then the name decides.
        is_sca = has_scalars or file.lower().endswith((".sca", ".sca.gz"))
        return "sca" if is_sca and not _VECTOR_LINE.search(head) else "vec"
    if b"\0" in head:
        raise InputError(f"{file}: this is a binary file of an unknown kind, not a result file or a table of numbers")
    if re.search(rb"(?i)attr.?name.*attr.?value|attr.?value.*attr.?name|attr.?value.*vec.?value", head[:4096]):
        raise InputError(f"{file}: this is a CSV-R export whose first row or columns were edited; {_EXPORT_AGAIN}")
    return "csv-s" if CSV_S_OPENING.search(head) else "table"

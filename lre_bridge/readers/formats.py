"""Tells from its first bytes what a file is."""

import re
from typing import Literal

from lre_bridge.readers.vec.declarations import SCALAR_FILE

Format = Literal["text", "sqlite", "csv-r", "json", "table"]

HEAD_BYTES = 1 << 16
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
    rb"^(scalar|statistic|par)[ \t]+\S+[ \t]+\S": SCALAR_FILE,
}
_VECTOR_LINE = re.compile(rb"^[ \t]*vector[ \t]+\d+[ \t]+\S+[ \t]+\S", re.MULTILINE)
_VEC_OPENING = re.compile(
    rb"^[ \t]*(version[ \t]+\d+\s+run[ \t]|run[ \t]+\S+\s+attr[ \t])|\Aversion \d\s*\Z", re.MULTILINE
)
_CSV_S = re.compile(rb'\A[^\n]*#\d+ - [^\n,]+\)"?,,?("|\w|\r?\n)')


def identify(head: bytes, column_given: bool = False) -> Format:
    """Raises ValueError, saying what the file is, if it cannot be read."""
    if head.startswith(b"SQLite format 3\0"):
        return "sqlite"
    if not head.strip():
        raise ValueError("the file is empty")
    for magic, description in _BY_MAGIC.items():
        if head.startswith(magic):
            raise ValueError(f"this is {description}")
    if head[257:262] == b"ustar":
        raise ValueError("this is a tar archive; unpack it and give the folder")
    for pattern, description in _BY_TEXT.items():
        if re.search(pattern, head[:4096], re.MULTILINE) and not (
            description == SCALAR_FILE and _VECTOR_LINE.search(head)
        ):
            raise ValueError(f"this is {description}")
    if re.match(rb'"?run(ID)?"?,"?type"?,"?module"?,"?name"?,', head):
        return "csv-r"
    if re.match(rb"\s*\{", head) or b'"attributes" : {' in head:
        return "json"
    if _VEC_OPENING.search(head) or _VECTOR_LINE.search(head):
        if b"\n" not in head.rstrip() and b"\r" in head.rstrip():
            raise ValueError("its lines end with CR alone; convert them with `tr '\\r' '\\n'`")
        return "text"
    if b"\0" in head:
        raise ValueError("this is a binary file of an unknown kind, not a .vec, an export or a table of numbers")
    if re.search(rb"(?i)attr.?value.*vec.?value|vec.?value.*attr.?value", head[:4096]):
        raise ValueError(f"this is a CSV-R export that was edited, or saved again by a spreadsheet; {_EXPORT_AGAIN}")
    if _CSV_S.match(head) and not column_given:
        raise ValueError(f"this is a CSV-S export, which alters values and has no units; {_EXPORT_AGAIN}")
    return "table"

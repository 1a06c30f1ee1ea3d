"""Works out from its first lines how a table of numbers is laid out. Raises ValueError where that is not clear."""

import csv
import re
from collections import Counter
from dataclasses import dataclass
from itertools import takewhile

from lre_bridge.readers.tokens import excerpt, parse_number

WHITESPACE = " "
MISSING = {"", "NA", "N/A", "n/a", "#N/A", "<NA>", "null", "NULL", "None"}
_NUMBER_LIKE = re.compile(r"[+\-−]?[.,]?\d[\d.,'’\s]*([eE][+\-−]?\d+)?")
_STARTS_AS_NUMBER = re.compile(r'\s*"?[+\-−]?[\d,]')
_ONE_NUMBER_WITH_COMMA = re.compile(r"[+\-−]?\d*,\d+([eE][+-]?\d+)?")


@dataclass
class Layout:
    delimiter: str
    first_line: int  # the index of the first line of data
    width: int
    numeric: list[int]  # the columns that hold numbers
    headers: list[list[str]]  # the rows above the data, nearest first
    decimal_mark: str | None
    doubt: str  # about where the data begin

    @property
    def names(self) -> list[str]:
        fitting = [row for row in self.headers[:2] if len(row) == self.width]
        # The nearest row may hold only units, such as [s].
        names = next((row for row in fitting if not all(re.fullmatch(r"(\[.*\]|\(.*\))?", cell) for cell in row)), None)
        if names and names is not fitting[0]:
            return [f"{name} {unit}".strip() for name, unit in zip(names, fitting[0], strict=True)]
        return [name.lstrip("#% ") for name in names] if names else [""] * self.width

    def find(self, column: str | int, option: str) -> int:
        """The index of a column given by name, with or without its unit, or by number from 1."""
        asked = str(column).strip()
        for normal in (str, str.casefold, lambda name: split_unit(name)[0].casefold()):
            for row in [self.names, *(row for row in self.headers if len(row) == self.width)]:
                found = [at for at, name in enumerate(row) if normal(name) == normal(asked)]
                if len(found) > 1:
                    raise ValueError(f"several columns are named {asked!r}; give {option} a number")
                if found:
                    return found[0]
        if asked.isdecimal() and 1 <= int(asked) <= self.width:
            return int(asked) - 1
        raise ValueError(f"there is no column {asked!r}; give {option} one of {self.choices()}")

    def choices(self) -> str:
        listed = [f"{at} ({excerpt(name)})" if name else str(at) for at, name in enumerate(self.names[:20], 1)]
        return ", ".join(listed) + (", ..." if self.width > 20 else "")


def split_unit(header: str) -> tuple[str, str]:
    """`delay [ms]` or `delay (ms)` as name and unit."""
    match = re.fullmatch(r"(.*?) ?[\[(]([^\s\[\]()]+)[\])]", header)
    return (match[1], match[2]) if match else (header, "")


def split_row(line: str, delimiter: str) -> list[str]:
    if '"' in line:
        line = line.strip().replace("\t", " ") if delimiter == WHITESPACE else line
        try:
            return [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))]
        except csv.Error as error:
            raise ValueError(error) from None
    return line.split() if delimiter == WHITESPACE else [cell.strip() for cell in line.split(delimiter)]


def is_blank(line: str) -> bool:
    """Empty, an empty row of a spreadsheet, or a comment; but not a spreadsheet's #N/A or #DIV/0!."""
    text = line.strip(' \t\r\n,;|"\xa0\x1a')
    return not text or (text[0] in "#%" and not re.match(r"#(N/A|[A-Z/0]+[!?]|#+$)", text))


def is_number(cell: str) -> bool:
    try:
        parse_number(cell)
    except ValueError:
        return _NUMBER_LIKE.fullmatch(cell) is not None
    return True


def detect(lines: list[str], decimal_mark: str | None) -> Layout:
    filled = [(at, line) for at, line in enumerate(lines) if not is_blank(line)]
    delimiter, decimal_mark = _delimiter([line for _, line in filled], decimal_mark)
    rows = [(at, split_row(line, delimiter)) for at, line in filled]
    numeric_rows = [row for _, row in rows if any(map(is_number, row))]
    if not numeric_rows:
        example = f" (its last line is {excerpt(filled[-1][1])})" if 0 < len(filled) == len(lines) else ""
        raise ValueError(f"it holds no plain numbers, and is neither a .vec nor an export of opp_scavetool{example}")
    width = Counter(map(len, reversed(numeric_rows))).most_common(1)[0][0]
    body = [row for row in numeric_rows if len(row) == width]
    numeric = [
        column
        for column in range(width)
        if sum(is_number(row[column]) for row in body) > sum(row[column] not in MISSING for row in body) / 2
    ]

    def is_data(row: list[str]) -> bool:
        """Damaged or not: a damaged first row must not pass for a header."""
        cells = [row[column] for column in numeric if column < len(row)]
        if len(row) != width:
            return len(row) > 1 and all(map(is_number, row))
        if width == 1:
            return is_number(row[0]) or row[0] in MISSING or bool(re.fullmatch(r"[+-]?[\d.,]+ ?\S{0,3}|#\S+", row[0]))
        return sum(map(is_number, cells)) * 2 > sum(cell not in MISSING for cell in cells)

    first_line = next((at for at, row in rows if is_data(row)), None)
    if first_line is None:
        raise ValueError("this is text, but no column of it holds numbers throughout")
    at_first = [at for at, _ in rows].index(first_line)
    while at_first and len(row := rows[at_first - 1][1]) == width and any(is_number(row[at]) for at in numeric):
        at_first -= 1
    first_line, first_row = rows[at_first]
    doubt = ""
    if len(first_row) == width > 1 and not all(is_number(first_row[at]) for at in numeric):
        doubt = f"line {first_line + 1}, {excerpt(lines[first_line])}, is taken for data; remove it if it is a header"
    elif at_first and width == 1 and any(map(is_number, rows[at_first - 1][1])):
        at = rows[at_first - 1][0]
        doubt = f"line {at + 1}, {excerpt(lines[at])}, is taken for a header; correct it if it is a sample"
    above = [line for line in lines[:first_line] if line.strip(' \t\r\n,;|"')]
    headers = [[line.strip().strip('"')] if width == 1 else split_row(line.lstrip("#% "), delimiter) for line in above]
    return Layout(delimiter, first_line, width, numeric, headers[::-1], decimal_mark, doubt)


def _delimiter(lines: list[str], decimal_mark: str | None) -> tuple[str, str | None]:
    if lines and (declared := re.fullmatch(r'"?sep=(.)"?\r?\n?', lines[0])):  # Excel's convention
        return declared[1], decimal_mark
    body = [re.sub(r'"[^"]*"', "0", line.strip(" \r\n")) for line in lines[len(lines) // 2 :]]
    for delimiter in ";|\t":
        if sum(delimiter in line.strip() or line.startswith(delimiter) for line in body) * 2 > len(body):
            return delimiter, decimal_mark
    data = [re.sub(r'"[^"]*"', "0", line) for line in lines if _STARTS_AS_NUMBER.match(line)]
    if not any("," in line for line in body + data[1:]):
        return WHITESPACE, decimal_mark
    if decimal_mark == "comma" and not any('"' in line for line in lines[len(lines) // 2 :]):
        return WHITESPACE, decimal_mark
    words = [word for line in data for word in line.split() if "," in word]
    misfits = sum(not _ONE_NUMBER_WITH_COMMA.fullmatch(word) for word in words)
    if decimal_mark == "point" or misfits * 10 >= len(words):
        return ",", decimal_mark
    # 1,25 is one number or two. A header decides; without one, what would be odd for two whole numbers does.
    above = list(takewhile(lambda line: not _STARTS_AS_NUMBER.match(line), lines))
    header = split_row(above[-1], ",") if above else []
    if any("," not in line for line in data) or len(header) == 1:
        return WHITESPACE, None
    if len(header) == 2 and ", " not in above[-1]:
        return ",", None
    if any(re.search(r",0\d|,\d+[eE]|^[+\-−]?,|^-0,", word) for word in words):
        return WHITESPACE, None
    raise ValueError(
        f"{excerpt(words[0])} may be one number with a decimal comma or two columns; "
        "give --decimal-mark comma or --decimal-mark point"
    )

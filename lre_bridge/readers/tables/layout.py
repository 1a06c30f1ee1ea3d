"""Works out from its first lines how a table of numbers is laid out. Raises ValueError where that is not clear."""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import takewhile

from lre_bridge.readers.tables.headings import Heading, looks_like_unit, read_heading, time_unit_within, without_unit
from lre_bridge.readers.tables.numbers import MISSING, is_number
from lre_bridge.readers.tables.rows import WHITESPACE, Line, Row, is_blank, split_line, split_rows
from lre_bridge.readers.tokens import excerpt

_STARTS_AS_NUMBER = re.compile(r'\s*"?[+\-−]?[\d,]')
_ONE_NUMBER_WITH_COMMA = re.compile(r"[+\-−]?\d*,\d+([eE][+-]?\d+)?")
_DAMAGED_NUMBER = re.compile(r"[+-]?[\d.,]+ ?\S{0,3}|#\S+|\W*\d[\W\d]*")


@dataclass
class Layout:
    delimiter: str
    decimal_mark: str | None
    first_line: int  # of the data
    width: int
    numeric: list[int]  # the columns that hold numbers
    headers: list[list[str]]  # the rows above the data that are as wide as they, nearest first
    titles: str  # the other text above the data
    doubt: str  # about where the data begin

    @property
    def _has_row_of_units(self) -> bool:
        if len(self.headers) < 2:
            return False
        units, above = self.headers[:2]
        filled = [units[at] for at in self.numeric if units[at].strip("-")]
        # Under a title, the headings `t` and `x` are names, although they spell units too.
        is_headed = all(above[at] for at in self.numeric if units[at].strip("-"))
        has_unit = any(looks_like_unit(cell) and cell not in ("t", "x") for cell in filled)
        return is_headed and (has_unit or (not filled and "-" in units))

    @property
    def names(self) -> list[str]:
        return self.headers[self._has_row_of_units] if self.headers else [""] * self.width

    def heading(self, column: int) -> Heading:
        heading = read_heading(self.names[column], self.headers[0][column] if self._has_row_of_units else "")
        if heading.unit or heading.unclear_unit:
            return heading
        # The unit may stand in the upper of two rows of headings, or in a title.
        above = [row[column] for row in self.headers[1:]]
        unit = read_heading(above[0]).unit if above else ""
        return heading._replace(unclear_unit=unit or time_unit_within(" ".join([*above, self.titles])))

    def find(self, column: str | int, option: str) -> int:
        """The index of a column given by name, with or without its unit, or by number from 1."""
        asked = " ".join(str(column).split())
        for normal in (str, str.casefold, lambda name: without_unit(name).casefold(), _without_suffix):
            for row in [self.names, *self.headers]:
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


def _without_suffix(name: str) -> str:
    unit = read_heading(name).unit
    return without_unit(name).casefold().removesuffix(unit.casefold()).rstrip(" _-").replace("_", " ")


def find_layout(lines: list[Line], decimal_mark: str | None) -> Layout:
    filled = [text for _, text in lines if not is_blank(text)]
    delimiter, decimal_mark = _delimiter(filled, decimal_mark)
    rows = list(split_rows(lines, delimiter, ""))
    numeric_rows = [row.cells for row in rows if any(map(is_number, row.cells))]
    if not numeric_rows:
        example = f" (its last line is {excerpt(filled[-1])})" if 0 < len(filled) == len(lines) else ""
        raise ValueError(f"it holds no plain numbers, and is neither a .vec nor an export of opp_scavetool{example}")
    width = Counter(map(len, reversed(numeric_rows))).most_common(1)[0][0]
    numeric = [
        at
        for at, cells in enumerate(zip(*(cells for cells in numeric_rows if len(cells) == width), strict=True))
        if 2 * sum(map(is_number, cells)) > sum(cell not in MISSING for cell in cells)
    ]
    first = _first_data_row(rows, width, numeric)
    comments = [(number, text.lstrip("#% ")) for number, text in lines if number < rows[first].line and is_blank(text)]
    above = [*rows[:first], *(Row(number, split_line(text, delimiter)) for number, text in comments)]
    if width == 1:
        above = [Row(row.line, [delimiter.join(row.cells)]) for row in above if row.cells]
    headers = [[" ".join(cell.split()) for cell in row.cells] for row in sorted(above)[::-1] if len(row.cells) == width]
    titles = " ".join(cell for row in above if len(row.cells) != width or not row.cells[-1] for cell in row.cells)
    doubt = _doubt(rows[: first + 1], width, numeric, delimiter)
    return Layout(delimiter, decimal_mark, rows[first].line, width, numeric, headers, titles, doubt)


def _first_data_row(rows: list[Row], width: int, numeric: list[int]) -> int:
    """A damaged first row counts as data, to be refused later: it must not pass for a header."""

    def is_data(cells: list[str]) -> bool:
        if len(cells) != width:
            return len(cells) > 1 and all(map(is_number, cells))
        if width == 1:
            return is_number(cells[0]) or cells[0] in MISSING or bool(_DAMAGED_NUMBER.fullmatch(cells[0]))
        return 2 * sum(is_number(cells[at]) for at in numeric) > sum(cells[at] not in MISSING for at in numeric)

    first = next((at for at, row in enumerate(rows) if is_data(row.cells)), None)
    if first is None:
        raise ValueError("this is text, but no column of it holds numbers throughout")
    while first and len(above := rows[first - 1].cells) == width and any(is_number(above[at]) for at in numeric):
        first -= 1
    return first


def _doubt(rows: list[Row], width: int, numeric: list[int], delimiter: str) -> str:
    """`rows` end with the first one of the data."""

    def named(row: Row) -> str:
        return f"line {row.line}, {excerpt(delimiter.join(row.cells))},"

    first = rows[-1].cells
    if len(first) == width > 1 and not all(is_number(first[at]) for at in numeric):
        return f"{named(rows[-1])} is taken for data; remove it if it is a header"
    if len(rows) > 1 and any(map(is_number, rows[-2].cells)) and (width == 1 or len(rows[-2].cells) != width):
        return f"{named(rows[-2])} is taken for a header; correct it if it is a sample"
    return ""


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
    header = [[], *(row.cells for row in split_rows(enumerate(above), ",", ""))][-1]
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

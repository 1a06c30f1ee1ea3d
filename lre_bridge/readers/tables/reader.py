"""A plain column of numbers, or a CSV file as people and spreadsheets save them: which column, unit and vector."""

import os
import re
from collections.abc import Iterable, Iterator
from fractions import Fraction
from io import BufferedIOBase
from itertools import islice
from unicodedata import normalize

from lre_bridge.errors import InputError
from lre_bridge.language.units import Quantity, convert
from lre_bridge.readers.model import Dispatcher, RunHeader, Samples, Vector
from lre_bridge.readers.tables.headings import Heading, read_heading
from lre_bridge.readers.tables.layout import Layout, find_layout
from lre_bridge.readers.tables.long_form import LongForm
from lre_bridge.readers.tables.numbers import MISSING, NumberColumn, timed_samples
from lre_bridge.readers.tables.rows import WHITESPACE, Row, TableText
from lre_bridge.readers.tokens import excerpt

_BATCH_CELLS = 100_000
_SUMMARY = re.compile(r"(grand |sub)?(totals?|sum|summe|gesamt|mean|average|avg|mittelwert):?", re.IGNORECASE)
_ROWS_OF_A_VALUE = 5  # a column that repeats its values so often looks like a variable


def read_table(
    stream: BufferedIOBase,
    dispatcher: Dispatcher,
    column: str | int | None,
    time_column: str | int | None,
    decimal_mark: str | None,
) -> None:
    text = TableText(stream, dispatcher)
    try:
        layout = find_layout(text.opening, decimal_mark)
        table = _Table(layout, dispatcher, column, time_column)
    except ValueError as error:
        raise InputError(f"{dispatcher.file}: {error}") from None
    if layout.doubt:
        dispatcher.warn(layout.doubt)
    rows = table.data_rows(text.rows(layout.delimiter))
    while batch := list(islice(rows, max(1, _BATCH_CELLS // layout.width))):
        table.deliver(batch)


class _Table:
    def __init__(
        self, layout: Layout, dispatcher: Dispatcher, column: str | int | None, time_column: str | int | None
    ) -> None:
        self._layout = layout
        self._dispatcher = dispatcher
        self._time_at = None if time_column is None else layout.find(time_column, "--time-column")
        value_at = None if column is None else layout.find(column, "--column")
        long_form = LongForm(layout.names, value_at)
        self._keys = long_form.keys
        if self._keys:
            value_at = long_form.value_at
            if self._time_at is None and long_form.time_at in set(layout.numeric) - {value_at}:
                self._time_at = long_form.time_at
        self._value_at = self._only_numeric() if value_at is None else value_at
        self._heading = layout.heading(self._value_at)
        self._unit_at = next((at for at, name in enumerate(layout.names) if name.casefold() in ("unit", "units")), None)
        # Under a heading as vague as `value`, a column of text may tell different quantities apart.
        others = set(range(layout.width)) - {*layout.numeric, *self._keys.values(), self._unit_at}
        self._labels = {at: set[str]() for at in others if long_form.has_unnamed_values and not self._keys}
        further = set(range(layout.width)) - {*self._keys.values(), self._value_at, self._time_at, self._unit_at}
        self._further = sorted(further) if self._keys else []
        self._seconds = 1.0 if self._time_at is None else self._seconds_in(layout.heading(self._time_at))
        self._values, self._times = (NumberColumn(dispatcher.file, layout.delimiter, layout.decimal_mark) for _ in "vt")
        self._spellings: dict[str, tuple[str, ...]] = {}
        self._runs: dict[str, RunHeader] = {}
        self._vectors: dict[tuple[str, ...], tuple[Vector, str]] = {}  # with the text in its column of units

    def _only_numeric(self) -> int:
        layout = self._layout
        candidates = [at for at in layout.numeric if at != self._time_at and at not in self._keys.values()]
        if len(candidates) != 1:
            raise ValueError(f"choose the column of values with --column: {layout.choices()}")
        if layout.delimiter == WHITESPACE and layout.width > len(layout.numeric) and not self._keys:
            raise ValueError(
                "there are words beside the numbers; if they are units, convert the values to one unit and remove "
                f"them, or else give --column {candidates[0] + 1}"
            )
        return candidates[0]

    def _seconds_in(self, heading: Heading) -> float:
        try:
            if not heading.unclear_unit:
                return float(convert(Quantity(Fraction(1), heading.unit), "s"))
        except ValueError:
            pass
        unit = excerpt(heading.unit or heading.unclear_unit)
        self._dispatcher.warn(f"{unit} is not clearly a unit of time, so the times are taken to be in seconds")
        return 1.0

    def _refuse(self, row: Row, problem: str) -> InputError:
        text = excerpt(self._layout.delimiter.join(row.cells))
        return InputError(f"{self._dispatcher.file}, line {row.line}: {text} {problem}")

    def data_rows(self, rows: Iterable[Row]) -> Iterator[Row]:
        width, first_line = self._layout.width, self._layout.first_line
        for row in rows:
            line, cells, is_ended = row
            if line < first_line:
                continue
            if not is_ended and len(cells) < width:
                self._dispatcher.warn_of_cut(f"the last line ({line}) is cut off and was dropped")
                return
            if not is_ended:  # editors and spreadsheets often write none, so unlike in a .vec the line is kept
                text = excerpt(self._layout.delimiter.join(cells))
                self._dispatcher.warn(
                    f"the last line, {text}, has no line end; remove it if the file was cut off there"
                )
            if len(cells) != width and (len(cells) < width or any(cells[width:])):
                raise self._refuse(row, "differs from the other rows in its number of columns")
            if not cells[0][:1].isdigit() and _SUMMARY.fullmatch(next(filter(None, cells), "")):
                raise self._refuse(row, "is a summary and no sample; remove the row")
            yield row

    def deliver(self, batch: list[Row]) -> None:
        groups: dict[tuple[str, ...], list[Row]] = {} if self._keys else {(): batch}
        for row in batch if self._keys else ():
            key = tuple(normalize("NFKC", row.cells[at]) for at in self._keys.values())
            groups.setdefault(key, []).append(row)
        if self._keys:  # the decimal mark is told from all rows, since one vector's few may leave it open
            for at, numbers in [(self._value_at, self._values), (self._time_at, self._times)]:
                if at is not None:
                    numbers.settle_mark([row.cells[at] for row in batch], [row.line for row in batch])
        for key, rows in groups.items():
            self._dispatcher.deliver(self._vector(key, rows), self._samples(rows))
        for at in self._further:
            if len(batch) >= _ROWS_OF_A_VALUE * (count := len({row.cells[at] for row in batch})) and count > 1:
                self._dispatcher.warn(
                    f"rows that differ in the column {excerpt(self._layout.names[at])} are taken together; "
                    "if it tells measurements apart, make it a part of their names"
                )
        self._further = []
        for at, labels in list(self._labels.items()):
            labels.update(row.cells[at] for row in batch)
            if len(labels) > 1:
                del self._labels[at]
                self._dispatcher.warn(
                    f"all rows are taken as one vector, although they differ in column {at + 1}; "
                    "if that column tells different quantities apart, give it the heading 'name'"
                )

    def _samples(self, rows: list[Row]) -> Samples:
        lines, cells = [row.line for row in rows], [row.cells[self._value_at] for row in rows]
        if self._time_at is None:
            return Samples(self._values.convert(cells, lines))
        samples = timed_samples(cells, [row.cells[self._time_at] for row in rows], lines, self._values, self._times)
        assert samples.times is not None
        return Samples(samples.values, samples.times * self._seconds)

    def _vector(self, key: tuple[str, ...], rows: list[Row]) -> Vector:
        units = [] if self._unit_at is None else [(row, row.cells[self._unit_at]) for row in rows]
        units = [(row, unit) for row, unit in units if row.cells[self._value_at] not in MISSING]
        if key not in self._vectors:
            if (
                other := self._spellings.setdefault("\n".join(key).casefold().replace(".\n", "\n").rstrip("."), key)
            ) != key:
                spellings = " and ".join(excerpt(" ".join(parts)) for parts in (other, key))
                self._dispatcher.warn(f"{spellings} are taken for two vectors; spell them alike if they are one")
            unit = units[0][1] if units else ""
            self._vectors[key] = self._declare(dict(zip(self._keys, key, strict=True)), unit, rows[0]), unit
        vector, own_unit = self._vectors[key]
        for row, unit in units:
            if unit != own_unit:
                raise self._refuse(row, f"has another unit than {own_unit!r} before it; convert the values to one")
        return vector

    def _declare(self, parts: dict[str, str], unit: str, row: Row) -> Vector:
        # Spreadsheets leave a cell empty to mean "as above". A column that is empty throughout is harmless.
        is_left_out = (not text and any(key[at] for key in self._vectors) for at, text in enumerate(parts.values()))
        if parts.get("name") == "" or any(is_left_out):
            raise self._refuse(row, "does not say which vector it belongs to; fill in its empty cells")
        heading = read_heading(self._layout.names[self._value_at], unit) if unit else self._heading
        # Each table counts as a run, unless it names its runs.
        run_id = " ".join(filter(None, [os.path.normpath(self._dispatcher.file), parts.get("run")]))
        run = self._runs.setdefault(run_id, RunHeader(run_id))
        named = read_heading(parts["name"]) if "name" in parts else heading
        measured = heading if heading.unit or heading.unclear_unit else named
        vector = Vector(run, parts.get("module", ""), named.name or "value", has_times=self._time_at is not None)
        vector.attributes = {"unit": measured.unit} if measured.unit else {}
        vector.unclear_unit = measured.unclear_unit
        return self._dispatcher.declare(vector)

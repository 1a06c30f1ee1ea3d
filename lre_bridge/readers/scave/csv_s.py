"""opp_scavetool's CSV-S export, the one for spreadsheets: as it was written, or after a spreadsheet has saved it."""

import re
from collections.abc import Iterable, Iterator
from io import BufferedIOBase
from itertools import chain, groupby, islice

from lre_bridge.errors import InputError
from lre_bridge.readers.formats import CSV_S_OPENING
from lre_bridge.readers.model import Dispatcher, RunHeader, Samples, Scalar, Vector
from lre_bridge.readers.sca.fields import FIELDS, items_of_statistic
from lre_bridge.readers.tables.numbers import NumberColumn, timed_samples
from lre_bridge.readers.tables.rows import Row, TableText
from lre_bridge.readers.tokens import excerpt

MAX_LINE_BYTES = 16 << 20  # the horizontal layout has a whole vector in a line
_BATCH_CELLS = 200_000
_TITLE = re.compile(r"(?P<name>.*?) (?P<module>\S+) \((?P<itervars>(?:\$.*, )?)#(?P<repetition>\d*) - (?P<run>.+)\)")
_SECTION = re.compile(r"\*{4} ([A-Z]+) \*{4}")
_CONFIG_IN_RUN_ID = re.compile(r"(.+)-\d+-\d{8}-[\d:]+-\d+")


def read_csv_s(
    stream: BufferedIOBase, head: bytes, dispatcher: Dispatcher, column: str | int | None, decimal_mark: str | None
) -> None:
    """`column` picks one vector of the vertical layout, by its title or by the number of its column of values."""
    export = _Export(dispatcher, _separator(head), decimal_mark)
    section = ""

    def section_of(row: Row) -> str:
        nonlocal section
        if heading := _SECTION.fullmatch(row.cells[0]):
            section = heading[1]
        return "heading" if heading else section

    rows = TableText(stream, dispatcher, MAX_LINE_BYTES).rows(export.separator)
    for name, own in groupby(rows, section_of):
        if name not in ("heading", "PARAMETERS"):
            export.read_section(own, column)
    lost = "units, and the attributes that tell which vectors to weight by time" if dispatcher.vectors else "units"
    dispatcher.warn(
        f"a CSV-S export loses precision, so a value on a level may fall on its other side. It also leaves out {lost}. "
        "Prefer the result files themselves, or an export with -F CSV-R"
    )


def _separator(head: bytes) -> str:
    opening = CSV_S_OPENING.search(head)
    assert opening
    return next(filter(None, opening.groups())).decode()


class _Export:
    def __init__(self, dispatcher: Dispatcher, separator: str, decimal_mark: str | None) -> None:
        self.separator = separator
        self._dispatcher = dispatcher
        self._decimal_mark = decimal_mark
        self._runs: dict[str, RunHeader] = {}

    def read_section(self, rows: Iterator[Row], column: str | int | None) -> None:
        header = next((row for row in rows if "module" in row.cells or any(map(_TITLE.fullmatch, row.cells))), None)
        if header is None:
            return
        if "module" not in header.cells:
            self._read_pairs_of_columns(header, rows, column)
        elif "rowtype" in header.cells:
            self._read_pairs_of_rows(header.cells, rows)
        else:
            self._read_scalars(header.cells, rows)

    def _run(self, run_id: str, repetition: str, itervars: dict[str, str]) -> RunHeader:
        if run_id not in self._runs:
            config = _CONFIG_IN_RUN_ID.fullmatch(run_id)
            attributes = {"repetition": repetition} | ({"configname": config[1]} if config else {})
            self._runs[run_id] = RunHeader(run_id, attributes, itervars)
        return self._runs[run_id]

    def _numbers(self) -> NumberColumn:
        return NumberColumn(self._dispatcher.file, self.separator, self._decimal_mark)

    def _read_pairs_of_columns(self, header: Row, rows: Iterator[Row], column: str | int | None) -> None:
        titles = {at: title for at, cell in enumerate(header.cells) if (title := _TITLE.fullmatch(cell))}
        for at, cell in enumerate(header.cells):
            if cell and at not in titles:
                self._dispatcher.warn(f"column {at + 1}, {excerpt(cell)}, is no exported vector, and was passed over")
            elif cell and at - 1 in titles:
                raise InputError(f"{self._dispatcher.file}: the values of column {at} are missing; export it again")
        if column is not None:
            asked = str(column)
            titles = {at: title for at, title in titles.items() if asked in (title[0], title["name"], str(at + 2))}
            if not titles:
                raise InputError(
                    f"{self._dispatcher.file}: no vector has its values in the column {asked!r}; in a CSV-S export, "
                    "leave out --column and choose vectors with --select"
                )
        vectors = {at: (self._declare(title), self._numbers(), self._numbers()) for at, title in titles.items()}
        width = max(titles, default=0) + 2
        while batch := list(islice(rows, max(1, _BATCH_CELLS // width))):
            if not batch[-1].is_ended and len(batch[-1].cells) < len(header.cells):
                self._dispatcher.warn_of_cut(f"the last line ({batch.pop().line}) is cut off and was dropped")
            elif not batch[-1].is_ended:
                self._dispatcher.warn(f"the last line ({batch[-1].line}) has no line end; remove it if it was cut off")
            lines = [row.line for row in batch]
            columns = list(zip(*((row.cells + [""] * width)[:width] for row in batch), strict=True)) or [()] * width
            for at, (vector, times, values) in vectors.items():
                self._dispatcher.deliver(vector, timed_samples(columns[at + 1], columns[at], lines, values, times))

    def _declare(self, title: re.Match[str]) -> Vector:
        itervars = RunHeader(attributes={"iterationvars": title["itervars"].removesuffix(", ")}).itervars
        run = self._run(title["run"], title["repetition"], itervars)
        return self._dispatcher.declare(Vector(run, title["module"], title["name"]))

    def _items(self, names: list[str], rows: Iterable[Row]) -> Iterator[tuple[Row, RunHeader, str, str, list[str]]]:
        """Rows of run, iteration variables, repetition, module and name, and the cells after these."""
        at = names.index("module")
        for row in rows:
            if not row.is_ended:
                self._dispatcher.warn(f"the last line ({row.line}) has no line end; remove it if it was cut off")
            if len(row.cells) < at + 3:
                raise InputError(f"{self._dispatcher.file}, line {row.line}: the row has too few cells")
            itervars = {name: cell for name, cell in zip(names[1 : at - 1], row.cells[1:], strict=False) if cell}
            run = self._run(row.cells[0], row.cells[at - 1], itervars)
            yield row, run, row.cells[at], row.cells[at + 1], row.cells[at + 2 :]

    def _read_pairs_of_rows(self, names: list[str], rows: Iterator[Row]) -> None:
        """Vectors in the horizontal layout, or histograms, of which the fields are read."""
        columns = names[names.index("name") + 1 :]
        times: list[str] = []
        for row, run, module, name, cells in self._items(names, rows):
            if columns[0] != "rowtype":
                if any(cells[: columns.index("rowtype")]):
                    self._deliver_fields(row, Scalar(run, module, name), dict(zip(columns, cells, strict=False)))
            elif cells[0] == "TIME":
                times = cells[1:]
            else:
                length = max(len(times), len(cells) - 1)
                values, times = (list(islice(chain(own, [""] * length), length)) for own in (cells[1:], times))
                samples: Samples = timed_samples(values, times, [row.line] * length, self._numbers(), self._numbers())
                self._dispatcher.deliver(self._dispatcher.declare(Vector(run, module, name)), samples)
                times = []

    def _read_scalars(self, names: list[str], rows: Iterator[Row]) -> None:
        columns = names[names.index("name") + 1 :]
        for row, run, module, name, cells in self._items(names, rows):
            if columns[0] == "value":
                self._dispatcher.deliver_item(Scalar(run, module, name, value=self._number(cells[0], row)))
            else:
                self._deliver_fields(row, Scalar(run, module, name), dict(zip(columns, cells, strict=False)))

    def _deliver_fields(self, row: Row, item: Scalar, cells: dict[str, str]) -> None:
        fields = {field: self._number(cell, row) for field, cell in cells.items() if field in FIELDS and cell}
        for scalar in items_of_statistic(item.run, item.module, item.name, {}, fields):
            self._dispatcher.deliver_item(scalar)

    def _number(self, cell: str, row: Row) -> float:
        return float(self._numbers().convert([cell], [row.line])[0])

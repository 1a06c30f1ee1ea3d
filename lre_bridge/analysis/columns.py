"""The scalars of a measurement's runs, side by side."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from lre_bridge.engine.settings import Settings
from lre_bridge.engine.statistic import Statistic
from lre_bridge.errors import InputError
from lre_bridge.language.units import factor_between, natural_order
from lre_bridge.readers.model import Scalar
from lre_bridge.readers.selection import Selection
from lre_bridge.runs.arithmetic import Values
from lre_bridge.runs.run import Run

TABLE_CELLS = 1 << 22  # values in memory at once
_PLAIN = Settings()


class RecordedTwice(InputError):
    """A scalar has several values in one run."""


def unit_of(scalar: Scalar) -> str:
    """OMNeT++ gives each recorder the unit of its source, also one that counts, or that takes the size of a packet."""
    return _unit(scalar.name, scalar.unit, scalar.attributes.get("source", ""), scalar.is_field)


@lru_cache(maxsize=4096)
def _unit(name: str, unit: str, source: str, is_field: bool) -> str:
    recorded, _, mode = name.rpartition(":")
    if recorded and (
        mode.partition("(")[0] == "count" or (is_field and mode in ("sumweights", "numbins", "underflows", "overflows"))
    ):
        return ""
    return Statistic("", "", recorded if is_field else name, unit, {}, {"source": source}).known_unit(_PLAIN)


class Columns:
    def __init__(self, catalogue: Sequence[Scalar], runs: Sequence[Run], selection: Selection) -> None:
        self.runs = len(runs)
        self._runs, self._catalogue, self._selection = runs, catalogue, selection
        # Scalars that differ only in their title or the like share a column.
        self._columns = np.empty(len(catalogue), np.int64)
        firsts: dict[tuple[str, str, str], int] = {}
        is_present, first_numbers = np.zeros(len(catalogue), bool), self._read(runs[0])[0].tolist()
        for run in runs:
            is_present[self._read(run)[0]] = True
        is_present[first_numbers] = False
        others = sorted(np.flatnonzero(is_present).tolist(), key=lambda at: natural_order(catalogue[at].full_name))
        for number in [*first_numbers, *others]:
            scalar = catalogue[number]
            self._columns[number] = firsts.setdefault((scalar.module, scalar.name, scalar.unit), number)
        self.scalars = {number: catalogue[number] for number in firsts.values()}
        if selection and selection.goes_by_names:
            self.scalars = {number: scalar for number, scalar in self.scalars.items() if selection(scalar)}
        self._order = list(self.scalars)
        self._rows: dict[int, int] = {}
        self._table, self._twice = np.empty((0, len(runs))), set[int]()

    def values(self, numbers: Sequence[int]) -> Values:
        """In the unit of the first. Raises InputError if they cannot be put together."""
        if not all(number in self._rows for number in numbers):
            self._load(numbers)
        if self._twice.intersection(numbers):
            raise RecordedTwice("one run has recorded this scalar several times, with different values")
        units = [unit_of(self.scalars[number]) for number in numbers]
        table = self._table[[self._rows[number] for number in numbers]]
        if len(set(units)) > 1:
            try:
                table *= np.array([factor_between(unit, units[0]) for unit in units])[:, np.newaxis]
            except ValueError as error:
                raise InputError(f"{error}, so these scalars cannot be put together; narrow the name") from None
        return Values(table, units[0], tuple(self.scalars[number].module for number in numbers))

    def _read(self, run: Run) -> tuple[np.ndarray, np.ndarray]:
        numbers, values = run.read_scalars()
        if self._selection.goes_by_names:
            return numbers, values
        file = next((file for file in run.files if ".sca" in file), run.files[0] if run.files else "")
        kept = [self._selection(replace(self._catalogue[at], run=run.header, file=file)) for at in numbers.tolist()]
        return numbers[np.array(kept, bool)], values[np.array(kept, bool)]

    def _load(self, needed: Sequence[int]) -> None:
        """Also those that come after them, as far as there is room."""
        first = self._order.index(needed[0])
        numbers = list(dict.fromkeys([*needed, *self._order[first : first + TABLE_CELLS // self.runs]]))
        self._rows = {number: row for row, number in enumerate(numbers)}
        rows = np.full(len(self._catalogue), -1)
        rows[numbers] = np.arange(len(numbers))
        self._table = np.full((len(numbers), self.runs), np.nan)
        for place, run in enumerate(self._runs):
            own, values = self._read(run)
            own = rows[self._columns[own]]
            own, values, column = own[own >= 0], values[own >= 0], self._table[:, place]
            column[own] = values
            if (differs := column[own] != values).any():
                self._twice.update(numbers[row] for row in own[differs & ~(np.isnan(values) & np.isnan(column[own]))])

"""The scalars of a measurement's runs, side by side."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import compress
from typing import NamedTuple

import numpy as np

from lre_bridge.engine.remark import Remarks, remark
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


class Blanks(NamedTuple):
    """The scalars that are NaN in some of these runs, and those that have a value in some, by module and name."""

    blank: set[tuple[str, str]]
    valued: set[tuple[str, str]]

    @classmethod
    def of(cls, catalogue: Sequence[Scalar], runs: Sequence[Run]) -> "Blanks":
        seen = np.zeros((2, len(catalogue)), bool)
        for numbers, values in (run.read_scalars() for run in runs):
            seen[np.where(np.isnan(values), 0, 1), numbers] = True
        return cls(*({(one.module, one.name) for one in compress(catalogue, row)} for row in seen))


class Columns:
    def __init__(
        self,
        catalogue: Sequence[Scalar],
        runs: Sequence[Run],
        selection: Selection,
        blanks: Callable[[], Blanks] = lambda: Blanks(set(), set()),
    ) -> None:
        """`blanks` gives those of the whole table."""
        self._blanks = blanks
        self.runs = len(runs)
        self._runs, self._catalogue, self._selection = runs, catalogue, selection
        # Scalars that differ only in their title or the like share the number of the first.
        self._shared = np.empty(len(catalogue), np.int64)
        self.scalars: dict[int, Scalar] = {}
        firsts: dict[tuple[str, str, str], int] = {}
        for number in self._present():
            scalar = catalogue[number]
            self._shared[number] = first = firsts.setdefault((scalar.module, scalar.name, scalar.unit), number)
            if first == number and (not selection.goes_by_names or selection(scalar)):
                self.scalars[number] = scalar
        self._twice: set[int] = set()
        self._places: dict[int, int] = {}  # of the loaded scalars in the table
        self._table = np.empty((len(runs), 0))
        self._reads_ahead = True

    @property
    def cells(self) -> int:
        """How many values it holds in memory."""
        return self._table.size

    def forget(self) -> None:
        """From now on it holds no values, and reads only those that are asked for."""
        self._places, self._table, self._reads_ahead = {}, np.empty((self.runs, 0)), False

    def values(self, numbers: Sequence[int]) -> Values:
        """In the unit of the first. Raises InputError if they cannot be put together."""
        if not self._reads_ahead:
            table = self._load(numbers).T
        else:
            if not all(number in self._places for number in numbers):
                self._read_ahead(numbers)
            table = self._table.take([self._places[number] for number in numbers], axis=1).T
        if self._twice.intersection(numbers):
            raise RecordedTwice("one run has recorded this scalar several times, with different values")
        table, units = np.ascontiguousarray(table), [unit_of(self.scalars[number]) for number in numbers]
        if len(set(units)) > 1:
            try:
                table *= np.array([factor_between(unit, units[0]) for unit in units])[:, np.newaxis]
            except ValueError as error:
                raise InputError(f"{error}, so these scalars cannot be put together; narrow the name") from None
        return Values(table, units[0], tuple(self.scalars[number].module for number in numbers))

    def left_out(self, numbers: Sequence[int], values: Values, name: str) -> Remarks:
        """What is to be said when these scalars are reduced over their modules, which leaves out each NaN."""
        remarks, has_value = Remarks(), ~np.isnan(values.numbers)
        is_ever_valued = has_value.any(axis=1)
        if lacking := int(((~has_value[is_ever_valued]).any(axis=0) & has_value.any(axis=0)).sum()):
            remarks.reservations.append(remark("some_without_value", count=lacking, name=name))
        # A module that only sends has no delay in any measurement, unlike one that is starved in this one.
        idle = [self.scalars[number] for number in compress(numbers, ~is_ever_valued)] if has_value.any() else []
        if starved := [one.module for one in idle if (one.module, one.name) in self._blanks().valued]:
            remarks.reservations.append(remark("without_value_here", modules=starved, name=name))
        elif idle:
            modules = [one.module for one in idle]
            remarks.notes.append(remark("never_a_value", count=len(idle), modules=modules, name=name))
        return remarks

    def _present(self) -> list[int]:
        """The numbers of the first run's scalars in its order, and then those that only other runs have."""
        first = self._read(self._runs[0])[0]
        is_present = np.zeros(len(self._catalogue), bool)
        for run in self._runs:
            is_present[self._read(run)[0]] = True
        is_present[first] = False
        others = np.flatnonzero(is_present).tolist()
        return first.tolist() + sorted(others, key=lambda number: natural_order(self._catalogue[number].full_name))

    def _read(self, run: Run) -> tuple[np.ndarray, np.ndarray]:
        numbers, values = run.read_scalars()
        if self._selection.goes_by_names:
            return numbers, values
        file = next((file for file in run.files if ".sca" in file), run.files[0] if run.files else "")
        kept = [self._selection(replace(self._catalogue[at], run=run.header, file=file)) for at in numbers.tolist()]
        return numbers[np.array(kept, bool)], values[np.array(kept, bool)]

    def _read_ahead(self, needed: Sequence[int]) -> None:
        """Also loads those that come after them, as far as there is room."""
        order = list(self.scalars)
        first = order.index(needed[0])
        numbers = list(dict.fromkeys([*needed, *order[first : first + TABLE_CELLS // self.runs]]))
        self._places, self._table = {number: place for place, number in enumerate(numbers)}, self._load(numbers)

    def _load(self, numbers: Sequence[int]) -> np.ndarray:
        """A row for each run."""
        all_places = np.full(len(self._catalogue), -1)
        all_places[numbers] = np.arange(len(numbers))
        table, layout = np.full((self.runs, len(numbers)), np.nan), None
        for row, run in zip(table, self._runs, strict=True):
            own, values = self._read(run)
            if layout != own.tobytes():  # most runs have the same scalars in the same order
                layout, places = own.tobytes(), all_places[self._shared[own]]
                wanted = np.flatnonzero(places >= 0)
                places = places[wanted]
                has_repeats = np.bincount(places).max(initial=0) > 1
            row[places] = values = values[wanted]
            if has_repeats:
                differs = (row[places] != values) & ~(np.isnan(values) & np.isnan(row[places]))
                self._twice.update(numbers[place] for place in places[differs])
        return table

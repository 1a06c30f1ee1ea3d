"""Takes from files the scalars, histograms and parameters that are needed, and what they say of a run's end."""

import struct
from collections import defaultdict
from dataclasses import dataclass, field, replace
from functools import lru_cache, partial

import numpy as np

from lre_bridge.language.names import looks_like_drops, name_of, statistic_behind
from lre_bridge.readers.model import Histogram, Parameter, ResultItem, RunHeader, Scalar
from lre_bridge.readers.sca._items import SKIPPED, ItemScanner
from lre_bridge.readers.sca.fields import describes_bins
from lre_bridge.readers.sca.text import classify
from lre_bridge.runs.inquiry import Inquiry
from lre_bridge.runs.run import END_SCALAR, STOPPED, Run, state_after
from lre_bridge.runs.spool import Parcel, Spool
from lre_bridge.runs.table import RunTable

OUR_SCALARS = ":lre:"  # in the names of the answers that the library records
_NO_RUN = RunHeader()


@dataclass
class Taken:
    """From one run in one file."""

    numbers: bytearray = field(default_factory=bytearray)  # of 32 bits each
    values: bytearray = field(default_factory=bytearray)
    histograms: list[Histogram] = field(default_factory=list)
    parameters: dict[str, str] = field(default_factory=dict)

    def keep(self, run: Run, spool: Spool) -> None:
        if self.numbers:
            run.scalars.append((Parcel.of(spool, (bytes(self.numbers), bytes(self.values))), None))
        if self.histograms:
            run.histograms.append(Parcel.of(spool, self.histograms))


class ScalarCollector:
    """One serves all the files of a table, so that each kind of scalar is looked at once."""

    def __init__(self, inquiry: Inquiry, table: RunTable) -> None:
        self.scanner = ItemScanner(partial(classify, number_of=self._number_of))
        self._inquiry, self._table = inquiry, table
        self._parameters = [
            name_of(node.name) for one in inquiry.variables.values() for node in one.walk() if node.name
        ]
        self._taken: dict[RunHeader, Taken] = defaultdict(Taken)
        self._is_wanted: dict[tuple[str, str, str], bool] = {}
        self._is_context = bytearray()  # by number: it tells something of the run or of its vectors

    def take(self, item: ResultItem) -> None:
        taken = self._taken[item.run]
        if (number := self._number_of(item)) == SKIPPED:
            return
        if isinstance(item, Scalar):
            taken.numbers += struct.pack("i", number)
            taken.values += struct.pack("d", item.value)
        elif isinstance(item, Histogram):
            taken.histograms.append(replace(item, run=_NO_RUN))
        elif isinstance(item, Parameter):
            taken.parameters[item.full_name] = item.text

    def take_numbered(self, run: RunHeader, numbers: np.ndarray, values: np.ndarray) -> None:
        taken = self._taken[run]
        taken.numbers += numbers.tobytes()
        taken.values += values.tobytes()

    def finish_file(self) -> dict[RunHeader, Taken]:
        all_taken, self._taken = self._taken, defaultdict(Taken)
        return all_taken

    def give(self, run: Run, taken: Taken, scalar_count: int) -> list[Scalar]:
        """Tells a run what its scalars say of it. Returns those that tell how its vectors are to be read."""
        context = []
        if 1 in self._is_context:
            numbers, values = np.frombuffer(taken.numbers, np.int32), np.frombuffer(taken.values)
            for at in np.flatnonzero(np.frombuffer(self._is_context, bool)[numbers]).tolist():
                kind = self._table.catalogue[numbers[at]]
                context.append(Scalar(run.header, kind.module, kind.name, kind.attributes, value=float(values[at])))
        run.parameters |= taken.parameters
        _read_context(run, context, scalar_count)
        return context

    def _number_of(self, item: ResultItem) -> int:
        key = item.kind, item.module, item.name
        if (is_wanted := self._is_wanted.get(key)) is None:
            is_wanted = self._is_wanted[key] = self._wants(item)
        if not (is_wanted and isinstance(item, Scalar)):
            return 0 if is_wanted else SKIPPED
        number = self._table.number_of(item)
        if number >= len(self._is_context):
            self._table.catalogue[number] = replace(item, run=_NO_RUN, attributes=dict(item.attributes))
            self._is_context += bytes(map(self._tells_of_run, self._table.catalogue[len(self._is_context) :]))
        return number

    def _wants(self, item: ResultItem) -> bool:
        """By its name alone. A filter on anything else is applied once the table is complete."""
        inquiry = self._inquiry
        if isinstance(item, Parameter):
            return any(name.matches(item.module, (item.name,)) for name in self._parameters)
        if isinstance(item, Scalar) and not describes_bins(item):
            self._table.scalar_names.setdefault(item.name, item.module)
        if inquiry.subjects.matching(item) or (isinstance(item, Scalar) and self._tells_of_run(item)):
            return True
        if not (inquiry.takes_all_selected and isinstance(item, Scalar)):
            return False
        if not inquiry.selection:
            return not describes_bins(item)
        return not inquiry.selection.goes_by_names or inquiry.selection(item)

    def _tells_of_run(self, scalar: Scalar) -> bool:
        name = scalar.name
        if name == END_SCALAR or OUR_SCALARS in name:
            return True
        return (":timeavg" in name and self._inquiry.may_need_streams) or (
            self._inquiry.minds_drops and _counts_drops(name)
        )


@lru_cache(maxsize=4096)
def _counts_drops(name: str) -> bool:
    return name.endswith(":count") and looks_like_drops(name)


def _read_context(run: Run, context: list[Scalar], scalar_count: int) -> None:
    ours, end = 0, None
    for scalar in context:
        ours += OUR_SCALARS in scalar.name
        if scalar.name == END_SCALAR:
            end = end or scalar
        elif _counts_drops(scalar.name):
            run.drops.append((scalar.module, statistic_behind(scalar.name), scalar.value))
    if end:
        run.state, run.end_time = state_after(end.attributes.get("cause", "")), end.value
    elif 0 < ours < scalar_count:  # an earlier library recorded no end, and most often had stopped the run
        run.state = STOPPED
    run.scalar_count += scalar_count - ours

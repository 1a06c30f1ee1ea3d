"""Rows of run, type, module, name, attribute and data: the layout of CSV-R exports and of scave's raw frames."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from lre_bridge.readers.model import Dispatcher, Parameter, RunHeader, Samples, Scalar, Vector
from lre_bridge.readers.sca.fields import FIELDS, exported_bins, items_of_statistic

RUN_PARTS = {"runattr": "attributes", "itervar": "declared_itervars", "config": "config"}
_REORDERED = "the rows were sorted or filtered, so that attributes are apart from what they describe; export it again"

Numbers = Callable[[Any], np.ndarray | None]  # the numbers in a cell, or None if it is blank


class Record(NamedTuple):
    run: str
    type: str
    module: str
    name: str
    key: str
    value: str
    data: Mapping[str, Any]  # the further cells, by their columns' names
    place: str = ""  # for messages


class RecordError(ValueError):
    """Its arguments are the record and what is wrong with it."""


def read_records(records: Iterable[Record], numbers: Numbers, dispatcher: Dispatcher) -> None:
    """A run's own rows must come first, and an item's attributes right after the item."""
    runs: dict[str, RunHeader] = {}
    runs_with_items = set()
    item: Record | None = None
    attributes: dict[str, str] = {}
    for record in records:
        if record.run not in runs:
            runs[record.run] = RunHeader(record.run, described=False)
        if record.type == "attr":
            if not item or (item.run, item.module, item.name) != (record.run, record.module, record.name):
                raise RecordError(record, _REORDERED)
            attributes[record.key] = record.value
        elif record.type in RUN_PARTS:
            run = runs[record.run]
            part = getattr(run, RUN_PARTS[record.type])
            if record.run in runs_with_items and record.key not in part:
                raise RecordError(record, _REORDERED)
            part.setdefault(record.key, record.value)
            run.described = run.described or record.type == "runattr"
        else:
            if item:
                deliver_record(item, runs[item.run], attributes, numbers, dispatcher)
            item, attributes = record, {}
            runs_with_items.add(record.run)
    if item:
        deliver_record(item, runs[item.run], attributes, numbers, dispatcher)


def deliver_record(
    item: Record, run: RunHeader, attributes: dict[str, str], numbers: Numbers, dispatcher: Dispatcher
) -> None:
    def cell(column: str) -> np.ndarray | None:
        try:
            return numbers(item.data.get(column))
        except (TypeError, ValueError) as error:
            raise RecordError(item, f"in the {column} of {item.module}.{item.name}, {error}") from None

    def number(column: str) -> float:
        found = cell(column)
        if found is not None and len(found) > 1:
            raise RecordError(item, f"the {column} of {item.module}.{item.name} is more than one number")
        return float(found[0]) if found is not None and len(found) else np.nan

    if item.type == "vector":
        values, times = cell("vecvalue"), cell("vectime")
        values = np.empty(0) if values is None else values
        if times is not None and len(times) != len(values):
            raise RecordError(item, f"{item.module}.{item.name} has {len(times):,} times, but {len(values):,} values")
        vector = Vector(run, item.module, item.name, attributes, has_times=times is not None)
        dispatcher.deliver(dispatcher.declare(vector), Samples(values, times))
    elif item.type == "scalar":
        dispatcher.deliver_item(Scalar(run, item.module, item.name, attributes, value=number("value")))
    elif item.type in ("statistic", "histogram"):
        fields = {column: number(column) for column in FIELDS if column in item.data}
        edges, weights = cell("binedges"), cell("binvalues")
        bins = () if edges is None else exported_bins(edges, () if weights is None else weights, fields)
        fields = {key: value for key, value in fields.items() if key not in ("underflows", "overflows")}
        for part in items_of_statistic(run, item.module, item.name, attributes, fields, bins):
            dispatcher.deliver_item(part)
    elif item.type in ("param", "parameter"):
        dispatcher.deliver_item(Parameter(run, item.module, item.name, text=str(item.data.get("value", ""))))
    elif item.type != "type":  # the first row of an appended export
        dispatcher.warn(f"rows of the type {item.type[:40]!r} are unknown, and were passed over")

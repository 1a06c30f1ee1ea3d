"""Rows of run, type, module, name, attribute and data: the layout of CSV-R exports and of scave's raw frames."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

from lre_bridge.readers.model import Dispatcher, RunHeader, Samples, Vector

Loader = Callable[[], Samples]


class Record(NamedTuple):
    run: str
    type: str
    module: str
    name: str
    key: str
    value: str
    load: Loader | None = None  # of a vector's row


def read_records(records: Iterable[Record], dispatcher: Dispatcher) -> None:
    """A run's rows must come before its vectors, and a vector's attributes right after it."""
    runs: dict[str, RunHeader] = {}
    waiting: tuple[Vector, Loader] | None = None
    for record in records:
        if record.run not in runs:
            runs[record.run] = RunHeader(record.run)
        run = runs[record.run]
        if record.type == "attr":
            if waiting and (waiting[0].run, waiting[0].module, waiting[0].name) == (run, record.module, record.name):
                waiting[0].attributes[record.key] = record.value
            continue
        if waiting:
            dispatcher.deliver(waiting[0], waiting[1]())
            waiting = None
        if record.load:
            waiting = dispatcher.declare(Vector(run, record.module, record.name)), record.load
        elif part := {"runattr": "attributes", "itervar": "declared_itervars", "config": "config"}.get(record.type):
            getattr(run, part).setdefault(record.key, record.value)
    if waiting:
        dispatcher.deliver(waiting[0], waiting[1]())

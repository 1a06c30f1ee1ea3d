"""SQLite .vec files, opened so that nothing is written to them or beside them."""

import shutil
import sqlite3
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from itertools import pairwise
from pathlib import Path

import numpy as np

from lre_bridge.errors import InputError
from lre_bridge.readers.model import Dispatcher, Need, RunHeader, Samples, Vector
from lre_bridge.readers.tokens import decode

_PAGE_ROWS = 100_000  # each page is a query of its own, so a running simulation is never locked out for long


def read_sqlite(path: Path, dispatcher: Dispatcher) -> None:
    try:
        with _connect(path) as database:
            _read(database, dispatcher, path.stat().st_size)
    except (sqlite3.Error, KeyError, TypeError, OverflowError) as error:
        raise InputError(f"{dispatcher.file}: this SQLite file is damaged ({error})") from None


@contextmanager
def _connect(path: Path) -> Iterator[sqlite3.Connection]:
    with ExitStack() as stack:
        path = path.resolve()
        logs = [
            log for ending in ("-journal", "-wal") if (log := Path(f"{path}{ending}")).exists() and log.stat().st_size
        ]
        with open(path, "rb") as file:
            write_ahead = file.read(19)[18:] == b"\x02"
        # SQLite has to write to apply an unfinished log, and creates files beside a write-ahead database.
        if logs:
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="lre-")))
            for original in (path, *logs):
                shutil.copyfile(original, folder / original.name)
            address = (folder / path.name).as_uri()
        else:
            address = path.as_uri() + ("?immutable=1" if write_ahead else "?mode=ro")
        database = stack.enter_context(closing(sqlite3.connect(address, uri=True, timeout=30)))
        database.text_factory = decode
        yield database


def _read(database: sqlite3.Connection, dispatcher: Dispatcher, size: int) -> None:
    tables = {name for (name,) in database.execute("SELECT name FROM sqlite_master WHERE type = 'table'")}
    if not {"run", "vector", "vectorData"} <= tables:
        raise InputError(f"{dispatcher.file}: this is an SQLite database, but not one of OMNeT++'s result files")
    runs, exponents = _runs(database, tables)
    vectors = {
        key: dispatcher.declare(Vector(runs[run], str(module), str(name), has_events=True))
        for key, run, module, name in database.execute(
            "SELECT vectorId, runId, moduleName, vectorName FROM vector ORDER BY vectorId"
        )
    }
    if not vectors and "scalar" in tables and database.execute("SELECT 1 FROM scalar LIMIT 1").fetchone():
        raise InputError(
            f"{dispatcher.file}: this is an SQLite scalar file, which holds no samples; give the run's .vec"
        )
    for key, name, value in database.execute("SELECT vectorId, attrName, attrValue FROM vectorAttr"):
        vectors[key].attributes[name] = str(value)

    wanted = ",".join(str(int(key)) for key, vector in vectors.items() if dispatcher.wants(vector))
    (last_row,) = database.execute("SELECT coalesce(max(rowid), 0) FROM vectorData").fetchone()
    done = 0
    while done < last_row:
        (first,) = database.execute("SELECT min(rowid) FROM vectorData WHERE rowid > ?", (done,)).fetchone()
        until = min(first + _PAGE_ROWS - 1, last_row)
        page = f"FROM vectorData WHERE rowid BETWEEN {first} AND {until} AND +vectorId"  # + keeps SQLite off its index
        for key, count in database.execute(f"SELECT vectorId, count(*) {page} NOT IN ({wanted}) GROUP BY +vectorId"):
            vectors[key].count += count
        rows = database.execute(f"SELECT vectorId, eventNumber, simtimeRaw, value {page} IN ({wanted}) ORDER BY rowid")
        _deliver(rows.fetchall(), vectors, exponents, dispatcher)
        dispatcher.advance(size * until // last_row - size * done // last_row)
        done = until


def _runs(database: sqlite3.Connection, tables: set[str]) -> tuple[dict[int, RunHeader], dict[RunHeader, int]]:
    runs, exponents = {}, {}
    for key, name, exponent in database.execute("SELECT runId, runName, simtimeExp FROM run"):
        runs[key] = RunHeader(str(name))
        if not -18 <= exponent <= 0:
            raise sqlite3.DataError(f"a time resolution of 1e{exponent} s")
        exponents[runs[key]] = exponent
    for table, columns, order, part in [
        ("runAttr", "attrName, attrValue", "rowid", "attributes"),
        ("runItervar", "itervarName, itervarValue", "rowid", "declared_itervars"),
        ("runConfig", "configKey, configValue", "configOrder", "config"),
        ("runParam", "paramKey, paramValue", "paramOrder", "config"),
    ]:
        if table in tables:
            for key, name, value in database.execute(f"SELECT runId, {columns} FROM {table} ORDER BY {order}"):
                getattr(runs[key], part).setdefault(name, str(value))
    return runs, exponents


def _deliver(
    rows: list[tuple], vectors: dict[int, Vector], exponents: dict[RunHeader, int], dispatcher: Dispatcher
) -> None:
    if not rows:
        return
    columns = [[row[column] for row in rows] for column in range(4)]
    try:
        keys, events, ticks = (np.array(column, np.int64) for column in columns[:3])
        values = np.array(columns[3], np.float64)  # NULL becomes NaN, which is what it stands for
    except ValueError as error:
        raise sqlite3.DataError(error) from None
    order = np.argsort(keys, kind="stable")
    edges = [0, *(np.flatnonzero(np.diff(keys[order])) + 1).tolist(), len(order)]
    for first, last in pairwise(edges):
        own = order[first:last]
        vector = vectors[int(keys[own[0]])]
        vector.has_events = vector.has_events and bool(events[own[0]] >= 0)
        times = None
        if dispatcher.need(vector) == Need.EVERYTHING:
            per_second = 10 ** -exponents[vector.run]
            times = np.array([tick / per_second for tick in ticks[own].tolist()])  # Python's integers round only once
        dispatcher.deliver(vector, Samples(values[own], times, events[own] if vector.has_events else None))

"""SQLite .vec files, opened so that nothing is written to them or beside them."""

import errno
import math
import re
import shutil
import sqlite3
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from itertools import pairwise
from pathlib import Path

import numpy as np

from lre_bridge.errors import InputError
from lre_bridge.readers.decoding import decode
from lre_bridge.readers.model import Dispatcher, Parameter, ResultItem, RunHeader, Samples, Scalar, Vector
from lre_bridge.readers.sca.fields import items_of_statistic

_FIELD_COLUMNS = {"count": "statCount", "mean": "statMean", "stddev": "statStddev", "sum": "statSum"}
_FIELD_COLUMNS |= {"min": "statMin", "max": "statMax", "weights": "statWeights"}
_PAGE_ROWS = 100_000  # each page is a query of its own, so a running simulation is never locked out for long


def read_sqlite(path: Path, dispatcher: Dispatcher) -> None:
    try:
        with _connect(path) as database:
            _read(database, dispatcher, path.stat().st_size)
    except (sqlite3.Error, KeyError, TypeError, OverflowError) as error:
        if "locked" in str(error):
            raise InputError(f"{dispatcher.file}: another program keeps it locked; try again when it is done") from None
        raise InputError(f"{dispatcher.file}: this SQLite file is damaged ({error})") from None


@contextmanager
def temporary_folder() -> Iterator[Path]:
    """For a copy of a database. A full disk is not blamed on the input."""
    try:
        with tempfile.TemporaryDirectory(prefix="lre-") as folder:
            yield Path(folder)
    except OSError as error:
        if error.errno not in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise
        raise InputError(
            f"cannot write a temporary copy in {tempfile.gettempdir()} ({error.strerror}); "
            "set TMPDIR to a folder with more room"
        ) from None


@contextmanager
def _connect(path: Path) -> Iterator[sqlite3.Connection]:
    """In place where that can be done, because only SQLite's own locks keep a file consistent while it is written."""
    path = path.resolve()
    with open(path, "rb") as file:
        write_ahead = file.read(19)[18:] == b"\x02"
    logs = [log for ending in ("-journal", "-wal") if (log := Path(f"{path}{ending}")).exists() and log.stat().st_size]
    # Beside a write-ahead database that nobody has open, SQLite would create files.
    is_idle = write_ahead and not Path(f"{path}-shm").exists()
    with ExitStack() as stack:
        database = None
        if not (is_idle and logs):
            address = _uri(path) + ("?immutable=1" if is_idle else "?mode=ro")
            database = stack.enter_context(closing(sqlite3.connect(address, uri=True, timeout=30)))
        if database is None or (logs and _needs_recovery(database)):
            folder = stack.enter_context(temporary_folder())
            for original in (path, *logs):
                shutil.copyfile(original, folder / original.name)
            database = stack.enter_context(closing(sqlite3.connect(folder / path.name)))
        database.text_factory = decode
        yield database


def _uri(path: Path) -> str:
    """SQLite refuses a host, so that of a Windows share becomes part of the path."""
    return re.sub("^file://(?!/)", "file:////", path.as_uri())


def _needs_recovery(database: sqlite3.Connection) -> bool:
    """Whether a writer has died in mid-transaction. Undoing its work means writing, which is done to a copy."""
    try:
        database.execute("SELECT 1 FROM sqlite_master LIMIT 1").fetchall()
    except sqlite3.OperationalError as error:
        if "locked" in str(error):
            raise
        return True
    return False


def _read(database: sqlite3.Connection, dispatcher: Dispatcher, size: int) -> None:
    tables = {name for (name,) in database.execute("SELECT name FROM sqlite_master WHERE type = 'table'")}
    if not {"run", "vector", "vectorData"} <= tables:
        raise InputError(f"{dispatcher.file}: this is an SQLite database, but not one of OMNeT++'s result files")
    # A running simulation adds rows meanwhile. Whatever these rows refer to has been written before them.
    (last_row,) = database.execute("SELECT coalesce(max(rowid), 0) FROM vectorData").fetchone()
    database.execute("BEGIN")
    runs, exponents = _runs(database, tables)
    if {"scalar", "statistic"} <= tables:
        for scalar in _scalars(database, runs):
            dispatcher.deliver_item(scalar)
    if "parameter" in tables and dispatcher.collector:
        for run, *texts in database.execute("SELECT runId, moduleName, paramName, paramValue FROM parameter"):
            dispatcher.deliver_item(Parameter(runs[run], str(texts[0]), str(texts[1]), text=str(texts[2])))
    dispatcher.runs += runs.values()
    vectors = {
        key: dispatcher.declare(Vector(runs[run], str(module), str(name), has_events=True))
        for key, run, module, name in database.execute(
            "SELECT vectorId, runId, moduleName, vectorName FROM vector ORDER BY vectorId"
        )
    }
    for key, name, value in database.execute("SELECT vectorId, attrName, attrValue FROM vectorAttr"):
        vectors[key].attributes[name] = str(value)
    database.rollback()

    wanted = ",".join(str(int(key)) for key, vector in vectors.items() if dispatcher.wants(vector))
    done = 0
    while done < last_row:
        (first,) = database.execute("SELECT min(rowid) FROM vectorData WHERE rowid > ?", (done,)).fetchone()
        until = min(first + _PAGE_ROWS - 1, last_row)
        page = f"FROM vectorData WHERE rowid BETWEEN {first} AND {until} AND +vectorId"  # + keeps SQLite off its index
        others = f"SELECT vectorId, count(*), max(simtimeRaw) {page} NOT IN ({wanted}) GROUP BY +vectorId"
        for key, count, ticks in database.execute(others):
            vectors[key].count += count
            vectors[key].last_time = ticks / 10 ** -exponents[vectors[key].run]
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


def _scalars(database: sqlite3.Connection, runs: dict[int, RunHeader]) -> Iterator[ResultItem]:
    attributes = _RowsByKey(database, "scalarAttr", "scalarId", "attrName, attrValue")
    query = "SELECT scalarId, runId, moduleName, scalarName, scalarValue FROM scalar ORDER BY scalarId"
    for key, run, module, name, value in database.execute(query):
        yield Scalar(runs[run], str(module), str(name), _as_text(attributes.take(key)), value=_number(value))
    attributes = _RowsByKey(database, "statisticAttr", "statId", "attrName, attrValue")
    bins = _RowsByKey(database, "histogramBin", "statId", "lowerEdge, binValue")
    columns = ", ".join(_FIELD_COLUMNS.values())
    query = f"SELECT statId, runId, moduleName, statName, isWeighted, {columns} FROM statistic ORDER BY statId"
    for key, run, module, name, is_weighted, *cells in database.execute(query):
        fields = dict(zip(_FIELD_COLUMNS, map(_number, cells), strict=True))
        if not is_weighted:
            del fields["weights"]
        own, own_bins = _as_text(attributes.take(key)), bins.take(key)
        yield from items_of_statistic(runs[run], str(module), str(name), own, fields, own_bins)


class _RowsByKey:
    """A table's rows for one key after another, in rising order. These tables have no index to look a key up in."""

    def __init__(self, database: sqlite3.Connection, table: str, key: str, columns: str) -> None:
        self._rows = database.execute(f"SELECT {key}, {columns} FROM {table} ORDER BY {key}, rowid")
        self._next = self._rows.fetchone()

    def take(self, key: int) -> list[tuple]:
        found = []
        while self._next and self._next[0] <= key:
            if self._next[0] == key:
                found.append(self._next[1:])
            self._next = self._rows.fetchone()
        return found


def _as_text(rows: list[tuple]) -> dict[str, str]:
    return {str(name): str(value) for name, value in rows}


def _number(cell: float | None) -> float:
    return math.nan if cell is None else cell + 0.0  # NULL stands for NaN, and text raises TypeError


def _seconds(ticks: np.ndarray, per_second: int) -> np.ndarray:
    """Rounded only once. Beyond 2**53 that takes Python's integers."""
    if np.abs(ticks).max() <= 2**53:
        return ticks / float(per_second)
    return np.array([tick / per_second for tick in ticks.tolist()])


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
        times = _seconds(ticks[own], 10 ** -exponents[vector.run])
        dispatcher.deliver(vector, Samples(values[own], times, events[own] if vector.has_events else None))

"""Fills a table of runs from result files."""

import math
import os
from collections.abc import Callable
from contextlib import closing
from functools import partial
from typing import Any, NamedTuple

from lre_bridge.engine.remark import Remarks, remark
from lre_bridge.errors import InputError, SettingError
from lre_bridge.readers.context import RECORDING_INTERVALS, VectorContext
from lre_bridge.readers.files import NothingRecorded, ReadOptions, read_file
from lre_bridge.readers.model import Dispatcher, RunHeader, Scalar, Vector, detached
from lre_bridge.readers.paths import (
    Inputs,
    Meter,
    display_name,
    is_scalar_file,
    is_vector_file,
    scalar_file_beside,
    series_of,
    stem_of,
)
from lre_bridge.readers.scave.frames import read_frame
from lre_bridge.runs.horizon import has_clock_limit, was_quicker_than_clock_limit
from lre_bridge.runs.inquiry import Inquiry
from lre_bridge.runs.problems import Problem
from lre_bridge.runs.run import CUT_OFF, LIMITED, UNREADABLE, WHOLE, Run, latest
from lre_bridge.runs.run_times import time_limit
from lre_bridge.runs.scalars import ScalarCollector
from lre_bridge.runs.spool import Spool
from lre_bridge.runs.table import RunTable
from lre_bridge.runs.vectors import VectorCollector

_EARLY_END = 0.9  # of the time limit


class RunFiles(NamedTuple):
    """The scalar file tells how its vector file is to be read, so it is read first, also if it was not given."""

    scalars: str = ""
    other: str = ""
    folder: str = ""
    are_scalars_given: bool = True
    are_scalars_found: bool = False  # in a folder, and not named

    @property
    def paths(self) -> list[str]:
        return [path for path in (self.scalars if self.are_scalars_given else "", self.other) if path]


def paired_files(inputs: Inputs, inquiry: Inquiry) -> list[RunFiles]:
    unpaired: dict[str, list[str]] = {}
    for path in filter(is_scalar_file, inputs.files):
        unpaired.setdefault(stem_of(path), []).append(path)
    with_scalars, series, found = set(unpaired), set(map(series_of, unpaired)), []
    for path in inputs.files:
        is_needless = bool(with_scalars) and path in inputs.found and not inquiry.may_need_streams
        if is_needless and stem_of(path) not in with_scalars and series_of(stem_of(path)) in series:
            is_needless = False  # its run may have crashed, and needs a row
        if is_vector_file(path) and not is_needless:
            given = unpaired.get(stem_of(path))
            scalars = given.pop() if given else ""
            beside = scalars or scalar_file_beside(path)
            found.append(RunFiles(beside, path, inputs.folders[path], bool(scalars), scalars in inputs.found))
        elif not (is_vector_file(path) or is_scalar_file(path)):
            found.append(RunFiles("", path, inputs.folders.get(path, "")))
    alone = [path for paths in unpaired.values() for path in paths]
    return found + [RunFiles(path, "", inputs.folders[path], True, path in inputs.found) for path in alone]


class FileReader:
    """Raises for no bad file: what is wrong with one becomes a problem of the table."""

    def __init__(self, inquiry: Inquiry, options: ReadOptions, table: RunTable, is_only_file: bool = False) -> None:
        self._inquiry, self._options, self._table, self._is_only_file = inquiry, options, table, is_only_file
        self._scalars = ScalarCollector(inquiry, table)

    def add(self, files: RunFiles, meter: Meter | None = None, base: str = "") -> list[Run]:
        """Paths are taken from the folder `base`."""
        found = _Found()
        for path in filter(None, [files.scalars, files.other]):
            is_given = path == files.other or files.are_scalars_given
            is_beside = path == files.scalars and bool(files.other) and (files.are_scalars_found or not is_given)
            dispatcher = Dispatcher(display_name(path), collector=self._scalars)
            if meter and is_given:
                dispatcher.advance = meter.advance
            read = partial(read_file, os.path.join(base, path) if base else path, dispatcher, self._options)
            error = self._read(read, dispatcher, found, is_given)
            if not is_given:
                continue
            if isinstance(error, NothingRecorded) and (dispatcher.runs or is_beside):
                self._table.empty_files.append(dispatcher.file)
            elif error:
                self._table.problems.append(Problem(error, "", is_beside))
            if error and not (found.runs or is_beside):
                found.runs.append(Run(RunHeader(), [dispatcher.file], state=UNREADABLE))
            if meter:
                meter.finish_files(1)
        for run in found.runs:
            run.folder = files.folder
            if (
                run.state == LIMITED
                and math.isnan(run.end_time)
                and os.path.isfile(path := os.path.join(base, files.scalars))
            ):
                run.state = WHOLE if was_quicker_than_clock_limit(run.header, os.path.getmtime(path)) else LIMITED
        return found.runs

    def add_frame(self, frame: Any) -> list[Run]:
        found, dispatcher = _Found(), Dispatcher("the frame", collector=self._scalars)
        if error := self._read(partial(read_frame, frame, dispatcher), dispatcher, found, True):
            raise error
        if not (dispatcher.vectors or dispatcher.scalar_count):
            raise InputError(
                "the frame holds no vectors and no scalars; "
                "scave gives such a frame if no file was found or none matched"
            )
        return found.runs

    def read_apart(self, some_files: list[RunFiles], known_kinds: int, base: str) -> RunTable:
        """In another process: a table for `absorb`, which knows the first so many kinds of scalars already."""
        whole, part = self._table, RunTable()
        self._table = part
        for files in some_files:
            part.runs += self.add(files, base=base)
        self._table = whole
        part.catalogue, part.known_kinds = whole.catalogue[known_kinds:], known_kinds
        part.scalar_names = whole.scalar_names
        return part

    def _read(
        self, read: Callable[[], None], dispatcher: Dispatcher, found: "_Found", is_given: bool
    ) -> InputError | None:
        """Adds one file to what has been found."""
        table, failure = self._table, None
        with closing(Spool()) as scratch:
            vectors = VectorCollector(self._inquiry, table, scratch, found.run_of, self._is_only_file)
            dispatcher.selects, dispatcher.open_receiver = vectors.reads, vectors.open_receiver
            dispatcher.context = VectorContext(found.context.copy)
            try:
                read()
            except SettingError:
                raise
            except InputError as error:
                failure = detached(error)
            dispatcher.release()
            is_damaged = failure is not None and not isinstance(failure, NothingRecorded)
            is_used = is_given and not is_damaged
            by_run: dict[RunHeader, list[Vector]] = {header: [] for header in dispatcher.runs}
            for vector in dispatcher.vectors:
                by_run.setdefault(vector.run, []).append(vector)
                table.vector_names.setdefault(vector.name, vector.module)
            for header, taken in self._scalars.finish_file().items():
                by_run.setdefault(header, [])
                run = found.run_of(header)
                found.context += self._scalars.give(run, taken, dispatcher.scalar_count)
                if is_used:
                    taken.keep(run, table.spool)
            for header, own in by_run.items():
                run = found.run_of(header)
                if is_given:
                    run.files.append(dispatcher.file)
                run.has_vectors |= bool(own) or is_vector_file(dispatcher.file)
                run.has_scalar_file |= is_scalar_file(dispatcher.file) or bool(dispatcher.scalar_count)
                if not is_damaged:
                    notes = _note_the_end(run, own, dispatcher)
                    if own:
                        vectors.finish(run, own, dispatcher.complete, notes)
                elif own or not self._inquiry.may_need_streams:
                    run.state = UNREADABLE
            vectors.release()
        if is_used:
            table.warnings += dispatcher.warnings
        found.finish_file()
        return failure


class _Found:
    """The runs in a scalar file and its vector file, and the scalars that tell how to read those vectors."""

    def __init__(self) -> None:
        self.runs: list[Run] = []
        self.context: list[Scalar] = []
        self._by_header: dict[RunHeader, Run] = {}
        self._earlier: dict[str, Run] = {}  # by their IDs, those of the file before

    def run_of(self, header: RunHeader) -> Run:
        run = self._earlier.get(header.id) or self._by_header.get(header)
        if run is None:
            run = self._by_header[header] = Run(header)
            self.runs.append(run)
        return run

    def finish_file(self) -> None:
        self._earlier = {run.header.id: run for run in reversed(self.runs) if run.header.id}


def _note_the_end(run: Run, vectors: list[Vector], dispatcher: Dispatcher) -> Remarks | None:
    """Sets the run's state, if it has not recorded its end. Returns what is to be said with each of its streams."""
    run.last_time = latest(run.last_time, *(vector.last_time for vector in vectors))
    run.is_closed &= dispatcher.is_closed or bool(vectors)
    limit, is_open = time_limit(run.header), run.state in (WHOLE, LIMITED) and math.isnan(run.end_time)
    is_recorded_throughout = any(RECORDING_INTERVALS not in vector.attributes for vector in vectors)
    ends_early = is_recorded_throughout and run.last_time < _EARLY_END * limit
    # A file without a process ID was written by hand, and need not end as OMNeT++ ends one.
    is_unfinished = ends_early and not dispatcher.is_closed and "processid" in run.header.attributes
    if dispatcher.is_cut_off or is_unfinished:
        run.state = CUT_OFF
    elif is_open and has_clock_limit(run.header):
        run.state = WHOLE if run.last_time >= 0.99 * limit else LIMITED
    notes, warnings = [remark("of_the_file", text=warning) for warning in dispatcher.warnings], []
    if is_open and ends_early and run.state == WHOLE and not (run.scalar_count and run.is_closed):
        warnings.append(remark("ends_early", end=(run.last_time, "s"), limit=(limit, "s")))
    return Remarks(warnings=warnings, notes=notes) if warnings or notes else None

"""Fills a table of runs from result files."""

import math
import os
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future
from contextlib import closing, nullcontext
from typing import Any, NamedTuple

import numpy as np

from lre_bridge.engine.remark import Remarks, remark
from lre_bridge.errors import InputError, SettingError
from lre_bridge.readers.context import VectorContext
from lre_bridge.readers.files import NothingRecorded, ReadOptions, read_file
from lre_bridge.readers.model import Dispatcher, RunHeader, Scalar, Vector, detached
from lre_bridge.readers.paths import (
    Inputs,
    Meter,
    display_name,
    is_scalar_file,
    is_vector_file,
    scalar_file_beside,
    size_of,
    stem_of,
)
from lre_bridge.readers.scave.frames import read_frame
from lre_bridge.runs.horizon import has_clock_limit
from lre_bridge.runs.inquiry import Inquiry
from lre_bridge.runs.problems import Problem
from lre_bridge.runs.run import CUT_OFF, LIMITED, UNREADABLE, WHOLE, Run
from lre_bridge.runs.run_times import time_limit
from lre_bridge.runs.scalars import ScalarCollector
from lre_bridge.runs.spool import Spool
from lre_bridge.runs.table import RunTable, merge
from lre_bridge.runs.vectors import VectorCollector

_TASKS_AHEAD = 256  # bounds the tables that wait for an earlier one
_TASK_BYTES, _MOST_SENT_BYTES = 8 << 20, 64 << 20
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
    has_scalars, found = bool(unpaired), []
    for path in inputs.files:
        is_needless = has_scalars and path in inputs.found and not inquiry.may_need_streams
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
        runs: dict[Any, Run] = {}
        context: list[Scalar] = []
        for path in filter(None, files[:2]):
            is_given = path == files.other or files.are_scalars_given
            advance = meter.advance if meter and is_given else lambda size: None
            dispatcher = Dispatcher(display_name(path), advance=advance, collector=self._scalars)

            def read(dispatcher: Dispatcher, path: str = path) -> None:
                read_file(os.path.join(base, path), dispatcher, self._options)

            error = self._read(read, dispatcher, runs, context, is_given)
            is_beside = path == files.scalars and bool(files.other) and (files.are_scalars_found or not is_given)
            if isinstance(error, NothingRecorded) and (dispatcher.runs or is_beside):
                self._table.empty_files += [dispatcher.file] * is_given
            elif error and is_given:
                self._table.problems.append(Problem(error, "", is_beside))
            if meter and is_given:
                meter.finish_file()
            if error and is_given and not (runs or is_beside):
                runs[None] = Run(RunHeader(), [dispatcher.file], state=UNREADABLE)
        for run in runs.values():
            run.folder = files.folder
        return list(runs.values())

    def add_frame(self, frame: Any) -> list[Run]:
        runs: dict[Any, Run] = {}
        dispatcher = Dispatcher("the frame", collector=self._scalars)
        if error := self._read(lambda dispatcher: read_frame(frame, dispatcher), dispatcher, runs, [], True):
            raise error
        if not (dispatcher.vectors or dispatcher.scalar_count):
            raise InputError(
                "the frame holds no vectors and no scalars; "
                "scave gives such a frame if no file was found or none matched"
            )
        return list(runs.values())

    def _read(
        self,
        read: Callable[[Dispatcher], None],
        dispatcher: Dispatcher,
        runs: dict[Any, Run],
        context: list[Scalar],
        is_given: bool,
    ) -> InputError | None:
        """Adds to the runs, and to the scalars that tell how to read their vectors."""
        table, failure, earlier = self._table, None, set(runs)

        def run_of(header: RunHeader) -> Run:
            key = header.id if header.id in earlier else header
            return runs.get(key) or runs.setdefault(key, Run(header))

        with closing(Spool()) if not is_scalar_file(dispatcher.file) else nullcontext(table.spool) as scratch:
            vectors = VectorCollector(self._inquiry, table, scratch, run_of, self._is_only_file)
            dispatcher.selects, dispatcher.open_receiver = vectors.reads, vectors.open_receiver
            dispatcher.context = VectorContext(context.copy)
            try:
                read(dispatcher)
            except SettingError:
                raise
            except InputError as error:
                failure = detached(error)
            dispatcher.release()
            is_damaged = failure is not None and not isinstance(failure, NothingRecorded)
            with_scalars = list(self._scalars.finish_file(dispatcher.scalar_count, is_given and not is_damaged))
            for run, own in with_scalars:
                merge(run_of(run.header), run)
                context += own
            by_run: dict[RunHeader, list[Vector]] = {}
            for vector in dispatcher.vectors:
                by_run.setdefault(vector.run, []).append(vector)
                table.vector_names.setdefault(vector.name, vector.module)
            for header in dict.fromkeys([*dispatcher.runs, *by_run, *(run.header for run, _ in with_scalars)]):
                run = run_of(header)
                run.files += [dispatcher.file] * is_given
                run.has_vectors |= header in by_run or is_vector_file(dispatcher.file)
                if is_damaged:
                    run.state = UNREADABLE if header in by_run or not self._inquiry.may_need_streams else run.state
                    continue
                notes = _note_the_end(run, by_run.get(header, []), dispatcher)
                if header in by_run:
                    vectors.finish(run, by_run[header], dispatcher.complete, notes)
        table.warnings += dispatcher.warnings if is_given and not is_damaged else []
        for key in [key for key in runs if isinstance(key, RunHeader) and key.id and key.id not in runs]:
            runs[key.id] = runs.pop(key)
        return failure


def _note_the_end(run: Run, vectors: list[Vector], dispatcher: Dispatcher) -> Remarks:
    """Sets the run's state, if it has not recorded its end. Returns what is to be said with each of its streams."""
    remarks = Remarks(notes=[remark("of_the_file", text=warning) for warning in dispatcher.warnings])
    run.last_time = float(np.fmax.reduce([run.last_time, *(vector.last_time for vector in vectors)]))
    run.is_closed &= dispatcher.is_closed or bool(vectors)
    limit, is_open = time_limit(run.header), run.state in (WHOLE, LIMITED) and math.isnan(run.end_time)
    ends_early = bool(vectors) and run.last_time < _EARLY_END * limit
    # A file without a process ID was written by hand, and need not end as OMNeT++ ends one.
    is_unfinished = ends_early and not dispatcher.is_closed and "processid" in run.header.attributes
    if dispatcher.is_cut_off or is_unfinished:
        run.state = CUT_OFF
    elif is_open and has_clock_limit(run.header):
        run.state = WHOLE if run.last_time >= 0.99 * limit else LIMITED
    if is_open and ends_early and run.state == WHOLE and not (run.scalar_count and run.is_closed):
        remarks.warnings.append(remark("ends_early", end=(run.last_time, "s"), limit=(limit, "s")))
    return remarks


def read_files(
    table: RunTable,
    all_files: list[RunFiles],
    inquiry: Inquiry,
    options: ReadOptions,
    executor: Executor | None = None,
    progress: Callable[[int, int | None], None] | None = None,
) -> None:
    """With an executor, in the order of the files, whichever is done first."""
    meter = Meter([path for files in all_files for path in files.paths], progress) if progress or executor else None
    reader = FileReader(inquiry, options, table, is_only_file=len(all_files) == 1)
    tasks = list(_tasks(all_files)) if executor else [(all_files, False)]
    pending: deque[Future[RunTable | None] | None] = deque()
    try:
        for number, (task, _) in enumerate(tasks):
            for later, may_travel in tasks[number + len(pending) : number + _TASKS_AHEAD]:
                work = read_elsewhere, later, inquiry, options, os.getcwd()
                pending.append(executor.submit(*work) if executor and may_travel else None)
            if (future := pending.popleft()) and (part := future.result()):
                table.absorb(part)
                for _ in (path for files in task for path in files.paths):
                    meter.finish_file() if meter else None
                continue
            for files in task:
                for run in reader.add(files, meter):
                    table.add(run)
    finally:
        for future in filter(None, pending):
            future.cancel()


def read_elsewhere(task: list[RunFiles], inquiry: Inquiry, options: ReadOptions, base: str) -> RunTable | None:
    """None if too many samples would have to travel back."""
    table = RunTable()
    reader = FileReader(inquiry, options, table)
    for files in task:
        table.runs += reader.add(files, base=base)
    if table.spool.size > _MOST_SENT_BYTES:
        table.close()
        return None
    return table


def _tasks(all_files: list[RunFiles]) -> Iterator[tuple[list[RunFiles], bool]]:
    """Small files go together. A pipe cannot travel."""
    task: list[RunFiles] = []
    size = 0
    for files in all_files:
        sizes = [size_of(path) for path in files.paths]
        if task and (None in sizes or size > _TASK_BYTES or len(task) >= max(len(all_files) // 8, 1)):
            yield task, True
            task, size = [], 0
        if None in sizes:
            yield [files], False
        else:
            task, size = [*task, files], size + sum(filter(None, sizes))
    if task:
        yield task, True

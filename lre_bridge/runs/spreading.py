"""Reads many files into one table: in this process, in forked ones, or on other machines."""

import os
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future
from functools import partial
from importlib import import_module
from typing import NamedTuple

from lre_bridge.readers.files import ReadOptions
from lre_bridge.readers.paths import Meter, size_of
from lre_bridge.runs.from_files import FileReader, RunFiles
from lre_bridge.runs.inquiry import Inquiry
from lre_bridge.runs.sharing import forked
from lre_bridge.runs.table import RunTable

FILES_FOR_A_PROCESS = 200
_TASKS_AHEAD = 256  # bounds the tables that wait for an earlier one
_TASK_BYTES, _MOST_SENT_BYTES = 8 << 20, 64 << 20

Submit = Callable[[list[RunFiles]], "Future[RunTable | None]"]


class _Task(NamedTuple):
    files: list[RunFiles]
    can_travel: bool = True  # a pipe cannot


def read_files(
    table: RunTable,
    all_files: list[RunFiles],
    inquiry: Inquiry,
    options: ReadOptions,
    executor: Executor | None = None,
    progress: Callable[[int, int | None], None] | None = None,
    processes: int = 1,
) -> None:
    """The runs are added in the order of their files, whichever is done first."""
    meter = Meter([path for files in all_files for path in files.paths], progress) if progress else None
    reader = FileReader(inquiry, options, table, is_only_file=len(all_files) == 1)

    def read_here(some_files: list[RunFiles]) -> None:
        for files in some_files:
            for run in reader.add(files, meter):
                table.add(run)

    def spread(some_files: list[RunFiles], submit: Submit, ahead: int) -> None:
        for task, part in _in_order(list(_tasks(some_files)), submit, ahead):
            if part is None:
                read_here(task.files)
                continue
            table.absorb(part)
            if meter:
                meter.finish_files(sum(len(files.paths) for files in task.files))

    if executor:
        read = partial(_read_afresh, inquiry, options, os.getcwd())
        spread(all_files, lambda some_files: executor.submit(read, some_files), _TASKS_AHEAD)
    elif (processes := min(processes, len(all_files) // FILES_FOR_A_PROCESS)) > 1:
        read_here(all_files[:1])  # so that each process knows the kinds of scalars already
        with forked(partial(_read_apart, reader, len(table.catalogue), ""), processes) as submit:
            spread(all_files[1:], submit, 8 * processes)
    else:
        read_here(all_files)


def _in_order(tasks: list[_Task], submit: Submit, ahead: int) -> Iterator[tuple[_Task, RunTable | None]]:
    pending: deque[Future[RunTable | None] | None] = deque()
    try:
        for number, task in enumerate(tasks):
            for later in tasks[number + len(pending) : number + ahead]:
                pending.append(submit(later.files) if later.can_travel else None)
            import_module("scipy.special")  # the intervals will need it, and there is nothing else to do meanwhile
            future = pending.popleft()
            yield task, future.result() if future else None
    finally:
        for future in filter(None, pending):
            future.cancel()


def _read_afresh(inquiry: Inquiry, options: ReadOptions, base: str, some_files: list[RunFiles]) -> RunTable | None:
    return _read_apart(FileReader(inquiry, options, RunTable()), 0, base, some_files)


def _read_apart(reader: FileReader, known_kinds: int, base: str, some_files: list[RunFiles]) -> RunTable | None:
    """None if too many samples would have to travel back."""
    part = reader.read_apart(some_files, known_kinds, base)
    if part.spool.size > _MOST_SENT_BYTES:
        part.close()
        return None
    return part


def _tasks(all_files: list[RunFiles]) -> Iterator[_Task]:
    """Small files go together."""
    together: list[RunFiles] = []
    size, most_files = 0, max(len(all_files) // 8, 1)
    for files in all_files:
        sizes = [size_of(path) for path in files.paths]
        if together and (None in sizes or size > _TASK_BYTES or len(together) >= most_files):
            yield _Task(together)
            together, size = [], 0
        if None in sizes:
            yield _Task([files], can_travel=False)
        else:
            together.append(files)
            size += sum(filter(None, sizes))
    if together:
        yield _Task(together)

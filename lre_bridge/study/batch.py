"""Some runs in one process, and their way into the store. This serves a local thread and a cluster's worker."""

import base64
import hashlib
import json
import os
import shutil
import tempfile
import time
from collections.abc import Mapping, Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

from lre_bridge.bridge.supervisor import RunLog, RunReport, option_word
from lre_bridge.cluster import wait_for_end_of_worker
from lre_bridge.errors import InputError, SimulationError
from lre_bridge.readers.paths import RUN_RECORD
from lre_bridge.report.outputs import write_atomically
from lre_bridge.runs.configuration import differences
from lre_bridge.runs.stored import COUNTS_FILE, DOCUMENT_FILE, FORMAT, header_of
from lre_bridge.simulation.launch import Launch
from lre_bridge.simulation.supervision import Execution, execute
from lre_bridge.study.engines import borrowed_engine
from lre_bridge.study.identity import ChangedFile, model_digest, opened_files, recording_digest
from lre_bridge.study.lease import LeaseWatch
from lre_bridge.study.scenarios import Slot

_FILES = {"output-scalar-file": "sca", "output-vector-file": "vec", "eventlog-file": "elog", "snapshot-file": "sna"}
_ALWAYS = dict.fromkeys(
    [
        *("cmdenv-redirect-output", "cmdenv-stop-batch-on-error", "cmdenv-interactive", "fname-append-host"),
        *("debug-on-errors", "debugger-attach-on-error"),
    ],
    "false",
)
_IF_SET = {"resultdir-subdivision": "false", "runnumber-width": "0"}  # OMNeT++ 5 knows only some of these
EVENT_SET, _COPYING_EVENT_SET = "futureeventset-class", "lre::CopyingEventHeap"


class ModelChanged(SimulationError):
    def __init__(self, what: str) -> None:
        super().__init__(what)

    def __str__(self) -> str:
        return f"{self.args[0]}, and runs of two models must not be pooled; start the study again"


class Wanted(NamedTuple):
    slot: Slot
    home: Path  # the folder of its measurement in the store
    record: Mapping[str, Any]  # what is known of it beforehand


@dataclass
class BatchEnd:
    folders: dict[int, Path] = field(default_factory=dict)  # in the store, by the number of the run
    refusal: InputError | SimulationError | None = None  # what would go wrong with every other batch too
    lapsed: bool = False  # it was cut short because the study fell silent, or by the end of its worker
    seconds: float = 0.0


@dataclass(frozen=True, eq=False)
class Batch:
    launch: Launch  # with all that its runs have in common
    wanted: Sequence[Wanted]
    task: str
    work: Path  # the study's folder for unfinished runs, which holds its lease
    name: str
    needs_engine: bool

    @property
    def progress_file(self) -> Path:
        return self.work / f"{self.name}.progress"

    def progress(self) -> dict[str, Any] | None:
        """The latest that it reported; empty while it starts, and None while it waits for its turn."""
        try:
            return dict(json.loads(self.progress_file.read_bytes() or b"{}"))
        except (OSError, ValueError):
            return None

    def place(self, wanted: Wanted) -> Path:
        """Of a run in the store. It is the same if a cluster starts this batch again."""
        mark = hashlib.sha256(f"{self.work.name}/{self.name}".encode()).hexdigest()[:8]
        return wanted.home / f"{wanted.record['repetition']}-{mark}"

    def selecting(self) -> Launch:
        """Of its runs, for a user who wants to repeat them."""
        return self.launch.with_words("-r", ",".join(str(one.slot.number) for one in self.wanted))


def carry_out(batch: Batch) -> BatchEnd:
    """Runs the simulation for as long as the study renews its lease."""
    if not batch.work.is_dir():
        problem = f"{batch.work.parent} has vanished, or a worker cannot see it; it must be shared, and stay"
        return BatchEnd(refusal=SimulationError(problem))
    if stored := {one.slot.number: place for one in batch.wanted if (place := batch.place(one)).exists()}:
        return BatchEnd(stored, lapsed=True)  # by a worker that has ended since
    started, end = time.monotonic(), BatchEnd()
    try:
        with ExitStack() as stack:
            # A cluster may start a batch again, while its first worker is still at it.
            folder = Path(tempfile.mkdtemp(prefix=f"{batch.name}-", dir=batch.work))
            stack.callback(shutil.rmtree, folder, ignore_errors=True)
            batch.progress_file.write_text("")
            stack.callback(batch.progress_file.unlink, missing_ok=True)
            engine = stack.enter_context(borrowed_engine()).wait_for_endpoint() if batch.needs_engine else ""
            _Process(batch, folder, end).execute(engine)
    except (InputError, SimulationError) as error:
        end.refusal = error
    except OSError as error:
        end.refusal = cannot_write(batch.work.parent, error)
    end.seconds = time.monotonic() - started
    if len(end.folders) < len(batch.wanted) and not end.lapsed:
        wait_for_end_of_worker()
    return end


def cannot_write(folder: Path, error: OSError) -> InputError:
    if not folder.exists() and isinstance(error, FileNotFoundError):
        return InputError(f"the study's folder {folder} has vanished; leave it in place while the study runs")
    return InputError(f"cannot write to {folder}: {error.strerror}; make room, or choose a place with --study-dir")


class _Process:
    """Stores each run as soon as it has ended, so that whatever happens next cannot lose it."""

    def __init__(self, batch: Batch, folder: Path, end: BatchEnd) -> None:
        self._batch, self._folder, self._end = batch, folder, end
        self._wanted = {one.slot.number: one for one in batch.wanted}
        self._lease, self._log = LeaseWatch(batch.work), RunLog()
        self._has_copies = len(batch.wanted) > 1

    def execute(self, engine: str) -> None:
        for number in self._wanted:
            (self._folder / str(number)).mkdir()
        (task_file := self._folder / "task.json").write_text(self._batch.task)
        request = {"task_file": task_file, "result_file": os.devnull, "engine": engine}
        launch = self._launch().with_request(is_of_study=True, **request)
        execution = execute(launch, on_message=self._take, is_wanted=self._lease.holds, log=self._log)
        self._end.lapsed = self._lease.has_lapsed
        if self._log.refusal:
            raise InputError(self._log.refusal)
        if self._has_copies or self._end.lapsed or execution.interrupted_by:
            return
        if len(self._log.runs) > 1:
            raise self._not_as_told()
        if not self._log.runs:
            raise SimulationError(f"the command started no simulation run. It said:\n{execution.quoted_output}")
        self._store(self._log.runs[0], execution)

    def _launch(self) -> Launch:
        """Each run has a folder of its own, also for the files that the model itself writes."""
        own = "/${runnumber}" if self._has_copies else f"/{self._batch.wanted[0].slot.number}"
        files = [option_word(option, self._folder, f"{own}/run.{ending}") for option, ending in _FILES.items()]
        entries = dict(self._batch.wanted[0].slot.expected["entries"])
        launch = self._batch.selecting().with_words(option_word("result-dir", self._folder, own), *files)
        copying = {EVENT_SET: _COPYING_EVENT_SET} if self._has_copies else {}
        return launch.with_options(
            _ALWAYS | copying | {name: value for name, value in _IF_SET.items() if name in entries}
        )

    def _take(self, message: dict[str, Any]) -> None:
        if "progress" in message:
            with suppress(InputError):
                write_atomically(self._batch.progress_file, json.dumps(message["progress"]).encode())
        elif "loaded" in message and model_digest(message["loaded"]) != self._batch.wanted[0].record["model"]:
            raise ModelChanged(f"a run on {os.uname().nodename} loaded other libraries or NED files than the first")
        elif "configured" in message:
            self._check(message["configured"])
        elif "copy_ended" in message:
            if self._log.refusal:
                raise InputError(self._log.refusal)
            if self._log.runs and self._lease.holds():
                run = self._log.runs.pop()
                self._store(run, Execution(status=run.status or 0))

    def _check(self, configured: Mapping[str, Any]) -> None:
        wanted = self._wanted.get(configured["number"])
        if not wanted or (configured["seed_set"], configured["repetition"]) != wanted.slot[2:0:-1]:
            raise self._not_as_told()
        expected = wanted.slot.expected
        apart, _ = differences([header_of(expected), header_of(configured)], [{}, {}])
        if configured["itervars"] != expected["itervars"]:
            apart["the iteration variables"] = []
        ours = wanted.record["vectors"] or ()
        if apart or recording_digest(configured, ours) != recording_digest(expected, ours):
            raise ModelChanged(
                f"the configuration has changed during the study ({next(iter(apart), 'what is recorded')})"
            )

    def _not_as_told(self) -> InputError:
        """A script that drops our options, or adds its own after them, would make all repetitions the same."""
        slot = self._batch.wanted[0].slot
        return InputError(
            f"{self._batch.launch.command[0]} did not carry out just run {slot.number} with seed-set {slot.seed_set}; "
            'a script must start the simulation once, with its own arguments ("$@") last'
        )

    def _store(self, run: RunReport, execution: Execution) -> None:
        wanted = self._wanted[run.configured["number"]]
        folder = self._folder / str(wanted.slot.number)
        crash, document = _crash(run, execution), run.document or {}
        if crash:
            wait_for_end_of_worker()
        if "packed" in document and not crash:
            (folder / COUNTS_FILE).write_bytes(base64.b64decode(document["packed"]))
        elif document and not crash:
            (folder / DOCUMENT_FILE).write_text(json.dumps(document))
        listed, opened = folder / "opened", None
        if listed.exists():
            try:
                opened = opened_files(listed.read_bytes(), self._batch.work)
            except ChangedFile as error:
                raise ModelChanged(f"{error} has changed during the study") from None
            listed.unlink()
        kept = [folder / name for name in (COUNTS_FILE, DOCUMENT_FILE, "run.sca", "run.vec")]
        record = {
            **wanted.record,
            **{"format": FORMAT, "made": time.time(), "task": json.loads(self._batch.task), "opened": opened},
            **{"configured": run.configured, "built": run.built, "ended": run.ended or {}, "crash": crash},
            "sizes": {path.name: path.stat().st_size for path in kept if path.exists()},
        }
        if crash:
            alone = replace(self._batch, wanted=[wanted]).selecting().with_options({"seed-set": wanted.slot.seed_set})
            record["command"] = replace(alone, request={}).as_text()  # without the library, lre- options are refused
        (folder / RUN_RECORD).write_text(json.dumps(record))
        wanted.home.mkdir(parents=True, exist_ok=True)
        place = self._batch.place(wanted)
        try:
            folder.rename(place)
        except OSError:
            if not place.exists():  # or else an earlier worker, which is still at this batch, has stored the same run
                raise
        self._end.folders[wanted.slot.number] = place


def _crash(run: RunReport, execution: Execution) -> str:
    """How it failed, if it did. What goes wrong once its files are complete does the run no harm."""
    cause = run.ended["cause"] if run.ended else ""
    if cause == "signal":
        return "was ended by a signal"
    if run.succeeded or (cause == "exit" and not execution.status):
        return ""
    return "ended with an error" if cause == "error" else execution.crash or "did not reach its end"

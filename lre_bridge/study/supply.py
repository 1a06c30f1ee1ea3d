"""Turns orders into runs: from the store where it has what they need, and else as batches to be simulated."""

import json
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from lre_bridge.engine.applying import Flags
from lre_bridge.errors import SimulationError
from lre_bridge.runs.inquiry import Inquiry
from lre_bridge.runs.run import CRASHED, EXITED, STOPPED, WHOLE
from lre_bridge.runs.stored import Restorer, StoredRun, add_streams
from lre_bridge.runs.streams import FINITE
from lre_bridge.runs.table import RunTable
from lre_bridge.study.batch import EVENT_SET, Batch, ModelChanged, Wanted
from lre_bridge.study.identity import file_digest
from lre_bridge.study.plan import Finished, Order, Point
from lre_bridge.study.store import Store


@dataclass(frozen=True)
class Recording:
    """What each run must record for a command."""

    settings: Mapping[str, str]  # for the engine, with the questions about samples
    watch: Sequence[str]  # as patterns of whole paths
    has_streams: bool  # the engine counts samples
    has_own_streams: bool  # the ini or the NED files name statistics too
    has_scalars: bool
    vectors: Mapping[str, object]  # the options that say which vectors are recorded
    needs_vectors: bool  # they are read, or the user wants them
    reads_vectors: bool
    trusts_files: bool  # runs are used again even if it is not known which files they have read


class Supply:
    def __init__(self, store: Store, table: RunTable, inquiry: Inquiry, recording: Recording) -> None:
        self._store, self._recording = store, recording
        self._restorer = Restorer(table, inquiry, Flags(recording.settings))
        self._homes: dict[Point, Path] = {}
        self._files: dict[str, str] = {}  # the digests of all that this study's runs have read

    def candidates(self, orders: Sequence[Order]) -> dict[Order, list[Path]]:
        """The folders of the stored runs that have the same seeds."""
        runs = {point: self._store.runs_in(self._home(point)) for point in {order.point for order in orders}}
        return {order: runs[order.point].get(order.repetition, []) for order in orders}

    def reused(self, order: Order, folders: Sequence[Path]) -> Finished | None:
        for stored in filter(None, map(StoredRun.load, folders)):
            if self._fits(order, stored) and (finished := self._restored(stored)):
                self._note_files(stored)
                return finished
        return None

    def simulated(self, folder: Path) -> tuple[StoredRun, Finished]:
        stored = StoredRun.load(folder)
        if not (stored and (finished := self._restored(stored))):
            raise SimulationError(f"the run in {folder} has vanished or is damaged; leave the folder of a study alone")
        self._note_files(stored)
        return stored, finished

    def may_share_process(self, order: Order, other: Order) -> bool:
        ours, theirs = order.point, other.point
        is_alike = (order.task, order.cpu_seconds, ours.parameters) == (
            other.task,
            other.cpu_seconds,
            theirs.parameters,
        )
        entries = dict(ours.scenario.templates[0]["entries"])
        # The process that stays behind would write to the event log of its copy.
        is_in_the_way = bool({"record-eventlog", EVENT_SET} & entries.keys())
        may_be_copied = bool(ours.scenario.places and theirs.scenario.places) and not is_in_the_way
        return is_alike and may_be_copied and ours.scenario.launch is theirs.scenario.launch

    def batch(self, orders: Sequence[Order], work: Path, name: str) -> Batch:
        """Of orders that may share a process."""
        recording, first = self._recording, orders[0]
        scenario = first.point.scenario
        wanted = [
            Wanted(
                one.point.scenario.slot(one.repetition, one.point.parameters), self._home(one.point), self._record(one)
            )
            for one in orders
        ]
        options = {**first.point.parameters, **recording.vectors, **scenario.options([one.slot for one in wanted])}
        options |= {"cpu-time-limit": f"{first.cpu_seconds}s"} if first.cpu_seconds else {}
        launch = scenario.launch.with_options(options).with_request(
            watch=recording.watch,
            settings=recording.settings,
            purpose="evaluate" if recording.has_streams else "observe",
        )
        has_endpoint = "lre-endpoint" in dict(scenario.templates[0]["entries"])
        needs_engine = (recording.has_streams or recording.has_own_streams) and not has_endpoint
        return Batch(launch, wanted, first.task, work, name, needs_engine)

    def _home(self, point: Point) -> Path:
        if point not in self._homes:
            self._homes[point] = self._store.home(point)
            self._store.note_use(point)
        return self._homes[point]

    def _record(self, order: Order) -> dict[str, Any]:
        recording, scenario = self._recording, order.point.scenario
        return {
            "model": scenario.model,
            "program": os.path.join(scenario.launch.folder, scenario.templates[0]["network"]),
            "measurement": self._home(order.point).name,
            "repetition": order.repetition,
            "is_pilot": order.is_pilot,
            "recording": scenario.recording,
            "vectors": dict(recording.vectors) if recording.needs_vectors else None,
            "watch": list(recording.watch),
            "settings": dict(recording.settings) if recording.has_streams else {},
        }

    def _fits(self, order: Order, stored: StoredRun) -> bool:
        """Whether it is the same run, and has recorded as much. What it has counted is for the restorer to say."""
        recording, record, task = self._recording, stored.record, json.loads(order.task)
        is_whole = task.get("settings", {}).get("horizon") == FINITE
        if stored.state not in ((WHOLE, EXITED) if is_whole else (WHOLE, EXITED, STOPPED)):
            return False
        if record["recording"] != order.point.scenario.recording:
            return False
        if recording.needs_vectors and record["vectors"] != recording.vectors:
            return False
        if record["opened"] is None and not recording.trusts_files:
            return False
        if any(file_digest(path) != digest for path, digest in (record["opened"] or {}).items()):
            return False
        return not recording.has_streams or self._has_counted(task, stored, is_whole)

    def _has_counted(self, task: Mapping[str, Any], stored: StoredRun, is_whole: bool) -> bool:
        recording, record = self._recording, stored.record
        if not task.get("pack"):  # the engine's own results hold for its own settings alone
            return (task, recording.settings, list(recording.watch)) == (
                stored.task,
                record["settings"],
                record["watch"],
            )
        if {**task, "curves": None} != {**stored.task, "curves": None}:
            return False
        # A pool cannot be taken apart, and a run in steady state is as long as all its statistics have made it.
        pools = {own.get("pool") in ("modules", "all") for own in (recording.settings, record["settings"])}
        if len(pools) > 1 or True in pools or recording.has_own_streams or not is_whole:
            return len(pools) == 1 and set(recording.watch) == set(record["watch"])
        return set(recording.watch) <= set(record["watch"])

    def _restored(self, stored: StoredRun) -> Finished | None:
        recording = self._recording
        run = self._restorer.run(stored, recording.has_scalars, recording.reads_vectors)
        if recording.has_streams and stored.state != CRASHED and stored.task.get("pack"):
            if not (found := self._restorer.streams(stored, recording.watch)):
                return None
            add_streams(run, stored.horizon, *found)
        return Finished(run, stored.document())

    def _note_files(self, stored: StoredRun) -> None:
        for path, digest in (stored.record["opened"] or {}).items():
            if self._files.setdefault(path, digest) != digest:
                raise ModelChanged(f"{path} has changed during the study")

"""A run that a study has stored, and its way back into a table of runs."""

import hashlib
import json
import math
import sys
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from lre_bridge.engine.applying import Flags
from lre_bridge.engine.counting.counts import Counts, Targets
from lre_bridge.engine.counting.tally import Tally
from lre_bridge.engine.counting.views import PER_SECOND
from lre_bridge.engine.needs import needs_of
from lre_bridge.engine.whole_run import edges_of
from lre_bridge.readers.files import ReadOptions
from lre_bridge.readers.model import RunHeader
from lre_bridge.readers.paths import RUN_RECORD
from lre_bridge.runs.declared import Asked, Counted, from_rows, manner_of_counting
from lre_bridge.runs.from_files import FileReader, RunFiles
from lre_bridge.runs.inquiry import Inquiry
from lre_bridge.runs.packing import unpack
from lre_bridge.runs.run import CRASHED, Chance, Run, state_after
from lre_bridge.runs.spool import Parcel
from lre_bridge.runs.streams import FINITE, STEADY, Stream
from lre_bridge.runs.table import RunTable, merge

FORMAT = 1
COUNTS_FILE, DOCUMENT_FILE = "counts.npz", "results.json"


def header_of(configured: Mapping[str, Any]) -> RunHeader:
    """From the message `configured` of bridge/supervisor.py. Thousands of runs share most of their texts."""
    attributes = {sys.intern(name): sys.intern(text) for name, text in configured["attributes"].items()}
    config: dict[str, str] = {}
    for key, value in configured["entries"]:
        config.setdefault(sys.intern(key), sys.intern(value))
    attributes.pop("runid", None)
    return RunHeader(configured["run"], attributes, dict(configured["itervars"]), config)


@dataclass(frozen=True, eq=False)
class StoredRun:
    """docs/formats.md describes its folder and its `record`."""

    stem: Path  # of its .sca, .vec and .log
    record: Mapping[str, Any]

    @classmethod
    def load(cls, folder: Path) -> "StoredRun | None":
        """None if it is damaged, or from a later version."""
        try:
            stored = cls(folder / "run", json.loads((folder / RUN_RECORD).read_bytes()))
            sizes = stored.record["sizes"].items() if stored.record["format"] == FORMAT else [("", -1)]
            return stored if all((folder / name).stat().st_size == size for name, size in sizes) else None
        except (OSError, ValueError, LookupError, TypeError, AttributeError):
            return None

    @property
    def task(self) -> Mapping[str, Any]:
        return self.record["task"]

    @property
    def state(self) -> str:
        return CRASHED if self.record.get("crash") else state_after(self.record["ended"]["cause"])

    @property
    def horizon(self) -> str:
        """For which its samples were counted."""
        return FINITE if self.task.get("settings", {}).get("horizon") == FINITE else STEADY

    def file(self, ending: str) -> Path:
        return self.stem.with_name(f"{self.stem.name}.{ending}")

    def counted(self) -> tuple[list[tuple[str, Counted]], list[Any]]:
        """Its streams, as `from_rows` gives them, and what looked like drops. Raises ValueError."""
        if COUNTS_FILE not in self.record["sizes"]:
            return [], []
        rows, drops = unpack(self.stem.with_name(COUNTS_FILE).read_bytes())
        return from_rows(rows), list(drops)

    def document(self) -> Mapping[str, Any]:
        """The engine's own results, which only a run that splits has."""
        has_one = DOCUMENT_FILE in self.record["sizes"]
        return json.loads(self.stem.with_name(DOCUMENT_FILE).read_bytes()) if has_one else {}


class Restorer:
    """`flags` are the settings and the questions that concern samples."""

    def __init__(self, table: RunTable, inquiry: Inquiry, flags: Flags) -> None:
        self._table, self._inquiry, self._flags = table, inquiry, flags
        self._reader = FileReader(inquiry, ReadOptions(), table)
        self._known: dict[tuple[str, str], tuple[Asked | None, set[str]] | None] = {}

    def streams(self, stored: StoredRun, watch: Collection[str] | None) -> tuple[list[Stream], list[Any]] | None:
        """With its drops. None unless it has counted all that is asked of the statistics that these patterns name.

        Without patterns, it gives those that the questions name, or else all.
        """
        try:
            all_counted, drops = stored.counted()
        except (ValueError, OSError):
            return None
        network, end = stored.record["configured"]["network"], stored.record["ended"].get("time", math.nan)
        views: dict[tuple[str, str, str], set[str]] = {}  # that are asked about, and not found yet
        streams = []
        for kind, one in all_counted:
            declared = one.declared
            if watch is not None and declared.watched and not any(pattern in watch for pattern in declared.watched):
                continue
            if (key := (kind, declared.module)) not in self._known:
                self._known[key] = self._asked(one, network, stored.horizon)
            if (known := self._known[key]) is None:
                return None
            asked, wanted = known
            views.setdefault((declared.module, declared.name, str(declared.own)), set(wanted)).discard(one.view)
            if not asked or (watch is None and self._flags.questions and not asked.settings.ask):
                continue
            if (counts := _narrowed(one.counts, asked, stored.task)) is None:
                return None
            if not (declared.is_awaited and declared.name in self._table.scalar_names):
                counted = {stored.horizon: Parcel.of(self._table.spool, counts)}
                stream = Stream(asked.statistic, asked.settings, one.samples, counted=counted, end_time=end)
                stream.remarks, stream.stops = one.remarks, asked.stops
                streams.append(stream)
        self._table.matched.update(self._inquiry.losses.filters)  # the library has checked these names
        names = {stream.statistic.name for stream in streams}
        return None if any(views.values()) else (streams, [tuple(one) for one in drops if one[1] not in names])

    def run(self, stored: StoredRun, with_scalars: bool, with_vectors: bool) -> Run:
        """As yet without the streams that were counted."""
        record, scalar_file, vector_file = stored.record, _short(stored.file("sca")), _short(stored.file("vec"))
        run = Run(header_of(record["configured"]), state=stored.state, model=record["model"])
        run.end_time = record["ended"].get("time", math.nan)
        scalars = str(scalar_file) if (with_scalars or with_vectors) and scalar_file.exists() else ""
        vectors = str(vector_file) if with_vectors and vector_file.exists() else ""
        if run.state != CRASHED and (scalars or vectors):
            for part in self._reader.add(RunFiles(scalars, vectors, are_scalars_found=True)):
                merge(run, part)
        # The record knows better than the files how the run ended.
        run.state, run.is_closed = stored.state, True
        run.files = run.files or [str(_short(stored.file("log")) if run.state == CRASHED else scalar_file)]
        if "draws" in record["ended"]:
            course = f"{record['ended']['events']} {run.end_time}"
            pinned = tuple(record["configured"]["pinned_seeds"].items())
            run.chance = Chance(record["ended"]["draws"], record["built"]["draws"], pinned, course)
        return run

    def _asked(self, counted: Counted, network: str, horizon: str) -> tuple[Asked | None, set[str]] | None:
        """What is asked of this view, if anything, and all the views that are asked about. None if it does not fit."""
        all_asked = counted.declared.asked_by(self._flags, network)
        asked = next((one for one in all_asked if one.statistic.view == counted.view), None)
        if asked and manner_of_counting(asked.statistic, asked.settings, horizon == FINITE) != counted.manner:
            return None
        return asked, {one.statistic.view for one in all_asked}


def _short(path: Path) -> Path:
    """Messages name a run by its file."""
    return path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path


def add_streams(run: Run, horizon: str, streams: list[Stream], drops: list[Any]) -> None:
    run.streams, run.drops, run.horizon, run.has_vectors = streams, drops or run.drops, horizon, True
    if run.chance and not run.chance.draws:
        tables = (one.tally().table if horizon == FINITE else one.counts(one.settings).batches for one in streams)
        digest = hashlib.sha256(b"".join(table.tobytes() for table in tables)).hexdigest()
        run.chance = run.chance._replace(course=f"{run.chance.course} {digest}")


def _narrowed(counts: Counts | Tally, asked: Asked, task: Mapping[str, Any]) -> Counts | Tally | None:
    """Just what the questions need, as if they had caused the run. None if something is lacking."""
    statistic, settings = asked.statistic, asked.settings
    if isinstance(counts, Tally):
        settings = settings.over_whole_runs
        has_curve = settings.finds_levels and settings.waits_for_levels and statistic.view not in PER_SECOND
        if (has_curve or needs_of(settings, statistic).distribution) and len(counts.distributions) < len(counts.table):
            return None
        edges = edges_of(settings, statistic)
        return counts if not len(edges) or np.isin(edges, counts.edges).all() else None
    needs = needs_of(settings, statistic)
    if (needs.distribution and not counts.distribution) or any(one.name not in counts.events for one in needs.events):
        return None
    targets = counts.targets
    if not settings.finds_levels:
        targets = Targets.alike(targets.x, settings.max_error, settings.min_probability)
    elif of_pilot := task.get("targets", {}).get(f"{statistic.module}.{statistic.title}"):
        targets = Targets(*map(np.array, of_pilot))
    events = {one.name: counts.events[one.name] for one in needs.events}
    return replace(
        counts,
        targets=targets,
        events=events,
        whole_run={name: shares for name, shares in counts.whole_run.items() if name in (*events, "levels")},
        distribution=counts.distribution if needs.distribution else None,
        is_horizon_given=settings.horizon != "auto",
    )

"""Where finished runs are kept: a folder for each model, in it one for each measurement, and in that one for each run.

A run enters by a single rename. So there is no lock, and neither a kill nor a second command can damage what is there.
"""

import json
import os
import re
import shutil
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

from lre_bridge.readers.paths import RUN_RECORD, SINGLE_RUNS, STUDIES
from lre_bridge.runs.stored import StoredRun
from lre_bridge.study.identity import model_digest
from lre_bridge.study.plan import Point

DEFAULT_FOLDER = Path("results", STUDIES)
_MODEL_FILES = ".files"
_WORK = ".lre-work-"
_SECONDS_UNTIL_STALE = 600
_LONGEST_LABEL = 60


class Holding(NamedTuple):
    """What a store has of one model."""

    folder: Path
    kind: str  # model, earlier (a study of release 0.1) or single (runs that were no part of a study)
    measurements: int
    runs: int
    size: int  # in bytes
    used: float  # when a study last did
    program: str  # and the folder in which it was started


class Store:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._used: dict[Path, dict[str, Any]] = {}  # the files of each model, by its folder

    def home(self, point: Point) -> Path:
        """The folder of a measurement."""
        label = ",".join(value if name == "config" else f"{name}={value}" for name, value in point.variables.items())
        key = point.scenario.key(point.parameters)
        model = self.folder / f"model-{point.scenario.model}"
        # The label only helps a reader, and depends on what else was in the sweep.
        known = next(model.glob(f"*-{key}"), None)
        return known or model / f"{re.sub(r'[^A-Za-z0-9=,.]+', '_', label)[:_LONGEST_LABEL].lstrip('.')}-{key}"

    def runs_in(self, home: Path) -> dict[int, list[Path]]:
        """Their folders, by their repetitions."""
        found: dict[int, list[Path]] = {}
        for name in sorted(os.listdir(home)) if home.is_dir() else ():
            if (repetition := name.partition("-")[0]).isdecimal():
                found.setdefault(int(repetition), []).append(home / name)
        return found

    def note_use(self, point: Point) -> None:
        model, loaded = self.home(point).parent, point.scenario.loaded
        with suppress(OSError):
            os.utime(model)
        self._used[model] = {key: loaded[key] for key in ("folder", "binaries", "ned_files")}

    @contextmanager
    def work_folder(self) -> Iterator[Path]:
        """For unfinished runs."""
        self.folder.mkdir(parents=True, exist_ok=True)
        self.remove_unfinished()
        work = Path(tempfile.mkdtemp(prefix=_WORK, dir=self.folder))
        try:
            work.chmod(self.folder.stat().st_mode)
            yield work
        finally:
            # It vanishes at once, or a run that ends just now on a cluster could be stored with half of its files.
            with suppress(OSError):
                work = work.rename(f"{work}-ended")
            shutil.rmtree(work, ignore_errors=True)
            for model, files in self._used.items():
                with suppress(OSError):  # it has no folder if no run has ended
                    (model / _MODEL_FILES).write_text(json.dumps(files))

    def remove_unfinished(self) -> None:
        """What commands that were killed have left."""
        for work in self.folder.glob(f"{_WORK}*"):
            with suppress(OSError):
                renewed = max(path.stat().st_mtime for path in (work, *work.glob("lease")))
                if time.time() - renewed > _SECONDS_UNTIL_STALE:
                    shutil.rmtree(work, ignore_errors=True)

    def holdings(self) -> list[Holding]:
        """The one that was used last comes first."""
        folders = [path for path in self.folder.iterdir() if path.is_dir() and not path.name.startswith(".")]
        return sorted(filter(None, map(_holding, folders)), key=lambda one: -one.used)

    def of_earlier_models(self) -> list[Holding]:
        """Those for which the same program has been started with another model since, unless that change was undone."""
        models = [one for one in self.holdings() if one.kind == "model"]
        replaced = [one for at, one in enumerate(models) if one.program in {later.program for later in models[:at]}]
        return [one for one in replaced if not _is_on_disk(one.folder)]


def _is_on_disk(model: Path) -> bool:
    try:
        return model.name == f"model-{model_digest(json.loads((model / _MODEL_FILES).read_bytes()))}"
    except (OSError, ValueError):
        return False


def _holding(folder: Path) -> Holding | None:
    size = sum(os.lstat(os.path.join(at, name)).st_size for at, _, names in os.walk(folder) for name in names)
    used = folder.stat().st_mtime
    if folder.name == SINGLE_RUNS:
        return Holding(folder, "single", 0, len(list(folder.glob("*/*.sca"))), size, used, "")
    if records := sorted(folder.glob(f"*/*/{RUN_RECORD}")):
        stored = next(filter(None, (StoredRun.load(path.parent) for path in records)), None)
        program = stored.record["program"] if stored else str(folder)
        return Holding(folder, "model", len({path.parents[1] for path in records}), len(records), size, used, program)
    if done := [path.name.partition("-")[0] for path in folder.glob("run*.done")]:
        return Holding(folder, "earlier", len(set(done)), len(done), size, used, "")
    return None

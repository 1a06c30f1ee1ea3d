"""From the files, folders and globs that a user names to a list of files."""

import glob
import os
import re
import stat
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path

from lre_bridge.errors import InputError
from lre_bridge.language.units import natural_order

Paths = str | os.PathLike[str] | Iterable[str | os.PathLike[str]]

STANDARD_INPUT = "-"
_VECTOR_FILES, _SCALAR_FILES = (".vec", ".vec.gz"), (".sca", ".sca.gz")


RUN_RECORD = "lre-run.json"  # in the folder of each run that a study has stored
_RECORD = re.compile(rf"{RUN_RECORD}|run\d+-rep(eti|lica)tion\d+\.done")  # or as release 0.1 marked one
SINGLE_RUNS = "single"
STUDIES = "lre-study"  # the folder of our own runs


@dataclass
class Inputs:
    files: list[str] = field(default_factory=list)
    folders: dict[str, str] = field(default_factory=dict)  # for each file: the folder as it was typed, or the subfolder
    found: set[str] = field(default_factory=set)  # the files that were not named, but found in a folder
    problems: list[str] = field(default_factory=list)  # a sentence for each path that names no file
    records: list[str] = field(default_factory=list)  # one for each run of a study that was found in a folder

    def without_studies(self) -> "Inputs":
        """The files of a study's runs are read through their records."""
        folders = {os.path.dirname(path) for path in self.records}
        return replace(
            self, files=[one for one in self.files if os.path.dirname(one) not in folders or one not in self.found]
        )

    def scalar_files_in_reserve(self) -> list[str]:
        """Those that were found, if vector files were found too."""
        has_vectors = any(map(is_vector_file, self.found))
        return [path for path in self.files if has_vectors and path in self.found and is_scalar_file(path)]


def expand(paths: Paths) -> Inputs:
    inputs = Inputs()
    files, problems = inputs.files, inputs.problems
    given = [paths] if isinstance(paths, str | os.PathLike) or not isinstance(paths, Iterable) else list(paths)
    if not given:
        raise InputError("no file was given")
    if not all(isinstance(path, str | os.PathLike) for path in given):
        raise InputError("give paths or a frame from scave; for values that are in memory, use lre_bridge.Evaluator")
    for entry in given:
        path = str(os.fspath(entry))
        if path == STANDARD_INPUT:
            files.append(path)
            continue
        if not os.path.exists(path):  # a name that exists is taken as it is: result files often have brackets
            path = os.path.expanduser(path)
        matches = matching(path)
        if not matches:
            problems.append(f"{path}: {'no file matches' if glob.escape(path) != path else 'no such file or folder'}")
            continue
        found: dict[str, None] = {}  # ** matches a folder and its files too
        for match in matches:
            is_folder = os.path.isdir(match)
            if STUDIES in Path(match).parts and STUDIES not in path:
                continue
            own = _search(match, inputs) if is_folder else [match]
            inputs.found.update(own if is_folder else ())
            for file in own:
                folder = os.path.dirname(file) or "."
                is_below = is_folder and len(given) == len(matches) == 1 and len(folder) > len(match)
                inputs.folders[file] = (os.path.relpath(folder, match) if is_below else folder).replace(os.sep, "/")
            found.update(dict.fromkeys(own))
        if not (found or inputs.records) and os.path.isdir(studies := os.path.join(path, STUDIES)):
            problems.append(
                f"{path}: this folder holds only the runs that lre-bridge made; to read them, name {studies}"
            )
        elif not (found or inputs.records):
            problems.append(f"{path}: this folder holds no .vec or .sca file; name files of other kinds directly")
        files += found
    return inputs


def matching(path: str) -> list[str]:
    """The path itself if it exists, and else what its wildcards match."""
    return [path] if os.path.lexists(path) else sorted(glob.glob(path, recursive=True), key=natural_order)


def _search(folder: str, inputs: Inputs) -> list[str]:
    paths, problems = [], inputs.problems
    for parent, folders, names in os.walk(
        folder, onerror=lambda error: problems.append(f"{error.filename}: {error.strerror}")
    ):
        # A study's unfinished runs are in hidden folders, and macOS leaves files that begin with ._ beside copies.
        folders[:] = [name for name in folders if name != STUDIES and not name.startswith(".lre-")]
        if any(name.startswith("model-") for name in folders):  # a store, whose single runs belong to no study
            folders[:] = [name for name in folders if name != SINGLE_RUNS]
        inputs.records += [os.path.join(parent, name) for name in names if _RECORD.fullmatch(name)]
        paths += [os.path.join(parent, name) for name in names if not name.startswith("._")]
    return sorted((path for path in paths if is_vector_file(path) or is_scalar_file(path)), key=natural_order)


def is_vector_file(path: str) -> bool:
    """By its name."""
    return path.lower().endswith(_VECTOR_FILES)


def is_scalar_file(path: str) -> bool:
    """By its name."""
    return path.lower().endswith(_SCALAR_FILES)


def stem_of(path: str) -> str:
    """What the vector file and the scalar file of a run have in common."""
    return re.sub(r"(?i)\.(vec|sca)(\.gz)?$", "", path)


def series_of(stem: str) -> str:
    """The same for the files of all repetitions, as OMNeT++ names them."""
    return re.sub(r"#\d+$", "#", stem)


def scalar_file_beside(path: str) -> str:
    candidates = [stem_of(path) + ending for ending in _SCALAR_FILES if is_vector_file(path)]
    return next(filter(os.path.isfile, candidates), "")


def is_result_file(path: str) -> bool:
    """By its name."""
    return path.lower().endswith((*_VECTOR_FILES, *_SCALAR_FILES, ".csv", ".json", ".txt"))


def display_name(path: str) -> str:
    return "standard input" if path == STANDARD_INPUT else path


def size_of(path: str) -> int | None:
    """None for a pipe."""
    try:
        status = None if path == STANDARD_INPUT else os.stat(path)
    except (OSError, ValueError):
        return 0
    return status.st_size if status and stat.S_ISREG(status.st_mode) else None


class Meter:
    """Adds up the bytes read from a list of files, and tells `report` of them and of the total, if it is known."""

    def __init__(self, files: list[str], report: Callable[[int, int | None], None] | None) -> None:
        self._report = report or (lambda done, total: None)
        sizes = [size_of(path) for path in files]
        self._total = None if None in sizes else sum(filter(None, sizes))
        self._sizes = iter(sizes)
        self._before = self._within = 0

    def advance(self, size: int) -> None:
        self._within += size
        self._report(self._before + self._within, self._total)

    def finish_files(self, count: int) -> None:
        for _ in range(count):
            self._before, self._within = self._before + (next(self._sizes) or self._within), 0
        self.advance(0)

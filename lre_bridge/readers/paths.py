"""From the files, folders and globs that a user names to a list of files."""

import glob
import os
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

from lre_bridge.errors import InputError

Paths = str | os.PathLike[str] | Iterable[str | os.PathLike[str]]

STANDARD_INPUT = "-"
_VECTOR_FILES, _SCALAR_FILES = (".vec", ".vec.gz"), (".sca", ".sca.gz")


@dataclass
class Inputs:
    """`files` are those that were named, and of each folder its vector files or, if it has none, its scalar files."""

    files: list[str] = field(default_factory=list)
    in_reserve: list[str] = field(default_factory=list)  # the scalar files of folders that have vector files
    found_vectors: set[str] = field(default_factory=set)  # the vector files that were found in folders
    problems: list[str] = field(default_factory=list)  # a sentence for each path that names no file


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
        matches = [path] if os.path.lexists(path) else sorted(glob.glob(path, recursive=True), key=natural_order)
        if not matches:
            problems.append(f"{path}: {'no file matches' if glob.escape(path) != path else 'no such file or folder'}")
            continue
        found: dict[str, None] = {}  # ** matches a folder and its files too
        for match in matches:
            found.update(dict.fromkeys(_search(match, inputs) if os.path.isdir(match) else [match]))
        if not found:
            problems.append(f"{path}: this folder holds no .vec or .sca file; name files of other kinds directly")
        files += found
    named = set(files)
    inputs.in_reserve = [path for path in dict.fromkeys(inputs.in_reserve) if path not in named]
    return inputs


def _search(folder: str, inputs: Inputs) -> list[str]:
    walk = os.walk(folder, onerror=lambda error: inputs.problems.append(f"{error.filename}: {error.strerror}"))
    # macOS leaves files that begin with ._ beside copies.
    paths = [os.path.join(parent, name) for parent, _, names in walk for name in names if not name.startswith("._")]
    vectors, scalars = (
        sorted((path for path in paths if path.lower().endswith(endings)), key=natural_order)
        for endings in (_VECTOR_FILES, _SCALAR_FILES)
    )
    inputs.found_vectors.update(vectors)
    inputs.in_reserve += scalars if vectors else []
    return vectors or scalars


def is_result_file(path: str) -> bool:
    """By its name."""
    return path.lower().endswith((*_VECTOR_FILES, *_SCALAR_FILES, ".csv", ".json", ".txt"))


def natural_order(text: str) -> list[str | tuple[int, str]]:
    """A sort key that puts #2 before #10."""
    return [(len(part), part) if at % 2 else part for at, part in enumerate(re.split(r"([0-9]+)", text))]


def display_name(path: str) -> str:
    return "standard input" if path == STANDARD_INPUT else path


def size_of(path: str) -> int | None:
    """None for a pipe."""
    if path == STANDARD_INPUT or (os.path.exists(path) and not os.path.isfile(path)):
        return None
    return os.path.getsize(path) if os.path.isfile(path) else 0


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

    def finish_file(self) -> None:
        self._before, self._within = self._before + (next(self._sizes) or self._within), 0
        self.advance(0)

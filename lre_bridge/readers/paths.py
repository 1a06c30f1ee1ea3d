"""From the files, folders and globs that a user names to a list of files."""

import glob
import os
import re
from collections.abc import Callable, Iterable

from lre_bridge.errors import InputError

Paths = str | os.PathLike[str] | Iterable[str | os.PathLike[str]]

STANDARD_INPUT = "-"
_IN_FOLDERS = (".vec", ".vec.gz")


def expand(paths: Paths) -> tuple[list[str], list[str]]:
    """The files, and a sentence for each path that names none."""
    files: list[str] = []
    problems: list[str] = []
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
            found.update(dict.fromkeys(_search(match, problems) if os.path.isdir(match) else [match]))
        if not found:
            problems.append(f"{path}: this folder holds no .vec or .vec.gz file; name files of other kinds directly")
        files += found
    return files, problems


def _search(folder: str, problems: list[str]) -> list[str]:
    walk = os.walk(folder, onerror=lambda error: problems.append(f"{error.filename}: {error.strerror}"))
    found = (
        os.path.join(parent, name)
        for parent, _, names in walk
        for name in names
        if name.lower().endswith(_IN_FOLDERS) and not name.startswith("._")  # macOS leaves these beside copies
    )
    return sorted(found, key=natural_order)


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

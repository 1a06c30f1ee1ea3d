"""Tells whether the finished replications of an earlier command still belong to this model and these settings."""

import hashlib
import os
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path

import lre_bridge
from lre_bridge.simulation.inspection import ModelDescription
from lre_bridge.simulation.launch import Launch

_SYSTEM_FOLDERS = ("/lib/", "/lib64/", "/usr/lib/", "/usr/lib64/")
_QUOTED = re.compile(r'"([^"\n]+)"')
# Options that name what a run writes. Their values may hold the time of day.
_OUTPUTS = re.compile(r"^result-dir|^(output|eventlog|snapshot|lre|cmdenv).*-file$|(output|progress)_?file$", re.I)


class Fingerprint:
    """Of what the simulation itself says that it loaded, so that no wrapper script can hide a change."""

    def __init__(self, launch: Launch, description: ModelDescription) -> None:
        loaded = description.loaded
        folder = Path(loaded["folder"])
        entries = [
            [(key, value) for key, value in run["entries"] if not _OUTPUTS.search(key)] for run in description.runs
        ]
        ini_files = _with_includes(folder / name for name in [loaded["ini_file"], *loaded["arguments"]])
        code = [Path(folder, name).resolve() for name in [*loaded["binaries"], *loaded["ned_files"]]]
        if not loaded["ned_files"]:
            code += _ned_files_on_the_path(folder, [*loaded["arguments"], dict(entries[0]).get("ned-path", "")])
        self._files = sorted({*code, *ini_files})
        self._stamps = list(map(_stamp, self._files))

        # A baseline only compares the results afterwards.
        settings = {name: text for name, text in launch.request["settings"].items() if name != "baseline"}
        runs = [(run["config"], run["number"], run["itervars"]) for run in description.runs]
        self.of_model = _digest([lre_bridge.__version__, launch.request["watch"], settings, runs, entries], code)
        names = {name for run in entries for _, value in run for name in _QUOTED.findall(value)}
        bases = {folder, *(path.parent for path in ini_files)}
        data = [base / name for base in bases for name in names if os.path.isfile(base / name)]
        self.of_all = _digest(self.of_model, data)

    def is_current(self) -> bool:
        """Cheap: whether no library, NED file or ini file has been touched since."""
        return self._stamps == list(map(_stamp, self._files))


def _digest(about: object, files: Iterable[Path]) -> str:
    digest = hashlib.sha256(ascii(about).encode())
    for path in sorted(set(files)):
        digest.update(os.fsencode(path))
        if str(path).startswith(_SYSTEM_FOLDERS):
            digest.update(repr(_stamp(path)).encode())
            continue
        with suppress(OSError), path.open("rb") as file:
            for block in iter(lambda: file.read(1 << 20), b""):
                digest.update(block)
    return digest.hexdigest()[:12]


def _stamp(path: Path) -> tuple[int, int] | None:
    with suppress(OSError):
        status = os.stat(path)
        return status.st_size, status.st_mtime_ns
    return None


def _with_includes(candidates: Iterable[Path]) -> set[Path]:
    """The ini files among them, and those that they include."""
    found: set[Path] = set()
    unread = [path for path in candidates if path.suffix == ".ini"]
    while unread:
        path = unread.pop()
        if os.path.isfile(path) and (path := path.resolve()) not in found:
            found.add(path)
            names = re.findall(r"^\s*include\s+([^#\n]+)", path.read_text(errors="surrogateescape"), re.MULTILINE)
            unread += [path.parent / name.strip() for name in names]
    return found


def _ned_files_on_the_path(folder: Path, words: list[str]) -> Iterator[Path]:
    """OMNeT++ 5 does not say which NED files it loaded, so every folder that might be on the NED path counts."""
    words = [*words, os.environ.get("NEDPATH", "")]
    names = {name for word in words for name in re.split("[;:]", re.sub("^-n|^--ned-path=", "", word)) if name}
    for name in {".", *names}:
        if os.path.isdir(folder / name):
            yield from (folder / name).resolve().rglob("*.ned")

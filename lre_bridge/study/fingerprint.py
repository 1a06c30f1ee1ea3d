"""Tells whether the finished tasks of an earlier command still belong to this model, ini and settings."""

import hashlib
import os
import re
import shutil
import subprocess
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import lre_bridge
from lre_bridge.simulation.launch import Launch

_SYSTEM_FOLDERS = ("/lib/", "/lib64/", "/usr/lib/", "/usr/lib64/")
_NED_VARIABLES = ("NEDPATH", "OMNETPP_NED_PATH")
_WORD = re.compile(r"""[^\s"'=;:,()]+""")
_QUOTED = re.compile(r'"([^"\n]+)"')


def fingerprint(launch: Launch) -> str:
    """Of the command, and of the content of every file that the command, the ini or the linker names."""
    variables = [os.environ.get(name, "") for name in _NED_VARIABLES]
    digest = hashlib.sha256(repr((lre_bridge.__version__, launch.command, variables)).encode())
    for path in sorted(set(_model_files(launch, variables))):
        digest.update(os.fsencode(path))
        with suppress(OSError), path.open("rb") as file:
            for block in iter(lambda: file.read(1 << 20), b""):
                digest.update(block)
    return digest.hexdigest()[:12]


def _model_files(launch: Launch, ned_paths: list[str]) -> Iterator[Path]:
    program = Path(shutil.which(launch.command[0]) or launch.command[0]).absolute()
    arguments = [*launch.command[1:], *_WORD.findall(" ".join([*launch.command[1:], *ned_paths]))]
    unread = [(launch.folder, word) for word in [str(program), "omnetpp.ini", *arguments]]
    ned_folders, seen = {launch.folder}, set()
    while unread:
        folder, word = unread.pop()
        for path in _named_by(folder, word):
            if path in seen:
                continue
            seen.add(path)
            if path.is_dir():
                ned_folders.add(path)
                continue
            yield path
            yield from _linked_libraries(path) if path == program or path.suffix == ".so" else ()
            if path.suffix == ".ini":
                unread += [(path.parent, name) for name in _names_in_ini(path)]
    for folder in ned_folders:
        yield from (path for path in folder.rglob("*.ned") if path.is_file())


def _named_by(folder: Path, word: str) -> list[Path]:
    """A file or folder of that name, or the library that OMNeT++ would load for it."""
    if not word.strip("/"):
        return []
    try:
        path = (folder / word).resolve()
        libraries = [path.with_name(f"lib{path.name}{ending}") for ending in (".so", "_dbg.so", ".dylib", ".dll")]
        return [candidate for candidate in [path, *libraries] if candidate.is_file() or candidate.is_dir()]
    except (OSError, ValueError):
        return []


def _names_in_ini(path: Path) -> Iterator[str]:
    """Included files, libraries, NED folders and quoted file names, but not what a run writes."""
    for line in path.read_text(errors="replace").splitlines():
        key = line.partition("=")[0].strip()
        if key.startswith("include ") or key in ("load-libs", "ned-path"):
            yield from _WORD.findall(line.partition("#")[0])
        elif not re.search(
            r"^#|^result-dir|^(output|eventlog|snapshot|lre).*-file$|(output|progress)_?file$", key, re.I
        ):
            yield from (name for name in _QUOTED.findall(line) if not os.path.isdir(path.parent / name))


def _linked_libraries(binary: Path) -> Iterator[Path]:
    if shutil.which("ldd"):
        listing = subprocess.run(["ldd", binary], capture_output=True, errors="replace", check=False).stdout
        names = re.findall(r"=> (/.*) \(0x", listing)
        yield from (Path(name) for name in names if not name.startswith(_SYSTEM_FOLDERS))

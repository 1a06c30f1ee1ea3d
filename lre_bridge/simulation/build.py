"""Compiles the C++ library, once for each OMNeT++ and mode."""

import errno
import hashlib
import json
import os
import shutil
import signal
import subprocess
import sys
from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from lre_bridge.cache import cache_folder
from lre_bridge.errors import InputError, SimulationError
from lre_bridge.simulation.installation import (
    MODES,
    NEWEST_TESTED,
    Installation,
    find_installation,
    ned_root,
    source_folder,
)
from lre_bridge.simulation.libzmq import loaded_libzmq
from lre_bridge.simulation.processes import guarded

Notify = Callable[[str], object]
_LIBRARY_SUFFIX = ".dylib" if sys.platform == "darwin" else ".so"


def notify(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def build_library(mode: str = "release", installation: Installation | None = None, notify: Notify = str) -> Path:
    """The library for that OMNeT++ and mode. It starts its engines with this Python interpreter."""
    if mode not in MODES:
        raise InputError(f"--mode: {mode!r} is not one of {', '.join(MODES)}")
    installation = installation or find_installation()
    code = (path for path in source_folder().glob("*/*") if path.suffix in (".c", ".cc", ".h"))
    sources = [source_folder() / "Makefile", *sorted(code)]
    key = _digest(
        [installation.config_file, os.environ.get("LRE_CXXFLAGS")]
        + [path.read_bytes() for path in [installation.config_file, *sources]]
    )
    folder = cache_folder("omnetpp") / f"{installation.version}-{mode}-{key}"
    # The objects serve every Python environment; only the link step is repeated for each.
    linked = folder / _digest([sys.executable, ned_root(), _libzmq_variables()])
    library = linked / f"liblre{MODES[mode]}{_LIBRARY_SUFFIX}"
    try:
        if not _is_intact(linked / "linked", [library]):
            linked.mkdir(parents=True, exist_ok=True)
            with _build_lock(folder, notify):
                if not _is_intact(linked / "linked", [library]):
                    _compile(folder, sources, installation, mode, notify)
                    _link(library, installation, mode)
    except OSError as error:
        raise InputError(_cannot_write(folder, error.strerror)) from None
    return library


def preloaded_library(library: Path) -> Path | None:
    """The one beside it that notes which files a run opens, on systems that have it."""
    path = library.parent.parent / "preload.so"
    # A sanitizer insists on being loaded first.
    return path if path.exists() and "sanitize" not in library.name else None


def _objects(folder: Path) -> list[Path]:
    return sorted([*folder.glob("*.o"), *folder.glob("*.so")])


def _build_lock(folder: Path, notify: Notify) -> AbstractContextManager[object]:
    lock = FileLock(folder / "build.lock")
    try:
        return lock.acquire(timeout=1)
    except Timeout:
        notify("Waiting for another lre-bridge that is compiling the library; if that one is suspended, resume it.")
        return lock.acquire()


def _compile(folder: Path, sources: list[Path], installation: Installation, mode: str, notify: Notify) -> None:
    if _is_intact(folder / "compiled", _objects(folder)):
        return
    notify(f"Compiling the library for OMNeT++ {installation.version} ({mode}); this is needed once.")
    for damaged in _objects(folder):
        damaged.unlink()
    for path in sources:
        (copy := folder / path.relative_to(source_folder())).parent.mkdir(exist_ok=True)
        shutil.copyfile(path, copy)
    _make("objects", folder, installation, mode)
    (folder / "compiled").write_bytes(_checksum(_objects(folder)))


def _link(library: Path, installation: Installation, mode: str) -> None:
    linked = library.parent
    (linked / "Installed.cc").write_text(_installed_source(), encoding="utf-8", errors="surrogateescape")
    (linked / "library").unlink(missing_ok=True)
    _make(f"{linked.name}/library", linked.parent, installation, mode)
    (linked / "library").replace(library)
    (linked / "linked").write_bytes(_checksum([library]))


def _libzmq_variables() -> dict[str, str]:
    """Tells the Makefile which libzmq to link to."""
    override = os.environ.get("ZMQ_LIBS")
    return {"ZMQ_LIBS": override} if override else {"PYZMQ_LIBRARY": str(loaded_libzmq())}


def _is_intact(stamp: Path, files: list[Path]) -> bool:
    """A crash or a full disk can leave a file cut short, and loading such a library kills the simulation."""
    return all(path.is_file() for path in [stamp, *files]) and stamp.read_bytes() == _checksum(files)


def _checksum(files: list[Path]) -> bytes:
    return hashlib.sha256(b"".join(path.read_bytes() for path in files)).hexdigest().encode()


def _cannot_write(folder: Path, cause: str | None) -> str:
    return f"cannot build the library in {folder}: {cause}; make room there, or set LRE_CACHE_DIR to another folder"


def _digest(parts: Iterable[object]) -> str:
    return hashlib.sha256(repr(list(parts)).encode()).hexdigest()[:12]


def _installed_source() -> str:
    values = {"INSTALLED_PYTHON": sys.executable, "INSTALLED_NED_ROOT": str(ned_root())}
    lines = [
        f"extern const char *const {name} = {json.dumps(text, ensure_ascii=False)};" for name, text in values.items()
    ]
    return "\n".join(["namespace lre {", *lines, "}\n"])


def _make(target: str, folder: Path, installation: Installation, mode: str) -> None:
    if not shutil.which("make"):
        raise SimulationError("make was not found on PATH; it is needed to compile the library")
    # A surrounding make must not pass its own mode or job server down.
    environment = {name: value for name, value in os.environ.items() if name not in ("MAKEFLAGS", "MFLAGS")}
    environment |= _libzmq_variables()
    command = ["make", "-s", "-j2", target, f"CONFIGFILE={installation.config_file.as_posix()}", f"MODE={mode}"]
    piped: dict[str, Any] = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "errors": "replace"}
    with guarded(command, ended_by=signal.SIGTERM, cwd=folder, env=environment, **piped) as make:
        output = make.communicate()[0]
    if make.returncode == 0:
        return
    if (full := os.strerror(errno.ENOSPC)) in output:
        raise InputError(_cannot_write(folder, full))
    if "-lopp" in output:
        cause = f"this OMNeT++ has no {mode} libraries. Build them there with 'make MODE={mode}'"
    elif target.endswith("/library") and os.environ.get("ZMQ_LIBS"):
        cause = f"linking with ZMQ_LIBS={os.environ['ZMQ_LIBS']} failed. Unset it to use the libzmq of pyzmq"
    else:
        cause = f"compiling against OMNeT++ {installation.version} failed; the newest tested is {NEWEST_TESTED}"
    raise SimulationError(f"cannot build the library: {cause}. The compiler said:\n{output[-3000:].rstrip()}")

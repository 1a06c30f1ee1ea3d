"""Compiles the C++ library, once for each OMNeT++ and mode."""

import hashlib
import json
import os
import shutil
import subprocess
import sys
from collections.abc import Callable, Iterable
from pathlib import Path

from filelock import FileLock, Timeout

from lre_bridge.cache import cache_folder
from lre_bridge.errors import InputError, SimulationError
from lre_bridge.simulation.installation import MODES, Installation, find_installation, ned_root, source_folder

Notify = Callable[[str], object]
_LIBRARY_SUFFIX = {"darwin": ".dylib", "win32": ".dll"}.get(sys.platform, ".so")
_FLAG_VARIABLES = ("LRE_CXXFLAGS", "ZMQ_CFLAGS", "ZMQ_LIBS")


def build_library(mode: str = "release", installation: Installation | None = None, notify: Notify = str) -> Path:
    """The library for that OMNeT++ and mode. It starts its engines with this Python interpreter."""
    if mode not in MODES:
        raise InputError(f"--mode: {mode!r} is not one of {', '.join(MODES)}")
    installation = installation or find_installation()
    sources = [
        source_folder() / "Makefile",
        *sorted(source_folder().glob("*/*.cc")),
        *sorted(source_folder().glob("*/*.h")),
    ]
    key = _digest(
        [installation.config_file, *(os.environ.get(name) for name in _FLAG_VARIABLES)]
        + [path.read_bytes() for path in [installation.config_file, *sources]]
    )
    folder = cache_folder("omnetpp") / f"{installation.version}-{mode}-{key}"
    # The objects serve every Python environment; only the link step is repeated for each.
    linked = folder / _digest([sys.executable, ned_root()])
    library = linked / f"liblre{MODES[mode]}{_LIBRARY_SUFFIX}"
    if library.exists():
        return library
    linked.mkdir(parents=True, exist_ok=True)
    lock = FileLock(folder / "build.lock")
    try:
        held = lock.acquire(timeout=1)
    except Timeout:
        notify("Waiting for another lre-bridge that is compiling the library; if that one is suspended, resume it.")
        held = lock.acquire()
    with held:
        if not library.exists():
            if not (folder / "compiled").exists():
                notify(f"Compiling the library for OMNeT++ {installation.version} ({mode}); this is needed once.")
                for path in sources:
                    (copy := folder / path.relative_to(source_folder())).parent.mkdir(exist_ok=True)
                    shutil.copyfile(path, copy)
                _make("objects", folder, installation, mode)
                (folder / "compiled").touch()
            (linked / "Installed.cc").write_text(_installed_source(), encoding="utf-8")
            _make(f"{linked.name}/library", folder, installation, mode)
            (linked / "library").replace(library)
    return library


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
    command = ["make", "-s", "-j2", target, f"CONFIGFILE={installation.config_file.as_posix()}", f"MODE={mode}"]
    made = subprocess.run(
        command, cwd=folder, env=environment, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, errors="replace"
    )
    if made.returncode == 0:
        return
    if "zmq.h" in made.stdout or "-lzmq" in made.stdout:
        cause = (
            "libzmq's headers or library are missing. Install libzmq3-dev (Debian, Ubuntu), zeromq-devel (Fedora) or "
            "zeromq (Homebrew, conda, Nix), or set ZMQ_CFLAGS and ZMQ_LIBS"
        )
    elif "-lopp" in made.stdout:
        cause = f"this OMNeT++ has no {mode} libraries. Build them there with 'make MODE={mode}'"
    else:
        cause = f"compiling against OMNeT++ {installation.version} failed"
    raise SimulationError(f"cannot build the library: {cause}. The compiler said:\n{made.stdout[-3000:].rstrip()}")

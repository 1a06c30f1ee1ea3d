"""Prepares the start of a simulation that the engine is to stop. `supervision.execute` runs it.

The user's command may be any wrapper, so none of its words is changed or dropped. Our own options travel in the
environment. OMNeT++'s options are added at the end, where they beat earlier ones, as words that hold no space.
"""

import mmap
import os
import re
import shlex
import shutil
import subprocess
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from lre_bridge.bridge.supervisor import library_environment
from lre_bridge.errors import InputError, SimulationError
from lre_bridge.simulation.build import Notify, build_library
from lre_bridge.simulation.installation import Installation, find_installation, refuse_windows

_NO_LIMITS: dict[str, object] = {"sim-time-limit": "-1s", "cpu-time-limit": "-1s", "real-time-limit": "-1s"}
_USER_INTERFACE = re.compile(r"(?:^| )(?:-u ?|--user-interface[= ])\w+env\b")
_TAKE_A_SCRIPT = ("sh", "bash", "dash", "zsh", "opp_env")
_QUERY_SECONDS = 120


@dataclass(frozen=True)
class Launch:
    command: tuple[str, ...]  # the user's
    folder: Path = field(default_factory=Path.cwd)
    library: Path | None = None
    words: tuple[str, ...] = ()  # for OMNeT++
    request: Mapping[str, Any] = field(default_factory=dict)  # for our library: see library_environment

    def with_words(self, *words: str) -> "Launch":
        return replace(self, words=(*self.words, *words))

    def with_options(self, options: Mapping[str, object]) -> "Launch":
        """Sets ini options, such as {"seed-set": 3}. A value must hold no space."""
        return self.with_words(*(f"--{name}={value}" for name, value in options.items()))

    def with_request(self, **request: Any) -> "Launch":
        return replace(self, request={**self.request, **request})

    @property
    def environment(self) -> dict[str, str]:
        """On top of the inherited one."""
        return library_environment(**self.request) if self.library else {}

    def arguments(self, environment: Mapping[str, str]) -> list[str]:
        """The whole command line."""
        words = [*self.words, "-l", str(self.library)] if self.library else list(self.words)
        command = list(self.command)
        if (place := _place_of_script(command)) is None:
            return command + words
        # opp_env runs the script in a cleared environment.
        exports = "".join(f"export {name}={shlex.quote(text)}; " for name, text in environment.items())
        command[place] = f"{exports}{command[place].rstrip().rstrip(';')} {shlex.join(words)}"
        return command

    def as_text(self) -> str:
        """For a shell."""
        variables = [f"{name}={shlex.quote(text)}" for name, text in self.environment.items()]
        return " ".join([*variables, shlex.join(self.arguments({}))])


def prepare(
    simulation: Sequence[str],
    *,
    no_limit: bool = False,
    mode: str | None = None,
    folder: Path | None = None,
    notify: Notify = str,
) -> Launch:
    """Builds the library if it is missing."""
    refuse_windows()
    folder = (folder or Path()).absolute()
    if not simulation:
        raise InputError("name the simulation after '--', as in: lre-bridge run --watch delay -- ./model -c Busy")
    if not folder.is_dir():
        raise InputError(f"cannot run the simulation in {folder}: there is no such folder")
    if not _find_program(simulation[0], folder):
        hint = f"write ./{simulation[0]}" if _find_program(f"./{simulation[0]}", folder) else "build the model first"
        raise InputError(f"cannot run {simulation[0]}: there is no such executable; {hint}")
    installation = find_installation()
    library = build_library(mode or _detect_mode(simulation, folder, installation), installation, notify)
    words = () if _USER_INTERFACE.search(" ".join(simulation)) else ("-u", "Cmdenv")
    return Launch(tuple(simulation), folder, library, words).with_options(_NO_LIMITS if no_limit else {})


def _place_of_script(command: Sequence[str]) -> int | None:
    """Where the simulation's command stands as one word, as in `opp_env run inet -c 'inet -c Busy'`."""
    shell = next((place for place, word in enumerate(command) if Path(word).name in _TAKE_A_SCRIPT), None)
    if shell is None:
        return None
    for place in range(shell + 1, len(command) - 1):
        if re.fullmatch(r"-[a-z]*c|--command", command[place]):
            passes_its_arguments = re.search(r"\$\{?[@*]", command[place + 1]) and command[place + 2 :]
            return None if passes_its_arguments else place + 1
        if not command[place].startswith("-") and Path(command[shell]).name != "opp_env":
            break  # a script's file, and any -c after it is the simulation's
    return None


def _find_program(word: str, folder: Path) -> str | None:
    return shutil.which(folder / word if os.sep in word else word)


def _detect_mode(simulation: Sequence[str], folder: Path, installation: Installation) -> str:
    """Asks the executable how it was built, because a library of another mode or release would crash it."""
    programs = filter(None, (_find_program(word, folder) for word in simulation))
    program = next(filter(_links_omnetpp, programs), None)
    about = _ask_version(program, folder) if program else ""
    version = re.search(r"^Version: ([^,\s]+)", about, re.MULTILINE)
    if version and version[1] != installation.version:
        raise SimulationError(
            f"{program} was built with OMNeT++ {version[1]}, but OMNeT++ {installation.version} is on PATH; "
            "source the 'setenv' script of the former, or rebuild the model"
        )
    words = " ".join(simulation)
    if re.search(r"(_| --)sanitize( |$)", words):
        return "sanitize"
    is_debug = re.search(r"^Options:.* DEBUG", about, re.MULTILINE) or re.search(r"(_dbg| --debug)( |$)", words)
    return "debug" if is_debug else "release"


def _links_omnetpp(program: str) -> bool:
    """A wrapper is never asked anything: it might start the simulation, or take the question for its own option."""
    with (
        suppress(OSError, ValueError),
        open(program, "rb") as file,
        mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content,
    ):
        return content[:2] != b"#!" and content.find(b"liboppenvir") >= 0
    return False


def _ask_version(program: str, folder: Path) -> str:
    command = [program, "-u", "Cmdenv", "-v"]
    try:
        return subprocess.run(
            command, cwd=folder, stdin=subprocess.DEVNULL, capture_output=True, errors="replace", timeout=_QUERY_SECONDS
        ).stdout
    except (OSError, subprocess.TimeoutExpired) as error:
        raise SimulationError(f"cannot run {program}: {error}") from None

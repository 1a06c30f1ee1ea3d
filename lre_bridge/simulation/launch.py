"""Prepares the command line of a simulation that the engine is to stop. `supervision.execute` runs it."""

import os
import re
import shlex
import shutil
import subprocess
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from lre_bridge.errors import InputError, SimulationError
from lre_bridge.simulation.build import Notify, build_library
from lre_bridge.simulation.installation import Installation, find_installation, ned_root

_NO_LIMITS = {"sim-time-limit": "-1s", "cpu-time-limit": "-1s", "real-time-limit": "-1s"}
_ALSO_FROM_ENVIRONMENT = ("lre-watch", "lre-settings", "lre-supervised", "lre-task-file", "lre-result-file")
_QUERY_SECONDS = 120


@dataclass(frozen=True)
class Launch:
    command: tuple[str, ...]
    environment: Mapping[str, str] = field(default_factory=dict)  # on top of the inherited one
    folder: Path = field(default_factory=Path.cwd)
    is_omnetpp_5: bool = False  # which refuses a library's options on the command line

    def with_options(self, options: Mapping[str, object]) -> "Launch":
        """Sets ini options, such as {"seed-set": 3}, in place of any that the command line gave."""
        kept = [word for word in self.command if not any(word.startswith(f"--{name}=") for name in options)]
        environment = dict(self.environment)
        for name, value in options.items():
            if self.is_omnetpp_5 and name in _ALSO_FROM_ENVIRONMENT:
                environment[f"LRE_OPTION_{name.removeprefix('lre-').replace('-', '_').upper()}"] = str(value)
            else:
                kept.append(f"--{name}={value}")
        return replace(self, command=tuple(kept), environment=environment)

    def with_run(self, number: int) -> "Launch":
        """Selects that one run, in place of any -r."""
        return replace(self, command=(*_without(self.command, "-r"), "-r", str(number)))

    def process_options(self) -> dict[str, Any]:
        """For subprocess: no input, and all output as one stream of text."""
        return {
            "cwd": self.folder,
            "env": {**os.environ, **self.environment},
            "stdin": subprocess.DEVNULL,
            "stdout": subprocess.PIPE,
            "stderr": subprocess.STDOUT,
            "errors": "replace",
        }

    def __str__(self) -> str:
        """For a shell."""
        return " ".join(
            [*(f"{name}={shlex.quote(text)}" for name, text in self.environment.items()), shlex.join(self.command)]
        )


@dataclass(frozen=True)
class RunInfo:
    number: int
    itervars: dict[str, str]  # as in result files
    repetition: int


def prepare(
    simulation: Sequence[str],
    *,
    watch: Sequence[str] = (),
    settings: Mapping[str, str] | None = None,
    no_limit: bool = False,
    mode: str | None = None,
    notify: Notify = str,
) -> Launch:
    """Builds what is missing, and adds the library and our options to the user's command.

    `settings` are texts by their Python names, and override the ini and NED for every statistic.
    """
    if not simulation:
        raise InputError("name the simulation after '--', as in: lre-bridge run --watch delay -- ./model -c Busy")
    if not shutil.which(simulation[0]):
        hint = f"write ./{simulation[0]}" if shutil.which(f"./{simulation[0]}") else "build the model first"
        raise InputError(f"cannot run {simulation[0]}: there is no such executable; {hint}")
    installation = find_installation()
    library = build_library(mode or _detect_mode(simulation, installation), installation, notify)

    # The library loads its NED types itself, but too late for a type that extends them.
    command = list(simulation)
    if "-n" in command[:-1]:
        command[command.index("-n") + 1] += f";{ned_root()}"
    if not any(word.startswith("-u") or word.startswith("--user-interface=") for word in command[1:]):
        command += ["-u", "Cmdenv"]
    options = {"lre-supervised": "true"} | (_NO_LIMITS if no_limit else {})
    if watch:
        options["lre-watch"] = " ".join(watch)
    if settings:
        options["lre-settings"] = ";".join(f"{name}={value.replace(';', ',')}" for name, value in settings.items())
    return Launch((*command, "-l", str(library)), is_omnetpp_5=installation.version.startswith("5.")).with_options(
        options
    )


def list_runs(launch: Launch) -> list[RunInfo]:
    """The runs that the command selects, by its -c and -r."""
    output = _query([*launch.command, "-s", "-q", "runs"], launch)
    runs = []
    for number, text in re.findall(r"^Run (\d+): (.*)$", output.stdout, re.MULTILINE):
        variables = dict(part.partition("=")[::2] for part in re.split(r"(?:^|, )\$(?=\w+=)", text.strip()) if part)
        repetition = int(variables.pop("repetition", 0))
        runs.append(RunInfo(int(number), variables, repetition))
    if output.returncode != 0 or not runs:
        raise SimulationError(f"the simulation lists no runs. It said:\n{output.stdout.strip()}")
    return runs


def _query(command: Sequence[str], launch: Launch) -> "subprocess.CompletedProcess[str]":
    try:
        return subprocess.run(command, timeout=_QUERY_SECONDS, **launch.process_options())
    except (OSError, subprocess.TimeoutExpired) as error:
        raise SimulationError(f"cannot run {command[0]}: {error}") from None


def _detect_mode(simulation: Sequence[str], installation: Installation) -> str:
    """Asks the program how it was built, because a library of another mode or release would crash it."""
    program = simulation[0]
    with open(shutil.which(program) or program, "rb") as file:
        is_script = file.read(2) == b"#!"
    about = "" if is_script else _query([program, "-u", "Cmdenv", "-v"], Launch(())).stdout
    version = re.search(r"^Version: ([^,\s]+)", about, re.MULTILINE)
    if version and version[1] != installation.version:
        raise SimulationError(
            f"{program} was built with OMNeT++ {version[1]}, but OMNeT++ {installation.version} is on PATH; "
            "source the 'setenv' script of the former, or rebuild the model"
        )
    if program.endswith("_sanitize"):
        return "sanitize"
    is_debug = re.search(r"^Options:.* DEBUG", about, re.MULTILINE) or any(word.endswith("_dbg") for word in simulation)
    return "debug" if is_debug else "release"


def _without(command: Sequence[str], flag: str) -> list[str]:
    """Drops a short option with its value, whether that is attached or the next word."""
    kept, words = [command[0]], iter(command[1:])
    for word in words:
        if word == flag:
            next(words, None)
        elif not word.startswith(flag):
            kept.append(word)
    return kept

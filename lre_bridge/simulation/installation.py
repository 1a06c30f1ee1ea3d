"""Finds the OMNeT++ to build against, and our C++ sources."""

import os
import re
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

from lre_bridge.errors import InputError, SimulationError

MODES = {"release": "", "debug": "_dbg", "sanitize": "_sanitize"}  # with the suffix of their file names
NEWEST_TESTED = "6.2"
_REMEDY = "source the 'setenv' script of your OMNeT++, or enter 'opp_env shell'"


@dataclass(frozen=True)
class Installation:
    config_file: Path  # Makefile.inc

    @property
    def version(self) -> str:
        return self.variable("OMNETPP_VERSION")

    def variable(self, name: str) -> str:
        """The first value that Makefile.inc gives it, unexpanded."""
        found = re.search(rf"^{name}[ \t]*[:?]?=(.*)$", self.config_file.read_text(errors="replace"), re.MULTILINE)
        return found[1].strip() if found else ""


def refuse_windows() -> None:
    """Simulations are started, watched and stopped by means of POSIX."""
    if sys.platform == "win32":
        raise InputError(
            "on Windows, simulations run only inside WSL (`wsl --install`); `analyze` and `plot` work here"
        )


def find_installation() -> Installation:
    """The one that a model's Makefile would use: that of OMNETPP_CONFIGFILE, or else the one on PATH."""
    refuse_windows()
    config_file = os.environ.get("OMNETPP_CONFIGFILE")
    if not config_file:
        program = shutil.which("opp_configfilepath")
        if not program:
            raise SimulationError(f"OMNeT++ was not found (no opp_configfilepath on PATH); {_REMEDY}")
        config_file = subprocess.run([program], capture_output=True, text=True).stdout.strip()
    if not Path(config_file).is_file():
        raise SimulationError(f"OMNeT++ is not configured: there is no file {config_file or 'Makefile.inc'}; {_REMEDY}")
    installation = Installation(Path(config_file).resolve())
    if [int(number) for number in re.findall(r"\d+", installation.version)[:2]] < [5, 7]:
        raise SimulationError(f"OMNeT++ {installation.version} is too old; 5.7 or later is needed")
    if int(re.findall(r"\d+", installation.version)[0]) >= 7:
        raise SimulationError(f"OMNeT++ {installation.version} is not supported yet; use 5.7 or a release of 6")
    if installation.variable("SHARED_LIBS") == "no":
        raise SimulationError("this OMNeT++ cannot load libraries; configure it with SHARED_LIBS=yes")
    return installation


def source_folder() -> Path:
    """Inside the package in a wheel, and beside it in a checkout."""
    package = Path(__file__).resolve().parents[1]
    return package / "omnet_module" if (package / "omnet_module").is_dir() else package.parent / "omnet_module"


def ned_root() -> Path:
    return source_folder() / "ned"

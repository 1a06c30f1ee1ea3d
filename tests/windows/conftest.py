"""A Windows Python under Wine, with the loops cross-compiled. `make test-windows` installs that Python."""

import os
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import pytest

from tests.support import skip_unless_required

ROOT = Path(__file__).parents[2]
COMPILER = "x86_64-w64-mingw32-gcc"


@dataclass(frozen=True)
class Windows:
    folder: Path
    prefix: Path  # outside the checkout, because it has a link to the root of the file system
    libraries: str = "newest"

    @property
    def environment(self):
        return {name: value for name, value in os.environ.items() if not name.startswith("PYTHON")} | {
            "WINEPREFIX": str(self.prefix),
            "WINEDEBUG": "-all",
            # Wine's own C runtime lacks functions that NumPy needs, and its debugger would wait after a crash.
            "WINEDLLOVERRIDES": "ucrtbase=n,b;winedbg.exe=d",
            "PYTHONPATH": f"Z:{self.folder / self.libraries};Z:{ROOT}",
            "LC_ALL": "C.UTF-8",
        }

    def command(self, *arguments):
        return ["wine", str(self.folder / "python/python.exe"), *map(str, arguments)]

    def python(self, *arguments, status=0, **options):
        options = {"input": "", "capture_output": True, "encoding": "utf-8", "env": self.environment} | options
        done = subprocess.run(self.command(*arguments), **options)
        assert done.returncode == status and "Traceback" not in done.stderr, done.stdout + done.stderr
        return done

    def lre_bridge(self, *arguments, **options):
        return self.python("-m", "lre_bridge", *arguments, **options)


@pytest.fixture(scope="session")
def windows(tmp_path_factory):
    for program in ("wine", COMPILER):
        if not shutil.which(program):
            skip_unless_required("LRE_REQUIRE_WINE", f"{program} is not installed (Debian: wine, gcc-mingw-w64-x86-64)")
    system = Windows(ROOT / "build/windows", tmp_path_factory.mktemp("wine"))
    python = system.folder / "python"
    if not python.exists():
        skip_unless_required("LRE_REQUIRE_WINE", f"there is no Windows Python in {python}; run `make test-windows`")
    cross = {"CC": COMPILER, "LDSHARED": f"{COMPILER} -shared", "CFLAGS": "-DMS_WIN64", "SETUPTOOLS_EXT_SUFFIX": ".pyd"}
    build = [sys.executable, "setup.py", "-q", "build_ext", "--inplace", "-I", python / "include", "-L", python]
    build += ["-l", "python311", "--build-temp", system.folder / "objects", "--build-lib", system.folder / "loops"]
    subprocess.run(build, cwd=ROOT, env=os.environ | cross, check=True)
    subprocess.run(["wineserver", "--persistent"], env=system.environment, check=True)  # spares each command its start
    subprocess.run(["wine", "winecfg", "-v", "win10"], env=system.environment, check=True)
    yield system
    subprocess.run(["wineserver", "--kill"], env=system.environment)  # that of this prefix alone

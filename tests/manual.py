"""Runs the programs on a page of the manual."""

import os
import re
import subprocess
import sys
from itertools import groupby
from pathlib import Path

from tests.live import RELEASE


def programs_on(page):
    """Pairs of a language and its code."""
    return re.findall(r"^```(python|sh)\n(.*?)^```$", page.read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL)


def run_programs(programs, folder):
    environment = RELEASE.environment  # so that the library of the other tests serves here too
    environment |= {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}", "MPLBACKEND": "agg"}
    # Neighbouring blocks of one language share their variables.
    for number, (language, group) in enumerate(groupby(programs, key=lambda block: block[0])):
        script = folder / f"block_{number}.{'py' if language == 'python' else 'sh'}"
        script.write_text("\n".join(code for _, code in group), encoding="utf-8")
        command = [sys.executable, script] if language == "python" else ["sh", "-e", script]
        done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, f"{script.read_text()}\n{done.stdout}\n{done.stderr}"

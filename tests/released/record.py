"""Pins a release: `python -m tests.released.record` in its checkout, with OMNeT++ on PATH.

It keeps what users have: the manual's programs, the flags, ini options and NED parameters, and files that it wrote.
"""

import json
import re
import shutil
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

from tests.manual import programs_on
from tests.released.pinned import DATA
from tests.support import lre_bridge

ROOT = Path(__file__).parents[2]
PAGES = ("offline", "reports", "python")  # their programs need no OMNeT++
RUSH = ("./rush", "--sim-time-limit=1s", "--**.rushDuration=0.1s")
# The name of each study, its model, and its command.
STUDIES = {
    "whole-runs": ("rush", "-j", "2", "--ask", "mean(delay), P(delay > 5ms)", "--max-error", "0.5", "--", *RUSH),
    "scalars": ("rush", "--ask", "mean(delay:mean)", "--baseline", "capacity=50", "--max-error", "0.5",
                "--", *RUSH, "-c", "Buffers"),
    "steady": ("mm1", "-j", "2", "--ask", "P(waitingTime > 50ms)", "--no-vectors", "--", "./mm1", "--**.load=0.5"),
}  # fmt: skip


def save(name, entries):
    lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items())
    (DATA / name).write_text("{\n" + ",\n".join(lines) + "\n}\n")


def flags(command):
    from typer.main import get_command

    from lre_bridge.cli import make_app

    parameters = get_command(make_app([command])).commands[command].params
    return [flag for each in parameters for flag in each.opts + each.secondary_opts if flag[0] == "-"]


def omnetpp_names():
    options = re.findall(r'Option\w*\(\w+, "(lre-[\w-]+)"', (ROOT / "omnet_module/src/Options.cc").read_text())
    names = {"ini": options}
    for kind in ("LreMonitor", "LRE"):
        text = (ROOT / f"omnet_module/ned/lre/{kind}.ned").read_text()
        names[kind] = dict(re.findall(r"^ +(?:string|double|int|bool) (\w+)(?:[^;=]*= default\((.*?)\))?;", text, re.M))
    return names


def record_study(name, model, *arguments):
    with tempfile.TemporaryDirectory(dir="/tmp", prefix="study") as folder:
        shutil.copytree(ROOT / "examples/omnetpp" / model, folder, dirs_exist_ok=True)
        subprocess.run(["make", "-s"], cwd=folder, check=True)
        done = lre_bridge("run", "-o", DATA / f"study-{name}.json", *arguments, cwd=folder)
        assert done.returncode == 0, done.stderr
        with tarfile.open(DATA / f"study-{name}.tar.xz", "w:xz") as archive:
            # The simulation's output names the places where it ran.
            archive.add(Path(folder, "results"), "results", filter=lambda one: None if ".log" in one.name else one)


if __name__ == "__main__":
    save("programs.json", {page: programs_on(ROOT / "docs" / f"{page}.md") for page in PAGES})
    save("omnetpp.json", omnetpp_names())
    commands = ("demo", "run", "analyze", "list", "plot", "build", "serve", "keygen")
    save("flags.json", {command: flags(command) for command in commands})
    for name in sys.argv[1:] or STUDIES:
        record_study(name, *STUDIES[name])

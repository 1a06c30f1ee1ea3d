"""The analysis of files on Windows, compared with the same commands on this system."""

import gzip
import json
import os
import pty
import re
import shutil
import sqlite3
import subprocess
from contextlib import closing, suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tests.readers.vec_files import block, declaration, run_header, write
from tests.support import lre_bridge, mm1_waits

pytestmark = [pytest.mark.windows, pytest.mark.timeout(900)]

ROOT = Path(__file__).parents[2]
FOLDER = "Läufe 結果"
MEAN = ["--ask", "mean(delay)"]


@pytest.fixture(autouse=True)
def runs(tmp_path, monkeypatch):
    """Two loads with twelve repetitions each, with the line ends of Windows."""
    monkeypatch.chdir(tmp_path)
    (folder := tmp_path / FOLDER).mkdir()
    for number in range(24):
        load, repetition = (0.3, 0.6)[number // 12], number % 12
        header = run_header(f"Base-{number}", repetition, itervars={"load": load})
        waits = mm1_waits(load, 6000, number)
        vectors = header + declaration(0, "Net.λqueue", unit="s") + block(0, waits)
        scalars = f"{header}scalar Net.λqueue delay:max {waits.max()}\nscalar Net.λqueue served:count {5000 + number}\n"
        write(folder / f"Base-load={load}-#{repetition}.vec", vectors.replace("\n", "\r\n"))
        write(folder / f"Base-load={load}-#{repetition}.sca", scalars.replace("\n", "\r\n"))
    return folder


def leaves(value, place=""):
    if not isinstance(value, dict | list):
        return {place: value.replace("\\", "/") if isinstance(value, str) else value}
    items = value.items() if isinstance(value, dict) else enumerate(value)
    return {name: leaf for key, item in items for name, leaf in leaves(item, f"{place}/{key}").items()}


def assert_same_results(there, here):
    """The two systems' logarithms may differ in the last digit."""
    there, here = (leaves(json.loads(text)["results"]) for text in (there, here))
    near = {place: pytest.approx(leaf, rel=1e-6) for place, leaf in here.items() if isinstance(leaf, float)}
    assert there and there == here | near


def samples(done):
    return [result["samples"] for result in json.loads(done.stdout)["results"]]


# Before NumPy 2, an integer has 32 bits on Windows.
@pytest.mark.parametrize("libraries", ["newest", "numpy-1"])
@pytest.mark.parametrize(
    "question",
    [
        "--pool repetitions --min-probability 0.01",
        "--pool repetitions --horizon finite --ask quantile(delay,0.9) --ask P(delay>2s)<0.2",
        "--ask mean(delay) --weighting time --baseline load=0.3",
        "--metric share=delay:max --ask mean(share) --ask mean(served:count) --best lowest",
        "--ask mean(delay) --every 2000s",
    ],
)
def test_the_answers_are_those_of_this_system(windows, libraries, question):
    command = ["analyze", FOLDER, "--json", *question.split()]
    assert_same_results(replace(windows, libraries=libraries).lre_bridge(*command).stdout, lre_bridge(*command).stdout)


@pytest.mark.parametrize("libraries", ["newest", "numpy-1"])
def test_a_stream_that_outgrows_the_memory_for_it(windows, libraries):
    waits = mm1_waits(0.8, 1_500_000, 1)
    write(Path("long.vec"), run_header(), declaration(0), block(0, waits), declaration(1, "Net.b"), block(1, waits))
    command = ["analyze", "long.vec", "--json", "--pool", "modules", "--ask", "quantile(delay, 0.99)", *MEAN]
    assert_same_results(replace(windows, libraries=libraries).lre_bridge(*command).stdout, lre_bridge(*command).stdout)


def test_the_tests_of_each_wheel_pass(windows):
    tests = re.search('test-command = "pytest (.*)"', (ROOT / "pyproject.toml").read_text())[1].split()
    assert " passed" in windows.python("-m", "pytest", "-q", "-p", "no:cacheprovider", *tests, cwd=ROOT).stdout


def test_wildcards_drives_and_shares(windows, runs):
    drive = windows.prefix / "dosdevices/r:"
    share = windows.prefix / "dosdevices/unc/server/share"
    share.parent.mkdir(parents=True, exist_ok=True)
    for link in (drive, share):
        link.symlink_to(runs)
    shutil.copy(runs / "Base-load=0.3-#0.vec", "run[1].VEC")
    Path("packed.vec.gz").write_bytes(gzip.compress((runs / "Base-load=0.3-#1.vec").read_bytes()))
    paths = [rf".\{FOLDER}\*0.6-#1?.vec", r"R:\base-load=0.6-#2.*", r"\\server\share\*0.6-#3.vec", "run[1].vec", "*.gz"]
    assert len(samples(windows.lre_bridge("analyze", *paths, *MEAN, "--json"))) == 6
    assert "Next" in windows.lre_bridge("analyze", *paths).stdout


def test_a_pattern_of_names_is_not_taken_for_files(windows):
    Path("notes.delay").touch()
    done = windows.lre_bridge("analyze", FOLDER, "--select", "**.delay", "--pool", "repetitions", *MEAN, "--json")
    assert len(samples(done)) == 2


def test_sqlite_in_a_folder_with_odd_characters(windows, runs):
    with closing(sqlite3.connect(runs / "100% #1.vec")) as database:
        database.executescript(
            "CREATE TABLE run (runId, runName, simtimeExp); INSERT INTO run VALUES (1, 'Base-0', -12);"
            "CREATE TABLE vector (vectorId, runId, moduleName, vectorName);"
            "INSERT INTO vector VALUES (1, 1, 'Net.queue', 'delay:vector');"
            "CREATE TABLE vectorAttr (vectorId, attrName, attrValue);"
            "CREATE TABLE vectorData (vectorId, eventNumber, simtimeRaw, value);"
        )
        rows = [(number, number * 10**12, wait) for number, wait in enumerate(mm1_waits(0.5, 5000, 1).tolist())]
        database.executemany("INSERT INTO vectorData VALUES (1, ?, ?, ?)", rows)
        database.commit()
    Path("packed.vec.gz").write_bytes(gzip.compress((runs / "100% #1.vec").read_bytes()))
    done = windows.lre_bridge("analyze", rf"{FOLDER}\100% #1.vec", "packed.vec.gz", *MEAN, "--warmup", "0", "--json")
    assert set(samples(done)) == {5000}


def test_every_output_is_written_and_drawn_again(windows):
    names = [f"out/é.{kind}" for kind in ("json", "csv", "sca", "tex", "md", "html", "png", "pdf", "svg")]
    outputs = [word for name in names for word in ("-o", name.replace("/", "\\"))]
    Path("out").mkdir()
    Path("out/é.json").write_text("an earlier file")
    windows.lre_bridge("analyze", FOLDER, *MEAN, "--against", "load", *outputs)
    assert sorted(map(str, Path("out").iterdir())) == sorted(names)
    assert b"\r\r" not in Path("out/é.csv").read_bytes() and set(pd.read_csv("out/é.csv")["load"]) == {0.3, 0.6}
    assert "λqueue" in Path("out/é.html").read_text(encoding="utf-8")
    Path("out/PowerShell.json").write_text(Path("out/é.json").read_text(encoding="utf-8"), encoding="utf-16")
    assert "Drew 4 results to 図.png" in windows.lre_bridge("plot", r"out\*.json", "-o", "図.png").stdout
    assert Path("図.png").read_bytes().startswith(b"\x89PNG")


def test_the_suggested_commands_run_in_cmd(windows):
    shown = windows.lre_bridge("analyze", FOLDER).stdout
    assert "λqueue" in shown and "\x1b" not in shown
    suggestions = re.findall("^  lre-bridge (.*)$", shown, re.MULTILINE)
    assert suggestions
    program = "import os, sys; sys.exit(os.system(f'{sys.executable} -m lre_bridge {sys.argv[1]}'))"
    for suggestion in suggestions:
        assert "delay" in windows.python("-c", program, suggestion).stdout


def test_standard_input_is_read_as_bytes(windows):
    done = windows.lre_bridge("analyze", "-", "--ask", "mean(X)", "--json", "--warmup", "0", input="1\r\n2\r\n" * 500)
    assert samples(done) == [1000]


def test_files_are_written_when_the_reader_of_the_output_has_gone(windows):
    program = (
        "import subprocess, sys; child = subprocess.Popen([sys.executable, *sys.argv[1:]], stdout=subprocess.PIPE);"
        "child.stdout.close(); sys.exit(child.wait())"
    )
    windows.python("-c", program, "-m", "lre_bridge", "analyze", FOLDER, *MEAN, "-o", "kept.csv")
    assert pd.read_csv("kept.csv")["run"].nunique() == 24


def test_the_console_shows_every_character(windows):
    ours, theirs = pty.openpty()
    command = windows.command("-m", "lre_bridge", "analyze", FOLDER, *MEAN, "--pool", "repetitions")
    streams = dict.fromkeys(("stdin", "stdout", "stderr"), theirs)
    with subprocess.Popen(command, env=windows.environment, start_new_session=True, **streams) as process:
        os.close(theirs)
        shown = b""
        with suppress(OSError):  # the end of a terminal's output
            while piece := os.read(ours, 4096):
                shown += piece
    os.close(ours)
    assert process.returncode == 0 and "λqueue" in shown.decode(), shown


def test_the_python_interface(windows):
    Path("script.py").write_text(
        "import pathlib, lre_bridge\n"
        "from lre_bridge.report.outputs import write\n"
        f"folder = pathlib.Path({FOLDER!r})\n"
        "results = lre_bridge.analyze(folder / '*0.6*.vec', ask='mean(delay)', pool='repetitions', warmup=0)\n"
        "write(results, 'saved.json')\n"
        "print(*lre_bridge.load('saved.json').estimates_frame()['value'], len(lre_bridge.read_vectors(folder)))\n"
        "for file in folder.iterdir():\n"
        "    file.unlink()  # Windows refuses this if a file was left open\n",
        encoding="utf-8",
    )
    mean, vectors = map(float, windows.python("script.py").stdout.split())
    assert mean == pytest.approx(np.mean([mm1_waits(0.6, 6000, seed) for seed in range(12, 24)])) and vectors == 24


@pytest.mark.parametrize("command", ["run -- model.exe", "run -j 2 -- model.exe", "list -- model.exe", "demo", "build"])
def test_simulations_are_sent_to_wsl(windows, command):
    (line,) = windows.lre_bridge(*command.split(), status=2).stderr.splitlines()
    assert "WSL" in line

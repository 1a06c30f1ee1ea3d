import os
import shutil
import sys
from pathlib import Path

import pytest
from filelock import FileLock

from lre_bridge.errors import InputError, SimulationError
from lre_bridge.simulation import supervision
from lre_bridge.simulation.build import build_library
from lre_bridge.simulation.installation import find_installation
from lre_bridge.simulation.launch import Launch, list_runs, prepare
from lre_bridge.simulation.supervision import execute
from tests.live import STRICT, Model


def test_options_and_the_run_replace_those_of_the_command():
    launch = Launch(("sim", "-r", "0..3", "-r5", "--seed-set=1", "--repeat=2"))
    assert (
        str(launch.with_run(2).with_options({"seed-set": 7, "**.a": "b c"}))
        == "sim --repeat=2 -r 2 --seed-set=7 '--**.a=b c'"
    )


def test_runs_are_listed_with_their_variables(omnetpp, tmp_path, monkeypatch):
    model = Model("mm1", tmp_path)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("LRE_CXXFLAGS", STRICT)
    with open("omnetpp.ini", "a") as ini:
        ini.write('repeat = 2\n**.unused = ${text="a, b"}\n')
    launch = prepare([model.program, "-c", "Study", "-r", "$load==0.6"])
    assert [(run.number, run.itervars, run.repetition) for run in list_runs(launch)] == [
        (2, {"load": "0.6", "text": '"a, b"'}, 0),
        (3, {"load": "0.6", "text": '"a, b"'}, 1),
    ]
    with pytest.raises(SimulationError, match="Absent"):
        list_runs(prepare([model.program, "-c", "Absent"]))


@pytest.mark.parametrize("command", [[], ["./absent"]])
def test_a_missing_simulation_is_bad_usage(command):
    with pytest.raises(InputError):
        prepare(command)


def test_output_and_messages_are_told_apart_and_a_large_vector_file_is_warned_of(tmp_path, monkeypatch):
    monkeypatch.setattr(supervision, "LARGE_VECTOR_FILE", 3)
    (tmp_path / "a.vec").write_text("large")
    printed = [
        f'@lre-bridge {{"started": {{"result_file": "r", "vector_file": "{tmp_path}/a.vec"}}}}',
        'unfinished@lre-bridge {"progress": {"samples": 1}}',
        '@lre-bridge {"progress": {"samples": 2}}',
        "@lre-bridge is a name",
    ]
    lines, reports = [], []
    program = f"print(*{printed}, sep='\\n'); raise SystemExit(5)"
    execution = execute(Launch((sys.executable, "-c", program)), lines.append, reports.append)
    assert (execution.status, execution.result_files, reports) == (5, [Path("r")], [{"samples": 1}, {"samples": 2}])
    assert lines[::2] == ["unfinished", "@lre-bridge is a name"] and "a.vec has passed 1 GB" in lines[1]


def test_no_omnetpp_names_the_remedy(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.delenv("OMNETPP_CONFIGFILE", raising=False)
    with pytest.raises(SimulationError, match="setenv"):
        find_installation()


def test_missing_libzmq_names_the_package(omnetpp, tmp_path, monkeypatch):
    monkeypatch.setenv("LRE_CACHE_DIR", str(tmp_path))
    monkeypatch.setenv("ZMQ_CFLAGS", f"-include {tmp_path}/absent/zmq.h")
    with pytest.raises(SimulationError, match="libzmq3-dev"):
        build_library()
    assert not list(tmp_path.rglob("liblre*"))


def test_a_built_library_needs_no_compiler(omnetpp, monkeypatch):
    monkeypatch.setenv("LRE_CXXFLAGS", STRICT)
    library, installation = build_library(), find_installation()
    monkeypatch.setenv("PATH", os.devnull)
    assert not shutil.which("make") and build_library("release", installation) == library


def test_a_build_says_that_it_waits_for_another_and_takes_its_library(omnetpp, tmp_path, monkeypatch):
    monkeypatch.setenv("LRE_CXXFLAGS", STRICT)
    built = build_library()
    library = tmp_path / built.relative_to(built.parents[3])
    monkeypatch.setenv("LRE_CACHE_DIR", str(tmp_path))
    other_build, messages = FileLock(library.parents[1] / "build.lock"), []

    def finish_the_other_build(message):
        messages.append(message)
        shutil.copytree(built.parent, library.parent, dirs_exist_ok=True)
        other_build.release()

    with other_build:
        assert build_library(notify=finish_the_other_build) == library
    assert len(messages) == 1 and "Waiting for another" in messages[0]

import os
import re
import shutil
import signal
import subprocess
import sys

import pytest
import zmq
from filelock import FileLock

from lre_bridge.errors import InputError, SimulationError
from lre_bridge.simulation.build import build_library
from lre_bridge.simulation.installation import NEWEST_TESTED, find_installation, source_folder
from lre_bridge.simulation.libzmq import loaded_libzmq
from tests.live import STRICT, is_gone, started, wait_until


def test_no_omnetpp_names_the_remedy(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.delenv("OMNETPP_CONFIGFILE", raising=False)
    with pytest.raises(SimulationError, match="setenv"):
        find_installation()


@pytest.fixture
def compiled_objects(omnetpp, tmp_path, monkeypatch):
    """A cache of its own, in which only linking is left to do."""
    monkeypatch.setenv("LRE_CXXFLAGS", STRICT)
    monkeypatch.delenv("ZMQ_LIBS", raising=False)
    built = build_library()
    shutil.copytree(built.parents[1], tmp_path / built.parents[1].relative_to(built.parents[3]))
    monkeypatch.setenv("LRE_CACHE_DIR", str(tmp_path))


def test_windows_is_sent_to_wsl(monkeypatch):
    monkeypatch.setattr(sys, "platform", "win32")
    with pytest.raises(InputError, match="WSL"):
        find_installation()


def test_the_declared_constants_are_those_of_libzmq():
    declared = re.findall(r"ZMQ_(\w+) = (\d+)", (source_folder() / "client/Libzmq.h").read_text())
    assert len(declared) == 10 and all(getattr(zmq, name) == int(value) for name, value in declared)


@pytest.mark.skipif(sys.platform != "linux", reason="needs ldd")
def test_another_pyzmq_is_linked_without_compiling(compiled_objects, tmp_path, monkeypatch):
    first = build_library()
    assert str(loaded_libzmq().parent) in subprocess.check_output(["ldd", first], text=True)
    (folder := tmp_path / "it's a $venv, too").mkdir()
    for library in loaded_libzmq().parent.glob("libzmq*"):
        shutil.copy(library, folder)
    monkeypatch.setattr("lre_bridge.simulation.build.loaded_libzmq", lambda: folder / loaded_libzmq().name)
    messages = []
    second = build_library(notify=messages.append)
    assert second != first and messages == []
    assert f"=> {folder}/libzmq" in subprocess.check_output(["ldd", second], text=True)


def test_a_libzmq_that_was_named_and_is_missing_is_blamed(compiled_objects, monkeypatch):
    monkeypatch.setenv("ZMQ_LIBS", "-lno-such-zmq")
    with pytest.raises(SimulationError, match="ZMQ_LIBS=-lno-such-zmq failed"):
        build_library()


def test_a_failed_build_names_the_newest_tested_release(omnetpp, tmp_path, monkeypatch):
    monkeypatch.setenv("LRE_CACHE_DIR", str(tmp_path))
    monkeypatch.setenv("LRE_CXXFLAGS", "--no-such-flag")
    with pytest.raises(SimulationError, match=rf"(?s)newest tested is {NEWEST_TESTED}.*no-such-flag"):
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


def test_a_release_that_is_too_new_is_refused(monkeypatch, tmp_path):
    (tmp_path / "Makefile.inc").write_text("OMNETPP_VERSION = 7.0.0pre1\n")
    monkeypatch.setenv("OMNETPP_CONFIGFILE", str(tmp_path / "Makefile.inc"))
    with pytest.raises(SimulationError, match="not supported yet"):
        find_installation()


def test_a_library_that_was_cut_short_is_linked_again(compiled_objects):
    size = build_library().stat().st_size
    os.truncate(build_library(), 5000)
    messages = []
    assert build_library(notify=messages.append).stat().st_size == pytest.approx(size, rel=0.01)
    assert messages == []  # the objects were intact


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGKILL])
def test_no_compiler_outlives_a_build(omnetpp, tmp_path, number):
    environment = os.environ | {"LRE_CACHE_DIR": str(tmp_path), "CCACHE_DISABLE": "1"}
    with started([sys.executable, "-m", "lre_bridge", "build"], env=environment) as build:
        family = wait_until(lambda: (found := build.children(recursive=True))[3:] and found)
        build.send_signal(number)
        wait_until(lambda: all(map(is_gone, family)), seconds=5)

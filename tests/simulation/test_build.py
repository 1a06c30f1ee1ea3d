import os
import shutil
import signal
import sys

import pytest
from filelock import FileLock

from lre_bridge.errors import SimulationError
from lre_bridge.simulation.build import build_library
from lre_bridge.simulation.installation import find_installation
from tests.live import STRICT, is_gone, started, wait_until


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


def test_a_release_that_is_too_new_is_refused(monkeypatch, tmp_path):
    (tmp_path / "Makefile.inc").write_text("OMNETPP_VERSION = 7.0.0pre1\n")
    monkeypatch.setenv("OMNETPP_CONFIGFILE", str(tmp_path / "Makefile.inc"))
    with pytest.raises(SimulationError, match="not supported yet"):
        find_installation()


def test_a_library_that_was_cut_short_is_linked_again(omnetpp, tmp_path, monkeypatch):
    monkeypatch.setenv("LRE_CXXFLAGS", STRICT)
    built = build_library()
    library = tmp_path / built.relative_to(built.parents[3])
    shutil.copytree(built.parents[1], library.parents[1])
    monkeypatch.setenv("LRE_CACHE_DIR", str(tmp_path))
    os.truncate(library, 5000)
    messages = []
    assert build_library(notify=messages.append).stat().st_size == pytest.approx(built.stat().st_size, rel=0.01)
    assert messages == []  # the objects were intact


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGKILL])
def test_no_compiler_outlives_a_build(omnetpp, tmp_path, number):
    environment = os.environ | {"LRE_CACHE_DIR": str(tmp_path), "CCACHE_DISABLE": "1"}
    with started([sys.executable, "-m", "lre_bridge", "build"], env=environment) as build:
        family = wait_until(lambda: (found := build.children(recursive=True))[3:] and found)
        build.send_signal(number)
        wait_until(lambda: all(map(is_gone, family)), seconds=5)

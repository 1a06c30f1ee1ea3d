"""Models for the tests of runs and studies, which are started from this process to spare its start."""

import pytest

import lre_bridge
from tests.live import STRICT, Model, shared_engine

FEW = {"jobs": 2, "max_error": 0.5, "rarest": 0.3}  # ten whole runs suffice


class Scenario(Model):
    def arguments(self, *words):
        return [self.program, f"--lre-endpoint={shared_engine()}", *words]

    def gather(self, *words, wrapper=(), **options):
        return lre_bridge.run([*wrapper, *self.arguments(*words)], cwd=self.folder, **options)

    def add_to_ini(self, text):
        with (self.folder / "omnetpp.ini").open("a") as ini:
            ini.write(text)

    def replace_in_ini(self, old, new):
        ini = self.folder / "omnetpp.ini"
        ini.write_text(ini.read_text().replace(old, new))

    def script(self, text, name="wrapper"):
        (path := self.folder / name).write_text(f"#!/bin/sh\n{text}\n")
        path.chmod(0o755)
        return path

    def finished(self):
        return {path: path.stat().st_mtime_ns for path in self.folder.glob("results/lre-study/*/*/*/lre-run.json")}


@pytest.fixture
def scenario(omnetpp, tmp_path, monkeypatch):
    monkeypatch.setenv("LRE_CXXFLAGS", STRICT)
    return lambda name: Scenario(name, tmp_path)


@pytest.fixture
def mm1(scenario):
    return scenario("mm1")


@pytest.fixture
def rush(scenario):
    return scenario("rush")

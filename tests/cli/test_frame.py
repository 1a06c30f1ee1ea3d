"""What all commands share, and the command plot."""

import os
import subprocess
import sys

import pytest

import lre_bridge as package
from lre_bridge.report.outputs import write
from tests.report.samples import result
from tests.support import lre_bridge

COMMANDS = ["demo", "run", "analyze", "list", "build", "serve", "keygen", "plot"]


@pytest.mark.parametrize("command", ["", *COMMANDS])
def test_help_has_an_example_and_fits(command):
    shown = lre_bridge(*command.split(), "--help", env=os.environ | {"COLUMNS": "80"})
    assert shown.returncode == 0
    assert "Example" in shown.stdout
    assert max(map(len, shown.stdout.splitlines())) <= 80


def test_help_needs_no_heavy_library():
    imports = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "lre_bridge", "run", "--help"], capture_output=True, text=True
    )
    loaded = {line.rpartition("|")[2].strip() for line in imports.stderr.splitlines()}
    assert "typer" in loaded
    assert not loaded & {"numpy", "numba", "pandas", "matplotlib", "zmq"}


def test_version():
    assert lre_bridge("--version").stdout == f"lre-bridge {package.__version__}\n"


def test_the_public_names_are_there():
    assert {"Evaluator", "analyze", "load", "read_vectors"} <= set(package.__all__)
    assert all(callable(getattr(package, name)) for name in package.__all__)


@pytest.mark.parametrize("flags", [["--levels", "2,1"], ["--levels", "0..1 step 0"], ["--max-error", "0"]])
def test_a_bad_setting_is_refused_first_by_its_flag(flags):
    for command in (["analyze", "absent.vec"], ["run", "absent"]):
        refused = lre_bridge(*command, *flags)
        assert (refused.returncode, refused.stderr.startswith(f"lre-bridge: {flags[0]}: ")) == (2, True)


def test_plot_draws_saved_results_without_a_display(tmp_path):
    write([result(levels="150ms", itervars={"load": load}) for load in ("0.5", "0.7")], tmp_path / "a.json")
    environment = {name: value for name, value in os.environ.items() if name != "DISPLAY"}
    drawn = lre_bridge(
        "plot", "a.json", "-o", "a.png", "-o", "a.svg", "--against", "load", cwd=tmp_path, env=environment
    )
    assert drawn.stdout.startswith("Drew 2 results to a.png.")
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
    assert "<svg" in (tmp_path / "a.svg").read_text()
    refused = lre_bridge("plot", "a.json", "-o", "a.csv", cwd=tmp_path)
    assert (refused.returncode, "not a figure" in refused.stderr) == (2, True)

"""Imports point toward the engine."""

import ast
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parents[1] / "lre_bridge"
# Each may import those before it.
LAYERS = [
    "errors",
    "cache",
    "cluster",
    "multilevel",
    "engine",
    "splitting",
    "readers",
    "report",
    "offline",
    "bridge",
    "simulation",
    "study",
    "running",
    "cli",
]


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom | ast.Import):
            yield from [node.module] if isinstance(node, ast.ImportFrom) else [alias.name for alias in node.names]


@pytest.mark.parametrize("layer", [layer for layer in LAYERS if (PACKAGE / layer).is_dir()])
def test_no_import_points_away_from_the_engine(layer):
    later = tuple(f"lre_bridge.{name}" for name in LAYERS[LAYERS.index(layer) + 1 :])
    found = {
        (path.name, name)
        for path in (PACKAGE / layer).rglob("*.py")
        for name in imports(path)
        if name.startswith(later)
    }
    # A result draws and shows itself on request, through late imports.
    assert found - {("result.py", "lre_bridge.report.plots"), ("result.py", "lre_bridge.report.notebook")} == set()


def test_the_engine_touches_no_file_and_no_socket():
    used = {name for path in (PACKAGE / "engine").rglob("*.py") for name in imports(path)}
    assert "numpy" in used
    assert not used & {"io", "os", "pathlib", "socket", "subprocess", "time", "zmq"}

"""Imports point toward the engine and form no circle, and a kind of question is one file."""

import ast
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

from lre_bridge.engine.questions import KINDS

ROOT = Path(__file__).parents[1]
# Each may import those before it.
LAYERS = [
    *("errors", "version", "cache", "cluster", "language", "engine", "multilevel", "readers", "report", "results"),
    *("evaluator", "splitting", "runs", "conclusions", "analysis", "bridge", "simulation", "study", "running"),
    *("", "cli", "__main__"),  # the package itself has the public names of all that come before it
]
TREES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): ast.parse(path.read_bytes())
    for path in (ROOT / "lre_bridge").rglob("*.py")
}


def imports(module):
    """Also those within functions, and those that serve only the type checker."""
    found = set()
    for node in ast.walk(TREES[module]):
        if isinstance(node, ast.Import):
            found.update(alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{module} has a relative import"
            inner = (f"{node.module}.{alias.name}" for alias in node.names)
            found.update(name if name in TREES else node.module for name in inner)
    return found


def layer_of(module):
    return LAYERS.index(f"{module}.".split(".")[1])


def test_no_import_points_away_from_the_engine():
    own = [(module, name) for module in TREES for name in imports(module) if name.split(".")[0] == "lre_bridge"]
    assert len(own) > len(TREES)
    assert [(module, name) for module, name in own if layer_of(name) > layer_of(module)] == []


def test_no_files_import_each_other_in_a_circle():
    order = TopologicalSorter({module: imports(module) & TREES.keys() for module in TREES}).static_order()
    assert set(order) == set(TREES)


def test_the_engine_touches_no_file_and_no_socket():
    engine = [module for module in TREES if module.startswith("lre_bridge.engine")]
    used = {name.split(".")[0] for module in engine for name in imports(module)}
    assert "numpy" in used
    assert not used & {"io", "os", "socket", "subprocess", "tempfile", "time", "zmq"}


@pytest.mark.parametrize("kind", ["tail", "mean", "quantile", "loss", "ratio", "rate"])
def test_only_the_list_of_questions_imports_a_kind(kind):
    assert kind in KINDS
    home = f"lre_bridge.engine.questions.{kind}"
    users = {module for module in TREES if home in imports(module)}
    # A kind may be built on another, as a ratio is on the mean.
    others = {f"lre_bridge.engine.questions.{name}" for name in KINDS}
    assert users - others == {"lre_bridge.engine.questions"}


def test_no_file_asks_whether_a_question_is_of_a_certain_kind():
    """What sets a kind apart is a field of QuestionKind, so that a new one needs no change elsewhere."""

    def names_a_kind(node):
        return any(isinstance(part, ast.Constant) and part.value in KINDS for part in ast.walk(node))

    def is_a_kind(node):
        return ast.unparse(node).endswith(("kind", "['kind']", "form.name", "form.word"))

    found = []
    for module, tree in TREES.items():
        for node in ast.walk(tree):
            if isinstance(node, ast.Compare):
                sides = [node.left, *node.comparators]
                if any(map(is_a_kind, sides)) and any(map(names_a_kind, sides)):
                    found.append((module, ast.unparse(node)))
            elif isinstance(node, ast.Subscript) and ast.unparse(node.value) == "KINDS" and names_a_kind(node.slice):
                found.append((module, ast.unparse(node)))
            elif isinstance(node, ast.Call) and ast.unparse(node.func).endswith((".estimate", "Estimate", "Query")):
                found += [(module, ast.unparse(node))] if node.args and names_a_kind(node.args[0]) else []
    assert found == []

"""The shared flags, and that no output costs another."""

import json
import os
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest
import typer
from typer.testing import CliRunner

from lre_bridge import InputError, Results, load
from lre_bridge.cli import make_app
from lre_bridge.cli.options import deliver, is_first_look, with_figure_options, with_settings
from lre_bridge.engine.verdicts import Decision
from lre_bridge.report.outputs import write
from tests.report.samples import result, tail, with_estimates

needs_dev_full = pytest.mark.skipif(not os.path.exists("/dev/full"), reason="this system has no /dev/full")


def test_repeated_flags_are_joined():
    received, app = {}, typer.Typer()

    @app.command()
    @with_figure_options
    @with_settings
    def command(settings: dict, figure: dict) -> None:
        received.update(settings, **figure)

    flags = ["--ask", "mean(a)", "--ask", "quantile(a, 0.9)", "--lost", "b", "--lost", "c", "--title", "T"]
    assert CliRunner().invoke(app, flags).exit_code == 0
    assert received == {"ask": "mean(a); quantile(a, 0.9)", "lost": "b c", "title": "T"}


def test_the_first_look_is_for_those_who_ask_nothing():
    assert is_first_look({}) and is_first_look({"pool": "all"})
    assert not any(is_first_look({name: "x"}) for name in ("ask", "levels", "max_error", "baseline"))


@pytest.mark.parametrize("command", ["run", "analyze"])
def test_help_is_grouped_with_the_everyday_options_first(command):
    text = CliRunner().invoke(make_app([command]), [command, "--help"]).output
    assert text.index("Everyday options:") < text.index("  --ask") < text.index("When to stop:") < text.index("--skip")
    assert text.partition("Other options:")[2].count("  -") == 1  # only --help is in no group


@pytest.mark.parametrize(("decision", "passes"), [("below", True), ("above", False), ("undecided", False)])
def test_check_passes_only_on_a_statement_shown_to_be_true(decision, passes):
    found = with_estimates(tail(0.2, 0.1, 0.3, bound=0.5, claim="<", decision=Decision(decision)), verdict="decided")
    try:
        deliver(Results([found]), [], as_json=True, check=True)
    except typer.Exit as stop:
        assert (stop.exit_code, passes) == (1, False)
    else:
        assert passes


def test_a_figure_that_cannot_be_drawn_costs_one_line(tmp_path, capsys):
    found, paths = result([1.0, 2.0, 0.0] * 20, levels=[1]), [tmp_path / "a.svg", tmp_path / "a.json"]
    with pytest.raises(InputError, match=r"^cannot write \S+a.svg: [^\n]+$"):
        deliver(Results([found]), paths, as_json=False, check=False, figure={"kind": "heatmap"})
    assert "Not confident" in capsys.readouterr().out and len(load(tmp_path / "a.json")) == 1


def test_a_result_without_settings_goes_into_every_format(tmp_path):
    crashed = replace(result([]), settings={}, estimates=())
    paths = [tmp_path / f"a.{ending}" for ending in ("lre.txt", "txt", "sca", "csv", "estimates.csv", "html", "svg")]
    deliver(Results([crashed]), paths, as_json=False, check=False)
    assert sorted(tmp_path.iterdir()) == sorted(paths)


@needs_dev_full
def test_a_full_disk_loses_neither_the_answer_nor_the_other_files(tmp_path, capsys, monkeypatch):
    write_bytes = Path.write_bytes

    def write_unless_full(path, content):
        return write_bytes(Path("/dev/full") if path.parent.name == "full" else path, content)

    monkeypatch.setattr(Path, "write_bytes", write_unless_full)
    with pytest.raises(InputError, match=r"^cannot write \S+a.json: No space left on device; choose another place$"):
        deliver(
            Results([with_estimates()]), [tmp_path / "full" / "a.json", tmp_path / "b.json"], as_json=True, check=False
        )
    assert json.loads(capsys.readouterr().out) == json.loads((tmp_path / "b.json").read_text())


def test_a_named_pipe_is_written_to_and_not_replaced(tmp_path):
    os.mkfifo(tmp_path / "a.json")
    reader = os.open(tmp_path / "a.json", os.O_RDONLY | os.O_NONBLOCK)
    write([], tmp_path / "a.json")
    assert json.loads(os.read(reader, 1000))["results"] == [] and (tmp_path / "a.json").is_fifo()
    os.close(reader)


@pytest.mark.parametrize(
    ("redirection", "status", "error"),
    [
        pytest.param(">/dev/full", 2, "cannot write to standard output: No space left", marks=needs_dev_full),
        (">&-", 0, ""),
        ("", 0, ""),
    ],
)
def test_the_files_are_written_whatever_became_of_standard_output(tmp_path, redirection, status, error):
    """Without a redirection, standard output is a pipe whose reader has gone."""
    (tmp_path / "in.txt").write_text("1\n2\n3\n")
    reader, writer = os.pipe()
    os.close(reader)
    command = ["sh", "-c", f'"$0" -m lre_bridge analyze in.txt -o a.json {redirection}', sys.executable]
    done = subprocess.run(command, cwd=tmp_path, stdout=writer, stderr=subprocess.PIPE, text=True, timeout=60)
    os.close(writer)
    assert (done.returncode, len(done.stderr.splitlines()), error in done.stderr) == (status, bool(error), True)
    assert load(tmp_path / "a.json")[0].samples == 3

import json
from functools import reduce
from operator import getitem
from pathlib import Path

import pytest

from lre_bridge import InputError, load
from lre_bridge.report.charts.choice import charts_of
from lre_bridge.report.charts.course import course_chart
from lre_bridge.report.figure_options import FigureOptions
from lre_bridge.report.formats.json import dumps
from lre_bridge.report.outputs import write
from lre_bridge.report.paper.presentation import Presentation
from lre_bridge.report.terminal import render
from tests.report.samples import compared, of_every_kind, result, tail, with_estimates


def test_results_survive_a_file(tmp_path):
    results = of_every_kind()
    write(results, tmp_path / "new folder" / "a.json")
    loaded = load(tmp_path / "new folder" / "a.json")
    assert dumps(loaded) == dumps(results)
    assert loaded[1].quantile(0.99) == results[1].quantile(0.99)
    assert len(loaded.to_frame()) == sum(len(found.to_frame()) for found in results)
    assert [path.name for path in (tmp_path / "new folder").iterdir()] == ["a.json"]


def test_the_fixed_names_are_there_and_unknown_errors_are_null():
    document = json.loads(dumps([result(levels="100s")]))
    [entry] = document["results"]
    assert document["format"] == 1
    assert {"run", "module", "name", "unit", "itervars", "settings", "verdict", "reason", "samples", "discarded"} < set(
        entry
    )
    assert (entry["levels"][0]["x"], entry["levels"][0]["rel_error"], entry["levels"][0]["hits"]) == (100, None, 0)


def test_a_file_of_format_1_opens_whole():
    """The file stays as it was written: every later version must read it."""
    path = Path(__file__).with_name("format-1.json")
    [saved], [loaded] = json.loads(path.read_text())["results"], load(path)
    reread = loaded.to_dict()
    for table in ("levels", "outer_levels"):  # later versions add columns
        reread[table] = [{key: row[key] for key in saved[table][0]} for row in reread[table]]
    assert {key: reread[key] for key in saved} == saved
    assert loaded.verdict == "confident"


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (None, "No such file"),
        (b"version 3\nrun x\n", "not JSON"),
        (b'{"format": 1, "results": [{"ru', "cut off"),
        (b'{"a": 1}', "no results"),
        (b'{"format": 2, "results": []}', "upgrade"),
        (b'{"format": 1, "results": [{"run": "x"}]}', "damaged result"),
        (b'{"format": 1, "results": [3]}', "damaged result"),
    ],
)
def test_other_files_are_refused(tmp_path, content, words):
    if content is not None:
        (tmp_path / "a.json").write_bytes(content)
    with pytest.raises(InputError, match=words):
        load(tmp_path / "a.json")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_json_as_powershell_redirects_it(tmp_path, encoding):
    text = dumps([result(levels="150ms")])
    (tmp_path / "a.json").write_text(text, encoding=encoding)
    assert dumps(load(tmp_path / "a.json")) == text


@pytest.mark.parametrize(
    ("name", "words"), [("a.xlsx", "cannot tell the format"), ("file/a.json", "not a writable folder")]
)
def test_bad_outputs_are_refused(tmp_path, name, words):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match=words):
        write([], tmp_path / name)


@pytest.mark.parametrize("wrong", ["text", {"a": [1]}])
def test_a_value_of_the_wrong_type_is_refused_or_harmless(tmp_path, wrong):
    """Each key of a saved result in turn, down to the second level."""
    whole = with_estimates(tail(0.2, 0.1, 0.3), comparisons=(compared((1, 0, 2), (1, 0.5, 2)),)).to_dict()
    whole["levels"] = whole["levels"][:2]
    parts = [[], ["settings"], ["trace"], ["course"], ["levels", 0], ["estimates", 1], ["comparisons", 0]]
    refused = set()
    for part in parts:
        for key in reduce(getitem, part, whole):
            entry = json.loads(json.dumps(whole))
            reduce(getitem, part, entry)[key] = wrong
            (tmp_path / "a.json").write_text(json.dumps({"format": 1, "results": [entry]}))
            try:
                loaded = load(tmp_path / "a.json")
            except InputError as error:
                assert "damaged result" in str(error) and "\n" not in str(error) and len(str(error)) < 400
                refused.add(key)
            else:
                course_chart(loaded[0], "delay")
                assert render(loaded) and charts_of(Presentation(loaded, FigureOptions()))
    assert {"samples", "verdict", "itervars", "status"} <= refused

import csv
import io
import json
from dataclasses import replace

import pytest

from lre_bridge import Evaluator
from lre_bridge.engine.verdicts import Decision
from lre_bridge.report.formats.csv import render
from lre_bridge.report.outputs import write
from tests.report.samples import tail, with_estimates


def result(**changes):
    evaluator = Evaluator(levels=[-1, 0.1, 99], unit="s")
    evaluator.update([0, 0.2, 0.3])
    return replace(evaluator.result(), **{"run": "R", "module": "Net.a", "name": "delay"} | changes)


def rows(*results):
    return list(csv.DictReader(io.StringIO(render(results), newline="")))


def test_a_row_for_each_level_with_all_that_describes_it():
    one = result(variables={"load": "0.8", "x": "-3"})
    table = rows(one, result())
    assert [row["x"] for row in table] == ["-1.0", "0.1", "99.0"] * 2
    assert [table[1][key] for key in ("run", "load", "itervar:x", "module", "name", "unit")] == [
        *("R", "0.8", "-3", "Net.a", "delay", "s")
    ]
    assert float(table[1]["p"]) == one.levels["p"][1] and table[2]["rel_error"] == table[3]["load"] == ""
    assert json.loads(table[0]["settings"]) == one.settings


def test_a_result_without_levels_still_has_a_row():
    assert [(row["verdict"], row["x"]) for row in rows(Evaluator().result())] == [("no_samples", "")]


@pytest.mark.parametrize("text", ["=1+1", "+A1", "-2+3", "@SUM(A1)", "\t=1", " =1", '=a,"b"\n'])
def test_no_name_becomes_a_formula(text):
    row = rows(result(run=text, module=text, name=text, unit=text, variables={text: text}))[0]
    assert {row[key] for key in ("run", "module", "name", "unit", f"'{text}")} == {f"'{text}"}


def test_every_row_has_the_mean_with_its_interval():
    row = rows(with_estimates())[0]
    assert [row[key] for key in ("mean", "mean_ci_low", "mean_ci_high")] == ["0.15", "0.148", "0.152"]


def test_estimates_have_a_file_of_their_own(tmp_path):
    asked = tail(0.2, 0.1, 0.3, bound=0.5, claim="<", decision=Decision.BELOW)
    write([with_estimates(asked, name="=1+1", itervars={"load": "-3"})], tmp_path / "a.estimates.csv")
    table = list(csv.DictReader(io.StringIO((tmp_path / "a.estimates.csv").read_text())))
    assert [[row[key] for key in ("name", "load", "kind", "at", "value", "decision")] for row in table] == [
        ["'=1+1", "-3", "mean", "", "0.15", ""],
        ["'=1+1", "-3", "tail", "0.01", "0.2", "below"],
    ]

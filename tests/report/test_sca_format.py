"""tests/analysis/test_real_files.py loads these files with OMNeT++ itself."""

from dataclasses import replace

from hypothesis import given
from hypothesis import strategies as st

from lre_bridge import Evaluator, analyze
from lre_bridge.engine.verdicts import Decision
from lre_bridge.readers.tokens import split
from lre_bridge.report.formats.sca import render
from tests.readers.vec_files import block, declaration, run_header, write
from tests.report.samples import compared, tail, with_estimates


def lines(results):
    return [split(line) for line in render(results).encode().split(b"\n") if line]


def test_it_repeats_the_runs_header_and_describes_each_result(tmp_path):
    header = run_header(itervars={"load": "0.8"}, entries={"network": "Net"})
    results = analyze(write(tmp_path / "a.vec", header, declaration(0, unit="s"), block(0, [0, 1, 1])), levels="150ms")
    written = lines(results)
    assert written[: header.count("\n") - 1] == [split(line) for line in header.encode().splitlines() if line]
    assert ["scalar", "Net.queue", "delay:lre:p(X>0.15s)", str(results[0].levels["p"][0])] in written
    assert ["attr", "unit", "s"] in written and ["attr", "verdict", "not_confident"] in written
    assert any(line[:2] == ["attr", "settings"] and '"150ms"' in line[2] for line in written)


@given(st.text(st.characters(codec="utf-8", exclude_characters="\0"), min_size=1))
def test_no_name_breaks_a_token(text):
    result = replace(Evaluator(levels=1).result(), run=text, module=text, name=text, unit=text, itervars={text: text})
    written = lines([result])
    assert written[:3] == [["version", "2"], ["run", text], ["itervar", text, text]]
    assert all((line[0], len(line)) in [("scalar", 4), ("attr", 3)] for line in written[3:])
    assert written[3][1] == text


def test_estimates_decisions_and_comparisons_are_scalars():
    asked = tail(0.2, 0.1, 0.3, bound=0.5, claim="<", decision=Decision.BELOW)
    found = with_estimates(asked, comparisons=(compared((2, 1, 3), (1.5, 1.2, 1.8), differs=True),), lost=7)
    scalars = {line[2].removeprefix("delay:lre:"): float(line[3]) for line in lines([found]) if line[0] == "scalar"}
    expected = {"mean": 0.15, "ci_low(mean)": 0.148, "p(X>0.01s)": 0.2, "ci_high(X>0.01s)": 0.3, "lost": 7}
    expected |= {"holds(p(X>0.01s)<0.5)": 1, "difference(mean)": 2, "ratio(mean)": 1.5, "differs(mean)": 1}
    assert {name: scalars[name] for name in expected} == expected

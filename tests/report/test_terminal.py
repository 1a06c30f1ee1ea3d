import io
from contextlib import redirect_stdout

import pytest

from lre_bridge import Results
from lre_bridge.report.names import labels
from lre_bridge.report.sentences import headline
from lre_bridge.report.terminal import print_results, render
from tests.report.samples import of_every_kind, result


def printed(results):
    with redirect_stdout(io.StringIO()) as file:
        print_results(results)
    return file.getvalue()


def test_the_answer_comes_first():
    found = result(levels="150ms")
    assert " ".join(printed([found]).split()).startswith(headline(found))
    p, high, low = (found.levels[column][0] for column in ("p", "ci_high", "ci_low"))
    assert headline(found) == (
        f"P(delay > 150 ms) = {p:.3f} in steady state ({low:.3f} to {high:.3f} with 95 % confidence), "
        "from 100,000 samples."
    )


def test_only_a_settled_result_claims_confidence():
    for found in of_every_kind():
        assert ("% confidence" in headline(found)) == (found.is_answered and not found.is_constant)


def test_every_kind_of_result_fits_80_columns_and_names_its_weighting():
    kinds = of_every_kind()
    long_names = [result(module=f"Net.{'cell.' * 30}host[{i}].{'x' * 90}", levels="150ms") for i in range(5)]
    for results in [*([found] for found in kinds), kinds, long_names]:
        text = printed(results)
        assert max(map(len, text.splitlines())) <= 80
        assert f"weighted by {results[0].weighting}" in " ".join(text.split())
        assert "nan" not in text


def test_many_results_get_a_line_each_and_a_file_gets_all_levels():
    results = [result(itervars={"load": f"0.{i}"}, levels="0..1s step 100ms") for i in range(1, 6)]
    assert printed(results).startswith("0 of 5 results are confident in steady state; 5 not_confident.")
    assert render(results).count("x [s]") == 5


@pytest.mark.parametrize("no_color", ["", "1"])
def test_no_color(monkeypatch, capsys, no_color):
    for name, value in {"FORCE_COLOR": "1", "TERM": "xterm", "NO_COLOR": no_color}.items():
        monkeypatch.setenv(name, value)
    print_results([result(levels="150ms")])
    assert ("\x1b" in capsys.readouterr().out) == (not no_color)


def test_names_stay_text():
    hostile = result(name="[red]<b>:smile:\x1b[2J", levels="150ms")
    assert "[red]<b>:smile:\\x1b[2J" in printed([hostile])
    assert "<b>:smile" not in hostile._repr_html_() + Results([hostile, result()])._repr_html_()


def test_notebooks_show_tables():
    assert result(levels="1ms,2ms,3ms")._repr_html_().count("<tr") == 4
    assert Results(of_every_kind())._repr_html_().count("<tr") == 16


@pytest.mark.parametrize(
    ("differences", "expected"),
    [
        ([{"module": "Net.a.app"}, {"module": "Net.b.app"}], ["a.app", "b.app"]),
        ([{"itervars": {"n": "1", "k": "x"}}, {"itervars": {"n": "2", "k": "x"}}], ["n=1", "n=2"]),
        ([{"method": "lre"}, {"method": "aac"}], ["method=lre", "method=aac"]),
        ([{"name": "a:vector"}, {"name": "b"}], ["a", "b"]),
    ],
)
def test_labels_say_what_differs(differences, expected):
    assert labels([result([1.0], **difference) for difference in differences]) == expected

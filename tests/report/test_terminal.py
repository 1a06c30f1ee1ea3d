import io
from contextlib import redirect_stdout

import pytest

from lre_bridge import Results
from lre_bridge.engine.verdicts import Decision
from lre_bridge.report.terminal import print_results, render
from lre_bridge.report.terminal.brief import in_brief
from lre_bridge.report.terminal.screen import plain
from lre_bridge.report.wording.sentences import headline
from tests.report.samples import compared, mean, of_every_kind, result, tail, with_estimates


def printed(results, **options):
    with redirect_stdout(io.StringIO()) as file:
        print_results(results, **options)
    return file.getvalue()


def words(text):
    return " ".join(text.split())


def test_the_answer_comes_first_with_its_caveats_and_the_mean():
    found = with_estimates(tail(0.2, 0.19, 0.21), warnings=("The unit is a guess.",), unseen="It saw 100 s.")
    assert words(printed([found])).startswith(
        f"{headline(found)} Warning: The unit is a guess. It saw 100 s. confident: The reason. "
        "The mean is 150 ms (95 % interval: 148 to 152 ms)."
    )


def test_every_kind_of_result_fits_80_columns_and_names_its_weighting():
    kinds = of_every_kind()
    long_names = [result([1, 2], module=f"Net.{'cell.' * 30}host[{i}].{'x' * 90}", levels="150ms") for i in range(5)]
    for results in [*([found] for found in kinds), kinds, long_names]:
        text = printed(results)
        assert max(map(len, text.splitlines())) <= 80
        assert f"weighted by {results[0].weighting}" in words(text)
        assert "nan" not in text


def test_many_results_share_a_table_and_a_file_gets_all_levels():
    results = [result(itervars={"load": f"0.{i}"}, levels="0..1s step 100ms") for i in range(1, 6)]
    assert printed(results).startswith("0 of 5 results are confident in steady state; 5 not confident.")
    assert render(results).count("x [s]") == 5


def test_the_table_has_every_answer_the_decisions_and_the_comparisons():
    asked = tail(2e-4, 1e-4, 4e-4, bound=1e-3, claim="<", decision=Decision.BELOW)
    comparison = compared((-0.002, -0.003, -0.001), (0.8, 0.7, 0.9), paired=True, differs=True)
    results = [
        with_estimates(asked, itervars={"queue": "fifo"}, warnings=("The unit is a guess.",), weighting="time"),
        with_estimates(mean(2, 1, 3), itervars={"queue": "red"}, comparisons=(comparison,), weighting="time"),
    ]
    text = words(plain(in_brief(results, 80)))
    for expected in [
        "shares of the time",
        "queue=fifo P(X > 10 ms) 2.00e-4 1.00e-4 to 4.00e-4 100,000 confident < 0.001? yes mean(X) 150 ms 148 to 152",
        "1 of 1 estimate differs from the baseline queue=fifo, in runs paired by seed.",
        "queue=red mean(X) difference -2.00 ms -3.00 to -1.00 ms lower ratio 0.800 0.700 to 0.900",
        "queue=fifo: Warning: The unit is a guess.",
    ]:
        assert expected in text


@pytest.mark.parametrize("no_color", ["", "1"])
def test_no_color(monkeypatch, capsys, no_color):
    for name, value in {"FORCE_COLOR": "1", "TERM": "xterm", "NO_COLOR": no_color}.items():
        monkeypatch.setenv(name, value)
    print_results([with_estimates()])
    assert ("\x1b" in capsys.readouterr().out) == (not no_color)


def test_names_stay_text():
    odd = result(name="[red]<b>:smile:\x1b[2J", levels="150ms")
    assert "[red]<b>:smile:\\x1b[2J" in printed([odd])
    assert "<b>:smile" not in odd._repr_html_() + Results([odd, with_estimates()])._repr_html_()


def test_notebooks_show_tables_and_the_mean():
    assert result(levels="1ms,2ms,3ms")._repr_html_().count("<tr") == 4
    assert Results(of_every_kind())._repr_html_().count("<tr") == 16
    assert "148 to 152 ms" in Results([with_estimates(tail(0.2, 0.1, 0.3))] * 2)._repr_html_()

"""Tables for a paper, and the paragraph of method."""

import math
import re
import shutil
import subprocess
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st
from markdown_it import MarkdownIt

from lre_bridge import Results, analyze
from lre_bridge.engine.verdicts import Decision, Status
from lre_bridge.report.figure_options import FigureOptions
from lre_bridge.report.formats import latex, markdown
from lre_bridge.report.paper.rounding import Rounded, is_symmetric, rounded
from lre_bridge.report.wording import method
from tests.report.samples import mean, of_every_kind, result, tail, with_estimates
from tests.report.studies import best_of, grid

ODD_NAMES = [r"\input{x} 50% & #1", "[a]_b^c~$d$", "*<i>|`x`|</i>*", '(a)--"b"', "é ρ≥µ 中", "![a](b)\n\\end{table}"]


def cells(results, **options):
    """Of the Markdown, as a reader sees it."""
    html = MarkdownIt().enable("table").render(markdown.render(results, FigureOptions(**options)))
    return [re.findall(r"<t[hd][^>]*>(.*?)</t[hd]>", row) for row in re.findall(r"<tr>(.*?)</tr>", html, re.DOTALL)]


@pytest.mark.parametrize(
    ("numbers", "expected"),
    [
        ((12.3456, 12.3012, 12.39), Rounded("12.346", "0.045")),
        ((123456, 120000, 126912), Rounded("123500", "3500")),
        ((5, 0.1, 23.3), Rounded("5", ends=("0", "24"))),
        ((2.04e-5, 1.36e-5, 3.05e-5), Rounded("2.04", ends=("1.36", "3.05"), exponent=-5)),
        ((0.5, 0.4, math.inf), Rounded("0.50", ends=("0.40", "∞"))),
        ((64, 64, 64), Rounded("64")),
    ],
)
def test_digits_match_the_interval(numbers, expected):
    assert rounded(*numbers, is_symmetric(*numbers)) == expected


@given(st.floats(-1e9, 1e9), st.floats(1e-9, 1e9), st.floats(0.1, 10))
def test_rounding_never_narrows_an_interval(value, reach, skew):
    low, high = value - reach, value + skew * reach
    found = rounded(value, low, high, with_radius=False)
    if found.ends:
        shown_low, shown_high = (float(end) * 10.0**found.exponent for end in found.ends)
        slack = 1e-6 * reach + 1e-14 * abs(value)
        assert shown_low <= low + slack and high - slack <= shown_high
    else:
        assert low == high


def test_variables_are_rows_and_columns_with_the_unit_in_the_head_and_the_best_in_bold():
    results = grid(lambda queue, load: load / (100 if queue == "red" else 50), queue=["fifo", "red"], load=[10, 2])
    assert cells(best_of(results, [3]), rename="red=RED") == [
        ["load", "fifo: Mean delay [ms]", "RED: Mean delay [ms]"],
        ["2", "40.0 ± 4.0", "<strong>20.0 ± 2.0</strong>"],
        ["10", "200 ± 20", "100 ± 10"],
    ]
    assert [row[0] for row in cells(results, against="queue")] == ["queue", "fifo", "red"]
    assert cells(best_of(results, [3], settled=False))[1][2] == "20.0 ± 2.0 *"


def doubtful():
    asked = {"bound": 0.01, "claim": "<"}
    estimates = [
        (tail(2e-4, 1e-4, 4e-4, decision=Decision.BELOW, **asked), "decided"),
        (tail(0, 0, 9.04e-7, status=Status.BELOW_FLOOR, decision=Decision.BELOW, **asked), "decided"),
        (tail(0.012, 0.008, 0.02, status=Status.PENDING, **asked), "not_confident"),
        (tail(0.25, 0, 1, status=Status.PENDING, provisional=True, **asked), "not_confident"),
        (tail(0.5, 0.4, 0.6, **asked), "drifting"),
    ]
    return [
        with_estimates(one, itervars={"n": str(at)}, verdict=verdict) for at, (one, verdict) in enumerate(estimates)
    ]


def test_whatever_is_not_settled_is_marked():
    assert [row[1] for row in cells(doubtful())] == [
        "P(delay &gt; 10 ms), below 0.01?",
        "(2.0 [1.0, 4.0]) × 10⁻⁴ yes",
        "≤ 9.1 × 10⁻⁷ yes",
        "0.0120 [0.0080, 0.0200] † open",
        "0.25 ‡ open",
        "drifting",
    ]
    assert "† not confident; ‡ not confident, and too early" in markdown.render(doubtful(), FigureOptions())


def test_names_stay_text_in_markdown():
    shown = [row[0] for row in cells(grid(queue=ODD_NAMES))[1:]]
    html = {
        name.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;").replace('"', "&quot;")
        for name in ODD_NAMES
    }
    assert set(shown) == {name.replace("\n", "\\n") for name in html}


def test_a_real_latex_compiles_every_kind_of_table(tmp_path):
    if not (shutil.which("pdflatex") and shutil.which("pdftotext")):
        pytest.skip("pdflatex or pdftotext is not installed")
    odd = Results(grid(queue=ODD_NAMES), warnings=ODD_NAMES, origin={"command": "\n".join(ODD_NAMES)})
    reports = [
        (odd, {"title": ODD_NAMES[0]}),
        (best_of(grid(queue=ODD_NAMES[:3], load=[1, 2]), [0]), {}),
        (doubtful(), {}),
        (grid(load=range(45), n=[1, 2]), {}),
        (of_every_kind(), {}),
        ([with_estimates(mean(math.inf, math.nan, math.nan))], {}),
        ([], {}),
    ]
    tables = "\\clearpage\n".join(latex.render(results, FigureOptions(**options)) for results, options in reports)
    preamble = r"\documentclass[twocolumn]{article}\usepackage[margin=18mm]{geometry}\usepackage{booktabs}"
    (tmp_path / "a.tex").write_text(f"{preamble}\\begin{{document}}\n{tables}\\end{{document}}\n", encoding="utf-8")
    done = subprocess.run(["pdflatex", "-halt-on-error", "a.tex"], cwd=tmp_path, capture_output=True, input=b"")
    assert done.returncode == 0 and not re.search(b"Overfull|too large", done.stdout), done.stdout.decode()[-1500:]
    text = subprocess.check_output(["pdftotext", "-layout", tmp_path / "a.pdf", "-"], text=True)
    for expected in [r"\input{x} 50% & #1", "$d$", "U+4E2D", r"\end{table}", "1.00 ± 0.10", "Continued", "drifting"]:
        assert expected in text


def test_the_method_says_what_was_run_and_cites_what_it_names(schedulers):
    results = analyze(schedulers, ask="quantile(delay, 0.9)", best="lowest", pool="all")
    results.origin |= {"command": "lre-bridge analyze results", "omnetpp": "6.1"}
    text = method.paragraph(results)
    for expected in [
        "90 runs, 10 for each of 9 measurements, with the seed sets 0 to 9",
        "over whole runs with a limit of 100 s",
        "No warm-up was dropped",
        "95 % confidence intervals are t intervals across independent runs",
        "OMNeT++ 6.1",
        f"lre-bridge {results.origin['version']}",
    ]:
        assert expected in text
    assert len(method.sources(results)) == len(re.findall(r"\d{4}\)", text)) == 4
    comment = " ".join(re.findall(r"^% (.*)", latex.render(results, FigureOptions()), re.MULTILINE))
    assert comment.startswith(results.conclusions[0].sentence[:40]) and text[:90] in comment
    assert "lre-bridge analyze results" in comment and "Woodruff: " in comment


def test_the_method_of_one_long_run_names_its_warm_up():
    text = method.paragraph(Results([replace(result(), discarded=4096)]))
    assert "in steady state, each from 100,000 samples" in text and "batch means" in text
    assert "(White 1997), which dropped 4,096 samples" in text

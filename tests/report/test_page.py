"""The page as a file, and in a real browser."""

import csv
import io
import os
import re
import shutil
import subprocess
import sys
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest
from typer.testing import CliRunner

from lre_bridge import Results, load
from lre_bridge.cli import make_app
from lre_bridge.engine.verdicts import Decision, Status
from lre_bridge.report.outputs import write
from lre_bridge.report.record import table_of
from lre_bridge.report.wording import first_look as words
from tests.report.samples import compared, mean, of_every_kind, result, tail, with_estimates
from tests.report.studies import first_look, record

ODD_NAME = "<img src=x onerror=document.title=1></td>&amp;{{ 1 }}"


@pytest.fixture(scope="module")
def tab():
    program = os.environ.get("LRE_CHROMIUM") or shutil.which("chromium") or shutil.which("chromium-browser")
    if not program:
        pytest.skip("Chromium is not installed: put chromium on PATH, or name it in LRE_CHROMIUM")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=["--disable-gpu"]).new_page(offline=True)


def opened(tab, path, width=1280):
    """It asks for nothing but its file, and its scripts raise no error."""
    events = []
    tab.set_viewport_size({"width": width, "height": 800})
    tab.on("request", lambda request: events.append(request.url))
    tab.on("pageerror", events.append)
    tab.on("console", lambda message: events.append(message.text))
    if tab.url.startswith(path.as_uri()):
        tab.fill("#filter", "")
        return tab
    tab.goto(path.as_uri())
    assert events == [path.as_uri()]
    return tab


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """At each gap the statement has another answer, beside a mean that is precise."""
    rulings = {
        "0.9s": tail(0.002, 0.001, 0.003, decision=Decision.BELOW),
        "500ms": tail(0.5, 0.4, 0.6, decision=Decision.ABOVE),
        "0.99s": tail(0.011, 0.005, 0.02, status=Status.PENDING),
    }
    results = [
        with_estimates(
            ruling | {"bound": 0.01, "claim": "<"},
            mean(value, 0.9 * value, 1.1 * value),
            itervars={"gap": gap, "queue": queue},
            **({} if queue == "fifo" else {"course": {}, "levels": table_of()}),
            verdict="not_confident" if "status" in ruling else "confident",
            comparisons=(compared((1, 0.5, 1.5), (2, 0, 16389), provisional=True),) * (queue != "fifo"),
        )
        for queue in ["fifo", ODD_NAME, *"abcdefgh"]
        for (gap, ruling), value in zip(rulings.items(), [0.9, 2.0, 0.003], strict=True)
    ]
    path = tmp_path_factory.mktemp("page") / "report.html"
    report = Results(results, warnings=[ODD_NAME], origin={"command": "lre-bridge run --ask 'P(X > 1) < 0.1'"})
    write(report, path, title="A <b>study</b>", xlabel="Mean gap", estimate="mean")
    return path


def column(page, heading, table="results"):
    read = """([id, heading]) => {
        const table = document.getElementById(id), rows = [...table.tBodies[0].rows].filter((row) => row.offsetParent);
        const at = [...table.tHead.rows[0].cells].findIndex((cell) => cell.textContent === heading);
        return rows.map((row) => row.cells[at].textContent);
    }"""
    return page.evaluate(read, [table, heading])


def text_of(path):
    text = re.sub(r"<(script|style).*?</\1>", "", path.read_text(encoding="utf-8"), flags=re.DOTALL)
    return " ".join(re.sub(r"<[^>]*>", " ", text).split())


def test_every_kind_of_result_has_a_page_with_sound_figures(tmp_path):
    extreme = result([1e308, -1e308, 1.7e308, 0.0], levels=[-1e308, 1e308])
    for results in ([replace(one, unit="s") for one in of_every_kind()], [], [extreme]):
        write(results, tmp_path / "a.html")
        text = (tmp_path / "a.html").read_text(encoding="utf-8")
        assert text.count("<details id=") == len(results)
        assert not re.search(r'\b(d|x|y|width)="[^"]*(nan|inf)', text)


def test_the_course_is_drawn_over_simulated_time_with_the_warmup(tmp_path):
    found = result(np.random.default_rng(0).exponential(1, 100_000) + 9 * (np.arange(100_000) < 20_000))
    write([found], tmp_path / "a.html")
    text = (tmp_path / "a.html").read_text(encoding="utf-8")
    start, end = map(float, re.search(r'class="stripe"[^>]* d="M([\d.]+) [^H]*H([\d.]+)', text).groups())
    assert (end - start) / 320 == pytest.approx(found.discarded / found.samples, abs=0.05)
    assert "simulated time [s]" in text


@pytest.fixture
def lre_bridge(monkeypatch):
    """In this process, which has its imports already. Returns the exit status."""

    def command(*arguments):
        monkeypatch.setattr(sys, "argv", ["lre-bridge", *map(str, arguments)])
        monkeypatch.setenv("OPENBLAS_NUM_THREADS", "1")
        return CliRunner().invoke(make_app(arguments[:1]), sys.argv[1:], catch_exceptions=False).exit_code

    return command


def test_a_box_or_a_cdf_gets_what_it_needs_counted(tmp_path, lre_bridge):
    record(tmp_path / "results", vectors={"sink.delay": np.random.default_rng(0).lognormal(0, 1, 5000)})
    for kind in ("box", "cdf"):
        assert lre_bridge("analyze", tmp_path / "results", "--kind", kind, "-o", tmp_path / f"{kind}.json") == 0
    assert {0.05, 0.25, 0.5, 0.75, 0.95} < {one.at for one in load(tmp_path / "box.json")[0].estimates}
    assert np.count_nonzero(load(tmp_path / "cdf.json")[0].levels["p"] > 0.8) > 5


def test_a_file_that_could_not_be_read_is_named_also_after_plot(tmp_path, lre_bridge):
    for run in range(4):
        record(tmp_path / "results", run, vectors={"sink.delay": np.arange(9.0) + run}, length=9)
    (broken := sorted((tmp_path / "results").iterdir())[1]).write_bytes(bytes(range(256)))
    arguments = ["--ask", "mean(delay)", "--pool", "repetitions", "-o", tmp_path / "a.json"]
    assert lre_bridge("analyze", tmp_path / "results", *arguments) == 2
    assert lre_bridge("plot", tmp_path / "a.json", "-o", tmp_path / "a.html") == 0
    text = text_of(tmp_path / "a.html")
    assert f"Warning: {broken}" in text[: text.index("Each result", 200)] and "come from 3 runs" in text
    assert "lre-bridge analyze" in text and "lre-bridge plot" in text and "Base-0-#0.vec" in text


def test_without_a_question_it_says_what_the_terminal_says(tmp_path):
    delays = np.random.default_rng(0).exponential(1, 3000)
    record(tmp_path / "results", vectors={"queue.backlog": np.arange(30_000.0), "sink.delay": delays})
    write(results := first_look(tmp_path / "results"), tmp_path / "a.html")
    text, look = text_of(tmp_path / "a.html"), results.first_look
    assert words.lead(look) in text and words.warnings(look)[0] in text and "lre-bridge analyze" in text
    assert all(" ".join(row.cells) in text for sight in look.sights for row in words.section(sight).rows)
    assert "are confident" not in text and "times as long" not in text


def test_it_leads_with_findings_warnings_and_the_figure_and_names_stay_text(tab, study):
    page = opened(tab, study)
    tops = [page.locator(part).first.bounding_box()["y"] for part in ("#findings", ".warning", "figure", "#results")]
    assert tops == sorted(tops) and tops[2] < 900
    findings = page.inner_text("#findings")
    assert all(f"{word} in 10 of 30" in findings for word in ("yes", "no", "open")) and "gap=0.9s queue=h" in findings
    assert "Mean gap" in page.text_content("figure svg") and "--ask 'P(X > 1) < 0.1'" in page.inner_text("body")
    assert (page.title(), page.locator("img, b").count()) == ("A <b>study</b>", 0) and ODD_NAME in column(page, "queue")
    colours = {page.locator(f"td .{word}").first.evaluate("e => getComputedStyle(e).color") for word in ("yes", "no")}
    assert len(colours) == 2
    assert set(column(page, "its interval", "comparisons")) == {"too early"}


def test_the_table_filters_sorts_and_comes_back_as_it_was(tab, study):
    page = opened(tab, study)
    for query, count in [("0.9 s", 20), ("gap=0.9s", 20), ("no", 10), ("confident", 50), ("not confident fifo", 1)]:
        page.fill("#filter", query)
        assert len(column(page, "gap")) == count, query
    assert column(page, "statement") == ["open needs more data"] and column(page, "gap", "comparisons") == []
    page.fill("#filter", "fifo")
    page.click("#results th:text-is('gap')")
    assert column(page, "gap") == ["500 ms"] * 2 + ["0.9 s"] * 2 + ["0.99 s"] * 2
    page.click("#results th:text-is('value')")
    expected = ["3.00 ms", "900 ms", "2.00 s", "2.00e-3", "0.0110", "0.500"]
    assert column(page, "value") == expected and column(page, "verdict")[0] == "confident"
    link = page.locator("#results a:visible").first
    link.scroll_into_view_if_needed()
    place = page.evaluate("scrollY")
    link.click()
    assert page.inner_text(".entry[open] > summary") == "gap=0.99s queue=fifo" and page.evaluate("scrollY") > place
    page.locator(".entry[open] figure button").first.wait_for()
    assert "P(delay > x)" in page.text_content(".entry[open] svg")
    page.go_back()
    page.wait_for_function("place => scrollY === place", arg=place)
    page.goto("about:blank")
    page.go_back()
    assert (page.input_value("#filter"), column(page, "value")) == ("fifo", expected)


def test_a_figure_and_its_numbers_can_be_saved(tab, study):
    page, saved = opened(tab, study), []
    for button in ("Save SVG", "Save CSV"):
        with page.expect_download() as download:
            page.click(f"figure.main button:text('{button}')")
        saved.append(download.value.path().read_text(encoding="utf-8"))
    assert {"fifo", "Mean gap", "Mean delay [ms]"} < set(ElementTree.fromstring(saved[0]).itertext())
    rows = list(csv.DictReader(io.StringIO(saved[1])))
    assert len(rows) == 30 and ["0.9s", ODD_NAME, "900", "810", "990", "ms"] in [
        [row[key] for key in ("gap", "queue", "value", "ci_low", "ci_high", "unit")] for row in rows
    ]


def test_on_a_phone_a_value_is_in_view_with_what_it_belongs_to(tab, study):
    page = opened(tab, study, 390)
    assert page.evaluate("document.documentElement.scrollWidth") <= 390
    assert (
        page.evaluate(
            "Math.max(...[...document.querySelectorAll('.rows td')].map(e => e.getBoundingClientRect().right))"
        )
        <= 390
    )
    assert 340 < page.locator("figure svg").first.bounding_box()["width"] < 390


def test_a_print_keeps_its_numbers_whole_its_headings_and_the_filter(tab, study, tmp_path):
    if not shutil.which("pdftotext"):
        pytest.skip("poppler-utils is not installed")
    page = opened(tab, study)
    page.fill("#filter", "confident")
    page.pdf(path=tmp_path / "a.pdf", format="A4")
    sheets = subprocess.check_output(["pdftotext", "-layout", tmp_path / "a.pdf", "-"], text=True).split("\f")
    with_rows = [
        sheet for sheet in sheets if "100,000 " in sheet.replace("\n", " ") and "confident" in sheet and " to " in sheet
    ]
    assert len(with_rows) > 1 and all("verdict" in sheet for sheet in with_rows[:2])
    assert "".join(sheets).count("1.00e-3 to 3.00e-3") == 10 and "50 of 60 rows" in "".join(sheets)


def test_a_long_table_shows_its_first_rows_and_finds_the_others(tab, tmp_path):
    one = replace(with_estimates(mean(1, 0.9, 1.1)), course={}, levels=table_of())
    write([replace(one, module=f"Net.host[{index}]") for index in range(230)], tmp_path / "a.html")
    page = opened(tab, tmp_path / "a.html")
    assert len(column(page, "module")) == 200
    page.click("text=Show all 230")
    assert len(column(page, "module")) == 230
    page.fill("#filter", "host[217]")
    assert column(page, "module") == ["host[217]"]

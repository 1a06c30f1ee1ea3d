"""The page as a file, and in a real browser."""

import os
import re
import shutil
from dataclasses import replace

import numpy as np
import pytest

from lre_bridge.engine.verdicts import Decision
from lre_bridge.report.outputs import write
from tests.report.samples import compared, mean, of_every_kind, result, tail, with_estimates

ODD_NAME = "<img src=x onerror=document.title=1></td>&amp;{{ 1 }}"


@pytest.fixture(scope="module")
def browser():
    program = os.environ.get("LRE_CHROMIUM") or shutil.which("chromium") or shutil.which("chromium-browser")
    if not program:
        pytest.skip("Chromium is not installed: put chromium on PATH, or name it in LRE_CHROMIUM")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    asked = {"bound": 0.1, "claim": "<", "decision": Decision.BELOW}
    course = {"samples": [1, 2, 3, 4], "time": [10, 20, 30, 40], "mean": [0.9, 0.2, 0.1, 0.2], "warmup": 1}
    results = [
        with_estimates(
            tail(p, p / 2, 2 * p, **asked),
            mean(value, 0.9 * value, 1.1 * value),
            itervars={"gap": gap},
            course=course,
            comparisons=(compared((1, 0.5, 1.5), (2, 1.5, 2.5)),) * (gap != "2s"),
        )
        for gap, p, value in [("2s", 1e-3, 0.9), ("500ms", 0.02, 2.0), ("10s", 3e-5, 0.03)]
    ]
    odd = replace(
        results[0], name=ODD_NAME, module=ODD_NAME, itervars={"gap": ODD_NAME}, reason=ODD_NAME, unit=ODD_NAME
    )
    path = tmp_path_factory.mktemp("page") / "report.html"
    write([*results, odd], path, title="A <b>study</b>", command="lre-bridge run --ask 'P(X > 1) < 0.1'")
    return path


def opened(browser, path, width=1280):
    page = browser.new_page(viewport={"width": width, "height": 800}, offline=True)
    events = []
    page.on("request", lambda request: events.append(request.url))
    page.on("pageerror", events.append)
    page.on("console", lambda message: events.append(message.text))
    page.goto(path.as_uri())
    assert events == [path.as_uri()]
    return page


def column(page, heading):
    index = page.locator("#results th").all_inner_texts().index(heading)
    return page.locator(f"#results tbody tr:visible td:nth-child({index + 1})").all_inner_texts()


def test_every_kind_of_result_has_a_page_with_sound_figures(tmp_path):
    for results in (of_every_kind(), [], [result([1e308, -1e308, 1.7e308, 0.0], levels=[-1e308, 1e308])]):
        write(results, tmp_path / "a.html")
        text = (tmp_path / "a.html").read_text(encoding="utf-8")
        assert text.count("<details id=") == len(results)
        assert not re.search(r'https?:|\b(d|x|y|width)="[^"]*(nan|inf)', text)


def test_the_course_is_drawn_over_simulated_time_with_the_warmup(tmp_path):
    found = result(np.random.default_rng(0).exponential(1, 100_000) + 9 * (np.arange(100_000) < 20_000))
    write([found], tmp_path / "a.html")
    text = (tmp_path / "a.html").read_text(encoding="utf-8")
    width = float(re.search(r'class="warmup"[^>]*width="([\d.]+)"', text)[1])
    assert width / 338 == pytest.approx(found.discarded / found.samples, abs=0.05)
    assert "simulated time [s]" in text


def test_it_has_answers_figures_comparisons_and_settings(browser, study):
    page = opened(browser, study)
    text = page.inner_text("body")
    for expected in [
        "Yes, P(delay > 10 ms) is below 0.1",
        "gap [s]",
        "queue=fifo",
        "--ask 'P(X > 1) < 0.1'",
        "max_err",
    ]:
        assert expected in text
    assert all(path.bounding_box()["width"] > 50 for path in page.locator("figure .solid").all()[:3])


def test_names_stay_text(browser, study):
    page = opened(browser, study)
    assert (page.title(), page.locator("img, b").count()) == ("A <b>study</b>", 0)
    assert column(page, "statistic")[-1] == ODD_NAME


def test_the_table_sorts_by_value_and_filters(browser, study):
    page = opened(browser, study)
    page.fill("#filter", "MEAN(X) sink")
    assert (column(page, "gap"), page.inner_text("#shown")) == (["2s", "500ms", "10s"], "3")
    page.get_by_role("button", name="gap").click()
    assert column(page, "gap") == ["500ms", "2s", "10s"]
    for expected in (["30.0 ms", "900 ms", "2.00 s"], ["2.00 s", "900 ms", "30.0 ms"]):
        page.get_by_role("button", name="value").click()
        assert column(page, "value") == expected


@pytest.mark.parametrize("width", [1366, 375])
def test_nothing_is_wider_than_the_screen(browser, study, width):
    page = opened(browser, study, width)
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert 300 < page.locator("svg").first.bounding_box()["width"] < min(width, 600)


def test_a_long_page_is_folded_and_a_row_unfolds_its_result(browser, tmp_path):
    write([with_estimates(module=f"Net.host[{index}]") for index in range(50)], tmp_path / "a.html")
    page = opened(browser, tmp_path / "a.html")
    assert page.locator("details[id][open]").count() == 1
    page.fill("#filter", "host[37]")
    page.locator("#results tbody tr:visible a").click()
    assert page.locator("details[id][open] summary").last.inner_text().startswith("host[37]")
    assert page.locator("details[id][open] svg").last.is_visible()

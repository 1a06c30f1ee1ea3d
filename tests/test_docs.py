"""The manual's code is run, page by page."""

import re
import shutil
from pathlib import Path

import pytest

from lre_bridge.report.record import COLUMNS
from tests.live import prebuild
from tests.manual import outputs_shown_on, page_of_options, programs_on, run_programs

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


# These pages have tests of their own, which also check the answers: tests/inet, test_cluster.py and test_slurm.py.
TESTED_ELSEWHERE = ("inet.md", "cluster.md")


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if programs_on(page) and page.name not in TESTED_ELSEWHERE],
    ids=lambda page: page.name,
)
def test_the_code_runs(page, tmp_path, request):
    if "<!-- needs OMNeT++ -->" in page.read_text(encoding="utf-8"):
        request.getfixturevalue("omnetpp")
    shutil.copytree(ROOT / "examples", tmp_path / "examples", ignore=shutil.ignore_patterns("results", "*.d"))
    for name in ("mm1", "rush") if "omnetpp" in request.fixturenames else ():
        prebuild(name, tmp_path / "examples/omnetpp" / name)
    outputs = run_programs(programs_on(page), tmp_path)
    for code, shown in outputs_shown_on(page).items():
        assert outputs[code].startswith(shown), f"{code} now prints:\n{outputs[code]}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / path if path else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


def test_the_options_are_those_of_the_commands():
    assert (ROOT / "docs/options.md").read_text(encoding="utf-8") == page_of_options(), "run: python -m tests.manual"


def test_every_column_is_described():
    text = (ROOT / "docs/python.md").read_text(encoding="utf-8")
    assert [name for name in COLUMNS if f"`{name}`" not in text] == []


def test_the_manual_can_be_finished():
    assert sum(len(page.read_text(encoding="utf-8").split()) for page in PAGES) <= 18_000

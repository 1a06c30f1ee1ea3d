"""The manual's code is run, page by page."""

import re
import shutil
from pathlib import Path

import pytest

from lre_bridge.engine.result import COLUMNS
from lre_bridge.engine.settings import SETTING_HELP
from tests.manual import programs_on, run_programs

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
    run_programs(programs_on(page), tmp_path)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / path if path else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


@pytest.mark.parametrize(("page", "names"), [("settings.md", SETTING_HELP), ("python.md", COLUMNS)])
def test_every_setting_and_column_is_described(page, names):
    text = (ROOT / "docs" / page).read_text(encoding="utf-8")
    assert [name for name in names if f"`{name}`" not in text] == []

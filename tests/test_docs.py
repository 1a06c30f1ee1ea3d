"""The manual's code is run, page by page."""

import os
import re
import shutil
import subprocess
import sys
from itertools import groupby
from pathlib import Path

import pytest

from lre_bridge.engine.result import COLUMNS
from lre_bridge.engine.settings import SETTING_HELP
from tests.live import RELEASE

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page):
    return re.findall(r"^```(python|sh)\n(.*?)^```$", page.read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL)


# tests/inet runs the commands of inet.md, and checks their answers too.
@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page) and page.name != "inet.md"], ids=lambda page: page.name
)
def test_the_code_runs(page, tmp_path, request):
    if "<!-- needs OMNeT++ -->" in page.read_text(encoding="utf-8"):
        request.getfixturevalue("omnetpp")
    shutil.copytree(ROOT / "examples", tmp_path / "examples", ignore=shutil.ignore_patterns("results", "*.d"))
    environment = RELEASE.environment  # so that the library of the other tests serves here too
    environment |= {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}", "MPLBACKEND": "agg"}
    # Neighbouring blocks of one language share their variables.
    for number, (language, group) in enumerate(groupby(blocks(page), key=lambda block: block[0])):
        script = tmp_path / f"block_{number}.{'py' if language == 'python' else 'sh'}"
        script.write_text("\n".join(code for _, code in group), encoding="utf-8")
        command = [sys.executable, script] if language == "python" else ["sh", "-e", script]
        done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, f"{script.read_text()}\n{done.stdout}\n{done.stderr}"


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

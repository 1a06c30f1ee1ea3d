"""An installed copy works outside the checkout. Its dependencies are those of this environment."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

from tests.live import RELEASE, ROOT, Model


@pytest.fixture(scope="module", params=["wheel", "git"])
def installed(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("installed")
    pip = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"]
    if request.param == "wheel":
        subprocess.run([*pip, "wheel", "--no-deps", "--wheel-dir", folder, ROOT], check=True)
        (source,) = folder.glob("*-py3-none-any.whl")
    elif (ROOT / ".git").exists():
        source = f"git+{ROOT.as_uri()}"
    else:
        pytest.skip("this is not a git checkout")
    subprocess.run([*pip, "install", "--no-deps", "--target", folder / "site", source], check=True)

    def run(*arguments, cwd):
        environment = RELEASE.environment | {"PYTHONPATH": str(folder / "site")}
        command = [folder / "site/bin/lre-bridge", *arguments]
        done = subprocess.run(command, cwd=cwd, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout

    assert Path(run("build", "--ned-path", cwd=folder).strip()).is_relative_to(folder.resolve())
    return run


def test_demo(installed, tmp_path):
    assert "intervals hold the exact value" in installed("demo", "--check", "--max-error", "0.3", cwd=tmp_path)


def test_run(installed, omnetpp, tmp_path):
    output = installed("run", "--json", "--", Model("lindner", tmp_path).program, cwd=tmp_path)
    assert json.loads(output)["results"][0]["verdict"] == "confident"

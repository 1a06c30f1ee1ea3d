"""An installed copy works outside the checkout. Its dependencies are those of this environment.

One build covers every way to install: the files that git would check out make an sdist, which makes a wheel.
"""

import json
import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
BUILD = [sys.executable, "-m", "build", "--no-isolation"]


def copy_checkout(folder):
    if not (ROOT / ".git").exists():
        pytest.skip("this is not a git checkout")
    listing = ["git", "ls-files", "-z", "--cached", "--others", "--exclude-standard"]
    listed = subprocess.check_output(listing, cwd=ROOT, text=True).split("\0")
    names = [name for name in listed if (ROOT / name).is_file()]
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / name, folder / name)
    return names


@pytest.mark.slow
def test_the_wheel_is_whole_and_works(tmp_path):
    names = copy_checkout(tmp_path / "checkout")
    unoptimised = os.environ | {"CFLAGS": "-O0"}  # compiles several times faster
    built = subprocess.run(BUILD, cwd=tmp_path / "checkout", env=unoptimised, capture_output=True, text=True)
    assert built.returncode == 0, built.stdout + built.stderr
    assert "Warning" not in built.stdout + built.stderr and "-march" not in built.stdout

    (wheel,) = (tmp_path / "checkout/dist").glob("*.whl")
    wanted = {name for name in names if name.startswith("lre_bridge/")}
    wanted |= {f"lre_bridge/{name}" for name in names if name.startswith("omnet_module/")}
    with zipfile.ZipFile(wheel) as archive:
        assert wanted - set(archive.namelist()) == set()

    site = tmp_path / "site"
    subprocess.run([sys.executable, "-m", "pip", "install", "--no-deps", "--no-index", "-t", site, wheel], check=True)

    def run(*command):
        environment = os.environ | {"PYTHONPATH": str(site), "LRE_CACHE_DIR": str(tmp_path / "cache")}
        done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout

    run(sys.executable, "-c", "from lre_bridge import *; import lre_bridge.multilevel")
    assert not (tmp_path / "cache").exists(), "an import made a folder"
    ned_path = Path(run(site / "bin/lre-bridge", "build", "--ned-path").strip())
    assert ned_path.is_relative_to(site.resolve()) and (ned_path / "lre/LreMonitor.ned").exists()
    output = run(site / "bin/lre-bridge", "demo", "--json", "--max-error", "0.3", "-o", "demo.png")
    assert json.loads(output)["results"][0]["verdict"] == "confident"


def test_multilevel_names_its_extra():
    program = "import sys; sys.modules['numba'] = None; from lre_bridge import *; import lre_bridge.multilevel"
    done = subprocess.run([sys.executable, "-c", program], cwd=ROOT, capture_output=True, text=True)
    assert done.stderr.rstrip().endswith("pip install '.[multilevel]'")


@pytest.mark.parametrize(
    ("sabotage", "remedy"),
    [
        ("import os; os.environ['CC'] = 'no-such-compiler'", "no-such-compiler is not found. Install build-essential"),
        ("import sysconfig; sysconfig.get_path = lambda *_: 'nowhere'", "Python.h is not found. Install python3."),
    ],
    ids=["compiler", "headers"],
)
def test_what_is_missing_is_named(sabotage, remedy, tmp_path):
    copy_checkout(tmp_path)
    program = f"from setuptools import build_meta; {sabotage}; build_meta.build_wheel('dist')"
    done = subprocess.run([sys.executable, "-c", program], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 1
    assert remedy in done.stderr and "Traceback" not in done.stderr

"""What the preloaded library notes of a process, and when that makes its run stale."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from lre_bridge.study.identity import file_digest, opened_files

SOURCE = Path(__file__).parents[2] / "omnet_module/preload/OpenedFiles.c"
MODEL = """#include <filesystem>
#include <fstream>
#include <unistd.h>
int main() {{ namespace fs = std::filesystem; {} }}"""


pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux has the preloaded library")


def run_model(folder, code, **environment):
    (folder / "model.cc").write_text(MODEL.format(code))
    subprocess.run(["cc", "-shared", "-fPIC", "-o", "preload.so", SOURCE, "-ldl"], cwd=folder, check=True)
    subprocess.run(["c++", "-std=c++17", "-o", "model", "model.cc"], cwd=folder, check=True)
    environment["LD_PRELOAD"] = str(folder / "preload.so")
    subprocess.run(["./model"], cwd=folder, env=os.environ | environment, check=True)


def test_a_run_writes_over_no_file_of_the_user(tmp_path):
    (tmp_path / "run").mkdir()
    (tmp_path / "trace").write_text("theirs")
    code = 'std::string text; std::ofstream("trace") << "ours";'
    code += 'std::ifstream("trace") >> text; std::ofstream("new") << text;'
    run_model(tmp_path, code, LRE_RUN_FOLDER=str(tmp_path / "run"))
    texts = [path.read_text() for path in (tmp_path / "trace", tmp_path / "new", *tmp_path.glob("run/*trace"))]
    assert texts == ["theirs", "ours", "ours"]


def test_a_file_that_appears_where_a_run_has_looked_makes_it_stale(tmp_path):
    looks = 'access("a", R_OK); (void)fs::exists("b"); for (auto& one : fs::directory_iterator("traces")) (void)one;'
    (tmp_path / "traces").mkdir()
    (tmp_path / "list").touch()
    run_model(tmp_path, looks, LRE_OPENED_FILES=str(tmp_path / "list"))
    noted = opened_files((tmp_path / "list").read_bytes(), tmp_path / "work")

    for stale, appearing in enumerate(["unrelated", "a", "b", "traces/new"]):
        (tmp_path / appearing).touch()
        assert sum(file_digest(path) != digest for path, digest in noted.items()) == stale

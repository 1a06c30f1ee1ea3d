"""What the preloaded library notes of a process, and when that makes its run stale."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from lre_bridge.study.identity import file_digest, opened_files

SOURCE = Path(__file__).parents[2] / "omnet_module/preload/OpenedFiles.c"
MODEL = """#include <filesystem>
#include <unistd.h>
int main() {{ namespace fs = std::filesystem; {} }}"""


@pytest.mark.skipif(sys.platform != "linux", reason="only on Linux are a run's files noted")
def test_a_file_that_appears_where_a_run_has_looked_makes_it_stale(tmp_path):
    looks = 'access("a", R_OK); (void)fs::exists("b"); for (auto& one : fs::directory_iterator("traces")) (void)one;'
    (tmp_path / "model.cc").write_text(MODEL.format(looks))
    (tmp_path / "traces").mkdir()
    (tmp_path / "list").touch()
    subprocess.run(["cc", "-shared", "-fPIC", "-o", "preload.so", SOURCE, "-ldl"], cwd=tmp_path, check=True)
    subprocess.run(["c++", "-std=c++17", "-o", "model", "model.cc"], cwd=tmp_path, check=True)
    noting = {"LD_PRELOAD": str(tmp_path / "preload.so"), "LRE_OPENED_FILES": str(tmp_path / "list")}
    subprocess.run(["./model"], cwd=tmp_path, env=os.environ | noting, check=True)
    noted = opened_files((tmp_path / "list").read_bytes(), tmp_path / "work")

    for stale, appearing in enumerate(["unrelated", "a", "b", "traces/new"]):
        (tmp_path / appearing).touch()
        assert sum(file_digest(path) != digest for path, digest in noted.items()) == stale

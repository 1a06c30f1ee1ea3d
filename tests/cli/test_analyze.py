import gzip
import json
import os
import resource

import pytest

from lre_bridge import load
from tests.readers.vec_files import block, declaration, run_header, write
from tests.support import lre_bridge, mm1_waits


@pytest.fixture(scope="module")
def vec(tmp_path_factory):
    hostile = declaration(1, name='"[red]x\\x1b[2J:smile:"')
    waits = block(0, mm1_waits(0.5, 60_000, seed=1))
    path = tmp_path_factory.mktemp("analyze") / "a.vec"
    return write(path, run_header(), declaration(0, unit="s"), hostile, waits, block(1, [1, 2]))


def test_a_confident_result_with_every_output_and_no_heavy_import(vec, tmp_path):
    outputs = [item for ending in ("json", "csv", "sca") for item in ("-o", tmp_path / f"out.{ending}")]
    options = ["--select", "delay", "--levels", "1s", "--stop-early", "--min-samples", "2000", "--check", *outputs]
    done = lre_bridge("analyze", vec.parent, *options, env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"})
    assert done.returncode == 0 and done.stdout.startswith("P(delay > 1 s) = ")
    assert load(tmp_path / "out.json")[0].samples < 60_000
    assert sorted(os.listdir(tmp_path)) == ["out.csv", "out.json", "out.sca"]
    assert " numpy" in done.stderr and " pandas" not in done.stderr and " matplotlib" not in done.stderr


def test_gzip_on_standard_input_and_a_failed_check(vec):
    done = lre_bridge("analyze", "-", "--json", "--check", input=gzip.compress(vec.read_bytes(), 1), text=False)
    assert done.returncode == 1
    assert [result["samples"] for result in json.loads(done.stdout)["results"]] == [60_000, 2]


def test_a_bad_file_is_named_and_the_rest_is_shown_as_text(vec, tmp_path):
    sca = write(tmp_path / "b.sca", run_header(), "scalar Net.a b\n")
    done = lre_bridge("analyze", sca, vec, "--levels", "1", "--check")
    assert done.returncode == 2 and "b.sca, line 9" in done.stderr
    assert "P(delay > 1 s)" in done.stdout and "[red]x" in done.stdout and ":smile:" in done.stdout
    assert "\x1b" not in done.stdout and "Traceback" not in done.stderr


def test_an_input_is_never_overwritten(tmp_path):
    table = write(tmp_path / "a.csv", "1\n2\n")
    done = lre_bridge("analyze", table, "-o", table)
    assert done.returncode == 2 and "is an input" in done.stderr and table.read_text() == "1\n2\n"


def test_scave_is_asked_for_but_missing(vec):
    done = lre_bridge("analyze", vec, "--reader", "scave", env=os.environ | {"PYTHONPATH": ""})
    assert done.returncode == 2 and "--reader: omnetpp.scave cannot be imported" in done.stderr


def test_the_first_look_and_a_sca_that_is_written_twice_into_its_folder(tmp_path):
    write(tmp_path / "a.vec", run_header(), declaration(0, unit="s"), declaration(1, name="idle"), block(0, range(50)))
    own = write(tmp_path / "a.sca", run_header(), "scalar Net.a b 1\n")
    for _ in range(2):
        done = lre_bridge("analyze", tmp_path, "-o", tmp_path / "out.sca")
        assert (done.returncode, done.stderr) == (0, "") and "first look" in done.stdout
    assert "is an input" in lre_bridge("analyze", tmp_path, "-o", own).stderr


def test_a_full_disk_is_not_blamed_on_the_input(tmp_path):
    def allow_small_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))

    path = write(tmp_path / "a.vec.gz", gzip.compress(b"SQLite format 3\0" + bytes(100_000)))
    done = lre_bridge("analyze", path, preexec_fn=allow_small_files)
    assert done.returncode == 2 and "set TMPDIR" in done.stderr and "a.vec" not in done.stderr

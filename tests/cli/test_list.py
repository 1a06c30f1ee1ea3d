import json

import pytest

from tests.readers.vec_files import block, declaration, run_header, write
from tests.support import lre_bridge


@pytest.fixture
def folder(tmp_path):
    vectors = declaration(0, unit="s") + declaration(1, name="idle")
    write(tmp_path / "a.vec", run_header(itervars={"load": "0.8"}), vectors, block(0, range(1200)))
    return tmp_path


def test_counts_and_units(folder):
    assert lre_bridge("list", "a.vec", "--all", cwd=folder).stdout.splitlines() == [
        "1 vector with 1,200 samples, in 1 run.",
        "1 more is declared but empty.",
        "",
        "a.vec",
        "run Base-0, load=0.8",
        "samples  unit  vector",
        "  1,200  s     Net.queue.delay:vector",
        "  empty        Net.queue.idle",
    ]


def test_json_beside_a_bad_file(folder):
    write(folder / "b.vec", "")
    done = lre_bridge("list", folder, "--json", "--select", "delay")
    assert [(vector["name"], vector["count"]) for vector in json.loads(done.stdout)["vectors"]] == [
        ("delay:vector", 1200)
    ]
    assert done.returncode == 2 and "b.vec: the file is empty" in done.stderr


def test_scalars_are_listed_once_for_all_runs(folder):
    for number in range(2):
        write(
            folder / f"{number}.sca", run_header(f"R{number}"), f"scalar Net.a wait:max {number + 0.5}\nattr unit s\n"
        )
    assert lre_bridge("list", "--", folder).stdout.endswith("--scalars also lists the scalars of 2 .sca files.\n")
    assert lre_bridge("list", folder, "-s", "wait").stdout.splitlines() == [
        "1 scalar, in 2 runs.",
        "",
        "runs  minimum  maximum  unit  scalar",
        "   2      0.5      1.5  s     Net.a.wait:max",
    ]

import os
import sys

import numpy as np
import pytest

from lre_bridge import InputError
from lre_bridge.analysis.analyze import analyze_files, inquiry_for_files
from lre_bridge.readers.files import ReadOptions
from lre_bridge.readers.vec import chunks
from lre_bridge.runs import sharing, spool, spreading
from tests.analysis.studies import command, record, scalar, vector
from tests.readers.vec_files import block, declaration, run_header, write

pytestmark = [
    pytest.mark.skipif(sys.platform != "linux", reason="work is shared by forking on Linux only"),
    pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning"),  # other tests leave threads behind
]


@pytest.fixture(autouse=True)
def small_shares(monkeypatch):
    monkeypatch.setattr(sharing, "LEAST_SHARE", 2)


def test_the_order_is_kept():
    found = sharing.shared_map(lambda number: (number, os.getpid()), range(7), 3)
    assert [number for number, _ in found] == list(range(7)) and {pid for _, pid in found} != {os.getpid()}


def test_shared_work_gives_the_same_results(tmp_path, monkeypatch):
    monkeypatch.setattr(spool, "IN_MEMORY_BYTES", 1000)
    values = np.random.default_rng(0).random((9, 700))
    write(
        tmp_path / "a.vec", run_header(), *(declaration(at, f"Net.h[{at}]") + block(at, values[at]) for at in range(9))
    )
    write(tmp_path / "b.sca", run_header(), *(f"scalar Net.h[{at}] x {at % 4}\n" for at in range(9)))
    inquiry = inquiry_for_files({}, ["delay", "x"], False)
    alone, shared = (analyze_files(inquiry, tmp_path, ReadOptions(), processes=count).results for count in (1, 3))
    assert [result.to_dict() for result in shared] == [result.to_dict() for result in alone]
    assert [result.mean for result in shared] == pytest.approx([*values.mean(axis=1), *np.arange(9) % 4])
    assert [result.module for result in shared[9:]] == [f"Net.h[{at}]" for at in range(9)]


@pytest.mark.parametrize("question", [[], ["--ask", "mean(x), max(y), P(z > 0.5)", "--pool", "repetitions"]])
def test_the_number_of_cores_changes_nothing(tmp_path, monkeypatch, question):
    """Later runs have scalars that the first lacks, and one file is damaged."""

    def scalars(run):
        rng = np.random.default_rng(run)
        return "".join(scalar(name, rng.random(), module=f"h[{at}]") for at in range(1 + run % 5) for name in "xy")

    paths = record(tmp_path, scalars, runs=24)
    record(tmp_path, lambda run: vector(0, "z", np.random.default_rng(run).random(50)), "vec", 24)
    paths[9].write_text(paths[9].read_text() + "scalar oops\n")
    monkeypatch.setattr(spreading, "FILES_FOR_A_PROCESS", 2)
    printed = []
    for cores in (1, 2, 3):
        monkeypatch.setattr(chunks, "usable_cores", lambda cores=cores: cores)
        printed.append(command(tmp_path, *question, *["--json"] * bool(question)))
    assert printed[0] == printed[1] == printed[2] and "#9.sca, line" in printed[0].text


def test_a_process_that_is_killed_is_reported():
    parent = os.getpid()
    with pytest.raises(InputError, match="a process was killed"):
        sharing.shared_map(lambda number: os.getpid() == parent or os._exit(1), range(7), 2)

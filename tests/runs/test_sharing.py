import os
import sys

import numpy as np
import pytest

from lre_bridge.analysis.analyze import analyze_files, inquiry_for_files
from lre_bridge.readers.files import ReadOptions
from lre_bridge.runs import sharing, spool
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

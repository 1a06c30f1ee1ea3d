import os
import sys
from dataclasses import replace

import numpy as np
import pytest

from lre_bridge.offline import sharing, spool
from lre_bridge.offline.analysis import run_job
from lre_bridge.offline.job import make_job
from lre_bridge.readers.files import ReadOptions
from tests.readers.vec_files import block, declaration, run_header, write

pytestmark = [
    pytest.mark.skipif(sys.platform != "linux", reason="work is shared by forking on Linux only"),
    pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning"),  # other tests leave threads behind
]


@pytest.fixture(autouse=True)
def small_shares(monkeypatch):
    monkeypatch.setattr(sharing, "LEAST_SHARE", 2)


def test_the_order_is_kept_and_a_dead_process_loses_nothing():
    parent = os.getpid()

    def work(number):
        if number == 2 and os.getpid() != parent:
            os._exit(1)
        return number, os.getpid() == parent

    assert sharing.shared_map(work, range(7), 3) == [(number, number % 3 != 1) for number in range(7)]


def test_shared_work_gives_the_same_results(tmp_path, monkeypatch):
    monkeypatch.setattr(spool, "IN_MEMORY_BYTES", 1000)
    values = np.random.default_rng(0).random((9, 700))
    write(
        tmp_path / "a.vec", run_header(), *(declaration(at, f"Net.h[{at}]") + block(at, values[at]) for at in range(9))
    )
    write(tmp_path / "b.sca", run_header(), *(f"scalar Net.h[{at}] x {at % 4}\n" for at in range(9)))
    job = make_job({}, None, ReadOptions(), False)
    alone, shared = (run_job(own, sorted(tmp_path.iterdir())).results for own in (job, replace(job, processes=3)))
    assert [result.to_dict() for result in shared] == [result.to_dict() for result in alone]
    assert [result.mean for result in shared] == pytest.approx([*values.mean(axis=1), *np.arange(9) % 4])
    assert [result.module for result in shared[9:]] == [f"Net.h[{at}]" for at in range(9)]

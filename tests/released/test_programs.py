"""The programs of the released manual still run."""

import pytest

from tests.manual import run_programs
from tests.released.pinned import pinned


@pytest.mark.parametrize("page", pinned("programs"))
def test_the_released_manual_runs(page, tmp_path):
    run_programs(pinned("programs")[page], tmp_path)

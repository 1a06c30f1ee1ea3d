import os
import shutil
import subprocess
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from tests.support import missing_omnetpp, skip_unless_required

# With a test on each core, the idle threads of BLAS would only spin.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=50, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def omnetpp():
    """The root of the OMNeT++ installation on PATH."""
    if not shutil.which("opp_configfilepath"):
        missing_omnetpp("OMNeT++ is not installed: opp_configfilepath is not on PATH")
    return Path(subprocess.check_output(["opp_configfilepath"], text=True).strip()).parent


@pytest.fixture(scope="session")
def inet(omnetpp):
    """INET's script `inet`, which runs the simulation of the current folder."""
    return shutil.which("inet") or skip_unless_required(
        "LRE_REQUIRE_INET", "INET is not installed: inet is not on PATH"
    )

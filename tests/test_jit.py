import os
import subprocess
import sys

from filelock import FileLock

PROGRAM = """
import numpy as np
from lre_bridge import jit
from lre_bridge.engine.counting.histograms import sum_by_level

jit._LOCK_SECONDS = 0.1
print(sum_by_level(np.ones((1, 3)), 1).tolist())
"""


def test_a_lock_that_is_never_released_holds_no_kernel_up(tmp_path):
    (tmp_path / "kernels").mkdir()
    environment = os.environ | {"LRE_CACHE_DIR": str(tmp_path)}
    with FileLock(tmp_path / "kernels/compile.lock"):
        output = subprocess.check_output([sys.executable, "-c", PROGRAM], env=environment, text=True, timeout=100)
    assert output == "[[2.0, 1.0]]\n"

"""Makes a process that is nothing but an engine start and run faster. A simulation is waiting for it."""

import ctypes
import os
import sys
from contextlib import suppress

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3


def tune_process() -> None:
    """Call before NumPy is imported."""
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # nothing here needs more, and they take time to start
    if sys.platform == "linux":
        # Otherwise glibc returns each batch's arrays to the system, and the next batch faults them in again.
        with suppress(AttributeError):
            mallopt = ctypes.CDLL(None).mallopt
            mallopt(_M_MMAP_THRESHOLD, 16 << 20)
            mallopt(_M_TRIM_THRESHOLD, 64 << 20)

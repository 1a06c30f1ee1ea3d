"""Makes a process that is nothing but an engine start and run faster. A simulation is waiting for it."""

import ctypes
import os
import sys
import threading
from contextlib import suppress
from importlib import import_module

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3
_SECONDS_TO_GET_UNDER_WAY = 0.6


def tune_process() -> None:
    """Call before NumPy is imported."""
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # nothing here needs more, and they take time to start
    if sys.platform == "linux":
        # Otherwise glibc returns each batch's arrays to the system, and the next batch faults them in again.
        with suppress(AttributeError):
            mallopt = ctypes.CDLL(None).mallopt
            mallopt(_M_MMAP_THRESHOLD, 16 << 20)
            mallopt(_M_TRIM_THRESHOLD, 64 << 20)


def import_reports_soon() -> None:
    """Only results need these modules, so they are imported beside the work, once the run is under way."""

    def import_all() -> None:
        for name in ("scipy.special", "lre_bridge.bridge.server.reports"):
            import_module(name)

    sys.setswitchinterval(1e-4)  # or the worker would wait 5 ms for the import after each call of NumPy
    threading.Timer(_SECONDS_TO_GET_UNDER_WAY, import_all).start()

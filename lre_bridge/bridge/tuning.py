"""Makes a process that is nothing but an engine start and run faster. A simulation is waiting for it."""

import ctypes
import gc
import os
import sys
import threading
from contextlib import suppress
from importlib import import_module
from typing import Any

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3
_CHECKED_NUMBA = ((0, 60), (0, 68))  # the oldest and the newest release whose cache is known to load this way


def tune_process() -> None:
    """Call before NumPy is imported."""
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # nothing here needs more, and they take time to start
    gc.set_threshold(200_000)  # start-up makes many objects and little garbage
    if sys.platform == "linux":
        # Otherwise glibc returns each batch's arrays to the system, and the next batch faults them in again.
        with suppress(AttributeError):
            mallopt = ctypes.CDLL(None).mallopt
            mallopt(_M_MMAP_THRESHOLD, 16 << 20)
            mallopt(_M_TRIM_THRESHOLD, 64 << 20)


def hasten_imports() -> None:
    _load_kernels_without_compiler()
    # Only results need SciPy. It is imported beside the work, once the run is under way.
    threading.Timer(1.0, import_module, ["scipy.special"]).start()


def _load_kernels_without_compiler() -> None:
    """Before it loads a cached kernel, Numba imports everything that it could compile: a third of our start-up.

    Machine code needs only Numba's runtime, and a compilation does those imports for itself.
    """
    import numba
    from numba.core.caching import Cache
    from numba.core.runtime import rtsys

    def load_overload(cache: Any, signature: Any, context: Any) -> Any:
        rtsys.initialize(context)
        with cache._guard_against_spurious_io_errors():
            return cache._load_overload(signature, context)

    if _CHECKED_NUMBA[0] <= tuple(numba.version_info.short) <= _CHECKED_NUMBA[1]:
        Cache.load_overload = load_overload

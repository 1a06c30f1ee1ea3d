"""The one way to compile a per-sample loop."""

import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import Any, TypeVar, cast

import numba
from filelock import FileLock, Timeout
from numba.core.compiler_lock import global_compiler_lock
from numba.core.runtime import rtsys

from lre_bridge.cache import cache_folder

Function = TypeVar("Function", bound=Callable[..., Any])

_FOLDER = cache_folder("kernels")
_LOCK_SECONDS = 30.0
_CHECKED_NUMBA = ((0, 60), (0, 68))  # the oldest and the newest release known to load its cache as we assume


@cache
def _lock(process: int) -> FileLock:
    """A lock cannot be inherited across a fork, so each process has its own."""
    return FileLock(_FOLDER / "compile.lock", timeout=_LOCK_SECONDS)


@contextmanager
def _our_turn() -> Iterator[None]:
    """The lock saves work and is not worth a hang: its holder may have been suspended, by Ctrl-Z or a batch system."""
    lock = _lock(os.getpid())
    with ExitStack() as held:
        try:
            held.enter_context(lock.acquire(poll_interval=0.005))
        except Timeout:
            lock.timeout = 0  # or every further kernel would wait as long
        yield


def kernel(function: Function) -> Function:
    """Compile with Numba on first use: without the GIL, cached on disk, and by one process at a time.

    Numba's cache notices changes to the kernel's own file only, so a kernel uses no kernel or constant of another.
    """
    return _compiled(function)


def summing_kernel(function: Function) -> Function:
    """A kernel that may add in any order, and so in vector registers."""
    return _compiled(function, fastmath={"reassoc", "nsz"})


def _compiled(function: Function, **options: Any) -> Function:
    users_folder = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = users_folder or str(_FOLDER)
    try:
        dispatcher = numba.njit(cache=True, nogil=True, error_model="numpy", **options)(function)
    finally:
        numba.config.CACHE_DIR = users_folder
    if dispatcher is function:  # NUMBA_DISABLE_JIT
        return function
    _load_without_compiler(dispatcher)
    load_or_compile = dispatcher.compile

    def compile_under_lock(signature: Any) -> Any:
        # Numba's own lock comes first, because it is already held when one kernel needs another.
        with global_compiler_lock, _our_turn():
            return load_or_compile(signature)

    dispatcher.compile = compile_under_lock
    return cast(Function, dispatcher)


def _load_without_compiler(dispatcher: Any) -> None:
    """Numba imports its whole compiler, and SciPy's BLAS, before it looks into the cache: a third of our start-up.

    Cached code needs only Numba's runtime. After a miss, compiling imports the rest by itself.
    """

    def load(signature: Any, context: Any) -> Any:
        rtsys.initialize(context)
        disk_cache = dispatcher._cache
        with disk_cache._guard_against_spurious_io_errors():
            return disk_cache._load_overload(signature, context)

    if _CHECKED_NUMBA[0] <= tuple(numba.version_info.short) <= _CHECKED_NUMBA[1]:
        dispatcher._cache.load_overload = load

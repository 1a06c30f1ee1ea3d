"""The one way to compile a per-sample loop."""

import os
from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar, cast

import numba
from filelock import FileLock
from numba.core.compiler_lock import global_compiler_lock

from lre_bridge.cache import cache_folder

Function = TypeVar("Function", bound=Callable[..., Any])

_FOLDER = cache_folder("kernels")


@cache
def _lock(process: int) -> FileLock:
    """A lock cannot be inherited across a fork, so each process has its own."""
    return FileLock(_FOLDER / "compile.lock")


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
    load_or_compile = dispatcher.compile

    def compile_under_lock(signature: Any) -> Any:
        # Numba's own lock comes first, because it is already held when one kernel needs another.
        with global_compiler_lock, _lock(os.getpid()):
            return load_or_compile(signature)

    dispatcher.compile = compile_under_lock
    return cast(Function, dispatcher)

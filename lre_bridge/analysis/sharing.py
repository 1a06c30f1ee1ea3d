"""Shares thousands of small evaluations among the cores.

Such work is mostly Python, which threads would not speed up. Forked processes inherit the data and need no imports.
"""

import signal
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from typing import Any, TypeVar

Item = TypeVar("Item")
Found = TypeVar("Found")

LEAST_SHARE = 100  # items; fewer are done before a process has started
_inherited: list[Any] = []


def forked_pool(processes: int) -> Executor:
    import multiprocessing
    from concurrent.futures import ProcessPoolExecutor

    return ProcessPoolExecutor(
        processes, multiprocessing.get_context("fork"), signal.signal, (signal.SIGINT, signal.SIG_DFL)
    )


def shared_map(function: Callable[[Item], Found], items: Sequence[Item], processes: int) -> list[Found]:
    """Like `map`, but what `function` changes is lost."""
    if (processes := min(processes, len(items) // LEAST_SHARE)) < 2:
        return list(map(function, items))
    _inherited[:] = function, items
    with forked_pool(processes) as pool:
        found = list(pool.map(_apply, range(len(items)), chunksize=LEAST_SHARE // 2))
    _inherited.clear()
    return found


def _apply(index: int) -> Any:
    function, items = _inherited
    return function(items[index])

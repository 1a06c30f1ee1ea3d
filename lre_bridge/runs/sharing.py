"""Shares thousands of small jobs among the cores.

Such work is mostly Python, which threads would not speed up. Forked processes inherit the data and need no imports.
"""

import signal
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Future
from contextlib import contextmanager
from typing import Any, TypeVar

from lre_bridge.errors import InputError

Item = TypeVar("Item")
Found = TypeVar("Found")

LEAST_SHARE = 100  # items; fewer are done before a process has started
_inherited: list[Callable[[Any], Any]] = []


@contextmanager
def forked(function: Callable[[Item], Found], processes: int) -> Iterator[Callable[[Item], "Future[Found]"]]:
    """Gives a function that submits an item. The processes inherit all that `function` refers to at the first call."""
    import multiprocessing
    from concurrent.futures import ProcessPoolExecutor

    context = multiprocessing.get_context("fork")
    pool = ProcessPoolExecutor(processes, context, signal.signal, (signal.SIGINT, signal.SIG_DFL))
    _inherited.append(function)
    try:
        yield lambda item: pool.submit(_apply, item)
    except BrokenExecutor:
        raise InputError("a process was killed, most likely for lack of memory; select fewer runs or names") from None
    finally:
        pool.shutdown(cancel_futures=True)
        _inherited.pop()


def _apply(item: Any) -> Any:
    return _inherited[-1](item)


def shared_map(function: Callable[[Item], Found], items: Sequence[Item], processes: int) -> list[Found]:
    """Like `map`, but what `function` changes is lost."""
    if (processes := min(processes, len(items) // LEAST_SHARE)) < 2:
        return list(map(function, items))
    size, first = LEAST_SHARE // 2, function(items[0])  # what it imports and caches is then inherited

    def share_from(start: int) -> list[Found]:
        return list(map(function, items[start : start + size]))

    with forked(share_from, processes) as submit:
        shares = [submit(start) for start in range(1, len(items), size)]
        return [first, *(found for share in shares for found in share.result())]

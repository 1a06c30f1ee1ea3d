"""Shares the evaluation of thousands of short vectors or scalars among the cores.

Such work is mostly Python, which threads would not speed up. Forked processes inherit the data and need no imports.
"""

import signal
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from typing import TYPE_CHECKING, TypeVar

if TYPE_CHECKING:
    from multiprocessing.connection import Connection

Item = TypeVar("Item")
Found = TypeVar("Found")

LEAST_SHARE = 100  # items; fewer are done before a process has started


def shared_map(function: Callable[[Item], Found], items: Sequence[Item], processes: int) -> list[Found]:
    """Like `map`. What `function` changes is lost. If a process cannot start or fails, its share is done here."""
    processes = min(processes, len(items) // LEAST_SHARE)
    if processes < 2:
        return list(map(function, items))
    import multiprocessing

    context = multiprocessing.get_context("fork")
    shares = [items[first::processes] for first in range(processes)]  # neighbours cost alike
    with ExitStack() as stack:
        pipes = []
        for share in shares[1:]:
            reading, writing = context.Pipe(duplex=False)
            pipes.append(stack.enter_context(reading))
            process = context.Process(target=_do_share, args=(function, share, writing, pipes), daemon=True)
            with writing, suppress(OSError):
                process.start()
                stack.callback(process.join)
                stack.callback(process.kill)
        found = [list(map(function, shares[0]))]
        for share, pipe in zip(shares[1:], pipes, strict=True):
            try:
                found.append(pipe.recv())
            except (EOFError, OSError):
                found.append(list(map(function, share)))
    return [found[at % processes][at // processes] for at in range(len(items))]


def _do_share(
    function: Callable[[Item], Found], share: Sequence[Item], pipe: "Connection", parents_ends: list["Connection"]
) -> None:
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    for end in parents_ends:  # held open here, they would keep `send` waiting if the parent died
        end.close()
    with suppress(Exception):  # the parent meets the same error, and reports it
        pipe.send(list(map(function, share)))

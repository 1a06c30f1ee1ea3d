"""Child processes that cannot outlive us, and the signals that ask us to end."""

import os
import signal
import subprocess
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

KILL = getattr(signal, "SIGKILL", signal.SIGTERM)
_INTERRUPTIONS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]
# Reads the number of a process group, and then waits for a second line. If we die, its input ends without one.
_GUARD = 'read group && { read dismissed || kill -s "$0" -- "-$group"; }'


@contextmanager
def guarded(command: Sequence[str], ended_by: int = KILL, **options: Any) -> Iterator["subprocess.Popen[Any]"]:
    """Starts the command in a session of its own, so that Ctrl-C reaches it only through us.

    If it still runs when the block is left, or when this process is killed, it and its children get `ended_by`.
    """
    with ExitStack() as stack:
        guard = None
        if os.name == "posix":
            script = ["/bin/sh", "-c", _GUARD, signal.Signals(ended_by).name.removeprefix("SIG")]
            silent: dict[str, Any] = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
            guard = subprocess.Popen(script, stdin=subprocess.PIPE, bufsize=0, start_new_session=True, **silent)
            stack.enter_context(guard)
        process = stack.enter_context(subprocess.Popen(command, start_new_session=True, **options))
        try:
            _tell(guard, str(process.pid))
            yield process
        finally:
            send_signal(process, ended_by)
            _tell(guard, "dismissed")


def _tell(guard: "subprocess.Popen[bytes] | None", line: str) -> None:
    if guard and guard.stdin:
        with suppress(BrokenPipeError):  # a batch system signals every process of a job, the guard too
            guard.stdin.write(f"{line}\n".encode())


def send_signal(process: "subprocess.Popen[Any]", number: int) -> None:
    """To a guarded process and all that it started, such as the simulation behind a wrapper script."""
    if process.returncode is None:
        with suppress(ProcessLookupError, PermissionError):  # macOS raises the latter for a group that has just ended
            os.killpg(process.pid, number)


@contextmanager
def on_interruption(react: Callable[[int], object]) -> Iterator[None]:
    """Meanwhile Ctrl-C, SIGTERM and SIGHUP only call `react` with the signal. Does nothing outside the main thread."""
    numbers = _INTERRUPTIONS if threading.current_thread() is threading.main_thread() else []
    # Under nohup, SIGHUP is ignored and must stay so.
    numbers = [n for n in numbers if n.name != "SIGHUP" or signal.getsignal(n) != signal.SIG_IGN]
    handlers = {number: signal.signal(number, lambda number, _: react(number)) for number in numbers}
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)


class Interrupted(KeyboardInterrupt):
    """A signal ended the work. No `except Exception` swallows it, so Ctrl-C also ends a script's loop over runs."""

    def __init__(self, number: int) -> None:
        super().__init__(f"interrupted by {signal.Signals(number).name}")
        self.exit_status = 128 + number
        self.results: Sequence[Any] = ()

"""Runs a prepared simulation as a child that cannot outlive us, and collects what the library reports from it."""

import os
import re
import signal
import subprocess
import tempfile
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from lre_bridge.bridge.supervisor import ReportChannel, RunLog
from lre_bridge.errors import SimulationError
from lre_bridge.simulation.build import preloaded_library
from lre_bridge.simulation.launch import Launch
from lre_bridge.simulation.processes import KILL, guarded, on_interruption, send_signal

WARNING = "<!> Warning from lre-bridge"  # opens a line of the library's among the simulation's output
_KEPT_LINES = 40
_POLL_SECONDS = 0.05
_SECONDS_BEFORE_HINT = 3
_HINT = "The simulation has not ended yet: it looks for signals only between events. A second signal kills it."
_END_OF_OUTPUT = "\0lre-bridge: end of output\n"


@dataclass
class Execution:
    log: RunLog = field(default_factory=RunLog)
    status: int = 0  # the exit status, or minus the signal that killed it
    interrupted_by: int = 0  # the signal that we passed on
    last_lines: deque[str] = field(default_factory=lambda: deque(maxlen=_KEPT_LINES))

    @property
    def crash(self) -> str:
        """How it failed, as the rest of a sentence about it. Empty if its exit status was 0."""
        if self.status < 0:
            return f"was killed: {signal.strsignal(-self.status)}"
        return f"failed with exit status {self.status}" if self.status else ""

    @property
    def quoted_output(self) -> str:
        return "\n".join(f"  {line}" for line in self.last_lines if line.strip())


def execute(
    launch: Launch,
    on_output: Callable[[str], object] = str,
    on_message: Callable[[dict[str, Any]], object] = lambda message: None,
    *,
    notify: Callable[[str], object] = str,
    is_wanted: Callable[[], bool] = lambda: True,
    log: RunLog | None = None,
) -> Execution:
    """Waits for the simulation, passing on each line that it prints and each message of the library.

    In the main thread, Ctrl-C, SIGTERM and SIGHUP make it end in good order, and a second signal kills it. It is also
    killed once `is_wanted` returns false. The messages are collected in `log`.
    """
    execution = Execution(log or RunLog())
    signals: deque[int] = deque()
    hint_at = float("inf")

    def take_line(line: str) -> None:
        execution.last_lines.append(line)
        on_output(line)

    def take(messages: list[dict[str, Any]]) -> None:
        for message in messages:
            execution.log.take(message)
            on_message(message)

    with (
        on_interruption(signals.append),
        ReportChannel() as channel,
        _passing_lines(take_line) as pipe,
        _started(launch, channel, pipe) as process,
    ):
        # A wrapper may end before its simulation does, as a shell does when it gets a signal.
        while process.poll() is None or channel.pids:
            take(channel.receive(_POLL_SECONDS))
            if execution.log.runs and not channel.pids:
                with suppress(subprocess.TimeoutExpired):
                    process.wait(_POLL_SECONDS)
            if not is_wanted():
                _signal_all(process, channel, KILL)
            if signals:
                number = signals.popleft()
                if not execution.interrupted_by:
                    execution.interrupted_by, hint_at = number, time.monotonic() + _SECONDS_BEFORE_HINT
                    _signal_all(process, channel, number)
                elif number in (signal.SIGINT, signal.SIGTERM):  # a terminal that closes sends SIGHUP twice
                    _signal_all(process, channel, KILL)
            if time.monotonic() > hint_at:
                hint_at = float("inf")
                notify(_HINT)
        take(channel.drain())
        execution.status = process.returncode
    execution.interrupted_by = execution.interrupted_by or next(iter(signals), 0)
    return execution


def _signal_all(process: "subprocess.Popen[bytes]", channel: ReportChannel, number: int) -> None:
    """Each process gets the signal once, because Cmdenv dies of a second one while it writes its results."""
    for pid in channel.pids:
        with suppress(ProcessLookupError):
            if process.returncode is not None or os.getpgid(pid) != process.pid:
                os.kill(pid, number)
    send_signal(process, number)


@contextmanager
def _started(launch: Launch, channel: ReportChannel, pipe: int) -> Iterator["subprocess.Popen[bytes]"]:
    with ExitStack() as stack:
        is_probe = launch.request.get("purpose") == "describe"
        preloaded = preloaded_library(launch.library) if launch.library and not is_probe else None
        if launch.library:
            launch = replace(launch, library=_with_plain_path(launch.library, stack))
        environment = launch.environment | dict(channel.environment)
        if preloaded:
            others = os.environ.get("LD_PRELOAD", "")
            environment["LD_PRELOAD"] = f"{others} {_with_plain_path(preloaded, stack)}".strip()
            # A model built with AddressSanitizer would otherwise refuse to start behind another library.
            environment["ASAN_OPTIONS"] = f"verify_asan_link_order=0:{os.environ.get('ASAN_OPTIONS', '')}"
        streams = {"stdin": subprocess.DEVNULL, "stdout": pipe, "stderr": pipe}
        child = guarded(launch.arguments(environment), cwd=launch.folder, env=os.environ | environment, **streams)
        try:
            process = stack.enter_context(child)
        except OSError as error:
            raise SimulationError(f"cannot run {launch.command[0]}: {error.strerror}") from None
        yield process


def _with_plain_path(library: Path, stack: ExitStack) -> Path:
    """A script that passes $* would split a path with spaces, and neither -l nor LD_PRELOAD knows escapes."""
    if not re.search(r"[\s*?\[:]", str(library)):
        return library
    link = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="lre-")), library.name)
    link.symlink_to(library)
    return link


@contextmanager
def _passing_lines(take_line: Callable[[str], object]) -> Iterator[int]:
    """Yields a pipe for a child's output. All that was written to it is passed on before the block is left.

    Its end is marked by a line of our own, because a process that a wrapper left behind may hold it open for ever.
    """
    reading, writing = os.pipe()

    def read() -> None:
        with open(reading, errors="replace") as lines:
            for line in lines:
                if text := line.removesuffix(_END_OF_OUTPUT):
                    with suppress(OSError):  # a log on a full disk must not block the simulation
                        take_line(text.rstrip("\n"))
                if line.endswith(_END_OF_OUTPUT):
                    return

    reader = threading.Thread(target=read, daemon=True)
    reader.start()
    try:
        yield writing
    finally:
        with suppress(BrokenPipeError):
            os.write(writing, _END_OF_OUTPUT.encode())
        os.close(writing)
        reader.join()

"""Runs a prepared simulation as a child that cannot outlive us, and sorts its output."""

import ctypes
import json
import os
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from lre_bridge.errors import SimulationError
from lre_bridge.simulation.launch import Launch

MARKER = "@lre-bridge "  # before a line of JSON that is meant for us
LARGE_VECTOR_FILE = 10**9
_PR_SET_PDEATHSIG = 1


@dataclass
class Execution:
    status: int = 0  # the exit status, or minus the signal that killed it
    interrupted_by: int = 0  # the signal that we passed on
    refusal: str = ""  # why the simulation refused its settings, if it did
    result_files: list[Path] = field(default_factory=list)  # of the runs that began; a killed one may have none


def execute(
    launch: Launch,
    on_output: Callable[[str], object],
    on_progress: Callable[[dict[str, Any]], object] = lambda progress: None,
    on_start: Callable[["subprocess.Popen[str]"], object] = lambda process: None,
) -> Execution:
    """Waits for the simulation, passing on each line that it prints and each report of its progress.

    In the main thread, Ctrl-C and SIGTERM make it end in good order, and a second one kills it. Other threads get
    the process from `on_start`, for `send_signal`.
    """
    execution, vector_file = Execution(), None
    with _start(launch) as process, _forwarding_signals(process, execution):
        assert process.stdout
        try:
            on_start(process)
            for line in process.stdout:
                text, message = _split(line)
                if text:
                    on_output(text.rstrip("\n"))
                if "started" in message:
                    execution.result_files.append(Path(message["started"]["result_file"]))
                    vector_file = Path(message["started"].get("vector_file", ""))
                execution.refusal = message.get("refused", execution.refusal)
                if "progress" in message:
                    on_progress(message["progress"])
                    if vector_file and vector_file.is_file() and vector_file.stat().st_size > LARGE_VECTOR_FILE:
                        on_output(
                            f"<!> Warning from lre-bridge: {vector_file} has passed 1 GB. The verdict does not need "
                            "it: '--**.vector-recording=false' switches it off."
                        )
                        vector_file = None
            execution.status = process.wait()
        finally:
            if process.returncode is None:
                send_signal(process, getattr(signal, "SIGKILL", signal.SIGTERM))
    return execution


def send_signal(process: "subprocess.Popen[str]", number: int) -> None:
    """To the simulation, and to any wrapper script around it."""
    if process.returncode is None:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, number) if os.name == "posix" else process.terminate()


def _start(launch: Launch) -> "subprocess.Popen[str]":
    try:
        return subprocess.Popen(
            launch.command,
            **launch.process_options(),
            # Ctrl-C must reach it once, through us: Cmdenv dies of a second one while it writes its results.
            start_new_session=True,
            preexec_fn=_dying_with_parent(),
        )
    except OSError as error:
        raise SimulationError(f"cannot run {launch.command[0]}: {error.strerror}") from None


def _dying_with_parent() -> Callable[[], None] | None:
    """Elsewhere than on Linux, and behind a wrapper script, the simulation dies of its next progress report."""
    if sys.platform != "linux":
        return None
    prctl, parent = ctypes.CDLL(None).prctl, os.getpid()

    def arrange() -> None:
        prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
        if os.getppid() != parent:
            os._exit(1)

    return arrange


def _forwarding_signals(process: "subprocess.Popen[str]", execution: Execution) -> AbstractContextManager[None]:
    def forward(number: int) -> None:
        send_signal(process, getattr(signal, "SIGKILL", number) if execution.interrupted_by else number)
        execution.interrupted_by = execution.interrupted_by or number

    return on_interruption(forward)


@contextmanager
def on_interruption(react: Callable[[int], object]) -> Iterator[None]:
    """Meanwhile Ctrl-C and SIGTERM only call `react` with the signal. Does nothing outside the main thread."""
    numbers = (signal.SIGINT, signal.SIGTERM) if threading.current_thread() is threading.main_thread() else ()
    handlers = {number: signal.signal(number, lambda number, _: react(number)) for number in numbers}
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)


def _split(line: str) -> tuple[str, dict[str, Any]]:
    """The simulation's own text, and a message for us, which may follow a line that the model left unfinished."""
    text, marker, rest = line.partition(MARKER)
    with suppress(ValueError):
        if marker and isinstance(message := json.loads(rest), dict):
            return text, message
    return line, {}

"""What a process that starts a simulation tells the library inside it, and what it hears back.

Options travel in the environment and reports over a socket, so that no wrapper script can mangle either.
`lre-max-silence` is LRE_OPTION_MAX_SILENCE there, and beats the ini. These have no ini option:

    SUPERVISOR     the path of a Unix socket to report to
    SHARED_ENGINE  an endpoint to use unless the ini names one
    PURPOSE        evaluate; observe, which accepts a run without streams; describe, which skips each run
    STUDY          each run has a log and a list of opened files beside its scalar file

A process connects once, and ends its run if the socket closes. Each line is JSON, with `pid` and one of these keys:

    loaded      once: the version, the arguments, the folder, the binaries, NED files and ini file, and the
                sections that are in use
    configured  before each network is built: the run's attributes, entries, seeds, limits and files
    built       its `draws` of random numbers so far; to describe, also the statistics of the first network
    started     the settings were accepted
    progress    twice a second: the engine's progress, with the simulated time and the event
    ended       before finish(): `time`, `events`, `draws`, `text`, and the `cause`, which is stopped (by the engine),
                sim-time-limit, cpu-time-limit, real-time-limit, no-events, model, exit, signal, error or unknown
    results     a document; the last one counts
    succeeded   finish() was called, and the files are complete
    copy_ended  the `pid` and the `status` of a copy
    refused     the message for a mistake of the user's
    problem     a file could not be written

With `lre-supervised = true` and no socket, started, progress and refused go to standard error after "@lre-bridge ".
"""

import json
import os
import re
import selectors
import shutil
import socket
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from lre_bridge.bridge.private import make_socket_folder

Purpose = Literal["evaluate", "observe", "describe"]
Message = dict[str, Any]


def library_environment(
    watch: Sequence[str] = (),
    settings: Mapping[str, str] | None = None,
    *,
    purpose: Purpose = "evaluate",
    task_file: Path | str | None = None,
    result_file: Path | str | None = None,
    engine: str = "",
    is_of_study: bool = False,
) -> dict[str, str]:
    """The variables that give the library its options. `settings` are texts by their Python names."""
    settings = settings or {}
    options = {
        "supervised": "true",
        "purpose": purpose,
        "watch": " ".join(dict.fromkeys(watch)),
        "settings": ";".join(f"{name}={value.replace(';', ',')}" for name, value in settings.items()),
        "task_file": task_file,
        "result_file": result_file,
        "shared_engine": engine,
        "study": is_of_study,
    }
    return {f"LRE_OPTION_{name.upper()}": str(value) for name, value in options.items() if value}


def option_word(option: str, path: Path | str, rest: str = "") -> str:
    """An option of OMNeT++ that names a file, as a word that a shell does not split. `rest` may hold variables."""
    escaped = re.sub(rb"[^\w/.,:=+#-]", lambda match: b"\\x%02x" % match[0][0], os.fsencode(path))
    return f'--{option}="{escaped.decode()}{rest}"'


class ReportChannel:
    """A socket that simulations report to. Each process holds its connection open until it ends."""

    def __init__(self) -> None:
        self._folder = make_socket_folder()
        self._listener = socket.socket(socket.AF_UNIX)
        self._listener.bind(path := os.path.join(self._folder, "reports"))
        self._listener.listen(128)
        self._selector = selectors.DefaultSelector()
        self._selector.register(self._listener, selectors.EVENT_READ)
        self._unfinished_lines: dict[socket.socket, bytearray] = {}
        self._pids: dict[socket.socket, int] = {}
        self.environment = {"LRE_OPTION_SUPERVISOR": path}

    def __enter__(self) -> "ReportChannel":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def pids(self) -> list[int]:
        """The simulations that are running now, behind whatever script started them."""
        return list(self._pids.values())

    def receive(self, timeout: float) -> list[Message]:
        """Waits up to `timeout` seconds for something to happen, and returns the messages that are complete."""
        messages = []
        for key, _ in self._selector.select(timeout):
            assert isinstance(key.fileobj, socket.socket)
            if key.fileobj is self._listener:
                connection = self._listener.accept()[0]
                self._selector.register(connection, selectors.EVENT_READ)
                self._unfinished_lines[connection] = bytearray()
            else:
                messages += self._read(key.fileobj)
        return messages

    def drain(self) -> list[Message]:
        """All that has been sent and not yet received."""
        messages = []
        while self._selector.select(0):
            messages += self.receive(0)
        return messages

    def close(self) -> None:
        for connection in [self._listener, *self._unfinished_lines]:
            connection.close()
        self._selector.close()
        shutil.rmtree(self._folder, ignore_errors=True)

    def _read(self, connection: socket.socket) -> list[Message]:
        data = connection.recv(1 << 20)
        if not data:  # a line that a killed process left unfinished is dropped
            self._selector.unregister(connection)
            del self._unfinished_lines[connection]
            self._pids.pop(connection, None)
            connection.close()
            return []
        self._unfinished_lines[connection] += data
        if b"\n" not in data:
            return []
        *lines, self._unfinished_lines[connection] = self._unfinished_lines[connection].split(b"\n")
        messages = [json.loads(line.decode(errors="surrogateescape")) for line in lines]
        self._pids[connection] = messages[-1]["pid"]
        return messages


@dataclass
class RunReport:
    """What one run has said about itself."""

    configured: Message = field(default_factory=dict)
    built: Message | None = None
    started: Message | None = None
    document: Message | None = None  # the latest results
    ended: Message | None = None
    succeeded: bool = False  # finish() was called, and the files are complete
    status: int | None = None  # of the copy of the process that carried it out, once that has ended

    @property
    def is_final(self) -> bool:
        """Whether the results are those of the run's end, and no snapshot from before."""
        return self.document is not None and self.document["ending"] is not None


@dataclass
class RunLog:
    """Collects the messages of one command, which may execute many runs, in several processes at once."""

    runs: list[RunReport] = field(default_factory=list)
    loaded: Message = field(default_factory=dict)
    refusal: str = ""
    problems: list[str] = field(default_factory=list)
    _current: dict[int, RunReport] = field(default_factory=dict)  # by process

    def take(self, message: Message) -> None:
        if "configured" in message:
            self.runs.append(RunReport(message["configured"]))
            self._current[message["pid"]] = self.runs[-1]
        elif "loaded" in message:
            self.loaded = message["loaded"]
        elif "refused" in message:
            self.refusal = message["refused"]
        elif "problem" in message:
            if message["problem"] not in self.problems:
                self.problems.append(message["problem"])
        elif "copy_ended" in message:
            if run := self._current.pop(message["copy_ended"]["pid"], None):
                run.status = message["copy_ended"]["status"]
        elif run := self._current.get(message["pid"]):
            run.built = message.get("built", run.built)
            run.started = message.get("started", run.started)
            run.document = message.get("results", run.document)
            run.ended = message.get("ended", run.ended)
            run.succeeded = message.get("succeeded", run.succeeded)

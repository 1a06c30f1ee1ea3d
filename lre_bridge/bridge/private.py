"""The engine that a client starts for itself. It ends when its standard input closes, as it does if the client dies."""

import os
import shutil
import signal
import tempfile
import threading
from contextlib import suppress
from typing import NoReturn

from lre_bridge.bridge.tuning import tune_process

ANNOUNCEMENT = "lre-bridge engine listening on "
PROGRAM = "import sys; sys.path[:] = filter(None, sys.path); from lre_bridge.bridge.private import main; main()"
_LONGEST_SOCKET_FOLDER = 70  # a socket's path has about 100 bytes
_SECONDS_AFTER_SIGNAL = 3


def main() -> None:
    tune_process()
    import zmq

    from lre_bridge.bridge.server.router import Server

    folder = make_socket_folder() if zmq.has("ipc") and os.name == "posix" else None

    def leave(status: int) -> NoReturn:
        if folder:
            shutil.rmtree(folder, ignore_errors=True)
        os._exit(status)  # without waiting for the worker, which may be busy

    def follow_client() -> None:
        with suppress(OSError):
            while os.read(0, 64):
                pass
        leave(0)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # A batch system signals every process at once, and the simulation still wants its partial result.
    for number in {signal.SIGTERM, getattr(signal, "SIGHUP", signal.SIGTERM)}:
        signal.signal(number, lambda number, _: threading.Timer(_SECONDS_AFTER_SIGNAL, leave, [128 + number]).start())
    try:
        server = Server(f"ipc://{folder}/engine" if folder else "tcp://127.0.0.1:*")
        threading.Thread(target=follow_client, daemon=True).start()
        print(ANNOUNCEMENT + server.endpoint, flush=True)
        server.serve()
    finally:
        if folder:
            shutil.rmtree(folder, ignore_errors=True)
    leave(1)


def make_socket_folder() -> str:
    """Only its owner may enter it."""
    parent = os.path.realpath(tempfile.gettempdir())
    if len(os.fsencode(parent)) > _LONGEST_SOCKET_FOLDER:
        parent = "/tmp"
    return tempfile.mkdtemp(prefix="lre-", dir=parent)

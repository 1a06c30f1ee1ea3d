"""A Python client's socket to an engine, and the private engine behind it if there is no other."""

import shutil
import subprocess
import sys
import threading
import time
from collections import deque
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NoReturn

import zmq

from lre_bridge.bridge.endpoints import is_local, read_keys
from lre_bridge.bridge.private import ANNOUNCEMENT, PROGRAM
from lre_bridge.bridge.wire import Fields, Kind, ProtocolError, pack_header, unpack_reply
from lre_bridge.errors import InputError, SimulationError

_WAIT_STEP_MS = 50


class PrivateEngine:
    """An engine as a child process, which ends with this one. It serves any number of runs, one batch at a time."""

    def __init__(self) -> None:
        self.endpoint = ""
        self.output: deque[str] = deque(maxlen=15)
        self.process = subprocess.Popen(
            [sys.executable, "-c", PROGRAM],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            errors="replace",
            start_new_session=True,  # Ctrl-C must leave it alive, to hand over the partial result
        )
        self._announced = threading.Event()
        self._reader = threading.Thread(target=self._read, daemon=True)
        self._reader.start()

    def __enter__(self) -> "PrivateEngine":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def is_alive(self) -> bool:
        return self.process.poll() is None

    def wait_for_endpoint(self, timeout: float = 30.0) -> str:
        self._announced.wait(timeout)
        if not self.endpoint:
            self.close(patience=0)
            raise SimulationError(f"a private engine did not start. Its last output:\n{''.join(self.output)}")
        return self.endpoint

    def close(self, patience: float = 2.0) -> None:
        assert self.process.stdin
        self.process.stdin.close()
        try:
            self.process.wait(patience)
        except subprocess.TimeoutExpired:
            self.process.kill()
            self.process.wait()
        self._reader.join(1)
        if self.endpoint.startswith("ipc://"):  # a killed engine leaves it behind
            shutil.rmtree(Path(self.endpoint[6:]).parent, ignore_errors=True)

    def _read(self) -> None:
        assert self.process.stdout
        with self.process.stdout as lines:
            for line in lines:
                self.output.append(line)
                if line.startswith(ANNOUNCEMENT) and not self.endpoint:
                    self.endpoint = line.removeprefix(ANNOUNCEMENT).strip()
                    self._announced.set()
        self._announced.set()


class Connection:
    """Raises SimulationError once the engine has given no sign of life for `timeout` seconds of waiting."""

    def __init__(
        self, endpoint: str | None, timeout: float, engine_key: Path | str | None, client_key: Path | str | None
    ) -> None:
        if not timeout > 0:
            raise InputError(f"timeout: must be positive, not {timeout}")
        if (engine_key or client_key) and not (engine_key and client_key and endpoint):
            raise InputError("engine_key, client_key and endpoint are needed together")
        if endpoint:
            is_local(endpoint)  # called because it refuses a malformed endpoint
        keys = engine_key and client_key and (read_keys(engine_key, secret=False), read_keys(client_key, secret=True))
        self._timeout, self._sequence = timeout, 0
        self.engine = None if endpoint else PrivateEngine()
        self.endpoint = self.engine.wait_for_endpoint(timeout) if self.engine else endpoint or ""
        context: Any = zmq.Context.instance()
        self._socket = context.socket(zmq.DEALER)
        self._socket.linger = self._socket.sndhwm = 0  # only a few requests are ever unanswered
        self._socket.ipv6 = "[" in (endpoint or "")
        if keys:
            self._socket.curve_serverkey = keys[0][0]
            self._socket.curve_publickey, self._socket.curve_secretkey = keys[1]
        try:
            self._socket.connect(self.endpoint)
        except zmq.ZMQError as error:
            self.close()
            raise InputError(f"endpoint: cannot use {self.endpoint!r} ({error.strerror})") from None

    def send(self, kind: Kind, frames: Sequence[Any]) -> int:
        """Returns the request's sequence number."""
        self._sequence += 1
        self._transmit([pack_header(kind, self._sequence), *frames])
        return self._sequence

    def receive(self) -> tuple[Kind, int, Fields]:
        silence = last_ping = 0.0
        while True:
            started = time.monotonic()
            if self._socket.poll(_WAIT_STEP_MS):
                silence = last_ping = 0.0
                try:
                    kind, sequence, fields = unpack_reply(self._socket.recv_multipart())
                except ProtocolError as error:
                    self._fail(f"cannot be understood: {error}")
                if kind == Kind.REFUSED:
                    self.close()
                    raise InputError(dict(fields).get("message", ""))
                if kind == Kind.FAILED:
                    self._fail(f"reported: {dict(fields).get('message', '')}")
                if kind != Kind.ALIVE:
                    return kind, sequence, fields
                continue
            # A longer gap is this process's own pause, and not the engine's silence.
            silence += min(time.monotonic() - started, 1.0, self._timeout / 4)
            self._check_life(silence)
            if silence - last_ping >= min(0.5, self._timeout / 8):
                last_ping = silence
                self._transmit([pack_header(Kind.PING, 0)])

    def close(self) -> None:
        self._socket.close()
        if self.engine:
            self.engine.close()

    def _transmit(self, frames: Sequence[Any]) -> None:
        if self._socket.closed:
            raise InputError("this run is over; start another with a new Client")
        try:
            self._socket.send_multipart(frames, zmq.DONTWAIT)
        except zmq.Again:  # with no limit on the queue, only a failed handshake leads here
            self._fail("refused the connection; check the keys on both sides")

    def _check_life(self, silence: float) -> None:
        if self.engine and not self.engine.is_alive:
            self._fail(f"is gone: it ended with status {self.engine.process.returncode}")
        if silence >= self._timeout:
            self._fail(f"gave no sign of life for {self._timeout:g} s")

    def _fail(self, problem: str) -> NoReturn:
        self._socket.close()
        message = f"the engine at {self.endpoint} {problem}"
        if self.engine:
            self.engine.close(patience=0)
            message += f". Its last output:\n{''.join(self.engine.output)}"
        raise SimulationError(message)

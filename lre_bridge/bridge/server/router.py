"""Serves any number of clients: this thread keeps them alive and in order, and a worker does the statistics."""

import queue
import threading
import time
import traceback
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import zmq

from lre_bridge.bridge.endpoints import listen
from lre_bridge.bridge.wire import MAX_MESSAGE_BYTES, MAX_UNANSWERED, Kind, ProtocolError, pack_reply, unpack_header
from lre_bridge.errors import InputError

_REQUESTS = (Kind.HELLO, Kind.BATCH, Kind.SNAPSHOT, Kind.FINISH, Kind.PING, Kind.SPLIT)
_TICK_SECONDS = 0.1
# A paused client does not read the probes that we send it. We send them ever more rarely, so that they do not fill its
# queue for days.
_FIRST_PROBE_SECONDS, _LAST_PROBE_SECONDS = 1.0, 300.0


@dataclass
class _Client:
    identity: bytes
    number: int
    sequence: int = 0
    unanswered: int = 0
    last_heard: float = field(default_factory=time.monotonic)
    next_probe: float = 0.0
    dropped: bool = False
    responder: Any = None  # only the worker thread uses it


class Server:
    """An engine. It listens once constructed, and `serve` answers until `stop` is called."""

    def __init__(
        self,
        endpoint: str,
        key: Path | None = None,
        clients: Path | None = None,
        log: Callable[[str], None] = lambda line: None,
    ) -> None:
        self._log = log
        self._clients: dict[bytes, _Client] = {}
        self._greeted = 0
        self._stopping = False
        self._requests: queue.SimpleQueue[tuple[_Client, Kind, int, Sequence[Any]] | None] = queue.SimpleQueue()
        self._replies: queue.SimpleQueue[tuple[_Client, list[bytes], str]] = queue.SimpleQueue()
        with ExitStack() as resources:
            self._context = resources.enter_context(zmq.Context())
            self._context.linger = 0
            self._socket = resources.enter_context(self._context.socket(zmq.ROUTER))
            self._socket.router_mandatory = True
            self._socket.rcvhwm = 2 * MAX_UNANSWERED
            self._socket.tcp_keepalive, self._socket.tcp_keepalive_idle = 1, 60
            # A frame up to this size gets an error message. For a larger one, ZeroMQ cuts the connection unread.
            self._socket.maxmsgsize = 4 * MAX_MESSAGE_BYTES
            self.endpoint = resources.enter_context(listen(self._socket, endpoint, key, clients))
            self._bell = resources.enter_context(self._context.socket(zmq.PULL))
            self._bell.bind("inproc://bell")
            self._resources = resources.pop_all()

    @property
    def client_count(self) -> int:
        return len(self._clients)

    def stop(self) -> None:
        """May be called from another thread or a signal handler."""
        self._stopping = True

    def serve(self) -> None:
        worker = threading.Thread(target=self._work, daemon=True)
        worker.start()
        poller = zmq.Poller()
        poller.register(self._socket, zmq.POLLIN)
        poller.register(self._bell, zmq.POLLIN)
        next_round = 0.0
        with self._resources:
            try:
                while not self._stopping and worker.is_alive():
                    ready = dict(poller.poll(int(_TICK_SECONDS * 1000)))
                    if self._bell in ready:
                        self._bell.recv()
                        self._deliver(*self._replies.get())
                    if self._socket in ready:
                        identity, *frames = self._socket.recv_multipart(copy=False)
                        self._receive(identity.bytes, [frame.buffer for frame in frames])
                    if time.monotonic() >= next_round:
                        next_round = time.monotonic() + _TICK_SECONDS
                        self._probe_idle_clients()
            finally:
                self._stopping = True
                self._requests.put(None)
                worker.join()

    def _receive(self, identity: bytes, frames: list[memoryview]) -> None:
        client, sequence = self._clients.get(identity), 0
        try:
            kind, sequence = unpack_header(frames[0] if frames else b"")
            if kind not in _REQUESTS:
                raise ProtocolError(f"{kind.name} is a reply, not a request")
            if (size := sum(map(len, frames))) > MAX_MESSAGE_BYTES:
                raise ProtocolError(f"a message of {size:,} bytes exceeds the limit of {MAX_MESSAGE_BYTES:,}")
            if client is None and kind == Kind.HELLO:
                self._greeted += 1
                client = self._clients[identity] = _Client(identity, self._greeted)
                self._log(f"Run {client.number} began ({self.client_count} active).")
            elif client is None:
                raise ProtocolError("this run is unknown: no hello came, or the connection or the engine was restarted")
            elif kind == Kind.HELLO:
                raise ProtocolError("a second hello came before the run was finished")
            client.last_heard = time.monotonic()
            client.next_probe = client.last_heard + _FIRST_PROBE_SECONDS
            if kind == Kind.PING:
                self._send(identity, pack_reply(Kind.ALIVE, sequence))
                return
            if sequence != client.sequence + 1:
                raise ProtocolError(f"request {client.sequence + 1} was expected, not {sequence}")
            if client.unanswered >= MAX_UNANSWERED:
                raise ProtocolError(f"more than {MAX_UNANSWERED} requests were unanswered; wait for the replies")
        except ProtocolError as error:
            self._send(identity, pack_reply(Kind.FAILED, sequence, [("message", str(error))]))
            if client:
                self._drop(client, f"failed: {error}")
            return
        client.sequence, client.unanswered = sequence, client.unanswered + 1
        self._requests.put((client, kind, sequence, frames[1:]))

    def _deliver(self, client: _Client, reply: list[bytes], ending: str) -> None:
        if client.dropped:
            return
        client.unanswered -= 1
        if self._send(client.identity, reply):
            ending = "is gone"
        if ending:
            self._drop(client, ending)

    def _send(self, identity: bytes, frames: list[bytes]) -> int:
        """Never blocks. Returns ZeroMQ's error number, or 0."""
        try:
            self._socket.send_multipart([identity, *frames], zmq.DONTWAIT)
        except zmq.ZMQError as error:
            return error.errno or zmq.EAGAIN
        return 0

    def _probe_idle_clients(self) -> None:
        """Only a closed connection ends a run. Silence does not: the simulation may sit in a debugger."""
        now = time.monotonic()
        for client in [client for client in self._clients.values() if now >= client.next_probe]:
            client.next_probe = now + min(now - client.last_heard, _LAST_PROBE_SECONDS)
            if self._send(client.identity, pack_reply(Kind.ALIVE, 0)) == zmq.EHOSTUNREACH:
                self._drop(client, "is gone")

    def _drop(self, client: _Client, ending: str) -> None:
        client.dropped = True
        del self._clients[client.identity]
        self._log(f"Run {client.number} {ending} ({self.client_count} active).")

    def _work(self) -> None:
        # Imported here, so that pings are answered while NumPy loads.
        from lre_bridge.bridge.server.replies import Responder

        with self._context.socket(zmq.PUSH) as bell:
            bell.sndhwm = 0
            bell.connect("inproc://bell")
            while (request := self._requests.get()) and not self._stopping:
                client = request[0]
                if not client.dropped:
                    client.responder = client.responder or Responder()
                    self._replies.put((client, *_answer(client.responder, *request[1:])))
                    bell.send(b"")
                del request, client  # otherwise an idle engine would hold on to the memory of its last run


def _answer(responder: Any, kind: Kind, sequence: int, frames: Sequence[Any]) -> tuple[list[bytes], str]:
    """The reply, and how the run ended if it did."""
    try:
        reply_kind, fields = responder.answer(kind, frames)
        return pack_reply(reply_kind, sequence, fields), "finished" if kind == Kind.FINISH else ""
    except InputError as error:
        reply_kind, message = Kind.REFUSED, str(error)
    except ProtocolError as error:
        reply_kind, message = Kind.FAILED, str(error)
    except Exception as error:  # a fault of ours must not take the other runs with it
        traceback.print_exc()
        reply_kind, message = Kind.FAILED, f"internal error: {error!r}"
    return pack_reply(reply_kind, sequence, [("message", message)]), f"failed: {message}"

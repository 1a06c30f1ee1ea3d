"""A client written from docs/protocol.md alone: it uses nothing of lre_bridge.bridge."""

import json
import struct
import threading
from contextlib import contextmanager

import numpy as np
import zmq

HELLO, BATCH, SNAPSHOT, FINISH, PING = 1, 2, 3, 4, 5
CONTINUE, STOP, RESULTS, ALIVE, REFUSED, FAILED = range(101, 107)


def header(kind, sequence, version=1):
    return struct.pack("<4sHHQ", b"LREB", version, kind, sequence)


def batch_frames(values=(), changes=(), streams=(), times=(), events=(), event=0):
    columns = zip((values, times, streams, events), ("<f8", "<f8", "<u4", "<u4"), strict=True)
    head = json.dumps({"event": event, "changes": list(changes)}).encode()
    return [head, *(np.asarray(column, kind).tobytes() for column, kind in columns)]


def declare(number, name="x", module="", stop=True, **settings):
    settings = {"levels": "1,2", "method": "lre"} | settings
    return {"declare": number, "name": name, "module": module, "stop": stop, "settings": settings}


class Peer:
    def __init__(self, endpoint):
        self.socket = zmq.Context.instance().socket(zmq.DEALER)
        self.socket.linger, self.socket.rcvtimeo = 0, 120_000
        self.socket.connect(endpoint)
        self.sequence = 0

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.socket.close()

    def send(self, kind, *frames):
        self.sequence += 1
        self.socket.send_multipart([header(kind, self.sequence), *frames])

    def receive(self, probes=False):
        while True:
            first, *rest = self.socket.recv_multipart()
            kind = struct.unpack("<4sHHQ", first)[2]
            if probes or kind != ALIVE:
                return kind, {name.decode(): value.decode() for name, value in zip(rest[::2], rest[1::2], strict=True)}

    def ask(self, kind, *frames):
        self.send(kind, *frames)
        return self.receive()


@contextmanager
def in_thread(server):
    thread = threading.Thread(target=server.serve)
    thread.start()
    try:
        yield server
    finally:
        server.stop()
        thread.join()

"""A client of protocol version 1, which starts its engine as the libraries built by release 0.1.0 do.

It shares no code with today's clients or their tests, so that it cannot change with them.
"""

import json
import struct
import subprocess
import sys
from itertools import count

import pytest
import zmq

from tests.released import cases
from tests.released.pinned import pinned

PROGRAM = "import sys; sys.path[:] = filter(None, sys.path); from lre_bridge.bridge.private import main; main()"
HELLO, BATCH, SNAPSHOT, FINISH, PING = range(1, 6)
CONTINUE, STOP, RESULTS, ALIVE, REFUSED = range(101, 106)


@pytest.fixture(scope="module")
def endpoint():
    with subprocess.Popen([sys.executable, "-c", PROGRAM], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as engine:
        yield engine.stdout.readline().decode().removeprefix("lre-bridge engine listening on ").strip()
    assert engine.returncode == 0


@pytest.fixture
def ask(endpoint):
    numbers = count(1)

    def ask(kind, body=None, *columns):
        number = 0 if kind == PING else next(numbers)
        frames = [] if kind == PING else [json.dumps(body).encode(), *columns]
        socket.send_multipart([struct.pack("<4sHHQ", b"LREB", 1, kind, number), *frames])
        while True:
            header, *fields = socket.recv_multipart()
            magic, version, reply, sequence = struct.unpack("<4sHHQ", header)
            if reply != ALIVE or kind == PING:
                assert (magic, version, sequence) == (b"LREB", 1, number)
                return reply, {
                    name.decode(): text.decode() for name, text in zip(fields[::2], fields[1::2], strict=True)
                }

    with zmq.Context.instance().socket(zmq.DEALER) as socket:
        socket.linger, socket.rcvtimeo = 0, 60_000
        socket.connect(endpoint)
        yield ask


def test_a_run_from_hello_to_finish(ask):
    hello = {"run": "r", "network": "Net", "itervars": {"load": "0.7"}, "start_time": 0, "max_silence": 10**8}
    assert ask(HELLO, hello | {"settings": "max_error=0.0001", "task": '{"counts": true}'})[0] == CONTINUE
    assert ask(PING)[0] == ALIVE
    declaration = {"declare": 0, "module": "Net.queue", "name": "wait", "unit": "s", "attributes": {}, "stop": True}
    declaration |= {"settings": {"levels": "0,2,5,10", "max_samples": str(cases.LENGTH)}, "group": "g", "table": "0"}
    kind, reply = ask(BATCH, {"changes": [declaration | {"spelling": "ini", "labels": {}}]}, b"", b"", b"", b"")
    assert (kind, reply["results"], "times" in reply["unused"]) == (CONTINUE, "1", True)

    first, second = cases.waits().astype("<f8").reshape(2, -1)
    assert ask(BATCH, {"event": len(first)}, first.tobytes(), b"", b"", b"")[0] == CONTINUE
    progress = json.loads(ask(SNAPSHOT, {"content": "progress"})[1]["progress"])
    assert (progress["run"], progress["samples"], progress["waiting"]) == ("r", len(first), 1)
    assert progress["slowest"]["name"] == "wait"
    assert json.loads(ask(SNAPSHOT, {})[1]["document"])["ending"] is None
    kind, reply = ask(BATCH, {"event": cases.LENGTH}, second.tobytes(), b"", bytes(4 * len(second)), b"")
    assert kind == STOP and reply["reason"]

    kind, reply = ask(FINISH, {"ending": "it was told to"})
    assert kind == RESULTS and reply["summary"] and reply["table g"]
    document = json.loads(reply["document"])
    (result,) = document["results"]
    assert (document["format"], result["itervars"], "counts" in result) == (1, {"load": "0.7"}, True)
    expected = pinned("answers")["waits, auto"]
    assert [row["hits"] for row in result["levels"]] == expected["hits"]
    assert [row["sigma"] for row in result["levels"]] == pytest.approx(expected["sigma"], rel=1e-9)
    scalars = {name: value for _, _, name, value, _ in (line.split("\t") for line in reply["scalars"].splitlines())}
    assert float(scalars["wait:lre:p(X>5.0s)"]) == pytest.approx(expected["p"][2], rel=1e-9)
    assert float(scalars["wait:lre:confident"]) == 0


def test_a_bad_setting_is_refused(ask):
    ask(HELLO, {})
    declaration = {"declare": 0, "name": "x", "settings": {"max_error": "7"}, "spelling": "ini"}
    kind, reply = ask(BATCH, {"changes": [declaration]}, b"", b"", b"", b"")
    assert kind == REFUSED and "lre-max-error" in reply["message"]

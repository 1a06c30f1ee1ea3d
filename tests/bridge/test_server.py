import gc
import json
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from lre_bridge import Client, Evaluator
from lre_bridge.bridge.server.replies import Responder
from lre_bridge.bridge.server.router import Server
from lre_bridge.bridge.server.session import Session
from lre_bridge.bridge.wire import MAX_MESSAGE_BYTES, MAX_UNANSWERED
from lre_bridge.engine.judging.schedule import ScheduledEvaluator
from lre_bridge.errors import SimulationError
from tests.bridge.talking import (
    ALIVE,
    BATCH,
    CONTINUE,
    FAILED,
    FINISH,
    HELLO,
    PING,
    REFUSED,
    RESULTS,
    SNAPSHOT,
    STOP,
    Peer,
    batch_frames,
    declare,
    header,
    in_thread,
)
from tests.live import assert_same_table, result_at_stop, serving, wait_until

LOOPBACK = "tcp://127.0.0.1:*"
VALUES = np.random.default_rng(1).exponential(size=20_000)


@pytest.fixture(scope="module")
def server():
    with in_thread(Server(LOOPBACK)) as running:
        yield running


def test_a_whole_conversation(server):
    with Peer(server.endpoint) as peer:
        assert peer.ask(HELLO, b'{"run": "r", "unknown": 1}') == (CONTINUE, {})
        assert peer.ask(BATCH, *batch_frames(VALUES[:500], [declare(0)]))[0] == CONTINUE
        kind, fields = peer.ask(SNAPSHOT, b'{"content": "progress"}')
        assert (kind, json.loads(fields["progress"])["slowest"]["samples"]) == (RESULTS, 500)
        assert [peer.ask(BATCH, *batch_frames(VALUES))[0] for _ in range(2)] == [STOP, STOP]
        (result,) = json.loads(peer.ask(FINISH, b"{}")[1]["document"])["results"]
    assert (result["run"], result["verdict"]) == ("r", "confident")


MALFORMED = {
    "no header": ([b"hello"], "not a header"),
    "empty": ([b""], "not a header"),
    "version": ([header(BATCH, 3, version=2)], "version 2, and this side speaks version 1"),
    "kind": ([header(77, 3)], "kind 77"),
    "reply": ([header(STOP, 3)], "not a request"),
    "second hello": ([header(HELLO, 3), b"{}"], "second hello"),
    "gap": ([header(BATCH, 4), *batch_frames()], "request 3 was expected"),
    "no body": ([header(FINISH, 3)], "number of frames"),
    "no json": ([header(FINISH, 3), b"\xff{"], "not JSON"),
    "deep json": ([header(FINISH, 3), b"[" * 100_000], "not JSON"),
    "no object": ([header(FINISH, 3), b"[]"], "JSON object"),
    "content": ([header(SNAPSHOT, 3), b'{"content": "/etc/passwd"}'], "results, progress, tables or final"),
    "columns": ([header(BATCH, 3), b"{}", b""], "4 columns"),
    "ragged": ([header(BATCH, 3), b"{}", b"123456789", b"", b"", b""], "9 bytes"),
    "short column": ([header(BATCH, 3), *batch_frames([1, 2], times=[1])], "column times"),
    "undeclared": ([header(BATCH, 3), *batch_frames([1], streams=[2**32 - 1])], "not declared"),
    "number": ([header(BATCH, 3), *batch_frames(changes=[declare(5)])], "the next is 1"),
    "change": ([header(BATCH, 3), *batch_frames(changes=[3])], "JSON object"),
    "close": ([header(BATCH, 3), *batch_frames(changes=[{"close": -1}])], "not open"),
    "withdrawn": ([header(BATCH, 3), *batch_frames([1], [{"withdraw": 0}])], "withdrawn"),
    "type": ([header(BATCH, 3), *batch_frames(changes=[declare(1, name=3)])], "'name' must be"),
    "event": ([header(BATCH, 3), *batch_frames(event=10**400)], "event"),
}


@pytest.mark.parametrize("case", [*MALFORMED, "oversized"])
def test_a_malformed_message_gets_an_error_and_disturbs_nobody(server, case):
    frames, words = MALFORMED.get(case) or ([header(BATCH, 3), bytes(MAX_MESSAGE_BYTES)], "exceeds the limit")
    with Peer(server.endpoint) as bystander, Peer(server.endpoint) as peer:
        for one in (bystander, peer):
            one.ask(HELLO, b"{}")
            one.ask(BATCH, *batch_frames(changes=[declare(0)]))
        peer.socket.send_multipart(frames)
        kind, fields = peer.receive()
        assert kind == FAILED and words in fields["message"] and "internal" not in fields["message"]
        assert "unknown" in peer.ask(BATCH, *batch_frames())[1]["message"]
        assert bystander.ask(BATCH, *batch_frames(VALUES))[0] == STOP


def test_a_bad_setting_is_refused(server):
    with Peer(server.endpoint) as peer:
        peer.ask(HELLO, b"{}")
        kind, fields = peer.ask(BATCH, *batch_frames(changes=[declare(0, max_eror=1)]))
    assert kind == REFUSED and "did you mean max_error" in fields["message"]


def test_a_ping_after_a_restart_is_no_false_sign_of_life(server):
    with Peer(server.endpoint) as peer:
        assert peer.ask(PING)[0] == FAILED


def test_pings_are_answered_and_queues_bounded_while_the_worker_is_busy(monkeypatch):
    release = threading.Event()
    monkeypatch.setattr(Responder, "answer", lambda *_: release.wait() and (CONTINUE, []))
    with in_thread(Server(LOOPBACK)) as busy, Peer(busy.endpoint) as peer:
        try:
            peer.send(HELLO, b"{}")
            peer.socket.send(header(PING, 0))
            assert peer.receive(probes=True)[0] == ALIVE
            for _ in range(MAX_UNANSWERED):
                peer.send(BATCH, *batch_frames())
            assert "unanswered" in peer.receive()[1]["message"]
        finally:
            release.set()


def test_a_slow_engine_slows_its_client_and_loses_nothing(server, monkeypatch):
    answer, answered = Responder.answer, []

    def slowly(self, kind, frames):
        threading.Event().wait(1.5 if len(answered) == 3 else 0)  # longer than the client's timeout
        answered.append(kind)
        return answer(self, kind, frames)

    monkeypatch.setattr(Responder, "answer", slowly)
    with Client(server.endpoint, timeout=1) as client:
        stream = client.stream("x", levels=1, max_error=1e-4)
        for sent, values in enumerate(VALUES[:5000].reshape(-1, 250), 1):
            stream.extend(values)
            assert sent - (answered.count(BATCH) - 1) <= 2
        assert client.finish()[0].samples == 5000


def test_a_dead_client_is_freed_and_an_idle_one_is_not():
    with in_thread(Server(LOOPBACK)) as own, Peer(own.endpoint) as idle:
        with Peer(own.endpoint) as doomed:
            idle.ask(HELLO, b"{}")
            doomed.ask(HELLO, b'{"run": "doomed"}')
            assert own.client_count == 2
        wait_until(lambda: own.client_count == 1)
        gc.collect()
        assert not [one for one in gc.get_objects() if type(one) is Session and one.run.id == "doomed"]
        assert idle.ask(BATCH, *batch_frames(VALUES, [declare(0)]))[0] == STOP


def test_a_fault_of_the_engine_ends_only_that_run(server, monkeypatch):
    with Client(server.endpoint) as unlucky, Client(server.endpoint) as other:
        with monkeypatch.context() as patch, pytest.raises(SimulationError, match="internal error"):
            patch.setattr(Session, "take_batch", lambda *_: 1 / 0)
            unlucky.stream("x")
        other.stream("x", levels=1, method="lre").extend(VALUES)
        assert other.done


def test_one_serve_handles_100_runs_at_once():
    everyone = threading.Barrier(100, timeout=200)

    def simulate(seed):
        values = np.random.default_rng(seed).exponential(size=5000)
        with Client(endpoint, run=str(seed)) as client:
            stream = client.stream("x", levels=[1, 2], method="lre")
            everyone.wait()
            stream.extend(values)
            return values, *client.finish()

    with serving() as (process, endpoint), ThreadPoolExecutor(100) as pool:
        runs = list(pool.map(simulate, range(100)))
        process.terminate()
        assert process.wait(60) == 0
    for seed, (values, result) in enumerate(runs):
        alone = ScheduledEvaluator(Evaluator(levels=[1, 2], method="lre"))
        alone.update(values, stop_when_settled=True)
        assert (result.run, result.verdict) == (str(seed), "confident")
        assert_same_table(result, result_at_stop(alone))

"""The engine's side of a run, without sockets, against evaluators fed by hand."""

import json

import numpy as np
import pytest

from lre_bridge import Evaluator, InputError, Result
from lre_bridge.bridge.server.replies import Responder
from lre_bridge.bridge.server.session import Session
from lre_bridge.bridge.wire import Kind
from lre_bridge.engine.judging.schedule import ScheduledEvaluator
from tests.bridge.talking import batch_frames, declare
from tests.live import assert_same_table


def give(session, *arguments, **columns):
    head, *frames = batch_frames(*arguments, **columns)
    return session.take_batch(json.loads(head), frames)


def greeted(hello):
    responder = Responder()
    responder.answer(Kind.HELLO, [json.dumps(hello).encode()])
    responder.session.responder = responder
    return responder.session


def results(session):
    document = dict(session.responder.answer(Kind.SNAPSHOT, [b"{}"])[1])["document"]
    return [Result.from_dict(entry) for entry in json.loads(document)["results"]]


def run_many(snapshot_every):
    """30 streams of unequal rates, of which the last five are pooled and weighted by time."""
    rng = np.random.default_rng(3)
    rates = rng.uniform(1, 3, 30)
    pooled = {"name": "pooled", "pool": "modules", "weighting": "time", "max_error": 0.03}
    session = greeted({})
    give(session, changes=[declare(i, module=f"m{99 - i}", **(pooled if i >= 25 else {})) for i in range(30)])
    history = []
    while not session.stop_reason:
        start = 1000 * len(history)
        events = (start + np.arange(1000)) // 7
        history.append((rng.exponential(size=1000), rng.choice(30, 1000, p=rates / rates.sum())))
        give(session, history[-1][0], streams=history[-1][1], times=events, events=events, event=int(events[-1]))
        if len(history) % snapshot_every == 0:
            results(session)
    return results(session), history


def test_each_stream_gets_its_own_samples_and_the_run_waits_for_all():
    found, history = run_many(snapshot_every=10**9)
    values, streams = map(np.concatenate, zip(*history, strict=True))
    assert len(found) == 26 and {result.verdict for result in found} == {"confident"}
    settled_earlier = []
    for stream, result in enumerate(found[:25]):
        alone = Evaluator(levels="1,2", method="lre")
        alone.update(values[streams == stream][: result.samples])
        assert_same_table(result, alone.result())
        earlier = ScheduledEvaluator(Evaluator(levels="1,2", method="lre"))
        earlier.update(values[:-1000][streams[:-1000] == stream])
        settled_earlier.append(earlier.settled)
    assert not all(settled_earlier)  # so the run stopped with the first batch that allowed it


def test_putting_work_off_and_snapshots_change_nothing(monkeypatch):
    lazy, watched = run_many(10**9), run_many(7)
    monkeypatch.setattr(Session, "_may_defer", lambda self: False)
    eager = run_many(10**9)
    assert len(lazy[1]) == len(watched[1]) == len(eager[1])
    for first, second, third in zip(lazy[0], watched[0], eager[0], strict=True):
        assert_same_table(first, third)
        assert_same_table(second, third)


def test_nothing_counts_after_the_stop():
    session, values = greeted({}), np.random.default_rng(1).exponential(size=9000)
    give(session, values, [declare(0)])
    (before,) = results(session)
    give(session, values + 100, [declare(1)])
    (after,) = results(session)
    assert before.samples < 9000
    assert_same_table(before, after)


def test_a_run_with_nothing_to_stop_for_is_never_stopped():
    session = greeted({"max_silence": 10})
    give(session, np.random.default_rng(1).exponential(size=9000), [declare(0, stop=False)], event=10**6)
    give(session, event=10**7)
    assert not session.stop_reason and results(session)[0].samples == 9000


@pytest.mark.parametrize("horizon", ["steady", "pilot"])
@pytest.mark.parametrize(
    ("values", "settings"), [([np.nan] * 500, {}), ([0, 1] * 250, {"weighting": "time"})], ids=["NaN", "time stands"]
)
def test_values_that_are_no_samples_end_the_run_at_the_budget(values, settings, horizon):
    session = greeted({"task": json.dumps({"stop": horizon == "steady"})})
    give(session, changes=[declare(0, max_samples=2000, **settings)])
    for _ in range(5):
        give(session, values, times=np.ones(500))
    assert session.stop_reason and results(session)[0].verdict == "no_samples"


def stop_event(bursts, hello, streams=1):
    """Stream 0 gets a few samples in each of those stretches of 100,000 events."""
    session = greeted(hello)
    give(session, changes=[declare(stream) for stream in range(streams)])
    for stretch in range(1, 1100):
        give(session, [0.5, 1.5] * 5 * (stretch in bursts), event=stretch * 10**5)
        if session.stop_reason:
            return stretch * 10**5


def test_the_wait_for_a_statistic_that_fell_silent_grows_with_its_own_pauses():
    adaptive = {"adaptive_silence": True}
    assert stop_event({1, 2, 3}, adaptive) == 3e5 + 1e6
    assert stop_event({1, 2, 3}, adaptive, streams=2) == 3e5 + 1e6
    assert stop_event({1, 10}, adaptive) == 10e5 + 20 * 8e5
    assert stop_event({1, 2, 3}, {}) == 3e5 + 1e8


def test_with_no_statistic_begun_the_whole_wait_applies():
    assert stop_event(set(), {"adaptive_silence": True}, streams=2) == 1e8


def test_a_gap_between_two_modules_does_not_end_the_run():
    session = greeted({"max_silence": 100})
    give(session, [1.0], [declare(0), {"close": 0}], event=1)
    give(session, event=50)
    assert not session.stop_reason
    give(session, event=101)
    assert session.stop_reason


@pytest.mark.parametrize(
    ("hello", "change", "message"),
    [
        ({}, {"spelling": "ini"}, "lre-max-error: .* \\(for m.x\\)"),
        ({}, {"spelling": "ned"}, "maxError: "),
        ({}, {"labels": {"max_error": "d"}}, "d: "),
        ({"settings": "max_error=7"}, {"spelling": "ini"}, "--max-error: 7"),
    ],
)
def test_a_setting_is_named_as_it_was_typed(hello, change, message):
    with pytest.raises(InputError, match=f"^{message}"):
        give(greeted(hello), changes=[declare(0, module="m", max_error=0) | change])


@pytest.mark.parametrize("task", ["{", "[]", '{"streams": {"a": 1}}', '{"counts": "yes"}'])
def test_a_damaged_task_is_refused(task):
    with pytest.raises(InputError, match="lre-task-file"):
        greeted({"task": task})


def test_a_task_names_a_pool_by_its_result():
    task = json.dumps({"streams": {"Net.**.x": {"levels": [7]}}})
    session = greeted({"network": "Net", "task": task})
    give(session, changes=[declare(index, module=f"Net.m{index}", pool="modules") for index in range(2)])
    (result,) = results(session)
    assert (result.module, result.levels["x"].tolist()) == ("Net.**", [7])

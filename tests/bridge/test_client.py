import signal
import socket
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from lre_bridge import Client, Evaluator, InputError, SettingError
from lre_bridge.engine.judging.schedule import ScheduledEvaluator
from lre_bridge.errors import SimulationError
from tests.live import ROOT, assert_same_table, result_at_stop, shared_engine
from tests.support import mm1_waits

WAITS = mm1_waits(0.5, 150_000, seed=2)


def test_one_by_one_or_all_at_once_gives_the_scheduled_table():
    offline = ScheduledEvaluator(Evaluator(levels=[1, 4]))
    offline.update(WAITS, stop_when_settled=True)
    with Client(shared_engine()) as single, Client(shared_engine()) as bulk:
        stream = single.stream("wait", levels=np.array([1, 4]))
        taken = next(index for index, value in enumerate(WAITS, 1) if stream.add(value) or single.done)
        bulk.stream("wait", levels="1,4").extend(WAITS)
        for client in (single, bulk):
            assert_same_table(*client.finish(), result_at_stop(offline))
    assert taken <= 1.1 * result_at_stop(offline).samples


def test_closing_twice_does_nothing_and_adding_afterwards_is_refused():
    with Client(shared_engine()) as client:
        stream = client.stream("x", levels=1)
        stream.extend([1, 2, 3])
        stream.close()
        stream.close()
        with pytest.raises(InputError, match="was closed"):
            stream.add(4)
        assert client.finish()[0].samples == 3


def test_losses_come_from_the_stream_itself_or_from_one_that_it_names():
    with Client(shared_engine()) as client:
        own = client.stream("own", ask="loss(X)")
        named, drops = client.stream("named", ask="loss(X)", lost="drops"), client.losses("drops")
        for index in range(600):
            own.lose() if index % 3 == 0 else own.add(1.0)
            (drops if index % 4 == 0 else named).add(1.0)
        assert [result.estimate("loss").value for result in client.finish()] == pytest.approx([1 / 3, 1 / 4])


def test_progress_shows_the_question_that_holds_the_run_up():
    with Client(shared_engine()) as client:
        client.stream("wait", unit="s", ask=["P(X > 0.1) < 0.9", "mean(X)"], max_error=1e-3).extend(WAITS)
        slowest = client.progress()["slowest"]
    assert (slowest["level"], slowest["kind"], slowest["unit"]) == ("mean(wait)", "mean", "s")
    assert slowest["value"] == pytest.approx(WAITS.mean(), rel=0.03) and slowest["rel_error"] > 1e-3


def test_progress_forecasts_the_least_run_of_an_answer_that_is_precise_already():
    with Client(shared_engine()) as client:
        client.stream("x", ask="mean(X)").extend(np.random.default_rng(1).random(30_000))
        slowest = client.progress()["slowest"]
    assert (slowest["verdict"], slowest["samples_needed"]) == ("confident", 100_000)


def test_a_whole_run_is_never_done_and_its_last_state_holds_to_the_end():
    with Client(shared_engine()) as client:
        client.stream("wait", levels=1, horizon="finite").extend(WAITS)
        client.stream("state", levels=0.5, weighting="time", horizon="finite").extend([0, 1], [0, 2])
        assert not client.done
        wait, state = client.finish(time=10)
    assert (wait.samples, wait.discarded, state.levels["p"][0]) == (len(WAITS), 0, 0.8)


def test_streams_with_times_and_one_that_is_closed():
    with Client(shared_engine(), run="r", itervars={"load": 0.5}) as client:
        state = client.stream("state", levels=0.5, weighting="time")
        brief = client.stream("brief", levels=1)
        with pytest.raises(InputError, match="needs its time"):
            state.add(1)
        brief.extend([1, 2, 3])
        brief.close()
        state.extend([1, 0, 1], [0, 3, 4])
        first, second = client.finish("the test was over")
    assert first.levels["p"] == [0.75] and first.itervars == {"load": "0.5"}
    assert first.reason.endswith("because the test was over.") and second.samples == 3


def test_a_silent_stream_is_warned_of_and_given_up():
    with Client(shared_engine(), max_silence=5000) as client, pytest.warns(RuntimeWarning, match="mute has had no"):
        client.stream("mute")
        client.stream("wait", levels=1, method="lre").extend(WAITS[:20_000])
        assert client.done and client.snapshot()[0].verdict == "no_samples"


def test_bad_settings_are_refused_where_they_are_given():
    with Client(shared_engine()) as client:
        with pytest.raises(SettingError, match="max_error"):
            client.stream("x", max_error=0)
        with pytest.raises(InputError, match="levels: "):
            client.stream("x", unit="s", levels="5B")


@pytest.mark.parametrize("arguments", [{"endpoint": "nonsense"}, {"timeout": 0}, {"client_key": "a.key_secret"}])
def test_bad_arguments_are_refused(arguments):
    with pytest.raises(InputError, match=next(iter(arguments))):
        Client(**arguments)


def test_an_endpoint_that_never_answers_is_named():
    with socket.create_server(("127.0.0.1", 0)) as mute:
        endpoint = f"tcp://127.0.0.1:{mute.getsockname()[1]}"
        with pytest.raises(SimulationError, match=f"{endpoint} gave no sign of life"):
            Client(endpoint, timeout=0.2)


@pytest.mark.parametrize(("number", "words"), [(signal.SIGKILL, "is gone"), (signal.SIGSTOP, "no sign of life")])
def test_a_lost_private_engine_is_an_error_and_leaves_nothing(number, words):
    with Client(timeout=3) as client:
        stream, engine = client.stream("x"), client._connection.engine
        folder = Path(engine.endpoint.removeprefix("ipc://")).parent
        assert folder.stat().st_mode & 0o777 == 0o700
        engine.process.send_signal(number)
        with pytest.raises(SimulationError, match=f"(?s){words}.*last output:.*listening"):
            stream.extend(WAITS)
    assert engine.process.poll() is not None and not folder.exists()


def test_the_engine_starts_without_the_heavy_libraries():
    program = "import sys, lre_bridge.bridge.private, lre_bridge.bridge.server.router; early = set(sys.modules)\n"
    program += "import lre_bridge.bridge.server.replies\n"
    program += "print(sorted({'numpy'} & early | {'pandas', 'matplotlib', 'rich', 'typer'} & set(sys.modules)))"
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "[]\n"


@pytest.mark.slow
def test_the_simpy_example_stops_itself():
    pytest.importorskip("simpy")
    verdict, _, row, exact = subprocess.check_output(
        [sys.executable, ROOT / "examples/simpy_queue.py"], text=True
    ).splitlines()
    assert verdict.startswith("confident")
    assert float(row.split()[1]) == pytest.approx(float(exact.split()[1]), rel=3.5 * 0.05)

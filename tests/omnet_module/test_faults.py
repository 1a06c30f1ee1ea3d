"""Real processes are killed, frozen and interrupted."""

import os
import signal
import socket
import tempfile
import time
from pathlib import Path

import pytest

from tests.live import is_gone, last_event, on_every_toolchain, serving, wait_until

WATCH = "lre-watch=value"
ENDLESS = [WATCH, "**.lre-max-error=1e-6", "**.sleep=0.0002"]


@pytest.fixture
def scratch():
    """For TMPDIR: pytest's own folders are too long for a socket."""
    with tempfile.TemporaryDirectory(prefix="t") as folder:
        yield Path(folder)


def await_running(simulation):
    next(line for line in simulation.stdout if line.startswith("** Event #0"))
    time.sleep(0.1)


@on_every_toolchain
@pytest.mark.parametrize(
    ("options", "status", "reason"),
    [
        (["sim-time-limit=500s"], 0, "it reached sim-time-limit = 500s"),
        (["**.after=500", '**.then="drain"'], 0, "the model had no more events"),
        (["**.after=500", '**.then="end"'], 0, "the model ended it"),
        (["**.after=500", '**.then="throw"'], 1, "of an error (the probe gave up)"),
        (["**.lre-max-samples=500"], 0, "500"),
    ],
    ids=["limit", "drain", "end", "throw", "budget"],
)
def test_an_early_end_leaves_a_partial_result_with_its_reason(probe, options, status, reason):
    probe.run(WATCH, *options, status=status)
    (result,) = probe.results()
    assert (result.verdict, result.samples) == ("not_confident", 500)
    assert reason in result.reason


@pytest.mark.parametrize("limit", ["cpu-time-limit", "real-time-limit"])
def test_a_limit_on_the_clock_is_named(probe, limit):
    probe.run(WATCH, "**.lre-max-error=1e-6", f"{limit}=0.1s")
    assert f"it reached {limit} = 0.1s" in probe.results()[0].reason


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_to_every_process_leaves_a_partial_result(probe, scratch, number):
    with probe.start(*ENDLESS, private=True, env={"TMPDIR": str(scratch)}) as simulation:
        await_running(simulation)
        (engine,) = simulation.children()
        engine.send_signal(number)
        os.killpg(simulation.pid, number)
        simulation.communicate(timeout=60)
    (result,) = probe.results()
    assert result.verdict == "not_confident" and number.name in result.reason
    assert result.samples == probe.scalars()["Plain.emitter[0] emitted"] > 0
    assert is_gone(engine) and not list(scratch.iterdir())


@on_every_toolchain
@pytest.mark.parametrize(
    ("events", "reason"),
    [([], "it was told to end (SIGTERM)"), (["futureeventset-class=OwnHeap"], "it was interrupted, or the model")],
    ids=["usual", "own heap"],
)
def test_a_signal_before_the_first_event_is_not_blamed_on_the_model(probe, events, reason):
    probe.run(WATCH, "scheduler-class=Interrupter", "**.after=0", '**.then="idle"', *events, status=2)
    assert reason in probe.document()["ending"]


@pytest.mark.parametrize(
    ("number", "words"), [(signal.SIGKILL, "killed by signal 9"), (signal.SIGSTOP, "no sign of life for 3 s")]
)
def test_a_lost_engine_ends_the_run_and_leaves_the_latest_result(probe, scratch, number, words):
    with probe.start(*ENDLESS, "lre-timeout=3s", private=True, env={"TMPDIR": str(scratch)}) as simulation:
        wait_until(lambda: probe.files(".lre.json"))
        (engine,) = simulation.children()
        engine.send_signal(number)
        output = simulation.communicate(timeout=60)[0]
    assert simulation.returncode == 1
    assert f"The engine at ipc://{scratch}" in output and words in output
    assert "Its last output:\nlre-bridge engine listening" in output
    (result,) = probe.results()
    assert result.samples > 0 and "had not ended" in result.reason and probe.document()["ending"] is None
    assert is_gone(engine) and not list(scratch.iterdir())


def test_a_frozen_engine_is_noticed_while_no_sample_comes(probe):
    options = ["lre-watch=never", "**.sleep=0.01", "lre-timeout=2s"]
    with serving() as (engine, endpoint), probe.start(*options, f"lre-endpoint={endpoint}", private=True) as simulation:
        await_running(simulation)
        engine.suspend()
        assert f"{endpoint} gave no sign of life" in simulation.communicate(timeout=60)[0]


def test_on_failure_continue_lets_the_simulation_go_on(probe):
    with probe.start(*ENDLESS, "sim-time-limit=5000s", "lre-on-failure=continue", private=True) as simulation:
        await_running(simulation)
        simulation.children()[0].kill()
        assert "The simulation goes on" in simulation.communicate(timeout=60)[0]
    assert simulation.returncode == 0 and probe.scalars()["Plain.emitter[0] emitted"] == 5000


@pytest.mark.parametrize(("choice", "status"), [("error", 1), ("continue", 0)])
def test_a_missing_engine(probe, choice, status):
    with socket.create_server(("127.0.0.1", 0)) as mute:
        endpoint = f"tcp://127.0.0.1:{mute.getsockname()[1]}"
        options = [f"lre-endpoint={endpoint}", "lre-timeout=0.3s", f"lre-on-failure={choice}", "sim-time-limit=10s"]
        assert f"The engine at {endpoint} gave no sign" in probe.run(WATCH, *options, private=True, status=status)


def test_a_bad_setting_is_an_error_even_with_on_failure_continue(probe):
    assert "lre-max-error" in probe.run(WATCH, "**.lre-max-error=0", "lre-on-failure=continue", status=1)


@pytest.mark.parametrize("moment", ["starting", "running", "frozen"])
def test_a_killed_simulation_leaves_nothing(probe, scratch, moment):
    with probe.start(*ENDLESS, private=True, env={"TMPDIR": str(scratch)}) as simulation:
        if moment != "starting":
            await_running(simulation)
            assert list(scratch.iterdir())
        (engine,) = wait_until(simulation.children)
        if moment == "frozen":
            engine.suspend()
            wait_until(lambda: engine.status() == "stopped")
        simulation.kill()
        wait_until(lambda: is_gone(engine))
    assert not list(scratch.iterdir())


@pytest.mark.slow
def test_a_simulation_paused_for_longer_than_the_timeout_carries_on(probe):
    options = [WATCH, "**.lre-max-error=0.03", "lre-timeout=2s"]
    undisturbed = last_event(probe.run(*options))
    with probe.start(*options, "**.sleep=0.0001") as simulation:
        await_running(simulation)
        simulation.suspend()
        time.sleep(4.5)
        simulation.resume()
        assert last_event(simulation.communicate(timeout=60)[0]) == undisturbed


def test_the_simulation_may_start_before_its_engine(probe, scratch):
    endpoint = f"ipc://{scratch}/engine"
    with probe.start(WATCH, f"lre-endpoint={endpoint}", private=True) as simulation:
        next(line for line in simulation.stdout if line.startswith("Initializing"))
        with serving(endpoint=endpoint):
            simulation.communicate(timeout=60)
    assert probe.results()[0].verdict == "confident"


def test_a_model_s_own_python_files_do_not_reach_the_engine(probe):
    (probe.folder / "queue.py").write_text("raise SystemExit('not the standard library')")
    probe.run(WATCH, private=True)
    assert probe.results()[0].verdict == "confident"

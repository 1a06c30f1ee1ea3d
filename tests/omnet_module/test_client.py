"""The plain C++ client, without OMNeT++, under AddressSanitizer and UBSan, against the real engine."""

import json
import shlex
import socket
import subprocess
import sys

import numpy as np
import pytest

from lre_bridge import Client, Evaluator, Result
from lre_bridge.bridge.endpoints import make_keys
from lre_bridge.engine.judging.schedule import ScheduledEvaluator
from lre_bridge.simulation.installation import source_folder
from lre_bridge.simulation.libzmq import loaded_libzmq
from tests.live import ROOT, SANITIZERS, STRICT, assert_same_table, compiled, result_at_stop, serving, shared_engine
from tests.support import mm1_waits

WAITS = mm1_waits(0.7, 400_000, seed=1)


@pytest.fixture(scope="module")
def drive(tmp_path_factory):
    sources = [*sorted((source_folder() / "client").iterdir()), ROOT / "tests/omnet_module/client_driver.cc"]
    flags = shlex.split(f"-std=c++17 -Wpedantic {STRICT} {SANITIZERS}")
    flags += [str(loaded_libzmq()), f"-Wl,-rpath,{loaded_libzmq().parent}"]
    command = ["c++", "-o", "driver", *(path.name for path in sources if path.suffix == ".cc"), *flags]
    folder = compiled(
        "client", sources, lambda at: subprocess.run(command, cwd=at, capture_output=True, text=True), flags
    )
    values = tmp_path_factory.mktemp("client") / "values"
    WAITS.tofile(values)

    def run(status=0, **options):
        engine = {} if {"endpoint", "python"} & set(options) else {"endpoint": shared_engine()}
        words = [f"{key}={value}" for key, value in ({"levels": "1,5", "method": "lre"} | engine | options).items()]
        done = subprocess.run([folder / "driver", values, *words], capture_output=True, text=True, timeout=200)
        assert done.returncode == status and "Sanitizer" not in done.stderr, done.stderr
        if status:
            return done.stderr
        counts, document = done.stdout.split("\n", 1)
        return *map(int, counts.split()), [Result.from_dict(entry) for entry in json.loads(document)["results"]]

    return run


@pytest.mark.parametrize("max_error", [0.2, 0.05, 0.015])
def test_stops_soon_after_the_deciding_sample_with_its_table(drive, max_error):
    taken, _, (result,) = drive(max_error=max_error)
    offline = ScheduledEvaluator(Evaluator(levels=[1, 5], method="lre", max_error=max_error))
    offline.update(WAITS, stop_when_settled=True)
    assert result.verdict == "confident"
    assert_same_table(result, result_at_stop(offline))
    assert 0 < taken - result.samples <= max(1000, 0.1 * result.samples)


def test_snapshots_and_a_cold_private_engine_do_not_move_the_stop(drive):
    assert drive(streams=20, meddle=1)[0] == drive(streams=20)[0] == drive(streams=20, python=sys.executable)[0]


def test_the_python_client_cuts_the_same_batches(drive):
    with Client(shared_engine()) as client:
        stream = client.stream("x", levels="1,5", method="lre")
        taken = next(index for index, value in enumerate(WAITS) if stream.add(value) or client.done) + 1
    assert drive()[0] == taken + 1  # the C++ client sends a full batch when the next event begins


def test_only_a_sample_that_completes_a_batch_allocates(drive):
    taken, allocating, (result,) = drive(max_error=1e-4)
    assert taken == result.samples == len(WAITS)
    assert 0 < allocating < 200  # 40 batches of 250, then 150 that grow by 2.5 % each
    assert result.reason.endswith("The run ended because the file ended.")


def test_an_event_with_more_samples_than_a_batch_holds_loses_none(drive):
    _, _, results = drive(max_error=1e-4, per_event=100_000, streams=2)
    for result, own in zip(results, (WAITS[::2], WAITS[1::2]), strict=True):
        np.testing.assert_array_equal(result.levels["hits"], [(own > 1).sum(), (own > 5).sum()])


def test_a_stream_may_join_after_only_values_were_sent(drive):
    start = 300_000
    _, _, (first, late) = drive(max_error=1e-4, late_stream=start)
    assert first.levels["hits"][0] == (WAITS[:start] > 1).sum() + (WAITS[start::2] > 1).sum()
    assert late.levels["hits"][0] == (WAITS[start + 1 :: 2] > 1).sum()


def test_names_survive_the_json(drive):
    name = 'a "b" \\ \t é'
    assert drive(name=name, max_error=0.2)[2][0].name == name


def test_a_bad_setting_is_an_input_error(drive):
    assert "lre-max-error" in drive(status=2, max_error=0)


def test_a_bad_endpoint_is_an_input_error(drive):
    assert "lre-endpoint" in drive(status=2, endpoint="nonsense")


def test_an_endpoint_that_never_answers_is_named(drive):
    with socket.create_server(("127.0.0.1", 0)) as mute:
        endpoint = f"tcp://127.0.0.1:{mute.getsockname()[1]}"
        assert f"{endpoint} gave no sign of life for 0.3 s" in drive(status=3, endpoint=endpoint, timeout=0.3)


def test_a_missing_interpreter_names_the_remedy(drive, tmp_path):
    assert "LRE_PYTHON" in drive(status=3, python=tmp_path / "absent")


def test_an_engine_that_dies_at_its_start_shows_its_output(drive, tmp_path):
    script = tmp_path / "python"
    script.write_text("#!/bin/sh\necho 'No module named lre_bridge' >&2\nexit 1\n")
    script.chmod(0o755)
    message = drive(status=3, python=script)
    assert "exited with status 1" in message and "No module named lre_bridge" in message


def test_curve_admits_known_clients_only(drive, tmp_path):
    public, secret = make_keys(tmp_path / "engine")
    known, stranger = make_keys(tmp_path / "clients/known")[1], make_keys(tmp_path / "stranger")[1]
    with serving("--key", secret, "--clients", tmp_path / "clients") as (_, endpoint):
        assert drive(endpoint=endpoint, engine_key=public, client_key=known)[2][0].verdict == "confident"
        assert "key" in drive(status=3, endpoint=endpoint, engine_key=public, client_key=stranger, timeout=0.5)
        assert endpoint in drive(status=3, endpoint=endpoint, timeout=0.5)
        assert "holds no secret-key" in drive(status=2, endpoint=endpoint, engine_key=public, client_key=public)

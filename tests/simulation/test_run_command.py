import json
import os
import shlex
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from tests.live import RELEASE, TOOLCHAINS, Model, is_gone, on_every_toolchain, started, wait_until
from tests.support import lre_bridge

QUICK = ["--watch", "waitingTime", "--levels", "20ms", "--method", "lre"]


@pytest.fixture
def toolchain():
    return RELEASE


@pytest.fixture
def mm1(omnetpp, tmp_path, toolchain):
    return Model("mm1", tmp_path, toolchain)


@on_every_toolchain
def test_an_unchanged_model_is_watched_and_stopped(mm1):
    done = mm1.through_run(*QUICK, "--check", "-o", "a.lre.txt", "-o", "a.json")
    assert done.returncode == 0, done.stderr
    assert done.stdout.startswith("P(waitingTime > 20 ms) = 0.") and "Stopped by lre-bridge" in done.stderr
    assert "PROBE RESULTS" in (mm1.folder / "a.lre.txt").read_text() and (mm1.folder / "a.json").exists()


def test_only_typed_flags_override_the_ini_and_json_stands_alone(mm1):
    done = mm1.through_run("--json", "--max-error", "0.2", model_arguments=["-c", "Study", "-r", "3,4"])
    results = json.loads(done.stdout)["results"]
    assert [result["itervars"] for result in results] == [{"load": "0.8"}, {"load": "0.9"}]
    assert [level["x"] for level in results[0]["levels"]] == [0.05, 0.1, 0.15]
    assert results[0]["settings"]["max_error"] == 0.2


def test_flags_override_a_monitor_and_a_ned_path_is_kept(omnetpp, tmp_path):
    lindner = Model("lindner", tmp_path)
    (tmp_path / "Mine.ned").write_text("import lre.LreMonitor;\nsimple Mine extends LreMonitor {}\n")
    done = lindner.through_run("--json", "--levels", "0.1", model_arguments=["-n", "."])
    assert [level["x"] for level in json.loads(done.stdout)["results"][0]["levels"]] == [0.1]


def test_a_time_limit_is_kept_and_named_unless_it_is_lifted(mm1):
    (mm1.folder / "omnetpp.ini").write_text("[General]\nnetwork=MM1\nsim-time-limit=2s\ncpu-time-limit=1e-9s\n")
    limited = mm1.through_run(*QUICK, "--check", "--json", "--horizon", "steady")
    assert limited.returncode == 1 and "sim-time-limit = 2s" in limited.stdout
    assert mm1.through_run(*QUICK, "--check", "--no-limit").returncode == 0


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--watch", "waitingTime", "--levels", "5B"], "--levels: "),
        (["--watch", "waitingTime", "--max-error", "0"], "--max-error: "),
        (["--watch", "waitingTme"], "nearest are: MM1.queue.waitingTime"),
        ([], "Name a statistic with --watch"),
    ],
)
def test_bad_usage_has_status_2(mm1, arguments, words):
    done = mm1.through_run(*arguments)
    assert (done.returncode, done.stdout) == (2, "") and words in done.stderr.splitlines()[-1]


def test_a_failing_model_has_status_3_and_its_partial_result(omnetpp, tmp_path):
    done = Model("probe", tmp_path).through_run(
        "--watch", "value", "--quiet", model_arguments=["--**.after=9", '--**.then="throw"']
    )
    assert done.returncode == 3 and "9 samples" in done.stdout and "the probe gave up" in done.stderr


@pytest.mark.parametrize("name", [name for name, other in TOOLCHAINS.items() if other.root])
def test_a_model_of_another_release_is_refused(omnetpp, tmp_path, name):
    program = Model("mm1", tmp_path, TOOLCHAINS[name]).program
    done = lre_bridge("run", *QUICK, "--", program, cwd=tmp_path, env=RELEASE.environment)
    assert done.returncode == 3 and "was built with OMNeT++" in done.stderr


@pytest.mark.parametrize(
    ("number", "wrapped"),
    [(signal.SIGINT, False), (signal.SIGTERM, True), (signal.SIGHUP, True), (signal.SIGKILL, True)],
)
def test_a_signal_leaves_a_partial_result_and_no_process(omnetpp, tmp_path, number, wrapped):
    program = Model("probe", tmp_path).program
    if wrapped:
        Path(script := tmp_path / "wrapper").write_text(f'#!/bin/sh\n"{program}" "$@"\nexit $?\n')
        script.chmod(0o755)
        program = script
    command = [sys.executable, "-m", "lre_bridge", "run", "--watch", "value", "--max-error", "1e-6", "-o", "a.json"]
    with started(
        [*command, "--", program, "--**.sleep=0.001"], cwd=tmp_path, env=RELEASE.environment, start_new_session=True
    ) as run:
        next(line for line in run.stdout if line.startswith("** Event #0"))
        family = run.children(recursive=True)
        os.killpg(run.pid, number)
        output = run.communicate(timeout=60)[0]
        wait_until(lambda: all(map(is_gone, family)))
    assert len(family) >= 2 + wrapped
    if number != signal.SIGKILL:
        assert run.returncode == 128 + number and "Traceback" not in output
        assert f"({number.name})" in output and (tmp_path / "a.json").exists()


def test_each_run_counts_although_all_write_one_file(mm1):
    runs = ["-c", "Study", "-r", "5,0", '--output-scalar-file="one.sca"', "--output-scalar-file-append=true"]
    done = mm1.through_run(
        "--check", "--json", "--quiet", "--max-samples", "2e5", "--levels", "20ms", model_arguments=runs
    )
    assert [result["itervars"]["load"] for result in json.loads(done.stdout)["results"]] == ["0.5", "1.05"]
    assert done.returncode == 1 and "Error" not in done.stderr


@pytest.mark.parametrize("redirection", ["2>&-", "2>&1 | true"])
def test_the_file_is_written_although_nobody_reads_the_output(mm1, redirection):
    command = shlex.join([sys.executable, "-m", "lre_bridge", "run", *QUICK, "-o", "a.json", "--", mm1.program])
    script = ["bash", "-o", "pipefail", "-c", f"{command} {redirection}"]
    assert subprocess.run(script, cwd=mm1.folder, env=RELEASE.environment, stdout=subprocess.DEVNULL).returncode == 0
    assert json.loads((mm1.folder / "a.json").read_text())["results"][0]["verdict"] == "confident"


def test_the_answer_comes_before_the_error_of_a_full_disk(mm1):
    done = mm1.through_run(*QUICK, "--quiet", "-o", "a.json", model_arguments=['--lre-result-file="/dev/full"'])
    assert done.stdout.startswith("P(waitingTime > 20 ms) = 0.") and (mm1.folder / "a.json").exists()
    assert (done.returncode, "No space left" in done.stderr.splitlines()[-1]) == (2, True)


def test_a_model_that_is_stuck_in_one_event_gets_a_hint_and_dies_of_a_second_signal(omnetpp, tmp_path):
    model = [Model("probe", tmp_path).program, "--**.sleep=200"]
    command = [sys.executable, "-m", "lre_bridge", "run", "--watch", "value", "--", *model]
    with started(command, cwd=tmp_path, env=RELEASE.environment) as run:
        for words in ("** Event #0", "A second signal kills it"):
            next(line for line in run.stdout if words in line)
            time.sleep(0.3)
            run.send_signal(signal.SIGTERM)
        assert run.wait(20) == 128 + signal.SIGTERM

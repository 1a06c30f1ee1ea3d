"""Studies on real OMNeT++."""

import csv
import json
import shlex
import signal
import subprocess
import sys

import numpy as np
import psutil
import pytest

from lre_bridge import load
from tests.dask_cluster import dask_cluster
from tests.live import Model, assert_agrees, is_gone, shared_engine, started, wait_until
from tests.support import lre_bridge

SLOW = ["--watch", "waitingTime", "--levels", "100ms", "--max-error", "0.012"]  # tasks of a second or so


@pytest.fixture
def mm1(omnetpp, tmp_path):
    return Model("mm1", tmp_path)


def arguments(model, *flags, options=()):
    return ["run", *flags, "--", model.program, f"--lre-endpoint={shared_engine()}", *options]


def study(model, *flags, options=()):
    return lre_bridge(*arguments(model, *flags, options=options), cwd=model.folder, env=model.toolchain.environment)


def add_to_ini(model, text):
    with (model.folder / "omnetpp.ini").open("a") as ini:
        ini.write(text)


def finished(model):
    return {path: path.stat().st_mtime_ns for path in model.folder.glob("results/lre-study/*/*.done")}


def replications(parent):
    """Those that are past the pilot."""
    found = []
    for child in parent.children(recursive=True):
        try:
            found += [child] * any(".task.json" in word and "task0." not in word for word in child.cmdline())
        except psutil.Error:
            continue
    return found


def test_the_example_study_ends_by_itself_and_agrees_with_the_exact_values(mm1):
    flags = ["-j", "2", "--max-error", "0.1", "--drift-patience", "1e6", "-o", "study.json", "-o", "study.csv"]
    done = study(mm1, *flags, options=["-c", "Study"])
    assert (done.returncode, done.stdout.splitlines()[0]) == (0, "5 of 6 results are confident in steady state; 1 drifting.")
    *stable, overloaded = load(mm1.folder / "study.json")
    for result, load_ in zip(stable, [0.5, 0.6, 0.7, 0.8, 0.9], strict=True):
        assert (result.itervars, result.replications > 1) == ({"load": str(load_)}, True)
        assert_agrees(result, lambda x, load_=load_: load_ * np.exp(-(1 - load_) * x / 0.01))
    assert (overloaded.verdict, overloaded.itervars) == ("drifting", {"load": "1.05"})
    with (mm1.folder / "study.csv").open(encoding="utf-8-sig") as file:
        assert len(list(csv.DictReader(file))) == 6 * 3


def test_several_statistics_and_a_private_engine(mm1):
    done = mm1.through_run("-j", "2", "--json", "--max-error", "0.1", model_arguments=["-c", "Both"])
    found = {entry["name"]: (entry["verdict"], entry["weighting"]) for entry in json.loads(done.stdout)["results"]}
    assert found == {"waitingTime": ("confident", "samples"), "queueLength": ("confident", "time")}


def test_a_pinned_seed_is_caught(mm1):
    done = study(mm1, "-j", "2", "--check", "--watch", "waitingTime", "--levels", "50ms", options=["--seed-0-mt=7"])
    assert (done.returncode, "identical" in done.stdout) == (1, True)


def test_a_crash_is_reported_and_the_others_go_on(mm1):
    add_to_ini(mm1, "\n[Config Broken]\n**.serviceTime = ${service=10ms, -1ms}\n")
    done = study(mm1, "-j", "2", "--json", "--watch", "waitingTime", "--levels", "50ms", options=["-c", "Broken"])
    assert done.returncode == 3
    assert [entry["verdict"] for entry in json.loads(done.stdout)["results"]] == ["confident", "no_samples"]
    assert "service=-1ms: replication run1-task0 failed" in done.stderr
    repeated = subprocess.run(shlex.split(done.stderr.splitlines()[-1]), cwd=mm1.folder, capture_output=True, text=True)
    error = next(line for line in (repeated.stdout + repeated.stderr).splitlines() if "Error" in line)
    assert (repeated.returncode, error.strip() in done.stderr) == (1, True)


def test_a_bad_setting_ends_the_study_at_once(mm1):
    done = study(mm1, "-j", "2", "--watch", "waitingTime", "--levels", "5kB")
    assert (done.returncode, "--levels" in done.stderr) == (2, True)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
def test_an_interrupted_study_leaves_no_process_and_resumes(mm1, number):
    command = [sys.executable, "-m", "lre_bridge", *arguments(mm1, "-j", "2", *SLOW)]
    with started(command, cwd=mm1.folder, env=mm1.toolchain.environment) as coordinator:
        children = wait_until(lambda: replications(coordinator))
        coordinator.send_signal(number)
        output = coordinator.communicate(timeout=30)[0]
        wait_until(lambda: all(map(is_gone, children)), seconds=5)
    before = finished(mm1)
    assert len(before) >= 1
    if number == signal.SIGINT:
        assert (coordinator.returncode, "the same command resumes" in " ".join(output.split())) == (130, True)
        resumed = study(mm1, "-j", "2", "--check", *SLOW)
        assert (resumed.returncode, "Resuming from" in resumed.stderr) == (0, True)
        assert before.items() < finished(mm1).items()


def test_a_changed_ini_or_setting_starts_afresh(mm1):
    flags = ["-j", "1", "--watch", "waitingTime", "--levels", "10ms"]
    first, again = study(mm1, *flags), study(mm1, *flags)
    assert (again.stdout, "Resuming" in again.stderr) == (first.stdout, True)
    assert "Resuming" not in study(mm1, *flags, "--confidence", "0.9").stderr
    ini = mm1.folder / "omnetpp.ini"
    ini.write_text(ini.read_text().replace("**.load = 0.8", "**.load = 0.4"))
    changed = study(mm1, *flags)
    assert (changed.returncode, "Resuming" in changed.stderr, changed.stdout == first.stdout) == (0, False, False)


def test_a_cluster_that_loses_a_worker_gives_the_local_result(mm1, tmp_path):
    local = study(mm1, "-j", "2", "--json", "--study-dir", "local", *SLOW)
    with dask_cluster(tmp_path) as (address, doomed):
        flags = arguments(mm1, "-j", "2", "--json", "--scheduler", address, *SLOW)
        command = [sys.executable, "-m", "lre_bridge", *flags]
        with started(command, cwd=mm1.folder, env=mm1.toolchain.environment, stderr=subprocess.PIPE) as coordinator:
            [victim] = wait_until(lambda: replications(doomed))
            doomed.kill()
            output, errors = coordinator.communicate(timeout=200)
    assert (coordinator.returncode, is_gone(victim)) == (0, True), errors
    assert json.loads(output) == json.loads(local.stdout)
    assert json.loads(output)["results"][0]["verdict"] == "confident"

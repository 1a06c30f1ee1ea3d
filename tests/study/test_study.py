"""Studies in steady state, and what all studies share, on real OMNeT++."""

import csv
import json
import re
import signal
import subprocess
import sys
from contextlib import suppress

import numpy as np
import psutil
import pytest

from lre_bridge import IncompleteRun, InputError, load
from tests.dask_cluster import dask_cluster
from tests.live import assert_agrees, is_gone, started, wait_until

EASY = {"watch": "waitingTime", "levels": "10ms", "jobs": 2}
SLOW = ["-j", "2", "--watch", "waitingTime", "--levels", "100ms", "--max-error", "0.015"]


def start(model, *flags, **options):
    command = [sys.executable, "-m", "lre_bridge", "run", *flags, "--", *model.arguments()]
    return started(command, cwd=model.folder, env=model.toolchain.environment, **options)


def replications(parent):
    """Those that are past the pilot."""
    found = []
    for child in parent.children(recursive=True):
        with suppress(psutil.Error):
            found += [child] * any(re.fullmatch(r"--seed-set=[1-9]\d*", word) for word in child.cmdline())
    return found


def test_the_example_study_ends_by_itself_and_agrees_with_the_exact_values(mm1):
    flags = ["-j", "2", "--max-error", "0.1", "--drift-patience", "1e6", "-o", "study.json", "-o", "study.csv"]
    done = mm1.through_run(*flags, model_arguments=["-c", "Study"])
    assert (done.returncode, done.stdout.splitlines()[0]) == (
        0,
        "5 of 6 results are confident in steady state; 1 drifting.",
    )
    *stable, overloaded = load(mm1.folder / "study.json")
    for result, load_ in zip(stable, [0.5, 0.6, 0.7, 0.8, 0.9], strict=True):
        assert (result.itervars, result.replications > 1, result.horizon) == ({"load": str(load_)}, True, "steady")
        assert_agrees(result, lambda x, load_=load_: load_ * np.exp(-(1 - load_) * x / 0.01))
    assert (overloaded.verdict, overloaded.itervars) == ("drifting", {"load": "1.05"})
    with (mm1.folder / "study.csv").open(encoding="utf-8-sig") as file:
        assert len(list(csv.DictReader(file))) == 6 * 3


def test_questions_about_several_statistics(mm1):
    questions = ["mean(queueLength)", "quantile(waitingTime, 0.9)"]
    results = {result.name: result for result in mm1.gather("--**.load=0.5", ask=questions, jobs=2, check=True)}
    mean, quantile = results["queueLength"].estimate("mean"), results["waitingTime"].estimate("quantile", 0.9)
    assert results["queueLength"].weighting == "time"
    assert abs(mean.value - 0.5) < 3.5 * mean.sigma
    assert abs(quantile.value - 0.02 * np.log(5)) < 3.5 * quantile.sigma
    assert min(result.samples for result in results.values()) >= 10**5


def test_a_statistic_that_is_all_nan_ends_in_its_pilot(scenario):
    probe = scenario("probe")
    (probe.folder / "Nan.ned").write_text("network Nan extends Plain { @statistic[bad](source=0 * value / 0); }\n")
    [result] = probe.gather("--network=Nan", watch="bad", jobs=2)
    assert (result.verdict, result.nan_count > 0) == ("no_samples", True)


def test_losses_count_in_a_steady_state_study(rush):
    words = ["--**.rushDuration=0s", "--**.capacity=5", "--sim-time-limit=1d"]
    [result] = rush.gather(*words, ask="loss(delay)", lost="dropped", horizon="steady", jobs=2, check=True)
    loss = result.estimate("loss")
    assert abs(loss.value - 1 / 63) < 3.5 * loss.sigma  # that of M/M/1/5 at load 0.5
    assert any("--horizon finite" in warning for warning in result.warnings)


def test_a_seed_that_is_pinned_for_one_generator_of_two_is_caught(scenario):
    probe = scenario("probe")
    words = ["--num-rngs=2", "--seed-0-mt=5", "--**.count=2", "--**.emitter[1].rng-0=1"]
    [result] = probe.gather(*words, watch="value", pool="modules", jobs=2)
    assert (result.verdict, "seed-0-mt = 5" in result.reason) == ("not_confident", True)


def test_a_seed_set_gives_fresh_seeds_however_it_is_written(mm1):
    first, spaced = (mm1.gather(*words, **EASY)[0].mean for words in ([], ["--seed-set", "7"]))
    ini = mm1.folder / "omnetpp.ini"
    ini.write_text(ini.read_text().replace("[General]\n", "[General]\nseed-set = 7\n"))
    assert first != spaced == mm1.gather(**EASY)[0].mean


def test_a_script_that_overrides_the_seeds_is_refused(mm1):
    with pytest.raises(InputError, match="arguments"):
        mm1.gather(wrapper=[mm1.script('"$@" --seed-set=3')], **EASY)


def test_a_crash_is_reported_and_the_others_go_on(mm1):
    mm1.add_to_ini("\n[Config Broken]\n**.serviceTime = ${service=10ms, -1ms}\n")
    with pytest.raises(IncompleteRun, match="service=-1ms: repetition 0 ") as raised:
        mm1.gather("-c", "Broken", **EASY)
    assert [result.verdict for result in raised.value.results] == ["no_samples", "confident"]
    message = str(raised.value)
    repeated = subprocess.run(message.splitlines()[-1], shell=True, cwd=mm1.folder, capture_output=True, text=True)
    error = next(line for line in (repeated.stdout + repeated.stderr).splitlines() if "Error" in line)
    assert (repeated.returncode, error.strip() in message) == (1, True)


def test_a_bad_setting_or_baseline_ends_the_study_at_once(mm1):
    with pytest.raises(InputError, match="--levels"):
        mm1.gather(**EASY | {"levels": "5kB"})
    with pytest.raises(InputError, match=r"0\.55"):
        mm1.gather("-c", "Study", baseline="load=0.55", jobs=2)
    assert not mm1.finished()


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
def test_an_interrupted_study_leaves_no_process_and_resumes(mm1, number):
    with start(mm1, *SLOW) as study:
        children = wait_until(lambda: replications(study))
        study.send_signal(number)
        output = study.communicate(timeout=30)[0]
        wait_until(lambda: all(map(is_gone, children)), seconds=5)
    before = mm1.finished()
    assert len(before) >= 1
    if number == signal.SIGINT:
        assert (study.returncode, "the same command resumes" in " ".join(output.split())) == (130, True)
        assert not list(mm1.folder.glob("results/lre-study/.lre-work-*"))
        with start(mm1, "--check", *SLOW) as resumed:
            assert (f"{len(before)} reused" in resumed.communicate()[0], resumed.returncode) == (True, 0)
        assert before.items() < mm1.finished().items()


@pytest.mark.slow
def test_a_cluster_survives_a_worker_and_names_a_lost_scheduler(mm1, tmp_path):
    with start(mm1, "--json", "--study-dir", "local", *SLOW, stderr=subprocess.DEVNULL) as study:
        local = json.loads(study.communicate()[0])
    with dask_cluster(tmp_path) as (address, doomed, scheduler):
        with start(mm1, "--json", "--scheduler", address, *SLOW, stderr=subprocess.PIPE) as study:
            [victim] = wait_until(lambda: replications(doomed))
            doomed.kill()
            output, errors = study.communicate(timeout=200)
        assert (study.returncode, is_gone(victim)) == (0, True), errors
        assert (json.loads(output)["results"], local["results"][0]["verdict"]) == (local["results"], "confident")

        whole_runs = {"ask": "mean(waitingTime:mean)", "jobs": 2, "max_error": 0.2, "rarest": 0.3}
        [far], [near] = (
            mm1.gather("--sim-time-limit=50s", scheduler=where, study_dir=tmp_path / f"{bool(where)}", **whole_runs)
            for where in (address, None)
        )
        assert (far.verdict, far.estimates) == ("confident", near.estimates)

        before = mm1.finished()
        with start(mm1, "--scheduler", address, *SLOW, "--max-error", "1e-4", stderr=subprocess.PIPE) as study:
            wait_until(lambda: mm1.finished() != before)
            scheduler.kill()
            output, errors = study.communicate(timeout=100)
    assert (study.returncode, "waitingTime" in output, "Traceback" in errors) == (3, True, False), errors
    assert f"scheduler at {address} has stopped" in errors.splitlines()[-1]

"""Splitting in real OMNeT++ processes."""

import math
import re
import signal
import sqlite3
import sys
from contextlib import closing

import psutil
import pytest

from benchmarks.stand_ins import md1_delay, mm1k_full
from lre_bridge import load
from tests.live import MODELS, RELEASE, ROOT, TOOLCHAINS, Model, is_gone, started, wait_until
from tests.support import lre_bridge

pytestmark = [
    pytest.mark.usefixtures("omnetpp"),
    pytest.mark.skipif(sys.platform != "linux", reason="splitting needs Linux"),
]
MODELS.update(rare=ROOT / "examples/omnetpp/rare", tricky=ROOT / "tests/splitting/tricky")
SPLIT = ("lre-watch=delay", "**.lre-split=true", "**.lre-max-error=0.3")
RARE = "**.lre-ask=P(X > 27)"
EXACT = math.exp(-0.3 * 27)


@pytest.fixture
def tricky(tmp_path):
    return Model("tricky", tmp_path)


def assert_found(result, exact, kind="tail"):
    estimate = result.estimate(kind)
    assert result.verdict == "confident", result.reason
    assert result.splitting["retrials"] > 0
    assert abs(math.log(estimate.value / exact)) <= 3.5 * estimate.rel_error


@pytest.mark.slow
def test_the_pilot_sums_both_queues_of_a_tandem(tmp_path):
    model = Model("rare", tmp_path)
    flags = ["--ask", "P(delay > 32ms)", "--split", "--max-error", "0.3", "-o", "out.json"]
    done = model.through_run(*flags, model_arguments=["-c", "Tandem"])
    assert done.returncode == 0, done.stderr
    (result,) = load(tmp_path / "out.json")
    assert_found(result, (1 + 0.3 * 32) * math.exp(-0.3 * 32))
    assert result.splitting["guide"] == "Line.station[0].queueLength + Line.station[1].queueLength together with delay"
    assert "Splitting was guided by" in done.stdout


@pytest.mark.slow
def test_overflow_and_the_share_of_time_take_turns_in_one_run(tmp_path):
    model = Model("rare", tmp_path)
    questions = ["**.delay.lre-ask=loss(X)", "**.delay.lre-lost=dropped", "**.queueLength.lre-ask=P(X >= 33)"]
    model.run("lre-watch=delay queueLength", *SPLIT[1:], *questions, "**.capacity=33", config="Buffer")
    results = {result.name: result for result in model.results()}
    assert_found(results["delay"], mm1k_full(34, 0.8), "loss")
    assert results["delay"].lost < 100
    assert_found(results["queueLength"], mm1k_full(34, 0.8))
    assert results["queueLength"].weighting == "time"


@pytest.mark.parametrize(
    "options",
    [
        ("seed-0-mt=5", "seed-1-mt=6", "cpu-time-limit=300s", "warmup-period=1000s", "**.ticks=true"),
        ("rng-class=omnetpp::cLCG32", "seed-0-lcg32=5", "seed-1-lcg32=1000000"),
    ],
    ids=["twister", "lcg"],
)
@pytest.mark.slow
def test_pinned_seeds_are_replaced_in_retrials(tricky, options):
    tricky.run(*SPLIT, RARE, *options)
    assert_found(tricky.results()[0], EXACT)


@pytest.mark.parametrize("name", [name for name, toolchain in TOOLCHAINS.items() if toolchain.root])
def test_other_releases_of_omnetpp(tmp_path, name):
    model = Model("tricky", tmp_path, TOOLCHAINS[name])
    model.run(*SPLIT, RARE)
    assert_found(model.results()[0], EXACT)
    assert "queue[0].jobs" in model.results()[0].splitting["guide"]
    assert "the queue is broken" in model.run(*SPLIT, RARE, '**.fault="error"', status=1)


@pytest.mark.slow
def test_pooled_modules_and_the_same_answer_for_the_same_seed(tricky):
    answers = []
    for _ in range(2):
        tricky.run(*SPLIT, "*.queues=2", "**.lre-pool=modules", "**.lre-ask=P(X > 24)")
        (result,) = tricky.results()
        answers.append((result.estimate("tail"), result.samples, result.splitting))
    assert_found(result, math.exp(-0.3 * 24))
    assert answers[0] == answers[1]


@pytest.mark.parametrize("manager", ["OmnetppOutputVectorManager", "SqliteOutputVectorManager"])
def test_retrials_write_nothing(tmp_path, manager):
    common = ['**.habit="files"', "sim-time-limit=400000s", "**.delay.result-recording-modes=all"]
    common += [f"outputvectormanager-class=omnetpp::envir::{manager}", "**.vector-buffer=4KiB"]
    found = {}
    for name, options in {"plain": (), "split": (*SPLIT, "**.lre-ask=P(X > 60)")}.items():
        folder = tmp_path / name
        folder.mkdir()
        (folder / "input.txt").write_text("\n".join(map(str, range(300_000))))
        for delay in range(25, 60):
            (folder / f"remove-{delay}").touch()
        model = Model("tricky", folder)
        output = model.run(*common, *options)
        found[name] = {
            "output": re.findall("^late at .*", output, re.M),
            "files": {path.name: path.is_file() and path.read_bytes() for path in folder.iterdir()},
            "scalars": {key: value for key, value in model.scalars().items() if ":lre" not in key},
            "vector": read_vector(model.files(".vec")[0], manager),
        }
    assert len(found["plain"]["output"]) > 100 and len(found["plain"]["vector"]) > 100_000
    assert found["split"] == found["plain"]
    assert model.results()[0].splitting["retrials"] > 30


def read_vector(path, manager):
    if manager.startswith("Omnetpp"):
        return [line for line in path.read_text().splitlines() if line[:1].isdigit()]
    with closing(sqlite3.connect(path)) as database:
        return database.execute("select * from vectorData order by rowid").fetchall()


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ("crash", "a retrial crashed: Segmentation fault. Its last output: the queue is broken"),
        ("error", "a retrial failed at t=.*the queue is broken"),
        ("exit", r"a retrial called exit\(\)"),
        ("end", "a retrial ended .* Splitting needs a steady state"),
        ("hang", "a retrial hangs"),
        ("program", "cannot be copied: it starts a thread or another program"),
        ("pipe", "cannot be copied: it starts or talks to another program"),
    ],
)
def test_a_failed_retrial_ends_the_run(tricky, fault, message):
    output = tricky.run(*SPLIT, RARE, f'**.fault="{fault}"', *["lre-timeout=3s"] * (fault == "hang"), status=1)
    assert re.search(message, output), output
    assert tricky.results()[0].verdict == "not_confident"


@pytest.mark.parametrize(
    ("option", "message"),
    [
        ('**.habit="socket"', "it has a socket open"),
        ('**.habit="thread"', "it runs a thread of its own"),
        ("scheduler-class=omnetpp::cRealTimeScheduler", "cRealTimeScheduler, depends on the real time"),
        ("**.lre-guide=jbos", "'jbos' matches no statistic.*queue.0..jobs"),
        ("**.lre-tail=both", "guided toward one tail"),
    ],
)
def test_refusals_give_the_reason(tricky, option, message):
    assert re.search(message, tricky.run(*SPLIT, RARE, option, status=1))


@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGINT])
def test_no_process_outlives_the_command(tricky, number):
    command = [sys.executable, "-m", "lre_bridge", "run", "--split", "--ask", "P(delay > 60)", "--", tricky.program]
    with started([*command, '--**.fault="hang"'], cwd=tricky.folder, env=RELEASE.environment) as run:

        def family_with_retrial():
            family = run.children(recursive=True)
            simulations = {member.pid for member in family if member.name() == "tricky"}
            return any(member.name() == "tricky" and member.ppid() in simulations for member in family) and family

        family = wait_until(lambda: ignoring_vanished(family_with_retrial))
        run.send_signal(number)
        wait_until(lambda: all(map(is_gone, family)), seconds=20)


def ignoring_vanished(look):
    try:
        return look()
    except psutil.NoSuchProcess:
        return None


def test_a_study_outlasts_the_time_limit_and_keeps_its_pilot_and_runs_for_any_number_of_jobs(tricky):
    flags, outcomes = ["--ask", "P(delay > 27)", "--split", "--max-error", "0.3", "-o", "out.json"], []
    for jobs in (["-j", "2"], []):
        done = tricky.through_run(*flags, *jobs, model_arguments=["--sim-time-limit=1000s"])
        assert done.returncode == 0, done.stderr
        outcomes.append(load(tricky.folder / "out.json"))
    (first,), (second,) = outcomes
    assert_found(first, EXACT)
    assert first.replications >= 2 and first.estimates == second.estimates
    assert outcomes[1].origin["simulated"] == 0


@pytest.mark.slow
def test_a_sweep_gives_one_figure(tmp_path):
    model = Model("rare", tmp_path)
    with (tmp_path / "omnetpp.ini").open("a") as ini:
        ini.write("[Config Sweep]\n**.gap = exponential(1ms / ${load=0.6, 0.7})\n")
    flags = ["--ask", "P(delay > 24ms)", "--split", "--max-error", "0.3", "--against", "load"]
    done = model.through_run(*flags, "-o", "out.json", "-o", "out.svg", model_arguments=["-c", "Sweep"])
    assert done.returncode == 0, done.stderr
    for result, rate in zip(load(tmp_path / "out.json"), (0.4, 0.3), strict=True):
        assert_found(result, math.exp(-rate * 24))
    assert "load" in (tmp_path / "out.svg").read_text()


@pytest.mark.slow
def test_inet_is_guided_by_its_queue(inet, tmp_path):
    for path in (ROOT / "examples/inet/bottleneck").glob("*.[in][ne][id]"):
        (tmp_path / path.name).write_bytes(path.read_bytes())
    flags = ["--ask", "P(endToEndDelay > 10ms)", "--split", "--max-error", "0.3", "-o", "out.json"]
    done = lre_bridge("run", *flags, "--", inet, cwd=tmp_path, env=RELEASE.environment)
    assert done.returncode == 0, done.stderr
    (result,) = (result for result in load(tmp_path / "out.json") if result.samples)
    assert_found(result, md1_delay(10))
    assert "ppp[0].queue.queueLength" in result.splitting["guide"]

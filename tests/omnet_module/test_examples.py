"""The example models end by themselves, and agree with the exact curves and with their own vectors."""

import sys

import numpy as np
import pytest

from lre_bridge import analyze
from tests.live import assert_agrees, assert_same_table, last_event, on_every_toolchain, started

RECORD = ["output-vector-precision=17", "**.vector-recording=true"]


def waiting_tail(load):
    return lambda x: load * np.exp(-(1 - load) * x / 0.01)


@pytest.mark.slow
def test_lindners_example_ends_by_itself(model):
    lindner = model("lindner")
    lindner.run(private=True)
    (result,) = lindner.results()
    assert (result.module, result.name, len(result.levels["x"])) == ("Lindner.**", "interarrivalTime", 11)
    assert_agrees(result, lambda x: np.exp(-x / 0.15))


@pytest.mark.slow
def test_lindners_experiment_is_reproduced(model):
    lindner = model("lindner")
    lindner.run(config="Paper")
    fine, coarse = lindner.results()
    assert (fine.itervars, coarse.itervars) == ({"maxError": "0.01"}, {"maxError": "0.05"})
    assert fine.levels["p"][-1] == pytest.approx(1.27e-3, rel=0.035)
    assert fine.samples / coarse.samples == pytest.approx(25, rel=0.2)  # the coarse count itself scatters by 5 %


@on_every_toolchain
def test_the_queue_stops_when_both_statistics_are_confident(model):
    mm1 = model("mm1")
    mm1.run(
        "**.load=0.5", "**.waitingTime.lre-levels=0..60ms step 20ms", "**.queueLength.lre-levels=0,2", config="Both"
    )
    results = {result.name: result for result in mm1.results()}
    assert_agrees(results["waitingTime"], waiting_tail(0.5))
    assert_agrees(results["queueLength"], lambda k: 0.5 ** (k + 2))
    assert results["queueLength"].weighting == "time"
    assert (results["waitingTime"].settings["max_error"], results["queueLength"].settings["max_error"]) == (0.05, 0.02)
    scalars = mm1.scalars()
    assert scalars["MM1.queue waitingTime:lre:confident"] == 1
    assert scalars["MM1.queue waitingTime:lre:p(X>0.02s)"] == pytest.approx(results["waitingTime"].levels["p"][1])
    assert "MM1.queue waitingTime:mean" in scalars  # so finish() ran


def test_the_questions_of_the_ini_get_their_exact_answers(model):
    mm1 = model("mm1")
    mm1.run(config="Questions")
    (result,) = mm1.results()
    tail, mean = result.estimate("tail"), result.estimate("mean")
    assert result.passes_check and tail.decision == "below"
    assert abs(tail.value - waiting_tail(0.8)(0.25)) < 3.5 * tail.sigma and abs(mean.value - 0.04) < 3.5 * mean.sigma


def test_the_study_gives_up_its_overloaded_point(model):
    mm1 = model("mm1")
    mm1.run("-r$load==0.9 || $load==1.05", "**.lre-drift-patience=3e5", config="Study")
    steady, overloaded = mm1.results()
    assert overloaded.verdict == "drifting"
    assert_agrees(steady, waiting_tail(0.9))


def test_a_seed_stops_at_the_same_event_under_load(model):
    mm1 = model("mm1")
    options = ["lre-watch=waitingTime", "**.lre-levels=100ms"]
    quiet = last_event(mm1.run(*options))
    burn = [sys.executable, "-c", "while True: pass"]
    with started(burn), started(burn):
        assert last_event(mm1.run(*options, "lre-supervised=true", private=True)) == quiet


@pytest.mark.parametrize(
    ("name", "settings", "warmup"),
    [
        ("waitingTime", {"levels": "0..100ms step 20ms"}, "0s"),
        ("waitingTime", {"levels": "50ms", "method": "aac", "warmup": "10s"}, "100s"),
        ("waitingTime", {"min_probability": "0.05"}, "0s"),
        ("queueLength", {"levels": "0..8 step 2"}, "100s"),
    ],
)
def test_analyze_stop_early_gives_the_live_table(model, name, settings, warmup):
    mm1 = model("mm1")
    options = [f"**.lre-{key.replace('_', '-')}={value}" for key, value in settings.items()]
    mm1.run(f"**.{name}.result-recording-modes=vector,lre", f"warmup-period={warmup}", *options, *RECORD)
    (live,), (offline,) = (
        mm1.results(),
        analyze(mm1.files(".vec")[0], select=f"{name}:vector", stop_early=True, **settings),
    )
    assert live.verdict == "confident"
    assert_same_table(live, offline)


@on_every_toolchain
def test_hosts_pooled_without_statistic_recording(model):
    hosts = model("hosts")
    hosts.run(
        "**.delay.lre-levels=20ms,60ms",
        "**.replySize.lre-max-error=0.03",
        "**.stay=1s",
        "**.arrivalGap=0.3s",
        config="Pooled",
    )
    delay, size = hosts.results()
    assert (delay.module, delay.unit, size.unit) == ("Hosts.**", "s", "B")
    assert_agrees(delay, lambda x: np.exp(-x / 0.02))
    assert_agrees(size, lambda n: (1500 - n) / 1500)


@on_every_toolchain
def test_a_deleted_host_is_reported_and_holds_nothing_up(model):
    hosts = model("hosts")
    hosts.run(
        "lre-watch=delay", "*.numHosts=12", "**.maxVisitors=5", "**.stay=10s", "**.lre-levels=20ms", "**.lre-method=lre"
    )
    results = {result.module: result for result in hosts.results()}
    assert len(results) == 17
    assert all(results[f"Hosts.host[{index}].app"].verdict == "confident" for index in range(12))
    visitor = results["Hosts.visitor4.app"]
    assert (
        visitor.verdict == "not_confident" and visitor.samples > 50 and visitor.reason.endswith("module was deleted.")
    )
    assert hosts.scalars()["Hosts Hosts.visitor4.app.delay:lre:samples"] == visitor.samples


def test_endless_short_visits_do_not_keep_the_run_going(model):
    hosts = model("hosts")
    output = hosts.run("*.numHosts=2", "**.maxVisitors=-1", "**.lre-method=lre", config="EachHost")
    assert "pool the modules" in output
    assert [result.verdict for result in hosts.results()[:3]] == ["confident", "confident", "not_confident"]


def test_a_pool_of_hosts_equals_its_vectors(model):
    hosts = model("hosts")
    options = [
        "**.delay.result-recording-modes=vector",
        "**.lre-pool=modules",
        "**.lre-levels=60ms",
        "**.arrivalGap=1s",
    ]
    hosts.run("lre-watch=delay", "**.stay=3s", *options, *RECORD)
    (offline,) = analyze(hosts.files(".vec")[0], select="delay:vector", stop_early=True, pool="modules", levels="60ms")
    assert_same_table(*hosts.results(), offline)

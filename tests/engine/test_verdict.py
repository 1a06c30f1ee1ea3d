import numpy as np
import pytest

from benchmarks.coverage import OVERLOAD_LEVELS, outcome, overload_verdicts, run_to_stop, samples_needed
from benchmarks.processes import PROCESSES, gaussian, waiting_time
from benchmarks.tables import result_at_stop
from lre_bridge import Evaluator
from lre_bridge.engine.judging.schedule import ScheduledEvaluator
from tests.engine.naive import assert_counts_match, evaluate
from tests.support import mm1_waits


def exponential(n, seed=0):
    return np.random.default_rng(seed).exponential(size=n)


def test_auto_covers_where_the_papers_lre_does_not():
    """A small version of benchmarks/coverage.py."""
    outcomes = {"auto": [], "lre": []}
    for key in ["wait-0.7", "occupancy", "slow", "interleaved", "overfull"]:
        process = PROCESSES[key]
        x = process.level(0.1)
        cases = [{"levels": [x], "method": method} for method in outcomes]
        runs = [[outcome(result, process) for result in run_to_stop(process, seed, cases)] for seed in range(40)]
        for method, found in zip(outcomes, zip(*runs, strict=True), strict=True):
            outcomes[method] += [run.covered for run in found]
        assert np.median([auto.samples for auto, _ in runs]) < 1.6 * samples_needed(process, x, 0.05)
    assert np.mean(outcomes["auto"]) >= 0.91  # 2.6 standard errors below 95 %
    assert np.mean(outcomes["lre"]) < 0.7


def test_an_overloaded_queue_ends_as_drifting():
    assert {verdict for seed in range(20) for verdict in overload_verdicts(200_000, seed)} == {"drifting"}


@pytest.mark.parametrize("levels", [*([x] for x in OVERLOAD_LEVELS), [1e9], "auto"])
@pytest.mark.parametrize("method", ["auto", "lre", "aac", "batch"])
def test_drift_is_found_wherever_the_levels_lie(levels, method):
    evaluator = Evaluator(levels=levels, method=method)
    evaluator.update(mm1_waits(1.05, 200_000, seed=0))
    result = evaluator.result()
    assert (result.verdict, set(result.levels["status"]), evaluator.done) == ("drifting", {"pending"}, False)
    assert "growing" in result.reason


@pytest.mark.parametrize(
    "change", [lambda x, t: x + 0.2 * t, lambda x, t: (x - 1) * (1 + t), lambda x, t: x + (t > 0.8)]
)
def test_a_slow_growth_of_mean_or_spread_is_not_confident(change):
    assert evaluate(change(exponential(300_000), np.linspace(0, 1, 300_000)), levels=[0.5]).verdict != "confident"


@pytest.mark.parametrize("position", [0, 77_777])
def test_one_huge_value_does_not_hide_drift(position):
    values = mm1_waits(1.05, 100_000, seed=0)
    values[position] = 1e30
    assert evaluate(values, levels=[0]).verdict == "drifting"


def test_a_weak_growth_is_not_taken_for_a_transient():
    growth = np.linspace(0, 0.1, 100_000)  # nine standard errors
    verdicts = [evaluate(exponential(100_000, seed) + growth, levels=[1]).verdict for seed in range(30)]
    assert verdicts.count("confident") <= 1


@pytest.mark.parametrize("period", [1023, 1025, 2047])
def test_a_cycle_near_the_batch_length_is_no_drift(period):
    assert evaluate(np.arange(1_000_000) % period, levels=[500]).verdict == "confident"


def test_a_queue_at_load_one_ends_unconfident():
    for seed in range(5):
        [result] = run_to_stop(waiting_time(1.0), seed, [{"levels": [5], "drift_patience": 100_000}])
        assert result.verdict == "drifting"


@pytest.mark.parametrize("method", ["auto", "batch"])
@pytest.mark.parametrize("seed", range(3))
def test_a_tail_that_wanders_around_a_steady_mean_ends_unconfident(method, seed):
    clock = np.arange(1, 1_000_001)
    jitter = np.random.default_rng(seed).normal(size=len(clock)) * (1 + 0.3 * np.sin(8 * np.log(clock)))
    schedule = ScheduledEvaluator(Evaluator(levels=[2], method=method, max_error=0.01, drift_patience=100_000))
    schedule.update(jitter, stop_when_settled=True)
    assert (schedule.settled, result_at_stop(schedule).verdict) == (True, "drifting")


@pytest.mark.parametrize("method", ["auto", "batch"])
def test_many_stationary_levels_do_not_wander_by_chance(method):
    for seed in range(10):
        settings = {"levels": "0..30 step 0.1", "method": method, "max_error": 1e-3, "drift_patience": 50_000}
        schedule = ScheduledEvaluator(Evaluator(**settings))
        schedule.update(mm1_waits(0.7, 1_000_000, seed), stop_when_settled=True)
        assert not schedule.settled


def test_auto_refuses_while_it_cannot_tell():
    values, _ = gaussian("", {0.0: 0.8, 0.9999: 0.2}).sample(50_000, seed=0)
    assert evaluate(values, levels=[0], method="lre").levels["rel_error"][0] < 0.01
    assert evaluate(values, levels=[0]).verdict in ("not_confident", "drifting")


@pytest.mark.parametrize("length", [300, 5000, 60_000])
@pytest.mark.parametrize("method", ["auto", "aac", "batch"])
def test_a_transient_is_dropped_and_reported(length, method):
    values = exponential(400_000) + 5 * (np.arange(400_000) < length)
    result = evaluate(values, levels=[1, 5], warmup="auto", method=method)
    assert length <= result.discarded <= 2.2 * length + 500
    assert result.verdict == "confident"
    assert f"{result.discarded:,} samples were dropped" in " ".join(result.notes)
    assert_counts_match(result, values)


def test_stationary_data_lose_almost_nothing():
    keys = ["independent", "wait-0.7", "ar", "chain-3"]
    results = [evaluate(PROCESSES[key].sample(150_000, seed)[0], levels=[0.5]) for key in keys for seed in range(25)]
    assert sum(result.discarded > 0 for result in results) <= 3
    assert not any(result.verdict == "drifting" for result in results)


def test_a_level_never_exceeded_borrows_a_correlation_factor():
    settings = {"levels": [1000], "min_probability": 1e-4, "burst": 1, "min_samples": 0}
    [queue], [plain] = (run_to_stop(PROCESSES[key], 0, [settings]) for key in ("wait-0.7", "independent"))
    assert queue.verdict == plain.verdict == "below_floor"
    assert 38_000 <= plain.samples < 70_000  # 1.96² / 1e-4
    assert 10 < queue.samples / plain.samples < 60  # the true factor of this queue's far tail is about 30
    assert np.isnan(queue.levels["rel_error"][0])
    assert 0.5e-4 < queue.levels["ci_high"][0] < 1e-4
    assert "bursts of up to 1 sample;" in queue.reason
    assert f"{queue.maximum:.4g}" in queue.reason


@pytest.mark.parametrize("method", ["auto", "lre", "aac", "batch", "independent"])
@pytest.mark.parametrize(
    ("values", "levels", "statuses"),
    [
        (np.full(60_000, 0.1), [0, 0.1], ["confident", "below_floor"]),
        (0.1 + np.arange(60_000) * 1e-20, [0], ["confident"]),
        (exponential(60_000), [0, 1], ["confident", "confident"]),
        (np.random.default_rng(0).integers(0, 3, 60_000), [-1, 0, 1, 2], ["confident"] * 3 + ["below_floor"]),
        (np.arange(60_000) % 2, [0.5], ["confident"]),
        (np.arange(60_000) % 7, [3], ["confident"]),
    ],
    ids=["constant", "rounding", "always exceeded", "ties", "alternating", "periodic"],
)
def test_degenerate_data_hold_nothing_up(method, values, levels, statuses):
    result = evaluate(values, levels=levels, method=method, min_probability=1e-3, burst=10)
    assert (result.verdict, result.levels["status"].tolist()) == ("confident", statuses)
    assert not (result.levels["rel_error"] == 0).any()
    assert 0 <= result.levels["ci_low"].min() <= result.levels["ci_high"].max() <= 1


def test_every_level_must_hold_the_last_too():
    result = evaluate(exponential(50_000), levels=[1, 2, 6], method="lre")
    assert (result.verdict, result.limiting_level) == ("not_confident", 2)
    assert result.levels["status"].tolist() == ["confident", "confident", "pending"]


def test_large_sample_conditions():
    values = exponential(100_000)
    assert evaluate(values[:999], levels=[0.7], method="lre").verdict == "not_confident"
    assert evaluate(values[:1000], levels=[0.7], method="lre").verdict == "confident"
    assert evaluate(values, levels=[7.5], method="lre", max_error=0.5).verdict == "not_confident"  # under 100 hits
    assert evaluate(values, levels=[5.3], method="lre").verdict == "confident"
    assert evaluate(values, levels=[5.3], method="lre", strict=True).verdict == "not_confident"  # v - c is about 2.5
    bursts = np.tile(np.repeat([1, 0], [200, 312]), 20)
    assert [evaluate(bursts, levels=[0], method=m, max_error=0.5).verdict for m in ("lre", "aac")] == [
        "confident",
        "not_confident",
    ]


def test_both_tails_are_judged_on_the_rarer():
    values = exponential(30_000)
    assert evaluate(values, levels=[0.005]).verdict == "confident"
    assert evaluate(values, levels=[0.005], tail="both").verdict == "not_confident"


def test_a_budget_is_not_confidence():
    evaluator = Evaluator(levels=[9], max_samples=30_000)
    evaluator.update(exponential(50_000))
    result = evaluator.result()
    assert (evaluator.done, evaluator.confident, result.verdict, result.samples) == (
        True,
        False,
        "not_confident",
        30_000,
    )
    assert "max_samples" in result.reason


@pytest.mark.parametrize("values", [[], [np.nan]])
@pytest.mark.parametrize("levels", ["auto", [1]])
def test_no_samples(values, levels):
    result = evaluate(values, levels=levels)
    assert result.verdict == "no_samples"
    assert np.isnan(result.levels["p"]).all()


def test_the_forecast_is_near_the_need():
    process = PROCESSES["wait-0.7"]
    x = process.level(0.01)
    results = [evaluate(process.sample(400_000, seed)[0], levels=[x]) for seed in range(15)]
    assert np.median([result.samples_needed for result in results]) == pytest.approx(
        1.2 * samples_needed(process, x, 0.05), rel=0.25
    )
    assert "times as long" in results[0].reason
    lre = evaluate(process.sample(100_000, 0)[0], levels=[x], method="lre").to_frame().iloc[0]
    assert lre.samples_needed == pytest.approx((1 - lre.p) / (lre.p * 0.05**2) * (1 + lre.rho) / (1 - lre.rho), abs=1)


@pytest.mark.parametrize(
    "settings",
    [
        {"levels": [1, 6], "method": "lre", "max_error": 0.1},
        {"levels": [1, 6], "method": "aac", "max_error": 0.3},
        {"levels": [4], "max_error": 0.06},
        {"levels": [0.5, 99], "min_probability": 2e-3, "tail": "lower"},
        {"levels": [99], "min_probability": 1e-3, "method": "batch"},
        {"min_probability": 0.05, "method": "lre"},
    ],
)
def test_done_agrees_with_the_result_however_often_it_is_asked(settings):
    values, early = mm1_waits(0.5, 60_000, seed=7), {"min_samples": 0, "burst": 1}
    asked, checked, answers = Evaluator(**settings | early), Evaluator(**settings | early), set()
    for start in range(0, len(values), 61):
        asked.update(values[start : start + 61])
        checked.update(values[start : start + 61])
        verdict = checked.judgement().verdict
        assert (asked.confident, asked.done) == (verdict == "confident", verdict in ("confident", "below_floor"))
        answers.add(asked.done)
    assert answers == {False, True}


def test_the_scheduled_stop_does_not_depend_on_the_calls():
    values, results = mm1_waits(0.7, 400_000, seed=8), []
    values[::97] = np.nan
    for size in (333, 400_000):
        stream = ScheduledEvaluator(Evaluator(levels=[5], skip=2))
        for start in range(0, len(values), size):
            stream.update(values[start : start + size], stop_when_settled=True)
        results.append(result_at_stop(stream).to_dict())
    assert results[0] == results[1]
    assert (results[0]["verdict"], results[0]["samples"] < 150_000) == ("confident", True)


def test_a_settled_stream_counts_on_and_is_unsettled_by_drift():
    stream = ScheduledEvaluator(Evaluator(levels=[1], min_samples=0))
    stream.update(exponential(50_000))
    assert stream.settled
    assert 49_000 < result_at_stop(stream).samples <= 50_000
    stream.update(exponential(200_000) + np.arange(200_000) / 1000)
    assert (stream.settled, result_at_stop(stream).verdict) == (False, "drifting")

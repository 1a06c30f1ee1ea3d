"""What keeps a result from being sure and wrong: bursts, regimes, heavy tails, short data, and runs that cannot end."""

import numpy as np
import pytest

from benchmarks.coverage_bursts import is_falsely_below
from benchmarks.coverage_questions import LOSSY, with_losses
from benchmarks.processes import ALL_PROCESSES, BURSTY, general_service, occupancy, pareto, waiting_time
from benchmarks.tables import asking, result_at_stop, run_to_stop
from lre_bridge import Evaluator
from lre_bridge.engine.judging.schedule import ScheduledEvaluator
from tests.engine.naive import evaluate

RNG = np.random.default_rng


def test_a_bound_on_an_unseen_event_allows_for_bursts():
    process, floor = BURSTY["outages"]
    assert sum(is_falsely_below(process, floor, seed, burst=1) for seed in range(8)) >= 3
    assert not any(is_falsely_below(process, floor, seed) for seed in range(8))


def test_an_absent_event_ends_its_run_and_says_what_it_allowed_for():
    [result] = run_to_stop(ALL_PROCESSES["independent"], 0, [{"levels": [99], "min_probability": 1e-3}])
    assert (result.verdict, result.samples) == ("below_floor", pytest.approx(1.96**2 * 100 / 1e-3, rel=0.03))
    assert "bursts of up to 100 samples; lower the setting burst" in result.reason


@pytest.mark.parametrize(
    ("settings", "is_two_valued", "stop"),
    [
        ({}, False, 100_000),
        ({}, True, 300_000),
        ({"min_samples": 0}, True, 20_000),
        ({"min_samples": 50_000}, False, 50_000),
        ({"max_samples": 40_000}, False, 40_000),
        ({"method": "lre"}, False, 1000),
    ],
)
def test_a_run_that_we_stop_has_a_least_length(settings, is_two_valued, stop):
    values = RNG(0).random(400_000)
    values = values.round() if is_two_valued else values
    stream, polled = ScheduledEvaluator(Evaluator(levels=[0.5], **settings)), Evaluator(levels=[0.5], **settings)
    stream.update(values, stop_when_settled=True)
    while not polled.done:
        polled.update(values[polled.samples :][:1000])
    assert (result_at_stop(stream).verdict, polled.samples) == ("confident", stop)
    assert stop <= result_at_stop(stream).samples <= 1.02 * stop


def test_data_that_simply_end_need_no_least_length_and_say_what_they_could_not_see():
    result = evaluate(RNG(0).random(30_000), np.arange(30_000) / 100, levels=[0.5])
    assert result.verdict == "confident"
    assert "once in 30,000 samples, or 300 s of simulated time" in result.unseen


@pytest.mark.parametrize(
    ("process", "question"),
    [
        (ALL_PROCESSES["on-off"], "P(X > 0.5)"),
        (ALL_PROCESSES["pareto-1.5"], "P(X > 1)"),
        (general_service(pareto(2.5), 0.5), "mean(X)"),
    ],
    ids=["on/off", "queue", "mean"],
)
def test_an_infinite_variance_is_refused_and_ends_its_run(process, question):
    results = [run_to_stop(process, seed, [{"ask": question, "drift_patience": 300_000}])[0] for seed in range(10)]
    assert sum(result.verdict != "confident" and "infinite" in result.reason for result in results) >= 8


@pytest.mark.parametrize(
    ("key", "question"), [("pareto-2.5", "P(X > 1)"), ("held", "P(X > 2)"), ("lognormal", "mean(X)")]
)
def test_lighter_tails_are_not_refused(key, question):
    assert {run_to_stop(ALL_PROCESSES[key], seed, [{"ask": question}])[0].verdict for seed in range(5)} == {"confident"}


@pytest.mark.parametrize("count", [1, 2, 40, 999])
def test_short_data_show_the_observed_share_and_are_provisional(count):
    values = RNG(0).exponential(size=count)
    result = evaluate(values)
    assert result.levels["p"].tolist() == [(values > x).mean() for x in result.levels["x"]]
    assert result.levels["provisional"].all()
    assert result.estimate("mean").provisional
    assert (result.median, result.p99) == tuple(np.quantile(values, [0.5, 0.99], method="inverted_cdf"))
    assert len(result.course["mean"]) >= min(count, 20)


def test_intervals_of_short_correlated_data_hold():
    process, holds = ALL_PROCESSES["md1"], []
    for seed in range(60):
        levels = evaluate(process.sample(2000, seed)[0][-999:]).levels
        holds += [
            low <= process.tail(x) <= high
            for x, low, high in zip(levels["x"], levels["ci_low"], levels["ci_high"], strict=True)
        ]
    assert np.mean(holds) > 0.9


@pytest.mark.parametrize(("count", "weighting"), [(1, "samples"), (500, "samples"), (1, "time"), (30_000, "time")])
def test_a_constant_is_called_constant(count, weighting):
    result = evaluate(np.full(count, 0.005), np.arange(count), unit="s", weighting=weighting)
    assert result.is_constant
    assert "constant at 5 ms" in result.reason
    assert "times as long" not in result.reason


@pytest.mark.parametrize("method", ["auto", "lre"])
@pytest.mark.parametrize("large", [np.inf, -np.inf, 1e200, 1e6])
def test_infinity_drifts_like_any_large_value(method, large):
    is_lost = RNG(0).random(300_000) < np.linspace(0.005, 0.015, 300_000)
    assert evaluate(np.where(is_lost, large, RNG(1).random(300_000)), levels=[2], method=method).verdict == "drifting"


def test_early_losses_are_a_transient():
    is_lost = RNG(0).random(300_000) < np.where(np.arange(300_000) < 10_000, 0.5, 0.01)
    result = evaluate(np.where(is_lost, np.inf, RNG(1).random(300_000)), ask="loss(X)")
    assert 10_000 <= result.discarded <= 25_000
    assert result.estimate("loss").ci_low < 0.01 < result.estimate("loss").ci_high


@pytest.mark.parametrize("limit", [{"max_samples": 5000}, {"drift_patience": 5000}])
@pytest.mark.parametrize(("value", "more"), [(np.nan, {}), (1.0, {"weighting": "time"}), (1.0, {"warmup": "1s"})])
def test_a_stream_of_nan_or_of_time_standing_still_ends(limit, value, more):
    stream, polled = ScheduledEvaluator(Evaluator(**limit | more)), Evaluator(**limit | more)
    stream.update(np.full(9000, value), np.zeros(9000), stop_when_settled=True)
    polled.update(np.full(9000, value), np.zeros(9000))
    assert (stream.settled, polled.done, result_at_stop(stream).verdict) == (True, True, "no_samples")


def test_a_stream_that_turns_to_nan_for_good_ends():
    stream = ScheduledEvaluator(Evaluator(levels=[0.5], drift_patience=50_000))
    stream.update(np.append(RNG(0).random(5000), np.full(60_000, np.nan)), stop_when_settled=True)
    assert (stream.settled, result_at_stop(stream).verdict, result_at_stop(stream).nan_count) == (
        True,
        "not_confident",
        50_000,
    )


def test_a_results_settings_are_its_own():
    one, other = (evaluate([1.0], levels=[1, 2]) for _ in range(2))
    one.settings["levels"].append(3)
    assert other.settings["levels"] == evaluate([1.0], levels=[1, 2]).settings["levels"] == [1, 2]


def test_different_values_at_one_instant_are_not_constant():
    result = evaluate(np.array([1.0, 2.0]), np.zeros(2), weighting="time")
    assert (result.minimum, result.maximum, result.is_constant) == (1, 2, False)


def test_long_bursts_that_stand_out_from_noise_hold_a_run_up():
    def verdict(seed):
        rng = RNG(seed)
        lengths = np.column_stack([rng.geometric(1 / 500, 2000), 10 * (1 + rng.pareto(1.2, 2000))]).astype(int)
        is_on = np.repeat(np.tile([0, 1], 2000), np.minimum(lengths.ravel(), 20_000))[:1_000_000]
        return evaluate(rng.random(len(is_on)) < 0.01 + 0.4 * is_on, levels=[0.5], max_error=0.3).verdict

    assert [verdict(seed) for seed in range(10)].count("confident") <= 2


def test_a_bound_allows_for_longer_bursts_where_episodes_have_a_heavy_tail():
    def hits_allowed(key):
        values = ALL_PROCESSES[key].sample(2_000_000, seed=0)[0]
        return evaluate(values, levels=[1e9]).levels["ci_high"][0] * len(values)

    assert hits_allowed("pareto-2.5") > 3 * hits_allowed("wait-0.7")


def recorded(process, count, question, seeds=10, **settings):
    settings = asking(question, weighting=process.weighting, **settings)
    return [evaluate(*process.sample(count, seed), **settings) for seed in range(seeds)]


def count_confident(results):
    return sum(result.verdict == "confident" for result in results)


@pytest.mark.parametrize(
    ("process", "question"),
    [
        (ALL_PROCESSES["hidden-bursts"], "P(X > 1.5)"),
        (ALL_PROCESSES["hidden-fades"], "mean(X)"),
        (with_losses(ALL_PROCESSES["hidden-fades"]), "loss(X)"),
    ],
    ids=["values", "indicator", "lost samples"],
)
def test_heavy_bursts_are_seen_through_noise(process, question):
    assert count_confident(recorded(process, 300_000, question, max_error=0.3)) <= 1


def test_heavy_bursts_are_seen_through_noise_when_weighting_by_time():
    times = RNG(0).exponential(1e-3, 300_000).cumsum()
    streams = (ALL_PROCESSES["hidden-bursts"].sample(300_000, seed)[0] for seed in range(10))
    settings = asking("P(X > 1.5)", weighting="time", max_error=0.3)
    assert count_confident(evaluate(values, times, **settings) for values in streams) <= 2


def test_heavy_bursts_of_losses_do_not_hold_up_the_mean_of_the_delivered():
    streams = (with_losses(ALL_PROCESSES["hidden-fades"]).sample(300_000, seed)[0] for seed in range(3))
    assert count_confident(evaluate(values, ask="mean(X)", lost="drop") for values in streams) == 3


@pytest.mark.parametrize("is_timed", [False, True])
def test_episodes_do_not_depend_on_how_the_values_were_cut(is_timed):
    values = with_losses(ALL_PROCESSES["hidden-fades"]).sample(60_000, seed=0)[0]
    times, found = np.arange(60_000.0), []
    for starts in ([], np.sort(RNG(0).integers(60_000, size=50))):
        evaluator = Evaluator(levels=[1], weighting="time" if is_timed else "samples")
        for part in zip(np.split(values, starts), np.split(times, starts), strict=True):
            evaluator.update(*part)
        found.append(evaluator.counts().episodes)
    assert found[0][8:10].all()
    assert np.array_equal(*found)


@pytest.mark.parametrize("process", [waiting_time(0.8), occupancy(0.8)], ids=["wait", "length"])
def test_the_mean_of_a_plain_queue_is_not_taken_for_infinite_variance(process):
    assert count_confident(recorded(process, 300_000, "mean(X)", seeds=20)) >= 16
    short = recorded(process, 60_000, "mean(X)")
    assert not any("infinit" in result.reason for result in short)


def test_data_that_are_too_short_for_their_bursts_are_told_so():
    reasons = [result.reason for result in recorded(occupancy(0.8), 60_000, "mean(X)", max_error=0.2)]
    assert any(reason.startswith("The run is too short to tell how long its bursts can get; run") for reason in reasons)


def test_the_mean_of_a_recorded_queue_with_heavy_service_times_is_refused():
    assert count_confident(recorded(ALL_PROCESSES["pareto-2.5"], 300_000, "mean(X)")) <= 1


def test_an_interval_reaches_farther_on_the_side_of_the_bursts():
    for result in recorded(LOSSY["gilbert"], 600_000, "P(X > 4)", seeds=3, lost="drop"):
        estimate = result.estimates[0]
        assert estimate.ci_high - estimate.value > 1.2 * (estimate.value - estimate.ci_low)


def test_a_few_bursts_of_losses_lengthen_only_a_run_that_counts_them():
    cases = [asking(question, lost="drop", max_error=0.3) for question in ("P(X > 1)", "mean(X)")]
    late_or_lost, mean = np.median([[r.samples for r in run_to_stop(LOSSY["gilbert"], s, cases)] for s in range(5)], 0)
    assert late_or_lost > 2 * mean

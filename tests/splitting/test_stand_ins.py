"""The planner and the estimator against exact results, on compiled queues."""

import json
import math
import re
import shutil
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.stand_ins import (
    ROUTED,
    Flow,
    Network,
    Station,
    md1_delay,
    mm1_delay,
    mm1k_full,
    queues,
    run,
    split,
    tandem_delay,
)
from lre_bridge import Client
from lre_bridge.engine.remark import Remarks, remark
from lre_bridge.errors import InputError
from lre_bridge.results import Result
from lre_bridge.splitting.scheme import Scheme

pytestmark = pytest.mark.skipif(not shutil.which("c++"), reason="the stand-ins need a C++ compiler")
QUICK = {"max_error": 0.2, "copy_cost": 200}


def assert_near(estimate, exact):
    assert estimate.status == "confident"
    assert abs(math.log(estimate.value / exact)) <= 3.5 * estimate.rel_error


@pytest.mark.parametrize(
    ("network", "question", "exact", "guide"),
    [
        (queues(), "P(X > 69)", mm1_delay(69), "Net.first.jobs together with delay"),
        (queues(is_fixed=True), "P(X > 40)", md1_delay(40), "Net.first.jobs together with delay"),
        (
            queues(stations=2, has_unrelated=True),
            "P(X > 80)",
            tandem_delay(80),
            "Net.first.jobs + Net.second.jobs together with delay",
        ),
        (queues(0.8, capacity=86), "loss(X)", 9.263e-10, "Net.first.jobs"),
        (queues(0.8, capacity=86, watches_jobs=True), "P(X >= 86)", 9.263e-10, "jobs"),
    ],
)
def test_one_in_a_billion(network, question, exact, guide):
    result = run(network, 1, ask=question, lost="drops" * ("loss" in question), **QUICK)
    assert result.verdict == "confident", result.reason
    assert_near(result.estimates[0], exact)
    assert result.splitting["guide"] == guide
    assert result.splitting["gain"] > 1000
    assert 0 < result.splitting["pilot_retrials"] < result.splitting["retrials"]
    assert 0 < result.discarded < result.samples
    assert Result.from_dict(json.loads(json.dumps(result.to_dict(), allow_nan=False))).estimates == result.estimates


def test_queues_of_different_speeds_are_weighted_by_their_service_times():
    result = run(ROUTED, 1, ask="P(X > 35)", unit="s", **QUICK)
    assert result.splitting["guide"] == "Net.a.jobs + 0.25 × Net.b.jobs + 0.5 × Net.c.jobs together with delay"
    assert_near(result.estimates[0], ROUTED.delay_tail(35))


def test_parallel_paths_are_alternatives_and_are_not_added():
    network = Network([Station("left"), Station("right")], [Flow(0.7, (0,)), Flow(0.7, (1,))])
    evaluator = split(network, 1, ask="P(X > 40)", **QUICK)
    assert sorted(weights for _, *weights in evaluator.experiment.scheme.guide.sums) == [[0, 1], [1, 0]]
    assert_near(evaluator.result().estimates[0], mm1_delay(40))


def test_a_queue_is_found_behind_paths_of_very_different_lengths():
    """Which path a sample took says far more about its delay than any queue does."""
    flows = [Flow(0.2, (0,), latency=60), Flow(0.5, (0,)), Flow(0.3, (1,), latency=30)]
    network = Network([Station("trunk"), Station("side")], flows)
    result = run(network, 1, ask="P(X > 100)", unit="s", **QUICK)
    assert "Net.trunk.jobs" in result.splitting["guide"]
    assert_near(result.estimates[0], network.delay_tail(100))


@pytest.mark.slow
def test_intervals_hold():
    """Of 25 intervals at 95 %, fewer than 19 hold less than once in a thousand times."""
    estimates = [run(queues(), seed, ask="P(X > 35)", **QUICK).estimate("tail") for seed in range(25)]
    assert sum(one.ci_low <= mm1_delay(35) <= one.ci_high for one in estimates) >= 19
    assert np.mean([one.value for one in estimates]) == pytest.approx(mm1_delay(35), rel=0.12)


def test_a_whole_curve_ends_at_the_floor():
    result = run(queues(), 2, min_probability=1e-7, **QUICK)
    levels = result.levels
    assert result.verdict == "confident" and set(levels["status"]) == {"confident"}
    assert levels["p"][0] > 0.5 and levels["p"][-1] <= 1e-7 < levels["p"][-2]
    assert np.all(np.abs(np.log(levels["p"]) + 0.3 * levels["x"]) <= 4 * levels["rel_error"])
    assert result.quantile(1 - 1e-6).value == pytest.approx(46.05, rel=0.05)


def test_a_curve_ends_at_a_full_buffer():
    result = run(queues(0.8, capacity=40, watches_jobs=True), 2, **QUICK)
    assert result.verdict == "confident", result.reason
    assert result.levels["x"][-1] == 39
    assert result.levels["p"][-1] == pytest.approx(mm1k_full(40, 0.8), rel=0.6)


def test_a_guessed_unit_ends_the_run_at_once():
    result = run(queues(), 3, ask="P(X > 15B)", **QUICK)
    assert result.doubts == ("guessed_unit",) and result.verdict == "not_confident" and result.splitting is None


def test_a_doubt_from_outside_leaves_nothing_settled():
    evaluator = split(queues(), 3, ask="P(X > 30) < 1e-3", levels="10,20", **QUICK)
    sure, doubted = evaluator.result(), evaluator.result(Remarks(doubts=[remark("identical_runs")]), title="Delay")
    assert sure.passes_check and sure.is_final and "one jump" in sure.unseen
    assert (doubted.verdict, doubted.title, doubted.estimates[0].decision) == ("not_confident", "Delay", "undecided")
    assert set(doubted.levels["status"]) == {"pending"} and "identical" in doubted.reason
    assert doubted.estimates[0].value == sure.estimates[0].value


def test_given_levels_and_a_mean():
    result = run(queues(), 3, levels="10ms,40ms", ask="mean(X)", unit="ms", **QUICK)
    assert result.verdict == "confident" and list(result.levels["x"]) == [10, 40]
    assert result.levels["p"] == pytest.approx([mm1_delay(10), mm1_delay(40)], rel=0.6)
    assert_near(result.estimate("mean"), 1 / 0.3)


def test_quantiles():
    delay = run(queues(), 4, ask="quantile(X, 0.9999999)", copy_cost=200).estimate("quantile")
    assert_near(delay, math.log(1e7) / 0.3)
    assert delay.ci_low < delay.value < delay.ci_high < 1.1 * delay.value
    jobs = run(queues(watches_jobs=True), 4, ask="quantile(X, 0.999999)", copy_cost=200).estimate("quantile")
    assert jobs.status == "confident" and jobs.value.is_integer()
    assert jobs.ci_low <= 38 <= jobs.ci_high  # P(X > k) = 0.7^(k + 1)


@pytest.mark.parametrize(("question", "decision"), [("P(X > 69) < 1e-5", "below"), ("P(X > 46) < 1e-7", "above")])
def test_a_decision_comes_early(question, decision):
    result = run(queues(), 5, ask=question, copy_cost=200)
    assert (result.verdict, result.estimate("tail").decision) == ("decided", decision)
    assert result.passes_check == (decision == "below")
    assert result.splitting["retrials"] < 40_000


def test_the_floor_ends_the_search():
    result = run(queues(), 6, ask="P(X > 500)", min_probability=1e-6, **QUICK)
    assert result.verdict == "below_floor" and result.estimate("tail").ci_high < 1e-6


def test_the_default_floor_leaves_room_for_1e_12():
    assert_near(run(queues(0.5, watches_jobs=True), 7, ask="P(X >= 40)", **QUICK).estimate("tail"), 0.5**40)


def test_a_common_event_is_not_split():
    result = run(queues(), 8, ask="P(X < 1)")
    assert_near(result.estimate("tail"), 1 - mm1_delay(1))
    assert result.splitting["retrials"] == 0 and result.settings["tail"] == "lower"


def test_late_or_lost():
    result = run(queues(0.8, capacity=50), 9, ask="P(X > 1000)", lost="drops", **QUICK)
    assert_near(result.estimate("tail"), mm1k_full(50, 0.8))


def test_losses_come_with_a_warning_of_queues_outside_the_guide():
    result = run(queues(0.8, capacity=40, has_unrelated=True), 9, ask="loss(X)", lost="drops", **QUICK)
    assert_near(result.estimate("loss"), mm1k_full(40, 0.8))
    assert any("does not include Net.unrelated.jobs" in warning for warning in result.warnings)


def test_a_useless_guide_names_the_stage_and_a_better_guide():
    result = run(queues(has_unrelated=True), 10, guide=["Net.unrelated.jobs"], ask="P(X > 69)", **QUICK)
    assert result.verdict == "not_confident"
    assert "die out at stage" in result.reason and "--guide 'Net.first.jobs'" in result.reason
    assert result.warnings == ()
    assert result.splitting["pilot_retrials"] < 12_000 and result.splitting["retrials"] < 15_000
    # Plain runs of this queue need about 40 / p samples for a relative variance of 1.
    needed = float(re.search(r"without splitting would need about (\S+) samples", result.reason)[1])
    assert 0.02 < needed / (40 / mm1_delay(69) / 0.2**2) < 50


def test_a_guide_that_misses_most_ways_to_the_event_is_not_confident():
    """Its light trials agree on a quarter of the true value."""
    result = run(queues(stations=2), 11, guide=["Net.first.jobs"], ask="P(X > 80)", **QUICK)
    assert result.verdict == "not_confident"
    assert "--guide 'Net.first.jobs Net.second.jobs'" in result.reason


def test_an_impossible_event_ends():
    result = run(queues(capacity=20, watches_jobs=True), 12, ask="P(X > 30)", **QUICK)
    assert result.verdict == "not_confident" and "hardly got beyond 19" in result.reason


def test_an_overloaded_queue_is_never_copied():
    result = run(queues(1.05), 13, ask="P(X > 69)", drift_patience=200_000)
    assert result.verdict == "drifting" and result.splitting is None


def test_a_queue_that_collapses_is_no_flood_of_retrials():
    result = run(queues(collapse=45), 16, ask="P(X > 500)", **QUICK)
    assert result.verdict == "drifting" and "had not come back" in result.reason
    assert result.splitting["retrials"] < 50_000


def test_an_event_in_the_pilot_refutes_a_tiny_estimate():
    scheme = split(queues(), 17, task={"pilot": True}, ask="P(X > 69)", **QUICK).experiment.scheme
    assert 20 < scheme.extremes[0] < 60
    experiment = split(
        queues(), 18, task={"scheme": replace(scheme, extremes=(90.0,)).to_dict()}, ask="P(X > 69)", **QUICK
    )
    assert experiment.result().verdict == "not_confident"
    assert "one improbable jump" in experiment.result().reason


def test_a_flood_ends_the_run():
    scheme = split(queues(), 17, task={"pilot": True}, ask="P(X > 69)", **QUICK).experiment.scheme
    steep = replace(scheme, stages=tuple(stage._replace(factor=12) for stage in scheme.stages))
    result = run(queues(), 18, task={"scheme": steep.to_dict()}, ask="P(X > 69)", **QUICK)
    assert result.verdict == "not_confident" and "One excursion was stopped after" in result.reason


def test_the_budget_is_no_confidence():
    result = run(queues(), 14, ask="P(X > 69)", max_samples=600_000, copy_cost=200)
    assert result.verdict == "not_confident" and "budget" in result.reason
    assert result.samples < 900_000


def test_a_dearer_copy_is_made_later():
    cheap, dear = (split(queues(), 15, task={"pilot": True}, ask="P(X > 46)", copy_cost=cost) for cost in (50, 5000))
    first, other = cheap.experiment.scheme.stages[0], dear.experiment.scheme.stages[0]
    assert other.guide_up > first.guide_up + 5
    assert other.guide_up - other.guide_down > first.guide_up - first.guide_down
    scheme = dear.experiment.scheme
    assert Scheme.from_dict(json.loads(json.dumps(scheme.to_dict(), allow_nan=False))) == scheme


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"ask": "P(X > 9), P(X < 1)"}, "one tail"),
        ({"ask": "P(jitter(X) > 9)"}, "own values"),
        ({"skip": 2}, "skip"),
        ({"horizon": "finite"}, "long-run"),
    ],
)
def test_what_cannot_be_split_is_refused(settings, message):
    with pytest.raises(InputError, match=message):
        run(queues(), 0, **settings)


def test_a_python_client_cannot_be_split():
    with pytest.raises(InputError, match="only an OMNeT\\+\\+ simulation"), Client() as client:
        client.stream("delay", split=True).add(1.0)
        client.finish()

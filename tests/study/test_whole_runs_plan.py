"""The plan for whole runs, on runs drawn in Python."""

import numpy as np
import pytest

from lre_bridge import Evaluator, Settings
from lre_bridge.study.plan import ReplicationReport, ReplicationResult
from lre_bridge.study.whole_runs import WholeRunsPlan


def carry_out(draw, seed=0, width=2, **values):
    """`draw(rng)` gives the samples of one run, or None if the statistic does not exist in it."""
    plan, settings, issued = WholeRunsPlan(width), Settings(**values), 0

    def repetition(order):
        samples, findings = draw(np.random.default_rng([seed, order.number])), {}
        if samples is not None:
            evaluator = Evaluator(settings, **order.overrides["settings"] | order.overrides["streams"].get(".", {}))
            evaluator.update(samples)
            findings["."] = ReplicationResult(evaluator.result(), evaluator.counts(), settings, True)
        return ReplicationReport(findings, cause="sim-time-limit", duration=1.0, seed_set=order.number)

    while plan.orders:
        issued += len(plan.orders)
        plan.take([repetition(order) for order in plan.orders])
    return plan.results[0], issued


def test_auto_levels_reach_further_than_a_pilot_can_see():
    result, _ = carry_out(lambda rng: rng.exponential(1, 100), width=1, min_probability=2e-3, max_error=0.2)
    levels = result.levels
    assert (result.verdict, result.settings["levels"], len(levels["x"]) > 25) == ("confident", "auto", True)
    assert 2e-3 <= levels["p"][-1] < 2.5e-3
    assert np.all(np.abs(levels["p"] - np.exp(-levels["x"])) < 4 * levels["sigma"])


@pytest.mark.parametrize("tail", ["upper", "lower", "both"])
def test_auto_levels_of_whole_numbers_are_whole_numbers(tail):
    result, _ = carry_out(lambda rng: rng.binomial(12, 0.5, 2000), tail=tail, min_probability=0.01)
    expected = {"upper": range(9), "lower": range(2, 12), "both": range(2, 10)}[tail]
    assert result.verdict == "confident" and set(result.levels["x"]) <= set(range(-1, 13))
    assert len(set(result.levels["x"]) & set(expected)) >= 6


def test_a_random_effect_takes_about_the_repetitions_that_it_needs():
    """Each run's mean is lognormal with a coefficient of variation of 0.53, which needs 114 runs for 5 %."""
    outcomes = [
        carry_out(lambda rng: rng.lognormal(0, 0.5) + rng.normal(0, 0.1, 20), seed, ask="mean(X)") for seed in range(5)
    ]
    means = [result.estimate("mean") for result, _ in outcomes]
    assert sum(mean.ci_low < np.exp(0.125) < mean.ci_high for mean in means) >= 4
    assert 90 < np.mean([issued for _, issued in outcomes]) < 1.4 * 114


def test_a_run_without_the_statistic_counts_as_one_without_samples():
    result, issued = carry_out(lambda rng: rng.random(50) if rng.random() < 0.5 else None, width=4, levels=[0.5])
    assert (result.verdict, result.replications, result.samples < 50 * issued) == ("confident", issued, True)


def test_the_budget_is_that_of_the_pool_and_cuts_no_run_short():
    result, _ = carry_out(lambda rng: rng.random(300), width=1, levels=[0.5], max_error=1e-4, max_samples=5000)
    assert (result.verdict, result.samples) == ("not_confident", 5100)


def test_identical_runs_and_a_mean_of_zero_end():
    identical, issued = carry_out(lambda rng: np.random.default_rng(1).random(300), levels=[0.5])
    assert (identical.verdict, "identical" in identical.reason, issued) == ("not_confident", True, 10)
    assert carry_out(lambda rng: rng.normal(0, 1, 300), ask="mean(X)")[1] < 1000


def test_a_constant_ends_and_a_rare_outlier_is_not_missed_for_want_of_levels():
    constant, issued = carry_out(lambda rng: np.full(20_000, 0.25))
    assert (constant.is_constant, issued < 400) == (True, True)
    bursts, _ = carry_out(lambda rng: np.full(5000, 7.5 * (rng.random() < 0.2)), seed=1, width=1, max_error=0.2)
    assert bursts.verdict == "confident" and bursts.levels["p"][-1] == pytest.approx(0.2, abs=0.1)

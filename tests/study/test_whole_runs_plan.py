"""Studies of whole runs, on stand-in models."""

import numpy as np
import pytest
from scipy import stats

from benchmarks.coverage_odd_runs import constant_ratio_outcome, delivery
from benchmarks.replications import Model, carry_out, on_values


def of_samples(draw, seed=0, **keywords):
    """`draw(rng)` gives the samples of one run."""
    study = carry_out(Model(samples=lambda rng, variables: [(draw(rng), None)]), seed, **keywords)
    return study.results[0], study.runs


@pytest.mark.parametrize(("rarest", "runs"), [(0.05, 59), (0.1, 29), (0.5, 10)])
def test_plain_runs_stop_once_they_could_have_met_the_rarest_kind(rarest, runs):
    values = np.random.default_rng(0).normal(1, 0.05, 100)
    result = on_values(values, ask="mean(X)", rarest=rarest)
    low, high = stats.t.interval(0.95, runs - 1, values[:runs].mean(), stats.sem(values[:runs]))
    assert (result.verdict, result.replications) == ("confident", runs)
    assert 1 <= (result.average.ci_high - result.average.ci_low) / (high - low) <= 1.08


def test_skewed_runs_go_on_beyond_their_precision():
    values = np.resize([0.997] * 19 + [0.1], 10_000)
    result = on_values(values, ask="mean(X)")
    assert result.verdict == "confident" and result.replications > 28 + 25 * stats.skew(values) ** 2 - 20


def test_a_model_without_chance_is_not_run_59_times():
    study = carry_out(Model(lambda rng, variables: {"x": 0.123456789}, has_chance=False), 0, ask="mean(x) < 0.124")
    assert (study.results.passes_check, study.runs <= 10) == (True, True)


@pytest.mark.parametrize(
    ("bound", "rarest", "least", "most"), [(0.99, 0.05, 59, 59), (0.5, 0.05, 10, 10), (0.99, 0, 300, 700)]
)
def test_a_yes_about_a_share_needs_its_runs_or_a_proof(bound, rarest, least, most):
    result = on_values(delivery(0)(np.random.default_rng(0), 10_000), ask=f"mean(X) > {bound}", rarest=rarest)
    assert result.passes_check and least <= result.replications <= most


def test_a_count_that_was_zero_so_far_is_not_proven_to_be_low():
    drops = np.tile([0.0] * 14 + [100.0], 1000)
    assert on_values(drops, ask="mean(X) < 0.5").average.decision == "above"


def test_a_decision_goes_on_past_max_error_until_it_is_made_or_does_not_matter():
    values = np.random.default_rng(0).normal(1, 0.3, 10_000)
    decided, near = (on_values(values, ask=f"mean(X) < {bound}", tolerance=0.03) for bound in (1.05, 1))
    assert (decided.passes_check, decided.replications > 100) == (True, True)
    assert (near.verdict, near.average.decision, near.replications < 5000) == ("confident", "undecided", True)


def test_runs_without_a_hit_count_toward_a_decision():
    result, runs = of_samples(lambda rng: rng.random(100), ask="P(delay > 2) < 0.05")
    assert (result.passes_check, runs < 100) == (True, True)


def test_a_ratio_that_is_the_same_in_every_run_is_covered_despite_rounding():
    assert not any(map(constant_ratio_outcome, range(10)))


def test_auto_levels_reach_further_than_one_run_can_see():
    result, _ = of_samples(lambda rng: rng.exponential(1, 100), min_probability=2e-3, max_error=0.2)
    levels = result.levels
    assert (result.verdict, result.settings["levels"], len(levels["x"]) > 25) == ("confident", "auto", True)
    assert 1.5e-3 <= levels["p"][-1] < 2.5e-3
    assert np.all(np.abs(levels["p"] - np.exp(-levels["x"])) < 4 * levels["sigma"])


@pytest.mark.parametrize("tail", ["upper", "lower", "both"])
def test_auto_levels_of_whole_numbers_are_whole_numbers(tail):
    result, _ = of_samples(lambda rng: rng.binomial(12, 0.5, 2000), tail=tail, min_probability=0.01)
    expected = {"upper": range(9), "lower": range(2, 12), "both": range(2, 10)}[tail]
    assert result.verdict == "confident" and set(result.levels["x"]) <= set(range(-1, 13))
    assert len(set(result.levels["x"]) & set(expected)) >= 6


def test_a_random_effect_takes_about_the_repetitions_that_it_needs():
    """The runs have a coefficient of variation of 0.53, which needs 114 runs for 5 %, and a skewness that needs 105."""
    results = [on_values(np.random.default_rng(seed).lognormal(0, 0.5, 10_000), ask="mean(X)") for seed in range(9)]
    assert 100 < np.median([result.replications for result in results]) < 1.4 * 114


def test_a_run_without_samples_still_counts():
    result, runs = of_samples(lambda rng: rng.random(50 * (rng.random() < 0.5)), levels=[0.5])
    assert (result.verdict, result.replications, result.samples < 50 * runs) == ("confident", runs, True)


def test_the_budget_is_that_of_the_pool_and_cuts_no_run_short():
    result, _ = of_samples(lambda rng: rng.random(300), levels=[0.5], max_error=1e-4, max_samples=5000)
    assert (result.verdict, result.samples) == ("not_confident", 5100)


def test_a_mean_of_zero_and_a_constant_end():
    assert of_samples(lambda rng: rng.normal(0, 1, 30), ask="mean(delay)")[1] < 1000
    constant, runs = of_samples(lambda rng: np.full(20_000, 0.25))
    assert (constant.is_constant, runs < 400) == (True, True)


def test_a_rare_outlier_is_not_missed_for_want_of_levels():
    bursts, _ = of_samples(lambda rng: np.full(5000, 7.5 * (rng.random() < 0.2)), seed=1, max_error=0.2)
    assert bursts.verdict == "confident" and bursts.levels["p"][-1] == pytest.approx(0.2, abs=0.1)

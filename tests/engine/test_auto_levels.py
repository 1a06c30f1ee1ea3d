import numpy as np
import pytest

from benchmarks.coverage import stop_outcomes
from benchmarks.processes import PROCESSES
from lre_bridge import Evaluator, InputError
from tests.engine.naive import assert_counts_match, evaluate
from tests.support import mm1_waits


def exponential(n, seed=0):
    return np.random.default_rng(seed).exponential(size=n)


@pytest.mark.parametrize("tail", ["upper", "lower", "both"])
@pytest.mark.parametrize("inclusive", [False, True])
@pytest.mark.parametrize("weighting", ["samples", "time"])
def test_levels_found_late_are_counted_from_the_first_sample(tail, inclusive, weighting):
    values = mm1_waits(0.7, 60_001, seed=1) - 0.4 * (exponential(60_001) > 3) * exponential(60_001, seed=2)
    times = np.cumsum(exponential(60_001, seed=3))
    result = evaluate(values, times, tail=tail, inclusive=inclusive, weighting=weighting, method="aac", level_count=5)
    assert_counts_match(result, *((values[:-1], np.diff(times)) if weighting == "time" else (values,)))
    assert (np.diff(result.levels["x"]) > 0).all()
    assert result.levels["x"][np.isfinite(result.levels["point_mass"])].tolist() == [0]


@pytest.mark.parametrize("method", ["auto", "lre", "aac", "batch", "independent"])
def test_the_curve_follows_the_prescribed_probabilities(method):
    result = evaluate(exponential(700_000), method=method, max_probability=0.1, level_count=10)
    assert result.verdict == "confident"
    np.testing.assert_allclose(result.levels["p"], np.geomspace(0.1, 1e-3, 11), rtol=0.06)


def test_lower_and_both_tails():
    values = np.random.default_rng(0).normal(size=700_000)
    lower, both = (evaluate(values, tail=tail) for tail in ("lower", "both"))
    assert (lower.verdict, both.verdict) == ("confident", "confident")
    assert lower.levels["x"][0] == pytest.approx(-3.09, abs=0.05)
    assert both.levels["x"][[0, -1]] == pytest.approx([-3.09, 3.09], abs=0.05)


def test_a_window_has_more_levels_and_a_smaller_error():
    values, settings = exponential(3_000_000), {"level_count": 6, "windows": "0.1..0.01 count 20 error 0.01"}
    assert evaluate(values[:700_000], level_count=6).verdict == "confident"
    assert evaluate(values[:700_000], **settings).verdict == "not_confident"
    result = evaluate(values, **settings)
    inside = result.to_frame().query("0.0095 < p < 0.105")
    assert (result.verdict, len(inside), inside.rel_error.max() <= 0.01) == ("confident", 21, True)


def test_short_data_get_the_posterior_and_are_never_confident():
    result = evaluate(exponential(200), method="lre", max_error=1, min_probability=0.3)
    assert (result.small_sample, result.verdict, set(result.levels["status"])) == (True, "not_confident", {"pending"})
    assert "Small sample" in " ".join(result.notes)
    assert np.isfinite(result.levels["rel_error"]).all()


def test_the_curve_says_where_it_stops_being_reliable():
    result = evaluate(exponential(60_000))
    reliable = result.to_frame().query("status == 'confident'").p.min()
    assert (result.verdict, 0.005 < reliable < 0.02) == ("not_confident", True)
    assert any(note.startswith("The curve is reliable down to") for note in result.notes)


def test_extend_goes_as_deep_as_the_data_allow():
    result = evaluate(exponential(5_000_000), extend=True)
    assert (result.verdict, set(result.levels["status"])) == ("confident", {"confident"})
    assert 0.7e-4 < result.levels["p"][-1] < 2e-4  # 400 hits and a margin


@pytest.mark.parametrize("length", [500, 30_000])
def test_a_transient_does_not_misplace_the_levels(length):
    values = exponential(1_200_000) + np.maximum(length - np.arange(1_200_000), 0)
    result = evaluate(values, level_count=12)
    assert (result.verdict, result.discarded >= length) == ("confident", True)
    np.testing.assert_allclose(result.levels["p"], np.geomspace(1, 1e-3, 13), rtol=0.2)
    assert_counts_match(result, values)


def test_drift_cannot_multiply_the_levels():
    values = np.arange(1_500_000.0) + exponential(1_500_000) * 9
    evaluator = Evaluator(method="aac", level_count=5)
    evaluator.update(values)
    assert (evaluator.result().verdict, evaluator.nbytes < 250_000) == ("drifting", True)
    assert_counts_match(evaluator.result(), values)


@pytest.mark.parametrize("tail", ["upper", "lower", "both"])
@pytest.mark.parametrize(
    "values",
    [
        np.full(300_000, 2.5),
        np.full(300_000, np.inf),
        exponential(300_000) > 2,
        np.where(exponential(300_000) > 2, np.inf, exponential(300_000, seed=1)),
        np.minimum(exponential(300_000), 3),
    ],
    ids=["constant", "infinite", "two values", "some infinite", "capped"],
)
def test_awkward_distributions_end(values, tail):
    evaluator = Evaluator(min_probability=0.01, tail=tail)
    evaluator.update(values)
    assert evaluator.done
    assert_counts_match(evaluator.result(), values)


def test_the_deepest_level_is_covered_although_the_data_chose_it():
    runs = [stop_outcomes("wait-0.5", [{"min_probability": 0.05}], seed)[0] for seed in range(100)]
    assert np.mean([run.covered for run in runs]) >= 0.89  # 2.7 standard errors below 95 %


def test_quantile_intervals_hold():
    process = PROCESSES["wait-0.5"]
    found = [evaluate(process.sample(100_000, seed)[0], min_probability=0.01).quantile(0.99) for seed in range(40)]
    assert sum(low <= process.level(0.01) <= high for _, low, high in found) >= 36
    assert np.mean([value for value, _, _ in found]) == pytest.approx(process.level(0.01), rel=0.015)
    assert max(high - low for _, low, high in found) < 3


@pytest.mark.parametrize("tail", ["upper", "lower"])
def test_a_quantile_is_no_finer_than_the_grid(tail):
    result = evaluate(exponential(500_000), levels="0..6 step 2", tail=tail)
    assert result.quantile(0.99) == (pytest.approx(4.605, abs=0.05), 4, 6)
    assert result.quantile(0.99999) == pytest.approx((np.nan, 6, np.inf), nan_ok=True)
    with pytest.raises(InputError, match="between 0 and 1"):
        result.quantile(99)


def test_the_quantile_of_discrete_data_is_a_point():
    values = np.random.default_rng(0).geometric(0.5, 500_000)
    assert evaluate(values).quantile(0.9) == (4, 4, 4)

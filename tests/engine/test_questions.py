import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.coverage_questions import decision_outcome, ideal_width, mean_outcomes, quantile_outcomes
from benchmarks.processes import PROCESSES
from benchmarks.tables import result_at_stop
from lre_bridge import Evaluator, InputError, Result, Results, Settings
from lre_bridge.engine.distributions import student_quantile
from lre_bridge.engine.judging.schedule import ScheduledEvaluator
from lre_bridge.engine.statistic import Statistic
from tests.engine.naive import evaluate, pooled_in_steady_state
from tests.support import mm1_waits

RNG = np.random.default_rng


def to_the_stop(values, **settings):
    stream = ScheduledEvaluator(Evaluator(**settings))
    stream.update(values, stop_when_settled=True)
    assert stream.settled
    return result_at_stop(stream)


def saved(result):
    return Result.from_dict(json.loads(json.dumps(result.to_dict(), allow_nan=False)))


@pytest.mark.parametrize("relation", [">", ">=", "<", "<="])
def test_each_relation_counts_what_it_says(relation):
    values = RNG(0).integers(0, 5, 30_000) / 1000
    holds = {">": np.greater, ">=": np.greater_equal, "<": np.less, "<=": np.less_equal}[relation]
    result = evaluate(values, ask=f"P(X {relation} 2ms)", unit="s")
    assert (result.verdict, result.estimate("tail", "2ms").value) == ("confident", holds(values, 0.002).mean())


def test_an_asked_tail_equals_that_level():
    values = mm1_waits(0.7, 200_000, seed=1)
    estimate, level = evaluate(values, ask="P(X > 5)").estimate("tail"), evaluate(values, levels=[5]).to_frame().iloc[0]
    assert (estimate.value, estimate.sigma, estimate.ci_low) == (level.p, level.sigma, level.ci_low)


def test_only_what_is_asked_or_given_holds_a_run_up():
    values = RNG(0).exponential(size=50_000)
    assert [
        evaluate(values, **more).verdict for more in ({"ask": "mean(X)"}, {"ask": "mean(X)", "levels": [9]}, {})
    ] == [
        "confident",
        "not_confident",
        "not_confident",
    ]
    assert evaluate(values, ask="mean(X), P(X > 9)").limiting_estimate.kind == "tail"


def test_every_result_has_a_mean_with_an_interval():
    values = RNG(0).exponential(size=100_000)
    mean = saved(evaluate(values, levels=[1], method="lre")).estimate("mean")
    assert (mean.value, mean.asked) == (pytest.approx(values.mean()), False)
    assert mean.sigma == pytest.approx(values.std() / np.sqrt(len(values)), rel=0.3)
    assert mean.ci_low < 1 < mean.ci_high
    with pytest.raises(InputError, match="This result has: mean"):
        evaluate(values).estimate("quantile", 0.5)


def test_the_mean_of_a_state_is_weighted_by_time():
    lengths, times = PROCESSES["occupancy"].sample(400_000, seed=0)
    mean = evaluate(lengths, times, ask="mean(X)", weighting="time", warmup=0).estimate("mean")
    assert mean.value == pytest.approx(np.average(lengths[:-1], weights=np.diff(times)))
    assert mean.ci_low < 0.7 / 0.3 < mean.ci_high


def test_means_and_quantiles_cover_at_the_stop():
    """A small version of benchmarks/coverage.py. The bounds lie 2.6 standard errors below 95 %."""
    means = [mean_outcomes(key, seed)[0][0] for key in ("wait-0.7", "overfull") for seed in range(25)]
    assert np.mean(means) >= 0.87
    covered, widths, samples = np.array([quantile_outcomes("independent", seed) for seed in range(30)]).T
    assert covered.mean() >= 0.89
    for q, found, count in zip((0.5, 0.99, 0.999), widths, samples, strict=True):
        assert np.median(found / ideal_width(PROCESSES["independent"], q, count)) < 1.3


@pytest.mark.parametrize("values", [RNG(0).normal(size=400_000), np.zeros(400_000)], ids=["noise", "zeros"])
def test_a_mean_of_zero_ends_without_confidence(values):
    result = to_the_stop(values, ask="mean(X)")
    assert (result.verdict, result.passes_check) == ("below_floor", False)
    assert result.estimate("mean").ci_low <= 0 <= result.estimate("mean").ci_high < 0.02


def test_a_small_mean_of_rare_events_is_not_taken_for_zero():
    assert evaluate(RNG(0).random(400_000) < 1e-4, ask="mean(X)").verdict == "not_confident"


@settings(max_examples=40, deadline=None, derandomize=True)
@given(
    st.lists(st.floats(-1e9, 1e9) | st.sampled_from([0.0, 1.0, np.inf]), min_size=1, max_size=300),
    st.floats(0.001, 0.999),
)
def test_short_data_get_the_empirical_quantile(values, q):
    found = evaluate(np.array(values), quantiles=[q], levels=[1]).quantile(q)
    rank = int(np.ceil(q * len(values) * (1 - 1e-12)))
    assert found.value == sorted(values)[rank - 1]
    assert found.ci_low <= found.value <= found.ci_high


def test_a_quantile_at_the_edge_of_short_data_has_a_one_sided_interval():
    found = saved(evaluate(RNG(0).exponential(size=300), ask="quantile(X, 0.99)")).estimate("quantile", 0.99)
    assert (found.ci_low < found.value < found.ci_high == np.inf, found.provisional) == (True, True)


@pytest.mark.parametrize("scale, offset", [(1, 0), (1e-9, 0), (1e-3, 1000), (-1, 0.7)])
def test_long_data_get_the_empirical_quantile_to_well_within_its_error(scale, offset):
    values = offset + scale * RNG(0).exponential(size=300_000)
    result = evaluate(values, cuts=[1, 77_777], quantiles=[0.01, 0.5, 0.999], warmup=0)
    for q in result.settings["quantiles"]:
        found = result.estimate("quantile", q)
        assert abs(found.value - np.quantile(values, q)) < found.sigma / 2
    assert result.estimates == evaluate(values, quantiles=[0.01, 0.5, 0.999], warmup=0).estimates


def test_a_quantile_on_a_point_mass_is_that_point():
    values = np.where(RNG(0).random(200_000) < 0.3, 1.2345, RNG(1).exponential(2, 200_000))
    for data, q, point in [(values, 0.5, 1.2345), (mm1_waits(0.5, 200_000, 0), 0.3, 0), (np.floor(values), 0.9, 3)]:
        found = to_the_stop(data, ask=f"quantile(X, {q})").estimate("quantile")
        assert (found.value, found.ci_low, found.ci_high, found.status) == (point, point, point, "confident")


def test_a_quantile_between_two_point_masses_ends_with_both():
    result = to_the_stop(RNG(0).integers(1, 3, 1_000_000), ask="quantile(X, 0.5)")
    assert (result.verdict, *result.quantile(0.5)[1:]) == ("below_floor", 1, 2)


def test_a_lost_sample_exceeds_every_level_and_leaves_the_mean_alone():
    delays = RNG(0).exponential(size=400_000)
    values = np.where(RNG(1).random(len(delays)) < 0.02, np.inf, delays)
    result = saved(evaluate(values, ask="loss(X), P(X > 3), quantile(X, 0.99), quantile(X, 0.9)", warmup=0))
    assert (result.verdict, result.lost) == ("confident", np.isinf(values).sum())
    assert [one.value for one in result.estimates[:3]] == [np.isinf(values).mean(), (values > 3).mean(), np.inf]
    assert result.estimate("quantile", 0.9).value == pytest.approx(np.quantile(values, 0.9, method="lower"), rel=1e-3)
    delivered = values[np.isfinite(values)]
    assert (result.mean, result.maximum) == pytest.approx((delivered.mean(), delivered.max()))


def test_an_infinite_mean_is_saved_as_such_and_ends_its_run():
    result = saved(to_the_stop(np.tile([1.0, 2.0, np.inf], 100_000), ask="mean(X)"))
    assert (result.verdict, result.mean, result.maximum, result.estimate("mean").value) == (
        "not_confident",
        *[np.inf] * 3,
    )
    assert "loss()" in result.reason


@pytest.mark.parametrize(
    ("question", "verdict", "decision", "passes"),
    [
        ("P(X > 9) < 1e-2", "decided", "below", True),
        ("P(X > 9) > 1e-2", "decided", "below", False),
        ("P(X > 99) < 1e-2", "decided", "below", True),
        ("P(X > 1) < 0.1", "confident", "above", False),
        ("mean(X) < 1000ms", "confident", "undecided", False),
        ("quantile(X, 0.5) > 500ms", "confident", "above", True),
    ],
)
def test_decisions(question, verdict, decision, passes):
    result = saved(to_the_stop(RNG(0).exponential(size=200_000), ask=question, unit="s"))
    assert (result.verdict, result.estimates[0].decision, result.passes_check) == (verdict, decision, passes)


def test_looking_often_does_not_inflate_the_error_of_a_decision():
    assert sum(decision_outcome("independent", 1.2e-3, 1e-3, seed)[0] for seed in range(30)) <= 1


def test_a_decision_on_an_unseen_event_obeys_burst():
    values = RNG(0).random(2_000_000)
    short, long = (to_the_stop(values, ask="P(X > 2) < 1e-3", burst=burst).samples for burst in (20, 200))
    assert long / short == pytest.approx(10, rel=0.05)
    assert long > 3 * 200 / 1e-3


def test_pooled_runs_answer_as_their_samples_together():
    runs = [mm1_waits(0.7, 60_000 * k, k) for k in (1, 2, 3)]
    asked = Settings(ask="quantile(X, 0.99), P(X >= 4)", levels=[1], warmup=0)
    result, values = pooled_in_steady_state(runs, asked), np.concatenate(runs)
    expected = [np.quantile(values, 0.99), (values >= 4).mean(), values.mean()]
    assert [one.value for one in result.estimates] == pytest.approx(expected, rel=1e-3)
    alone = evaluate(values, settings=asked)
    assert [one.sigma for one in result.estimates] == pytest.approx([one.sigma for one in alone.estimates], rel=0.35)


def test_estimates_frame_has_a_row_for_each_estimate():
    result = evaluate([1.0, 2.0, 4.0], ask="P(X > 1) < 0.5", statistic=Statistic(name="d", itervars={"load": "0.5"}))
    frame = Results([result, result]).estimates_frame()
    assert (
        frame[["name", "load", "kind", "status"]].values.tolist()
        == [["d", "0.5", "tail", "pending"], ["d", "0.5", "mean", "pending"]] * 2
    )


@pytest.mark.parametrize("freedom", [1, 2, 4])
def test_the_closed_forms_of_students_quantile(freedom):
    from scipy import stats

    assert student_quantile(freedom, 0.99) == pytest.approx(stats.t.ppf(0.995, freedom), rel=1e-9)


@pytest.mark.parametrize("q", [0.001, 0.999])
def test_a_quantile_near_the_end_of_bounded_values_is_settled(q):
    result = to_the_stop(1 + RNG(0).random(400_000), ask=f"quantile(X, {q})")
    assert result.verdict == "confident"
    assert 1 + q - 5e-4 < result.quantile(q).ci_low < 1 + q < result.quantile(q).ci_high < 1 + q + 5e-4

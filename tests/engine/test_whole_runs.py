import numpy as np
import pytest
from scipy import stats

from benchmarks.coverage_whole_runs import SCENARIOS, pooled, stop_outcome, summed
from lre_bridge import Evaluator, SettingError, Settings
from lre_bridge.engine.pooling.comparisons import compare
from lre_bridge.engine.pooling.scalars import evaluate_scalars
from lre_bridge.engine.pooling.whole_runs import pool_whole_runs
from lre_bridge.engine.statistic import Statistic
from tests.engine.naive import evaluate

RNG = np.random.default_rng


def whole_runs(runs, **settings):
    settings, counts = Settings(**{"horizon": "finite", "levels": [1]} | settings), []
    for values in runs:
        evaluator = Evaluator(settings)
        evaluator.update(values)
        counts.append(evaluator.counts())
    return pool_whole_runs(counts, settings, Statistic())


def scalars(values, system="a", ask="mean(X)", **more):
    return evaluate_scalars(values, Settings(ask=ask), Statistic(itervars={"system": f'"{system}"'}), **more)


def test_the_estimate_is_total_over_total_with_the_ratio_estimators_error():
    runs = [run[~np.isnan(run)] for run in SCENARIOS["lengths"].runs(RNG(0), 200)] + [np.empty(0)]
    result, values = whole_runs(runs, ask="mean(X), P(X > 2), quantile(X, 0.9)"), np.concatenate(runs)
    assert (result.horizon, result.replications, result.discarded) == ("finite", 201, 0)
    assert result.estimate("quantile").value == pytest.approx(np.quantile(values, 0.9), rel=2e-3)
    lengths = np.array([len(run) for run in runs])
    for kind, totals in [("mean", [run.sum() for run in runs]), ("tail", [(run > 2).sum() for run in runs])]:
        value = np.sum(totals) / lengths.sum()
        textbook = np.std(totals - value * lengths, ddof=1) / np.sqrt(len(runs)) / lengths.mean()
        assert result.estimate(kind).value == pytest.approx(value)
        assert textbook < result.estimate(kind).sigma < 1.1 * textbook


@pytest.mark.parametrize(("question", "ask"), [("tail at 0.1", "P(X > 2)"), ("mean", "mean(X)")])
def test_the_benchmarks_shortcut_gives_what_evaluators_give(question, ask):
    runs = SCENARIOS["effect"].runs(RNG(0), 30)
    quick, slow = pooled(summed(runs, 2.0), question, 2.0).estimates[0], whole_runs(runs, ask=ask).estimates[0]
    assert (quick.value, quick.ci_low, quick.ci_high) == pytest.approx((slow.value, slow.ci_low, slow.ci_high))


def test_intervals_cover_at_the_stop():
    """A small version of benchmarks/coverage.py. The bound lies 2.6 standard errors below 95 %."""
    cases = [("effect", "mean"), ("bad-start", "tail at 0.1"), ("lengths", "ratio")]
    assert np.mean([stop_outcome(*case, seed)[0] for case in cases for seed in range(40)]) >= 0.9


@pytest.mark.parametrize(
    ("count", "verdict", "has_interval"),
    [(1, "not_confident", False), (2, "not_confident", True), (9, "not_confident", True), (10, "confident", True)],
)
def test_an_interval_from_two_repetitions_and_confidence_from_ten(count, verdict, has_interval):
    result = whole_runs(RNG(0).exponential(size=(count, 5000)), ask="mean(X)")
    assert (result.verdict, np.isfinite(result.estimate("mean").ci_high)) == (verdict, has_interval)
    assert result.repetitions_needed == 10


def test_a_bad_start_is_part_of_a_whole_run_and_named_in_steady_state():
    runs = RNG(0).exponential(size=(10, 60_000)) + 10 * (np.arange(60_000) < 6000)
    whole, steady = whole_runs(runs, ask="P(X > 5)").estimate("tail"), evaluate(runs[0], ask="P(X > 5)")
    assert whole.ci_low < 0.1 + 0.9 * np.exp(-5) < whole.ci_high
    assert steady.estimate("tail").value < 0.01
    assert steady.whole_run[0]["value"] == (runs[0] > 5).mean()
    assert f"{(runs[0] > 5).mean():.3f}" in steady.warnings[0]
    assert "--horizon finite" in steady.warnings[0]


def test_the_last_value_of_a_state_holds_until_the_run_ends():
    evaluator = Evaluator(levels=[0], weighting="time", horizon="finite")
    evaluator.update([0, 1], [0, 4])
    evaluator.end_at(10)
    assert (evaluator.result().mean, evaluator.result().nan_count) == (0.6, 0)


@pytest.mark.parametrize(
    "runs", [RNG(0).random((6, 20))[[0, 1, 2, 3, 4, 5, 0] * 2], [[0, 1, 1, 2]] * 12], ids=["some", "all"]
)
def test_identical_repetitions_are_caught(runs):
    result = whole_runs(runs, ask="mean(X)", levels=[-1], burst=1)
    assert (result.verdict, "identical" in result.reason) == ("not_confident", True)


def test_short_runs_that_are_equal_by_chance_are_not_identical():
    assert whole_runs(RNG(0).integers(0, 2, (300, 3)), levels=[0]).verdict == "confident"


def test_questions_about_scalars():
    values, sent = RNG(0).lognormal(0, 0.2, 500), RNG(1).integers(5, 9, 500)
    values[7] = np.nan
    result = scalars(values, ask="mean(X), P(X > 1), quantile(X, 0.5), ratio(a, b)", denominators=sent)
    known = np.delete(values, 7)
    expected = [known.mean(), (known > 1).mean(), np.median(known), known.sum() / np.delete(sent, 7).sum()]
    assert [one.value for one in result.estimates] == pytest.approx(expected)
    assert (result.verdict, result.samples, result.replications, result.is_scalar) == ("confident", 499, 500, True)
    textbook = stats.t.interval(0.95, 498, known.mean(), stats.sem(known))
    assert np.ptp(textbook) < result.estimate("mean").ci_high - result.estimate("mean").ci_low < 1.08 * np.ptp(textbook)


def test_a_scalar_that_never_varies():
    assert (scalars([100] * 10).verdict, scalars([np.pi] * 10).verdict) == ("confident", "not_confident")
    assert scalars([0] * 10).verdict == "below_floor"


def test_no_loss_in_a_few_short_runs_shows_no_high_delivery_ratio():
    few, many = (scalars([sent] * 10, ask="ratio(a, b) > 0.999", denominators=[sent] * 10) for sent in (100, 10**6))
    assert (few.verdict, few.estimate("ratio").decision, few.repetitions_needed > 3000) == (
        "not_confident",
        "undecided",
        True,
    )
    assert (many.verdict, many.passes_check) == ("decided", True)
    assert 0.999 < many.estimate("ratio").ci_low < many.estimate("ratio").ci_high == 1


def test_paired_comparison_equals_the_paired_t_test():
    common, noise = RNG(0).normal(10, 1, 40), RNG(1).normal(0.05, 0.05, 40)
    order = RNG(2).permutation(40)
    results = [scalars(common, seeds=range(40)), scalars((common + noise)[order], "b", seeds=order.tolist())]
    base, other = compare(results, "system=a")
    [found], textbook = other.comparisons, stats.t.interval(0.95, 39, noise.mean(), stats.sem(noise))
    assert (base.comparisons, found.paired, found.differs) == ((), True, True)
    assert found.difference[1:] == pytest.approx(textbook, abs=0.04 * np.ptp(textbook))
    assert found.ratio.ci_low < 1.005 < found.ratio.ci_high
    assert type(other).from_dict(other.to_dict()).comparisons == other.comparisons

    [unpaired] = compare([scalars(common), scalars(common + noise, "b")], "system=a")[1].comparisons
    assert (unpaired.paired, unpaired.differs) == (False, False)
    assert np.ptp(unpaired.difference[1:]) == pytest.approx(2 * 2.02 * np.sqrt(2) * stats.sem(common), rel=0.1)


@pytest.mark.parametrize(
    ("baseline", "words"), [("load=1", "these runs have: system"), ("system=c", 'values are: "a", "b"')]
)
def test_a_baseline_that_no_run_has_is_refused(baseline, words):
    with pytest.raises(SettingError, match=words):
        compare([scalars([1, 2]), scalars([2, 3], "b")], baseline)

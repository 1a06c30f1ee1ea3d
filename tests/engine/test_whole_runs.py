import numpy as np
import pytest

from lre_bridge import Evaluator, Settings
from lre_bridge.engine.counting.batch_table import COUNT
from lre_bridge.engine.counting.tally import HITS, Stretches, TallyCounter
from lre_bridge.engine.pooling.identical import identical_whole_runs
from lre_bridge.engine.pooling.whole_runs import counts_of_runs, stack
from lre_bridge.engine.remark import Remarks
from lre_bridge.engine.statistic import Statistic
from lre_bridge.engine.whole_run import WholeRunCounter, edges_of
from lre_bridge.results import result_of
from tests.engine.naive import evaluate

RNG = np.random.default_rng


def whole_runs(runs, **settings):
    settings, tallies = Settings(**{"horizon": "finite", "levels": [1]} | settings), []
    for values in runs:
        counter = WholeRunCounter(settings, Statistic())
        counter.update(np.array(values, float))
        tallies.append((counter.read(), 0))
    counts = counts_of_runs(stack(tallies, edges_of(settings, Statistic())), settings, Statistic())
    doubts = list(filter(None, [identical_whole_runs(counts.batches)]))
    return result_of(counts, settings, Statistic(), Remarks(doubts), replications=len(runs))


def test_the_estimate_is_total_over_total_with_the_ratio_estimators_error():
    rng = RNG(0)
    runs = [rng.exponential(effect, round(60 * effect)) for effect in rng.lognormal(0, 0.3, 200)] + [np.empty(0)]
    result, values = whole_runs(runs, ask="mean(X), P(X > 2), quantile(X, 0.9)"), np.concatenate(runs)
    assert (result.horizon, result.replications, result.discarded) == ("finite", 201, 0)
    assert result.estimate("quantile").value == pytest.approx(np.quantile(values, 0.9), rel=2e-3)
    lengths = np.array([len(run) for run in runs])
    for kind, totals in [("mean", [run.sum() for run in runs]), ("tail", [(run > 2).sum() for run in runs])]:
        value = np.sum(totals) / lengths.sum()
        textbook = np.std(totals - value * lengths, ddof=1) / np.sqrt(len(runs)) / lengths.mean()
        assert result.estimate(kind).value == pytest.approx(value)
        assert textbook < result.estimate(kind).sigma < 1.1 * textbook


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


@pytest.mark.parametrize("first", [0, -3])
def test_a_sample_on_the_edge_of_a_stretch_belongs_to_the_next_however_the_samples_are_cut(first):
    keys = (np.arange(70_001) + 10_000 * first) / 100_000
    for piece in (100, len(keys)):
        counter = TallyCounter(np.array([0.5]), True, Stretches(0.1, end=keys[-1]))
        for start in range(0, len(keys), piece):
            counter.add(np.ones(len(keys[start : start + piece])), np.empty(0), keys[start : start + piece])
        tally, expected = counter.read(), [10_000] * 6 + [10_001]
        assert (tally.first, tally.table[:, COUNT].tolist()) == (first, expected)
        assert tally.above[:, 0, HITS].tolist() == [one.weights.sum() for one in tally.distributions] == expected

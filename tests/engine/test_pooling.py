import numpy as np
import pytest

from lre_bridge import Evaluator, InputError, Settings
from lre_bridge.engine.pooling.steady_state import merge
from tests.engine.naive import pooled_in_steady_state
from tests.support import mm1_waits


def pooled(runs, **settings):
    return pooled_in_steady_state(runs, Settings(**{"levels": [1, 5]} | settings))


def test_counts_add_up_and_no_crossing_is_invented():
    result = pooled([[0, 2, 0, 9], [], [0, 0, 9], [3, 0]])
    assert (result.samples, result.replications, result.mean) == (9, 4, pytest.approx(23 / 9))
    assert (result.levels["hits"].tolist(), result.levels["crossings"].tolist()) == ([4, 2], [2, 0])


@pytest.mark.parametrize("method", ["auto", "lre", "aac", "batch", "independent"])
@pytest.mark.parametrize("count", [2, 50])
def test_pooled_runs_are_worth_one_long_run(method, count):
    runs = [mm1_waits(0.7, 1_000_000 // count, seed) for seed in range(count)]
    many, one = pooled(runs, method=method), pooled([np.concatenate(runs)], method=method)
    assert many.verdict == "confident"
    np.testing.assert_allclose(many.levels["sigma"], one.levels["sigma"], rtol=0.3)
    assert (many.mean, many.std) == pytest.approx((one.mean, one.std), rel=1e-3)


def test_runs_that_disagree_are_not_confident():
    result = pooled([mm1_waits(load, 500_000, seed) for seed, load in enumerate([0.7, 0.7, 0.74])], method="aac")
    assert (result.verdict, "disagree" in result.reason) == ("not_confident", True)


def test_identical_runs_are_not_confident():
    result = pooled([mm1_waits(0.7, n, seed=0) for n in (500_000, 500_000)])
    assert (result.verdict, "identical" in result.reason) == ("not_confident", True)


def test_identical_runs_of_rare_events_are_caught_and_independent_ones_are_not():
    def rare_events(seed):
        return np.random.default_rng(seed).random(100_000) < 2e-4

    assert "identical" in pooled([rare_events(0)] * 30, levels=[0]).reason
    assert pooled([rare_events(seed) for seed in range(30)], levels=[0]).verdict == "confident"


def test_overloaded_runs_are_drifting():
    assert pooled([mm1_waits(1.05, 20_000, seed) for seed in range(8)]).verdict == "drifting"


def test_runs_without_samples():
    assert pooled([[], []]).verdict == "no_samples"


def test_runs_on_other_levels_are_refused():
    evaluators = [Evaluator(levels=[level]) for level in (1, 2)]
    for evaluator in evaluators:
        evaluator.update([0, 3])
    with pytest.raises(InputError, match="same levels"):
        merge([evaluator.counts() for evaluator in evaluators], evaluators[0].settings)

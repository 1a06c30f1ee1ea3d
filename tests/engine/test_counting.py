import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lre_bridge import Evaluator, InputError
from lre_bridge.engine.counting.binning import Binning
from lre_bridge.engine.counting.intake import as_column
from tests.engine import naive
from tests.engine.naive import assert_counts_match, evaluate
from tests.support import mm1_waits

TAILS = ["upper", "lower", "both", "mass"]
on_and_between_levels = st.sampled_from([-np.inf, -1.0, 0.0, 0.5, 1.0, 1.5, 2.0, 3.0, 4.0, 9.0, np.inf])


@given(
    st.lists(on_and_between_levels, min_size=1, max_size=300),
    st.lists(st.integers(0, 300), max_size=6),
    st.sampled_from(TAILS),
    st.booleans(),
)
def test_short_streams_equal_the_naive_estimators(values, cuts, tail, inclusive):
    values, levels = np.array(values), [0, 1, 2, 3, 4]
    result = evaluate(values, cuts=cuts, levels=levels, tail=tail, inclusive=inclusive, method="aac")
    assert_counts_match(result, values)
    for row, level in enumerate(result.to_frame().to_dict("records")):
        expected = naive.lre(naive.indicator(values, levels, row, tail, inclusive))
        if tail == "both":
            expected["lre_error"] *= max(1, expected["p"] / (1 - expected["p"] or 1))
        assert {name: level[name] for name in expected} == pytest.approx(expected, nan_ok=True, rel=1e-9, abs=1e-12)


@pytest.mark.parametrize("tail", TAILS)
@pytest.mark.parametrize("weighting", ["samples", "time"])
def test_long_streams_equal_the_naive_estimators(tail, weighting):
    values, times = mm1_waits(0.7, 40_001, seed=1), np.cumsum(np.random.default_rng(2).exponential(size=40_001))
    result = evaluate(values, times, levels=[0, 0.5, 2, 9, 99], tail=tail, method="aac", weighting=weighting)
    if weighting == "time":
        assert_counts_match(result, values[:-1], np.diff(times))
        assert result.mean == pytest.approx(np.average(values[:-1], weights=np.diff(times)))
    else:
        assert_counts_match(result, values)
        assert (result.mean, result.std) == pytest.approx((values.mean(), values.std(ddof=1)))
        assert (result.minimum, result.maximum) == (0, values.max())


@pytest.mark.parametrize("method", ["auto", "lre", "aac", "batch"])
@pytest.mark.parametrize("levels", ["0..12 step 3", "auto"])
@pytest.mark.parametrize(
    "more", [{}, {"weighting": "time", "warmup": "auto"}, {"skip": 3, "max_samples": 30_000, "warmup": 7}]
)
def test_cutting_into_calls_changes_nothing(method, levels, more):
    rng = np.random.default_rng(3)
    values = mm1_waits(0.7, 150_000, seed=3) + np.maximum(300 - np.arange(150_000), 0)
    values[rng.integers(0, len(values), 200)] = np.nan
    times = np.cumsum(rng.exponential(size=len(values)))
    cuts = [*range(70), *rng.integers(0, len(values), 60), 8192, 8193]
    whole, pieces = (evaluate(values, times, cuts=c, levels=levels, method=method, **more) for c in ((), cuts))
    assert whole.to_dict() == pieces.to_dict()


@given(st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=1, max_size=40, unique=True), st.data())
def test_bins_are_exact_for_any_edges(edges, data):
    edges = np.unique(edges)
    with np.errstate(over="ignore"):
        near = [edges, np.nextafter(edges, np.inf), np.nextafter(edges, -np.inf), [np.inf, -np.inf, 0.0, -0.0]]
    values = as_column(np.concatenate([*near, data.draw(st.lists(st.floats(allow_nan=False)))]), "values")
    assert Binning(edges)(values).tolist() == np.searchsorted(edges, values).tolist()


@pytest.mark.parametrize("edges", [np.linspace(-3, 7, 10_000), np.geomspace(1e-9, 10, 3000)])
def test_bins_are_exact_on_fine_grids(edges):
    values = as_column(np.append(edges, np.random.default_rng(4).normal(0, 3, 50_000)), "values")
    assert (Binning(edges)(values) == np.searchsorted(edges, values)).all()


def test_a_value_on_a_typed_level_is_not_above_it():
    result = evaluate([0.3, 0.7, 0.1 + 0.2], levels="0..1 step 0.1")
    assert result.levels["hits"].tolist() == [3, 3, 3, 2, 1, 1, 1, 0, 0, 0, 0]
    assert result.levels["bin_count"].tolist() == [0, 0, 1, 1, 0, 0, 1, 0, 0, 0, 0]


def test_nan_is_counted_and_left_out():
    result = evaluate([2, np.nan, 0, np.inf, np.nan], levels=[1])
    assert (result.samples, result.nan_count, result.levels["hits"][0], result.levels["crossings"][0]) == (3, 2, 2, 1)
    assert result.mean == np.inf


def test_unused_times_are_pointed_out():
    assert "set the weighting to time" in evaluate([1, 0], [0, 1], levels=[0.5]).notes[0]
    assert evaluate([1, 0], [0, 1], levels=[0.5], weighting="samples").notes == ()


def test_nan_is_a_gap_in_time():
    result = evaluate([1, np.nan, 0, 5], [0, 1, 100, 103], levels=[0.5], weighting="time")
    assert (result.levels["p"][0], result.weighting, result.samples) == (0.25, "time", 3)


def test_pooled_state_variables_hold_their_own_values():
    evaluator = Evaluator(levels=[0.5], weighting="time")
    evaluator.update([1, 0, 0, 0, 1], times=[0, 1, 3, 10, 10], sources=[0, 1, 0, 1, 0])
    assert evaluator.result().levels["p"][0] == 3 / 19


@pytest.mark.parametrize(("warmup", "start_time", "dropped"), [(10, 0, 10), ("2s", 0, 20), ("2000ms", 1.5, 35)])
def test_fixed_warmups(warmup, start_time, dropped):
    values = np.arange(100.0)
    result = evaluate(values, values / 10, cuts=[3, 22], levels=[49.5], warmup=warmup, start_time=start_time)
    assert (result.samples, result.discarded, result.minimum) == (100, dropped, dropped)


def test_skip_evaluates_every_nth_sample():
    values = mm1_waits(0.7, 10_000, seed=5)
    assert_counts_match(evaluate(values, cuts=[1, 5, 77], levels=[1, 4], skip=7, method="lre"), values[::7])


def test_memory_does_not_grow_with_the_samples():
    for levels in ("0..9 step 1", "auto"):
        evaluator, rng, sizes = Evaluator(levels=levels), np.random.default_rng(6), []
        for _ in range(2):
            for _ in range(10):
                evaluator.update(rng.exponential(size=400_000))
            sizes.append(evaluator.nbytes)
        assert sizes[1] < 1.3 * sizes[0] < 400_000


@pytest.mark.parametrize(
    ("values", "times", "message"),
    [
        ([1, 2], None, "needs the time of every sample"),
        ([1, 2], [5], "not as many times"),
        ([1, 2], [5, 4], "in order of time"),
        ([1, 2], [5, np.nan], "not finite"),
        (["a"], [5], "values must be numbers"),
        ([[1, 2]], [5, 6], "one sequence"),
    ],
)
def test_bad_samples_are_refused_and_nothing_is_lost(values, times, message):
    evaluator = Evaluator(levels=[0.5], weighting="time")
    evaluator.update([1, 0], [0, 1])
    with pytest.raises(InputError, match=message):
        evaluator.update(values, times)
    evaluator.update(7, 4)
    assert (evaluator.samples, evaluator.result().levels["p"][0]) == (3, 0.25)

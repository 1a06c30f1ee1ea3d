import numba
import numpy as np
import pytest

from lre_bridge.multilevel import estimate
from lre_bridge.multilevel.experiment import METHODS, Experiment
from lre_bridge.multilevel.model import Model
from tests.multilevel import models
from tests.multilevel.models import FULL, TOP, batches, exact, mm1, mm1_share, mm1_states, uneven

every_method = pytest.mark.parametrize("method", METHODS)


def assert_calibrated(intervals, truth):
    """For 150 intervals at 90 %, as (value, low, high, rel_error); each bound is some three standard errors away."""
    value, low, high, error = np.array(intervals).T
    assert len(value) == 150
    assert 0.82 <= np.mean((low <= truth) & (truth <= high)) <= 0.98
    scores = np.log(value / truth) / error
    assert abs(scores.mean()) < 0.3
    assert 0.82 < scores.std() < 1.2


def repeat(step, states, **options):
    return [estimate(step, states, confidence=0.9, seed=seed, **options) for seed in range(150)]


def shares(results):
    return [(r.p, r.ci_low, r.ci_high, r.rel_error) for r in results]


@every_method
def test_mm1_85_is_as_precise_as_in_the_paper(method):
    r = estimate(mm1, mm1_states(3), method=method, budget=23_000_000, confidence=0.99, seed=1)
    assert r.ci_low < 9.263e-10 < r.ci_high
    papers = {"sin": 3.91e-11, "sos": 3.23e-11, "gos": 2.98e-11}[method]
    assert (r.ci_high - r.ci_low) / 2 < 1.15 * papers * 10**0.5


@every_method
@pytest.mark.slow
def test_intervals_hold_when_sojourns_are_skewed_and_depend_on_the_next_state(method):
    results = repeat(uneven, range(0, TOP + 1, 4), method=method, budget=200_000)
    assert_calibrated(shares(results), exact(models.uneven_moves)[0])


def test_gos_gives_share_ruin_and_mttf_of_a_chain_that_skips_states():
    results = repeat(batches, range(0, TOP + 1, 2), budget=100_000)
    share, ruin, mttf = exact(models.batches_moves)
    assert_calibrated(shares(results), share)
    assert_calibrated([list(vars(r.ruin).values()) for r in results], ruin)
    assert_calibrated([list(vars(r.mttf).values()) for r in results], mttf)


@pytest.mark.parametrize("method", ["sin", "gos"])  # one for each kind of variance
@pytest.mark.slow
def test_intervals_hold_at_an_early_stop(method):
    results = repeat(uneven, range(0, TOP + 1, 3), method=method, max_error=0.2)
    assert all(r.confident and r.rel_error <= 0.2 for r in results)
    assert_calibrated(shares(results), exact(models.uneven_moves)[0])


@every_method
def test_max_error_stops_soon_after_it_is_met(method):
    r = estimate(mm1, mm1_states(5), method=method, max_error=0.08, seed=2)
    assert r.confident and 0.06 < r.rel_error <= 0.08


def test_a_budget_that_ends_first_is_not_confidence():
    r = estimate(mm1, mm1_states(3), max_error=0.01, budget=1e6, seed=3)
    assert r.confident is False and r.steps == 1_000_000
    assert "Not confident" in str(r)
    assert estimate(mm1, mm1_states(3), budget=1e6, seed=3).confident is None


@every_method
@pytest.mark.parametrize("states", [[0, 10], [4, 7, 10], [20, 15, 10]])
def test_only_time_in_the_last_state_itself_counts(method, states):
    r = estimate(mm1, states, method=method, budget=2_000_000, seed=4)
    assert r.rel_error < 0.04
    assert r.p == pytest.approx(mm1_share(10), rel=4 * r.rel_error)


@numba.njit
def steep(state, rng):
    return (min(state + 1, 33) if rng.random() < 0.1 else max(state - 1, 0)), 1.0


def test_a_probability_below_1e_30():
    r = estimate(steep, range(34), budget=3_000_000, seed=5)
    assert r.rel_error < 0.08
    assert r.p / (8 / 9 * 9.0**-33) == pytest.approx(1, rel=4 * r.rel_error)


@every_method
def test_the_result_depends_on_the_seed_and_not_on_the_workers(method):
    one, three, other = (
        estimate(mm1, mm1_states(5), method=method, budget=2_000_000, seed=seed, workers=workers)
        for seed, workers in [(6, 1), (6, 3), (7, 3)]
    )
    assert one == three
    assert one.p != other.p


def test_a_run_without_a_seed_can_be_repeated():
    first = estimate(mm1, [0, 3, 6], budget=50_000)
    assert estimate(mm1, [0, 3, 6], budget=50_000, seed=first.seed) == first


@every_method
@pytest.mark.parametrize("budget", [5_003, 30_001])
def test_plain_python_gives_the_compiled_result_and_keeps_to_the_budget(method, budget):
    calls = 0

    def counted(state, rng):
        nonlocal calls
        calls += 1
        return mm1.py_func(state, rng)

    plain, compiled = (estimate(step, [0, 2, 4, 5], method=method, budget=budget, seed=8) for step in (counted, mm1))
    assert calls == plain.steps == sum(plain.allocation.values()) == budget
    assert (plain.p, plain.ci_high) == pytest.approx((compiled.p, compiled.ci_high), rel=1e-9)


@every_method
def test_states_may_be_any_integers(method):
    def coded(code, rng):
        state, time = mm1.py_func(-code >> 40, rng)
        return -(state << 40), time

    relabelled = estimate(coded, [-(s << 40) for s in (0, 2, 4)], method=method, budget=10_000, seed=9)
    assert relabelled.p == pytest.approx(estimate(mm1, [0, 2, 4], method=method, budget=10_000, seed=9).p)


@pytest.mark.parametrize("method", ["sos", "gos"])
def test_steps_go_to_the_hard_stretch(method):
    r = estimate(mm1, [*range(20), *range(35, FULL + 1)], method=method, budget=5_000_000, seed=10)
    assert max(r.allocation, key=r.allocation.get) == 19
    assert r.allocation[19] > 10 * r.allocation[50]


def test_sin_and_sos_take_the_same_steps():
    shared = Experiment(Model(mm1, mm1_states(3)), "sin", seed=11)
    shared.run(1_000_000, None)
    assert shared.result("sos", 0.95) == estimate(mm1, mm1_states(3), method="sos", budget=1_000_000, seed=11)


@every_method
def test_a_chain_without_chance_gets_an_error_above_zero(method):
    r = estimate(lambda state, rng: (1 - state, 1 + 2 * state), [0, 1], method=method, max_error=0.05, seed=12)
    assert r.p == pytest.approx(0.75)
    assert r.confident and r.ci_low < r.p < r.ci_high < 0.76


@every_method
def test_one_huge_sojourn_widens_the_interval_and_forbids_a_stop(method):
    outliers = [2000.0]

    def step(state, rng):
        return 1 - state, outliers.pop() if outliers else rng.random()

    r = estimate(step, [0, 1], method=method, max_error=0.5, budget=40_000, seed=13)
    assert r.rel_error < 0.2 and r.confident is False
    assert np.log(r.p / r.ci_low) > 3 * r.rel_error

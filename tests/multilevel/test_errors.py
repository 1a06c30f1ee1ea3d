import itertools
import math

import numba
import pytest

from lre_bridge.errors import InputError, SettingError
from lre_bridge.multilevel import estimate
from lre_bridge.multilevel.experiment import METHODS
from tests.multilevel.models import TOP, batches, mm1

every_method = pytest.mark.parametrize("method", METHODS)
either_limit = pytest.mark.parametrize("limit", [{"budget": 30_000}, {"max_error": 0.01, "patience": 20_000}])


@pytest.mark.parametrize("method", ["sin", "sos"])
def test_skipping_a_state_needs_gos(method):
    with pytest.raises(SettingError, match=r"skipped .* use gos"):
        estimate(batches.py_func, range(0, TOP + 1, 2), method=method, budget=100_000, seed=1)


@every_method
@either_limit
def test_a_level_out_of_reach(method, limit):
    with pytest.raises(InputError, match=r"state 80 was never reached from state 3\..*between 3 and 80"):
        estimate(mm1, [0, 3, 80], method=method, seed=1, **limit)


@every_method
def test_a_level_reached_too_rarely(method):
    with pytest.raises(InputError, match=r"state 20 was reached too rarely from state 3 .*raise `budget`"):
        estimate(mm1, [0, 3, 20], method=method, budget=20_000, seed=1)


@every_method
@either_limit
def test_an_absorbing_last_state(method, limit):
    with pytest.raises(InputError, match="state 1 was never reached from state 2"):
        estimate(lambda s, rng: (2, 1.0) if s == 2 else mm1.py_func(s, rng), [0, 1, 2], method=method, seed=1, **limit)


@every_method
@either_limit
def test_a_step_that_never_returns(method, limit):
    with pytest.raises(InputError, match="did not return to any of `states`"):
        estimate(lambda state, rng: (state + 1, 1.0), [0, 5], method=method, seed=1, **limit)


@every_method
@either_limit
def test_a_trap_that_few_walks_fall_into(method, limit):
    def step(state, rng):
        return (-1 if state < 0 or rng.random() < 1e-3 else 1 - state), rng.exponential()

    with pytest.raises(InputError, match=r"did not return .* now in state -1"):
        estimate(step, [0, 1], method=method, seed=1, **limit)


@every_method
@either_limit
def test_walks_that_return_but_take_infinitely_long_on_average(method, limit):
    def critical(state, rng):
        return abs(state + (1 if rng.random() < 0.5 else -1)), 1.0

    with pytest.raises(InputError, match="did not return"):
        estimate(critical, [0, 1], method=method, seed=1, **limit)


@either_limit
def test_a_trial_that_lingers_among_the_later_states(limit):
    calls = itertools.count()

    def step(state, rng):
        return (1 if next(calls) > 3000 else 1 - state), rng.exponential()

    with pytest.raises(InputError, match=r"trial from state 0 lingers .* use gos"):
        estimate(step, [0, 1], method="sos", seed=1, **limit)


@every_method
def test_sojourns_without_a_mean_end_a_run_that_has_no_budget(method):
    with pytest.raises(InputError, match="few trials"):
        estimate(lambda s, rng: (1 - s, rng.pareto(0.5)), [0, 1], method=method, max_error=0.05, patience=5000, seed=1)


@every_method
@pytest.mark.parametrize("sojourn", [-1.0, math.nan, math.inf])
def test_impossible_sojourns(method, sojourn):
    with pytest.raises(SettingError, match=f"sojourn time {sojourn} in state 0"):
        estimate(lambda state, rng: (1 - state, sojourn), [0, 1], method=method, budget=1000)


@every_method
@pytest.mark.parametrize("elsewhere", [0.0, 1.0])
def test_no_time_in_the_last_state(method, elsewhere):
    with pytest.raises(InputError, match="positive sojourn time"):
        estimate(lambda state, rng: (1 - state, (1 - state) * elsewhere), [0, 1], method=method, budget=1000)


@pytest.mark.parametrize("decorate", [numba.njit, lambda step: step])
@pytest.mark.parametrize("returned", [1, (0.5, 1), (1, 1.0, 1.0), (1, "soon"), None])
def test_a_step_that_returns_something_else(decorate, returned):
    with pytest.raises(SettingError, match=r"must return \(next_state, sojourn_time\)"):
        estimate(decorate(lambda state, rng: returned), [0, 1], budget=1000)


def test_a_step_that_numba_cannot_compile():
    with pytest.raises(SettingError, match="pass it undecorated"):
        estimate(numba.njit(lambda state, rng: (rng.no_such_method(), 1.0)), [0, 1], budget=1000)


def test_an_exception_in_step_reaches_the_caller_from_any_thread():
    @numba.njit
    def step(state, rng):
        if rng.random() < 2e-6:
            raise KeyError("the user's own")
        return 1 - state, 1.0

    with pytest.raises(KeyError, match="the user's own"):
        estimate(step, [0, 1], budget=1e12, seed=1, workers=2)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("step", 3),
        *(("states", value) for value in ([], [0], [0, 1, 1], [0, 1.5], 5, [0, 2**63])),
        ("method", "restart"),
        *(("budget", value) for value in (None, 0, 1.5, math.inf, math.nan, "many", True)),
        *(("max_error", value) for value in (0, 5, math.nan)),
        *(("confidence", value) for value in (99, 0, None)),
        ("seed", -1),
        ("workers", 0),
        ("patience", 0),
    ],
)
def test_bad_arguments_are_named(name, value):
    with pytest.raises(SettingError) as caught:
        estimate(**{"step": mm1, "states": [0, 1], "budget": 1000, name: value})
    assert caught.value.setting == name


@every_method
@pytest.mark.parametrize("budget", [1, 2, 7, 50])
def test_a_tiny_budget(method, budget):
    with pytest.raises(InputError, match="raise `budget`"):
        estimate(mm1, [0, 1, 2], method=method, budget=budget, seed=1)

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.coverage import outcome
from benchmarks.processes import PROCESSES, waiting_time
from benchmarks.replications import carry_out, replicate
from lre_bridge import Settings
from lre_bridge.study.steady_state import FIRST_PILOT, SteadyStatePlan

QUEUE = PROCESSES["wait-0.7"]


def with_chunks(chunks):
    return replace(QUEUE, chunks=chunks)


def test_pooled_intervals_hold_with_many_short_replications():
    """A small version of the pooled table of benchmarks/coverage.py."""
    results = [carry_out(QUEUE, 32, seed, levels=[QUEUE.level(0.5)], max_error=0.006).results[0] for seed in range(20)]
    assert min(result.replications for result in results) >= 20
    assert sum(outcome(result, QUEUE).covered for result in results) >= 17


def test_an_easy_point_takes_only_the_least_run_however_many_cores():
    [result] = carry_out(QUEUE, 256, 0, levels=[1]).results
    assert (result.verdict, 10**5 <= result.samples < 1.2e5, result.replications <= 10) == ("confident", True, True)


def test_the_pilot_sets_the_warmup_and_the_least_length():
    plan, process = SteadyStatePlan(1000), PROCESSES["overfull"]
    plan.take([replicate(process, Settings(levels=[9], max_error=0.01), plan.orders[0], seed=0)])
    [order] = {str(order.overrides): order.overrides["streams"]["."] for order in plan.orders}.values()
    assert order["warmup"] > 1000 / (1 / 0.7 - 1)  # the customers that it takes to work off the start
    assert order["min_samples"] == order["max_samples"] > 10 * order["warmup"]
    assert [order.number for order in plan.orders] == list(range(1, len(plan.orders) + 1))


@pytest.mark.parametrize("key", ["wait-0.5", "occupancy"])
def test_the_pilot_fixes_auto_levels(key):
    process = PROCESSES[key]
    [result] = carry_out(process, 4, 0, min_probability=0.01, level_count=10).results
    assert (result.verdict, result.settings["levels"]) == ("confident", "auto")
    assert 0.005 < result.levels["p"][-1] < 0.014
    assert all(abs(row.p - process.tail(row.x)) < 4 * row.sigma for row in result.to_frame().itertuples())
    assert np.isfinite(result.quantile(0.99)).all()


def test_an_overloaded_point_ends_in_its_pilot():
    plan = carry_out(waiting_time(1.05), 8, 0, levels=[5], drift_patience=10**6)
    assert (plan.results[0].verdict, plan.samples_spent) == ("drifting", FIRST_PILOT + 10**6)


def test_identical_replications_are_caught():
    pinned = with_chunks(lambda rng: QUEUE.chunks(np.random.default_rng(42)))
    [result] = carry_out(pinned, 2, 0, levels=[5]).results
    assert (result.verdict, "pins the seed" in result.reason) == ("not_confident", True)


def test_replications_that_disagree_are_reported():
    varying = with_chunks(lambda rng: waiting_time(rng.uniform(0.3, 0.8)).chunks(rng))
    [result] = carry_out(varying, 8, 0, levels=[1], max_error=0.005).results
    assert (result.verdict, "disagree" in result.reason) == ("not_confident", True)


@pytest.mark.parametrize("budget", [5000, 1_000_001])
def test_the_budget_is_that_of_the_pool(budget):
    [result] = carry_out(QUEUE, 3, 0, levels=[30], max_samples=budget).results
    assert (result.verdict, result.samples, "max_samples" in result.reason) == ("not_confident", budget, True)


def test_a_time_limit_makes_more_replications_unless_they_are_too_short():
    [enough], [too_short] = (carry_out(QUEUE, 2, 0, limit, levels=[9]).results for limit in (50_000, 300))
    assert (enough.verdict, enough.replications > 3) == ("confident", True)
    assert (too_short.verdict, too_short.samples) == ("not_confident", 300)

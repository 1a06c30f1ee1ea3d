"""Studies in steady state, on stand-in models."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.coverage import outcome
from benchmarks.processes import PROCESSES, waiting_time
from benchmarks.replications import carry_out, in_steady_state
from lre_bridge.study.steady_state import FIRST_PILOT

QUEUE = PROCESSES["wait-0.7"]


def result_of(process, seed=0, **keywords):
    [result] = carry_out(in_steady_state(process), seed, **keywords).results
    return result


def test_pooled_intervals_hold():
    """A small version of the pooled table of benchmarks/coverage.py."""
    results = [result_of(QUEUE, seed, levels=[QUEUE.level(0.5)], max_error=0.01) for seed in range(10)]
    assert min(result.replications for result in results) >= 2
    assert sum(outcome(result, QUEUE).covered for result in results) >= 8


def test_an_easy_point_takes_only_the_least_run():
    result = result_of(QUEUE, levels=[1])
    assert (result.verdict, 10**5 <= result.samples < 1.5e5) == ("confident", True)


def test_the_pilot_sets_the_warmup_of_every_replication():
    result = result_of(PROCESSES["overfull"], levels=[9])
    assert result.discarded / result.replications > 1000 / (1 / 0.7 - 1)  # the customers that work off the start
    assert result.samples > 10 * result.discarded


@pytest.mark.parametrize("key", ["wait-0.5", "occupancy"])
def test_the_pilot_fixes_auto_levels(key):
    process = PROCESSES[key]
    result = result_of(process, weighting=process.weighting, min_probability=0.01, level_count=10)
    assert (result.verdict, result.settings["levels"]) == ("confident", "auto")
    assert 0.005 < result.levels["p"][-1] < 0.014
    assert all(abs(row.p - process.tail(row.x)) < 4 * row.sigma for row in result.to_frame().itertuples())
    assert np.isfinite(result.quantile(0.99)).all()


def test_an_overloaded_point_ends_in_its_pilot():
    study = carry_out(in_steady_state(waiting_time(1.05)), 0, levels=[5], drift_patience=10**6)
    assert (study.results[0].verdict, study.samples) == ("drifting", FIRST_PILOT + 10**6)


def test_identical_replications_are_caught():
    result = result_of(replace(QUEUE, chunks=lambda rng: QUEUE.chunks(np.random.default_rng(42))), levels=[5])
    assert (result.verdict, "seed" in result.reason) == ("not_confident", True)


def test_replications_that_disagree_are_reported():
    varying = replace(QUEUE, chunks=lambda rng: waiting_time(rng.uniform(0.3, 0.8)).chunks(rng))
    result = result_of(varying, levels=[1], max_error=0.005)
    assert (result.verdict, "disagree" in result.reason) == ("not_confident", True)


@pytest.mark.parametrize("budget", [5000, 1_000_001])
def test_the_budget_is_that_of_the_pool(budget):
    result = result_of(QUEUE, levels=[30], max_samples=budget)
    assert (result.verdict, result.samples, "max_samples" in result.reason) == ("not_confident", budget, True)


def test_a_model_that_ends_gets_more_replications_unless_they_are_too_short():
    def ending_after(samples):
        return replace(QUEUE, chunks=lambda rng: [(next(QUEUE.chunks(rng))[0][:samples], None)])

    enough, too_short = (result_of(ending_after(samples), levels=[9]) for samples in (30_000, 300))
    assert (enough.verdict, enough.replications > 3) == ("confident", True)
    assert (too_short.verdict, too_short.samples) == ("not_confident", 300)

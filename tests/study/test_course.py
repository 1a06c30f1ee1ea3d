"""The course of a study, on stand-in models."""

import random

import numpy as np
import pytest

from benchmarks.replications import Model, carry_out, on_values
from tests.conclusions.stand_ins import noisy, steady, sweep

NOISY = noisy(deviation=0.1, shares_seeds=False)


@pytest.mark.parametrize(
    ("model", "points", "keywords"),
    [
        (NOISY, sweep(1, 2), {"ask": "mean(delay)", "max_error": 0.01}),
        (NOISY, sweep(1, 1.05, 1.2), {"ask": "mean(delay)", "best": "lowest"}),
        (NOISY, sweep(1, 1.01), {"ask": "mean(delay)", "baseline": "system=a", "same_within": "5%"}),
        (NOISY, [{"a": "1"}, {"a": "2"}], {"ask": "mean(delay) < 3.5", "search": "mean=1..8"}),
        (steady(), sweep(1, 1.02), {"ask": "mean(delay)", "best": "lowest", "tolerance": 0.01}),
    ],
    ids=["sweep", "best", "same", "search", "steady state"],
)
def test_the_order_of_delivery_changes_no_answer(model, points, keywords):
    one, other = (carry_out(model, 0, points, shuffled, **keywords) for shuffled in (None, random.Random(1)))
    assert [result.to_dict() for result in one.results] == [result.to_dict() for result in other.results]
    assert (one.results.conclusions, one.runs) == (other.results.conclusions, other.runs)


@pytest.mark.parametrize("question", ["mean({})", "mean({}) < 1.2"])
def test_the_quick_way_of_the_benchmarks_gives_the_result_of_the_course(question):
    values = np.random.default_rng(0).exponential(1, 10_000)
    remaining = iter(values)
    [slow] = carry_out(Model(lambda rng, variables: {"x": next(remaining)}), 0, ask=question.format("x")).results
    quick = on_values(values, ask=question.format("X"))
    assert (quick.replications, quick.verdict) == (slow.replications, slow.verdict)
    assert (quick.average.ci_low, quick.average.ci_high) == (slow.average.ci_low, slow.average.ci_high)


def test_an_interruption_keeps_the_runs_so_far():
    results = carry_out(NOISY, 0, sweep(1), most_runs=30, ask="mean(delay)").results
    assert (results[0].replications, results[0].verdict, results.passes_check) == (30, "not_confident", False)

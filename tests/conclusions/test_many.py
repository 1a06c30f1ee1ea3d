"""Statements over many modules, and many comparisons."""

import math

import pytest

from benchmarks.replications import Model, carry_out
from lre_bridge.conclusions.comparisons import holm
from tests.conclusions.stand_ins import saved, sweep

HOSTS = Model(
    lambda rng, variables: {f"host[{at}].delay": mean * rng.normal(1, 0.02) for at, mean in enumerate([1, 3, 2])}
)


@pytest.mark.parametrize(
    ("bound", "budget", "holds", "opening"), [(4, None, True, "Yes"), (2.5, None, False, "No"), (4, 20, None, "Open")]
)
def test_a_statement_over_modules_gets_one_answer_and_names_the_worst(tmp_path, bound, budget, holds, opening):
    results = carry_out(HOSTS, 0, ask=f"mean(delay) < {bound}", max_samples=budget).results
    [entry] = saved(results, tmp_path)
    assert entry.items() >= {"kind": "all", "holds": holds, "worst": 1, "settled": holds is not None}.items()
    assert entry["sentence"].startswith(opening) and "the worst is Net.host[1]" in entry["sentence"]
    assert results.passes_check == bool(holds)


def test_holms_steps():
    assert holm([0.04, 0.012, 0.016, 0.03], 0.05) == [False, True, True, False]
    assert holm([0.03, math.nan], 0.05) == [False, False]


def test_of_many_modules_only_the_changed_one_differs():
    def scalars(rng, variables):
        return {f"host[{at}].delay": rng.normal(1 if at else float(variables["mean"]), 0.1) for at in range(40)}

    model = Model(scalars, shares_seeds=False)
    results = carry_out(model, 0, sweep(1, 1.5), ask="mean(delay)", baseline="system=a", rarest=0.3).results
    assert [one.module for one in results if one.comparisons and one.comparisons[0].differs] == ["Net.host[0]"]
    assert sum(one.comparisons[0].p_value < 0.2 for one in results if one.comparisons) > 1

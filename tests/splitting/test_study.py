"""The plan of a study that splits, with stand-ins for its runs."""

import base64
import json
import math

import numpy as np
import pytest

from benchmarks.stand_ins import mm1_delay, queues, split
from lre_bridge.readers.model import RunHeader
from lre_bridge.runs.packing import pack
from lre_bridge.runs.run import Chance, Run
from lre_bridge.study.plan import Finished, Point
from lre_bridge.study.splitting import SplittingPlan


def study(load_of, is_drawn, **settings):
    """`load_of` gives the load of each repetition."""

    def simulate(order):
        tasks = json.loads(order.task)["split"]
        task = tasks.get("Net.first.delay") or tasks["*"]
        evaluator = split(queues(load_of(order.repetition)), order.repetition, task=task, copy_cost=200, **settings)
        entry = evaluator.result().to_dict() | {
            "counts": base64.b64encode(pack(evaluator.evaluator.counts())).decode(),
            "own_settings": evaluator.goal.settings.to_dict(),
            "attributes": {},
            "split_state": evaluator.experiment and evaluator.experiment.to_dict(),
        }
        run = Run(RunHeader(), chance=Chance(1, int(is_drawn), (), str(order.repetition)))
        return Finished(run, json.loads(json.dumps({"results": [entry]})))

    plan = SplittingPlan(Point({}))
    while plan.orders:
        plan.take(list(map(simulate, plan.orders)))
        (result,) = plan.own_results()
        plan.extend(plan.runs_wanted([] if result.is_final else [result]))
    return result


def test_runs_are_pooled_until_a_tail_and_a_mean_are_precise():
    result = study(lambda _: 0.7, False, ask="P(X > 40), mean(X)", max_error=0.2)
    assert result.verdict == "confident" and result.replications >= 2
    assert abs(math.log(result.estimate("tail").value / mm1_delay(40))) <= 0.7
    assert result.estimate("mean").value == pytest.approx(1 / 0.3, rel=0.1)


def test_each_drawn_network_is_one_observation():
    """The two kinds of network differ by a factor of 6, so a few long runs would miss the average."""
    loads = np.random.default_rng(1).choice([0.67, 0.73], 10_000)
    result = study(lambda repetition: float(loads[repetition]), True, ask="P(X > 30)", max_error=0.2)
    estimate = result.estimate("tail")
    assert (result.verdict, result.horizon) == ("confident", "steady") and result.replications >= 64
    assert abs(math.log(2 * estimate.value / (mm1_delay(30, 0.67) + mm1_delay(30, 0.73)))) <= 3.5 * estimate.rel_error
    assert estimate.rel_error > 0.7 / math.sqrt(result.replications)  # what the scatter of the networks alone gives


def test_an_overloaded_draw_leaves_no_answer():
    result = study(lambda run: 1.1 if run == 3 else 0.7, True, ask="P(X > 30)", max_error=0.3, drift_patience=100_000)
    assert not result.is_answered and "one of the networks" in result.reason


def test_a_study_ends_with_a_pilot_that_gets_nowhere():
    result = study(lambda _: 0.7, False, ask="P(X < -1)", max_error=0.3)
    assert result.doubts == ("split_stalled",) and result.replications == 1
    assert "without splitting would need" in result.reason

"""Carries out a study's plan on processes simulated in Python, each replication from its own seed."""

import numpy as np

from benchmarks.processes import Process
from lre_bridge import Evaluator, Settings
from lre_bridge.engine.judging.schedule import ScheduledEvaluator
from lre_bridge.study.plan import Order, ReplicationReport, ReplicationResult
from lre_bridge.study.steady_state import SteadyStatePlan

KEY = "."  # a statistic without module or name


def replicate(
    process: Process, settings: Settings, order: Order, seed: int, time_limit: float = np.inf
) -> ReplicationReport:
    """`time_limit` is in samples."""
    overrides = order.overrides["settings"] | order.overrides["streams"].get(KEY, {})
    stream = ScheduledEvaluator(Evaluator(settings, **overrides))
    for values, times in process.chunks(np.random.default_rng([seed, order.number])):
        room = int(min(len(values), time_limit - stream.evaluator.samples))
        stream.update(values[:room], None if times is None else times[:room], stop_when_settled=True)
        if stream.settled or room < len(values):
            break
    return ReplicationReport({KEY: ReplicationResult(stream.result(), stream.judgement().counts, settings, stops=True)})


def carry_out(process: Process, width: int, seed: int, time_limit: float = np.inf, **values: object) -> SteadyStatePlan:
    plan, settings = SteadyStatePlan(width), Settings(weighting=process.weighting, **values)
    while plan.orders:
        plan.take([replicate(process, settings, order, seed, time_limit) for order in plan.orders])
    return plan

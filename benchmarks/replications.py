"""Carries out a study's plan on processes simulated in Python, each replication from its own seed."""

import numpy as np

from benchmarks.processes import Process
from lre_bridge import Evaluator, Settings
from lre_bridge.engine.judging.schedule import ScheduledEvaluator
from lre_bridge.simulation.study.plan import Plan, Report, Stream, Task

KEY = "."  # a statistic without module or name


def replicate(process: Process, settings: Settings, task: Task, seed: int, time_limit: float = np.inf) -> Report:
    """`time_limit` is in samples."""
    overrides = task.overrides["settings"] | task.overrides["streams"].get(KEY, {})
    stream = ScheduledEvaluator(Evaluator(settings, **overrides))
    for values, times in process.chunks(np.random.default_rng([seed, task.number])):
        room = int(min(len(values), time_limit - stream.evaluator.samples))
        stream.update(values[:room], None if times is None else times[:room], stop_when_settled=True)
        if stream.settled or room < len(values):
            break
    return {KEY: Stream(stream.result(), stream.judgement().counts, settings, stops=True)}


def carry_out(process: Process, width: int, seed: int, time_limit: float = np.inf, **values: object) -> Plan:
    plan, settings = Plan(width), Settings(weighting=process.weighting, **values)
    while plan.tasks:
        plan.take([replicate(process, settings, task, seed, time_limit) for task in plan.tasks])
    return plan

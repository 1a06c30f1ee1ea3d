"""The tables of coverage.py on bursts: false bounds on unseen events, infinite variance, and false alarms of it."""

import argparse
from functools import partial

import numpy as np

from benchmarks.processes import ALL_PROCESSES, BURSTY, INFINITE_VARIANCE, PROCESSES, Process, occupancy, waiting_time
from benchmarks.tables import Map, asking, chosen, header, percent, row, run_to_stop
from lre_bridge import Evaluator, Result
from lre_bridge.engine.judging.schedule import ScheduledEvaluator

_OUTCOMES = ("confident", "confident and wrong", "refused as infinite")


def is_falsely_below(process: Process, floor: float, seed: int, **settings: object) -> bool:
    """A run is cut short once it has far more hits than the floor allows, and more than any bound could pass."""
    level = process.level(process.probabilities[0])
    stream = ScheduledEvaluator(Evaluator(levels=[level], min_probability=floor, **settings))
    for number, (values, _) in enumerate(process.chunks(np.random.default_rng(seed))):
        stream.update(values, stop_when_settled=True)
        if stream.settled:
            return stream.judgement().verdict == "below_floor"
        if number % 32 == 0:
            counts = stream.evaluator.counts()
            if counts.tails.hits[0] > max(1.5 * floor * counts.samples, 4 * stream.evaluator.settings.burst, 100):
                return False
    raise AssertionError("a process never ends")


def _false_bounds(key: str, seed: int) -> list[bool]:
    return [is_falsely_below(*BURSTY[key], seed, **settings) for settings in ({"burst": 1, "min_samples": 0}, {})]


def _absent(seed: int) -> list[int]:
    cases = [{"levels": [1000], "min_probability": 1e-4, **burst} for burst in ({"burst": 1}, {})]
    return [result.samples for result in run_to_stop(PROCESSES["wait-0.7"], seed, cases)]


def floors(options: argparse.Namespace, seeds: range, parallel: Map) -> None:
    header("Runs that end as below_floor, wrongly, in %", "process", "true p", "floor", "burst = 1", "default")
    for key in chosen(options, BURSTY):
        (process, floor), runs = BURSTY[key], np.array(list(parallel(partial(_false_bounds, key), seeds)))
        row(process.name, f"{process.probabilities[0]:.1e}", f"{floor:g}", *map(percent, runs.T))
    plain, default = np.median(list(parallel(_absent, seeds[:50])), axis=0)
    print(f"\nAn absent event on M/M/1 at load 0.7, floor 1e-4: {default:.3g} samples, and {plain:.3g} with burst = 1.")


def _outcome(result: Result, truth: float) -> list[bool]:
    estimate, is_confident = result.estimates[0], result.verdict == "confident"
    misses = is_confident and not estimate.ci_low <= truth <= estimate.ci_high
    return [is_confident, misses, "infinite" in result.reason]


def _heavy_outcome(key: str, p: float | None, max_samples: int | None, seed: int) -> list[float]:
    process = ALL_PROCESSES[key]
    x = process.level(p) if p else None
    [result] = run_to_stop(process, seed, [asking(f"P(X > {x})" if p else "mean(X)", max_samples=max_samples)])
    return [*_outcome(result, process.tail(x) if p else process.mean), result.samples]


def heavy(options: argparse.Namespace, seeds: range, parallel: Map) -> None:
    header("Infinite variance, in % of all runs", "process", "question", *_OUTCOMES, "median samples")
    cases = [(key, p) for key, process in INFINITE_VARIANCE.items() for p in process.probabilities]
    for key, p in [*cases, ("pareto-2.5", None)]:
        if chosen(options, [key]):
            *shares, samples = np.array(list(parallel(partial(_heavy_outcome, key, p, options.max_samples), seeds))).T
            row(
                ALL_PROCESSES[key].name,
                f"tail at {p:.2g}" if p else "mean",
                *map(percent, shares),
                f"{np.median(samples):.2g}",
            )


RECORDED = {
    "wait-0.8": (waiting_time(0.8), 300_000),
    "occupancy-0.8": (occupancy(0.8), 300_000),
    "short-wait-0.8": (waiting_time(0.8), 30_000),
    "short-occupancy-0.8": (occupancy(0.8), 100_000),
    "pareto-2.5": (PROCESSES["pareto-2.5"], 300_000),
}


def _recorded_outcome(key: str, seed: int) -> list[bool]:
    process, count = RECORDED[key]
    evaluator = Evaluator(weighting=process.weighting, **asking("mean(X)"))
    evaluator.update(*process.sample(count, seed))
    return _outcome(evaluator.result(), process.mean)


def recorded(options: argparse.Namespace, seeds: range, parallel: Map) -> None:
    header("The mean of data that simply end, in % of all runs", "process", "samples", *_OUTCOMES)
    for key in chosen(options, RECORDED):
        (process, count), runs = RECORDED[key], np.array(list(parallel(partial(_recorded_outcome, key), seeds)))
        row(process.name, f"{count:,}", *map(percent, runs.T))


TABLES = {"floors": floors, "heavy": heavy, "recorded": recorded}

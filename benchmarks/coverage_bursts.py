"""The tables of coverage.py on bursts: false bounds on unseen events, and infinite variance."""

import argparse
from functools import partial

import numpy as np

from benchmarks.processes import ALL_PROCESSES, BURSTY, INFINITE_VARIANCE, PROCESSES, Process
from benchmarks.tables import Map, asking, chosen, header, percent, row, run_to_stop
from lre_bridge import Evaluator
from lre_bridge.engine.judging.schedule import ScheduledEvaluator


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


def _heavy_outcome(key: str, p: float | None, seed: int) -> list[float]:
    process = ALL_PROCESSES[key]
    x = process.level(p) if p else None
    [result] = run_to_stop(process, seed, [asking(f"P(X > {x})" if p else "mean(X)")])
    estimate, truth = result.estimates[0], process.tail(x) if p else process.mean
    is_confident = result.verdict == "confident"
    misses = is_confident and not estimate.ci_low <= truth <= estimate.ci_high
    return [is_confident, misses, "infinite" in result.reason, result.samples]


def heavy(options: argparse.Namespace, seeds: range, parallel: Map) -> None:
    columns = ["confident", "confident and wrong", "refused as infinite", "median samples"]
    header("Infinite variance, in % of all runs", "process", "question", *columns)
    cases = [(key, p) for key, process in INFINITE_VARIANCE.items() for p in process.probabilities]
    for key, p in [*cases, ("pareto-2.5", None)]:
        if chosen(options, [key]):
            *shares, samples = np.array(list(parallel(partial(_heavy_outcome, key, p), seeds))).T
            row(
                ALL_PROCESSES[key].name,
                f"tail at {p}" if p else "mean",
                *map(percent, shares),
                f"{np.median(samples):.2g}",
            )


TABLES = {"floors": floors, "heavy": heavy}

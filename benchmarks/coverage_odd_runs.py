"""The tables of coverage.py on studies in which a few runs are very different, and on decisions."""

import argparse
import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import stats

from benchmarks.processes import PROCESSES
from benchmarks.replications import on_values, to_the_stop
from benchmarks.tables import Map, asking, chosen, header, percent, row, run_to_stop
from lre_bridge import Result
from lre_bridge.engine.pooling.whole_runs import tally_of_totals
from lre_bridge.study.plan import MOST_RUNS

Draw = Callable[[np.random.Generator, int], np.ndarray]


class Runs(NamedTuple):
    name: str
    draw: Draw
    mean: float


def delivery(bad: float, of_bad: float = 0.1) -> Draw:
    """Good runs deliver 0.997 on average."""
    return lambda rng, count: np.where(rng.random(count) < bad, of_bad, rng.uniform(0.994, 1, count))


def slow(share: float) -> Draw:
    return lambda rng, count: rng.normal(1, 0.1, count) * np.where(rng.random(count) < share, 10, 1)


def normal(mean: float, deviation: float) -> Draw:
    return lambda rng, count: rng.normal(mean, deviation, count)


def exponential(rng: np.random.Generator, count: int) -> np.ndarray:
    return rng.standard_exponential(count)


RUNS = {
    "normal": Runs("normal, varying by 10 %", normal(1, 0.1), 1),
    "exponential": Runs("exponential", exponential, 1),
    "nothing": Runs("one in 10 delivers nothing", delivery(0.1, 0), 0.9 * 0.997),
    "slow-10": Runs("one in 10 is ten times as slow", slow(0.1), 1.9),
    "slow-20": Runs("one in 20 is ten times as slow", slow(0.05), 1.45),
    "lognormal": Runs(
        "1 + 0.1 × lognormal (σ = 1.5)",
        lambda rng, count: 1 + 0.1 * rng.lognormal(0, 1.5, count),
        1 + 0.1 * math.exp(1.125),
    ),
}


def interval_outcome(key: str, seed: int) -> list[float]:
    values = RUNS[key].draw(np.random.default_rng(seed), MOST_RUNS)
    result = on_values(values, ask="mean(X)")
    mean, runs = result.average, result.replications
    textbook = 2 * stats.t.ppf(0.975, runs - 1) * values[:runs].std(ddof=1) / math.sqrt(runs)
    return [not mean.ci_low <= RUNS[key].mean <= mean.ci_high, runs, (mean.ci_high - mean.ci_low) / textbook]


def constant_ratio_outcome(seed: int) -> bool:
    wholes = np.random.default_rng(seed).uniform(100, 1000, MOST_RUNS)
    result = to_the_stop(
        lambda count, edges: tally_of_totals(0.3 * wholes[:count], wholes[:count], edges), ask="ratio(a, b)"
    )
    return not (result.is_answered and result.average.ci_low <= 0.3 <= result.average.ci_high)


def odd_runs(options: argparse.Namespace, seeds: range, parallel: Map) -> None:
    header("The mean of whole runs at the stop", "value of a run", "misses, %", "median runs", "widest / t interval")
    for key in chosen(options, RUNS):
        misses, runs, widths = np.array(list(parallel(partial(interval_outcome, key), seeds))).T
        row(RUNS[key].name, percent(misses), f"{np.median(runs):,.0f}", f"{widths.max():.3f}")
    for _ in chosen(options, ["constant-ratio"]):
        row(
            "a ratio that is 0.3 in every run", percent(np.array(list(parallel(constant_ratio_outcome, seeds)))), "", ""
        )


class Statement(NamedTuple):
    name: str
    truth: str
    decide: Callable[[int], Result]


def of_values(draw: Draw, ask: str, seed: int, **given: object) -> Result:
    return on_values(draw(np.random.default_rng(seed), MOST_RUNS), ask=ask, **given)


def of_process(key: str, ask: str, seed: int) -> Result:
    return run_to_stop(PROCESSES[key], seed, [asking(ask)])[0]


def _delivery(bad: float, bound: float, rarest: float = 0.05) -> Statement:
    name = f"{f'one bad run in {1 / bad:.0f}' if bad else 'no bad run'}, > {bound}" + ", `--rarest 0`" * (not rarest)
    decide = partial(of_values, delivery(bad), f"mean(X) > {bound}", rarest=rarest)
    return Statement(name, "no" if bad else "yes", decide)


_WAIT = f"P(X > {PROCESSES['wait-0.5'].level(0.1)})"
STATEMENTS = {
    "bad-10": _delivery(0.1, 0.98),
    "bad-20": _delivery(0.05, 0.98),
    "bad-50": _delivery(0.02, 0.99),
    "proof-20": _delivery(0.05, 0.98, rarest=0),
    "proof-50": _delivery(0.02, 0.99, rarest=0),
    "proof-125": _delivery(0.008, 0.99, rarest=0),
    "good": _delivery(0, 0.99),
    "proof-good": _delivery(0, 0.99, rarest=0),
    "near": Statement("0.97 ± 0.02, > 0.95", "yes", partial(of_values, normal(0.97, 0.02), "mean(X) > 0.95")),
    "at-share": Statement(
        "0.95 ± 0.02, > 0.95", "at the bound", partial(of_values, normal(0.95, 0.02), "mean(X) > 0.95")
    ),
    "at-skewed": Statement("exponential, mean < 1", "at the bound", partial(of_values, exponential, "mean(X) < 1")),
    "no-hits": Statement("no hit in any run, P < 0.02", "yes", partial(of_values, normal(1, 0.1), "P(X > 5) < 0.02")),
    "steady-near": Statement("M/M/1, P = 0.1 < 0.11", "yes", partial(of_process, "wait-0.5", f"{_WAIT} < 0.11")),
    "steady-at": Statement("M/M/1, P = 0.1 < 0.1", "at the bound", partial(of_process, "wait-0.5", f"{_WAIT} < 0.1")),
}


def decision_outcome(key: str, seed: int) -> list[float]:
    result = STATEMENTS[key].decide(seed)
    estimate = result.estimates[0]
    return [estimate.holds, estimate.is_decided and not estimate.holds, result.samples]


def decisions(options: argparse.Namespace, seeds: range, parallel: Map) -> None:
    header("Decisions at the stop", "statement", "truth", "yes, %", "no, %", "median runs or samples")
    for key in chosen(options, STATEMENTS):
        yes, no, runs = np.array(list(parallel(partial(decision_outcome, key), seeds))).T
        row(STATEMENTS[key].name, STATEMENTS[key].truth, percent(yes), percent(no), f"{np.median(runs):,.0f}")


TABLES = {"odd-runs": odd_runs, "run-decisions": decisions}

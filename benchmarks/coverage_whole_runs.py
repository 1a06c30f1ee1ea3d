"""The tables of coverage.py on whole runs: repetitions to the stop, in the rounds of a study, and comparisons.

A scenario makes many runs at once, and their counts are put together with NumPy, because millions of evaluators would
take hours. tests/engine/test_whole_runs.py shows that evaluators give the same answer.
"""

import argparse
from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from typing import NamedTuple

import numba
import numpy as np
from scipy import optimize, stats

from benchmarks.tables import Map, chosen, header, percent, row
from lre_bridge import Evaluator, Result, Settings
from lre_bridge.engine.counting import batch_table
from lre_bridge.engine.counting.histograms import TailSums
from lre_bridge.engine.judging.verdict import judge
from lre_bridge.engine.pooling.comparisons import compare
from lre_bridge.engine.pooling.scalars import evaluate_scalars
from lre_bridge.engine.statistic import Statistic
from lre_bridge.engine.summary import summarise
from lre_bridge.study.whole_runs import round_size

MAX_ERROR = 0.05
EFFECTS = np.exp(0.3 * stats.norm.ppf((np.arange(200) + 0.5) / 200))  # drawn once a run, each as likely as the next


class Scenario(NamedTuple):
    name: str
    runs: Callable[[np.random.Generator, int], np.ndarray]  # a row for each run, filled up with NaN
    tail: Callable[[float], float]  # of all samples together
    mean: float

    def level(self, p: float) -> float:
        return optimize.brentq(lambda x: self.tail(x) - p, 0, 1e3)


@numba.njit
def _waits_from_empty(steps: np.ndarray) -> np.ndarray:
    for run in steps:
        wait = 0.0
        for i in range(len(run)):
            run[i], wait = wait, max(wait + run[i], 0.0)
    return steps


def short_queue(load: float, customers: int) -> Scenario:
    """A customer who finds j others waits for j services. The number found is a Markov chain."""
    others = np.arange(120)
    departures = others[:, np.newaxis] + 1 - others
    step = np.where(departures >= 0, load / (1 + load) ** (np.maximum(departures, 0) + 1), 0)
    step[:, 0] += 1 - step.sum(axis=1)
    found, shares = np.eye(120)[0], np.zeros(120)
    for _ in range(customers):
        shares, found = shares + found / customers, found @ step

    def runs(rng: np.random.Generator, count: int) -> np.ndarray:
        services, gaps = rng.standard_exponential((count, 2, customers)).swapaxes(0, 1)
        return _waits_from_empty(services - gaps / load)

    def tail(x: float) -> float:
        return float(shares[1:] @ stats.gamma.sf(x, others[1:]))

    return Scenario(f"{customers} customers of M/M/1, started empty", runs, tail, float(shares @ others))


def with_effect(name: str, lengths: np.ndarray) -> Scenario:
    """Exponential values whose mean is the run's effect. `lengths` has an entry for each effect."""

    def runs(rng: np.random.Generator, count: int) -> np.ndarray:
        draws = rng.random((count, lengths.max() + 1))
        drawn = (draws[:, :1] * len(EFFECTS)).astype(int)
        return np.where(np.arange(lengths.max()) < lengths[drawn], -np.log1p(-draws[:, 1:]) * EFFECTS[drawn], np.nan)

    shares = lengths / lengths.sum()
    return Scenario(name, runs, lambda x: float(shares @ np.exp(-x / EFFECTS)), float(shares @ EFFECTS))


def bad_start() -> Scenario:
    """The first tenth of a run is a backlog, whose size is drawn once."""
    start = np.arange(300) < 30

    def runs(rng: np.random.Generator, count: int) -> np.ndarray:
        draws = rng.random((count, 301))
        return -np.log1p(-draws[:, 1:]) * np.where(start, 20 * EFFECTS[(draws[:, :1] * len(EFFECTS)).astype(int)], 1)

    def tail(x: float) -> float:
        return float(0.9 * np.exp(-x) + 0.1 * np.exp(-x / 20 / EFFECTS).mean())

    return Scenario("a bad start", runs, tail, 0.9 + 2 * EFFECTS.mean())


SCENARIOS = {
    "short-queue": short_queue(0.7, 200),
    "effect": with_effect("an effect drawn once a run", np.full(len(EFFECTS), 100)),
    "lengths": with_effect("lengths that grow with that effect", np.rint(60 * EFFECTS).astype(int)),
    "bad-start": bad_start(),
    "scalars": Scenario(
        "lognormal scalars (σ = 1)",
        lambda rng, count: rng.lognormal(0, 1, (count, 1)),
        lambda x: float(stats.lognorm.sf(x, 1)),
        np.exp(0.5),
    ),
}
QUESTIONS = {"tail at 0.1": 0.1, "tail at 0.01": 0.01, "mean": None, "ratio": 0.3}


@cache
def _level(key: str, p: float | None) -> float:
    return SCENARIOS[key].level(p) if p else 0.0


def summed(values: np.ndarray, x: float) -> np.ndarray:
    """For each run: its samples, their sum, those above x, the least and the greatest."""
    columns = [(~np.isnan(values)).sum(axis=1), np.nansum(values, axis=1), (values > x).sum(axis=1)]
    return np.column_stack([*columns, np.fmin.reduce(values, axis=1), np.fmax.reduce(values, axis=1)])


@cache
def _template(question: str, x: float) -> Evaluator:
    evaluator = Evaluator(ask=f"P(X > {x!r})" if question.startswith("tail") else "mean(X)", horizon="finite")
    return evaluator


def pooled(sums: np.ndarray, question: str, x: float, itervars: dict[str, str] | None = None) -> Result:
    """A ratio is that of two scalars: the samples above x, and all samples."""
    (samples, totals, hits, lows, highs), statistic = sums.T, Statistic(itervars=itervars or {})
    if question == "ratio":
        return evaluate_scalars(
            hits, Settings(ask="ratio(a, b)"), statistic, denominators=samples, seeds=range(len(sums))
        )
    empty = _template(question, x)
    counts, table = empty.judgement().counts, np.zeros((len(sums), len(batch_table.EMPTY_BATCH)))
    table[:, batch_table.COUNT] = table[:, batch_table.WEIGHT] = samples
    table[:, batch_table.SUM], table[:, batch_table.MIN], table[:, batch_table.MAX] = totals, lows, highs
    total = hits.sum(keepdims=True)
    events = dict.fromkeys(counts.events, TailSums(total, total, total, np.zeros((2, 1)), hits[:, np.newaxis]))
    no_levels = counts.tails._replace(batch_weights=np.empty((len(sums), 0)))
    counts = replace(counts, batches=table, events=events, tails=no_levels, samples=int(samples.sum()))
    return summarise(judge(counts, empty.settings), empty.settings, statistic, len(sums), seeds=range(len(sums)))


def to_the_stop(key: str, question: str, rngs: list[np.random.Generator], scales: list[float]) -> list[Result]:
    """A measurement for each generator, with its values scaled; all get as many repetitions as the slowest needs."""
    x, all_sums, count = _level(key, QUESTIONS[question]), [np.empty((0, 5))] * len(rngs), 10
    while True:
        more = [summed(SCENARIOS[key].runs(rng, count) * scale, x) for rng, scale in zip(rngs, scales, strict=True)]
        all_sums = [np.concatenate(pair) for pair in zip(all_sums, more, strict=True)]
        results = [pooled(sums, question, x, {"system": str(index)}) for index, sums in enumerate(all_sums)]
        if all(result.is_answered for result in results):
            return results
        done = len(all_sums[0])
        count = round_size(done, max(np.nan_to_num(result.repetitions_needed, nan=2 * done) for result in results))


def stop_outcome(key: str, question: str, seed: int) -> list[float]:
    [result] = to_the_stop(key, question, [np.random.default_rng(seed)], [1])
    estimate, truth = result.estimates[0], QUESTIONS[question] or SCENARIOS[key].mean
    return [result.verdict == "confident" and estimate.ci_low <= truth <= estimate.ci_high, result.replications]


def repetitions_needed(key: str, question: str) -> float:
    """From the variance of 2e7 samples' worth of further runs, and at least ten."""
    scenario, rng, p = SCENARIOS[key], np.random.default_rng(2**32), QUESTIONS[question]
    count = 2 * 10**7 // scenario.runs(rng, 1).shape[1] // 20
    samples, totals, hits, *_ = np.concatenate([summed(scenario.runs(rng, count), _level(key, p)) for _ in range(20)]).T
    sums, truth = (hits, p) if p else (totals, scenario.mean)
    return max(np.var(sums - truth * samples) / (MAX_ERROR * truth * samples.mean()) ** 2, 10)


def whole_runs(options: argparse.Namespace, seeds: range, parallel: Map) -> None:
    header("Whole runs: coverage in % at the stop (median repetitions / needed)", "scenario", *QUESTIONS)
    coverages = []
    for key in chosen(options, SCENARIOS):
        cells = []
        for question in QUESTIONS:
            covered, repetitions = np.array(list(parallel(partial(stop_outcome, key, question), seeds))).T
            cells.append(f"{percent(covered)} ({np.median(repetitions) / repetitions_needed(key, question):.2f})")
            coverages.append(covered.mean())
        row(SCENARIOS[key].name, *cells)
    print(f"\nMean coverage {100 * np.mean(coverages):.1f} %, least {100 * min(coverages):.1f} %.")


def comparison_outcome(key: str, question: str, seed: int) -> list[bool]:
    """The second system's values are a fifth larger. With shared seeds they are the same runs; else they are not."""
    scenario, p = SCENARIOS[key], QUESTIONS[question]
    base, larger = (p, scenario.tail(_level(key, p) / 1.2)) if p else (scenario.mean, 1.2 * scenario.mean)
    found = []
    for other_seed, scale in [(seed, 1.2), (seed + 10**6, 1.2), (seed + 10**6, 1.0)]:
        results = to_the_stop(
            key, question, [np.random.default_rng(seed), np.random.default_rng(other_seed)], [1, scale]
        )
        comparison = compare(results, "system=0")[1].comparisons[0]
        difference, ratio = comparison.difference, comparison.ratio
        holds = [
            difference.ci_low <= larger - base <= difference.ci_high,
            ratio.ci_low <= larger / base <= ratio.ci_high,
        ]
        found += [comparison.differs] if scale == 1 else holds
    return found


def comparisons(options: argparse.Namespace, seeds: range, parallel: Map) -> None:
    columns = ["difference, shared seeds", "ratio", "difference, unrelated runs", "ratio", "equal systems differ"]
    header("Comparisons at the stop, in %", "scenario", "question", *columns)
    for key, question in [
        ("effect", "mean"),
        ("bad-start", "mean"),
        ("short-queue", "tail at 0.1"),
        ("scalars", "mean"),
    ]:
        if chosen(options, [key]):
            runs = np.array(list(parallel(partial(comparison_outcome, key, question), seeds)))
            row(SCENARIOS[key].name, question, *map(percent, runs.T))


TABLES = {"whole-runs": whole_runs, "comparisons": comparisons}

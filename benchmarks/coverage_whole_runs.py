"""The tables of coverage.py on whole runs: intervals at the stop of a study, and comparisons."""

import argparse
from collections.abc import Callable
from functools import cache, partial
from typing import NamedTuple

import numba
import numpy as np
from scipy import optimize, stats

from benchmarks.replications import Model, Variables, carry_out, to_the_stop
from benchmarks.tables import Map, chosen, header, percent, row
from lre_bridge.engine.counting.tally import HITS, WEIGHT_ABOVE, Tally
from lre_bridge.engine.pooling.whole_runs import tally_of_totals
from lre_bridge.study.plan import MOST_RUNS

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
    """For each run: its samples, their sum, and those above x."""
    return np.column_stack([(~np.isnan(values)).sum(axis=1), np.nansum(values, axis=1), (values > x).sum(axis=1)])


def stop_outcome(key: str, question: str, seed: int) -> list[float]:
    """A ratio is that of two scalars: the samples above x, and all samples."""
    x, rng, sums = _level(key, QUESTIONS[question]), np.random.default_rng(seed), np.empty((0, 3))

    def first_runs(count: int, edges: np.ndarray) -> Tally:
        nonlocal sums
        sums = np.concatenate([sums, summed(SCENARIOS[key].runs(rng, count - len(sums)), x)])
        samples, totals, hits = sums.T
        if question == "ratio":
            return tally_of_totals(hits, samples, edges)
        tally = tally_of_totals(totals, samples, edges, samples)
        tally.above[..., HITS] = tally.above[..., WEIGHT_ABOVE] = hits[:, np.newaxis]
        return tally

    result = to_the_stop(first_runs, ask={"ratio": "ratio(a, b)", "mean": "mean(X)"}.get(question, f"P(X > {x!r})"))
    estimate, truth = result.estimates[0], QUESTIONS[question] or SCENARIOS[key].mean
    return [result.verdict == "confident" and estimate.ci_low <= truth <= estimate.ci_high, result.replications]


def repetitions_needed(key: str, question: str) -> float:
    """From the variance of 2e7 samples' worth of further runs, and at least 59."""
    scenario, rng, p = SCENARIOS[key], np.random.default_rng(2**32), QUESTIONS[question]
    count = 2 * 10**7 // scenario.runs(rng, 1).shape[1] // 20
    samples, totals, hits = np.concatenate([summed(scenario.runs(rng, count), _level(key, p)) for _ in range(20)]).T
    sums, truth = (hits, p) if p else (totals, scenario.mean)
    return max(np.var(sums - truth * samples) / (MAX_ERROR * truth * samples.mean()) ** 2, 59)


def whole_runs(options: argparse.Namespace, seeds: range, parallel: Map) -> None:
    header("Whole runs: coverage in % at the stop (median repetitions / needed)", "scenario", *QUESTIONS)
    coverages = []
    for key in chosen(options, SCENARIOS):
        cells = []
        for question in QUESTIONS:
            if (needed := repetitions_needed(key, question)) > MOST_RUNS:
                cells.append("beyond a study")
                continue
            covered, repetitions = np.array(list(parallel(partial(stop_outcome, key, question), seeds))).T
            cells.append(f"{percent(covered)} ({np.median(repetitions) / needed:.2f})")
            coverages.append(covered.mean())
        row(SCENARIOS[key].name, *cells)
    print(f"\nMean coverage {100 * np.mean(coverages):.1f} %, least {100 * min(coverages):.1f} %.")


def comparison_outcome(key: str, seed: int) -> list[bool]:
    """The second system's values are a fifth larger. With shared seeds they are the same runs; else they are not."""
    scenario, found = SCENARIOS[key], []

    def scalars(rng: np.random.Generator, variables: Variables) -> dict[str, float]:
        return {"x": np.nanmean(scenario.runs(rng, 1)) * float(variables["scale"])}

    for shares_seeds, scale in [(True, "1.2"), (False, "1.2"), (False, "1.0000001")]:
        model, sweep = Model(scalars, shares_seeds=shares_seeds), [{"scale": "1"}, {"scale": scale}]
        [comparison] = carry_out(model, seed, sweep, ask="mean(x)", baseline="scale=1").results[1].comparisons
        difference, ratio = comparison.difference, comparison.ratio
        holds = [difference.ci_low <= 0.2 * scenario.mean <= difference.ci_high, ratio.ci_low <= 1.2 <= ratio.ci_high]
        found += holds if scale == "1.2" else [comparison.differs]
    return found


def any_of_many_differs(seed: int) -> bool:
    def scalars(rng: np.random.Generator, variables: Variables) -> dict[str, float]:
        return {f"host[{at}].x": value for at, value in enumerate(rng.normal(1, 0.1, 50))}

    model, sweep = Model(scalars, shares_seeds=False), [{"system": "a"}, {"system": "b"}]
    results = carry_out(model, seed, sweep, ask="mean(x)", baseline="system=a", rarest=0.3).results
    return any(comparison.differs for result in results for comparison in result.comparisons)


def comparisons(options: argparse.Namespace, seeds: range, parallel: Map) -> None:
    columns = ["difference, shared seeds", "ratio", "difference, unrelated runs", "ratio", "equal systems differ"]
    header("Comparisons of means at the stop, in %", "scenario", *columns)
    for key in chosen(options, ["effect", "bad-start", "scalars"]):
        runs = np.array(list(parallel(partial(comparison_outcome, key), seeds)))
        row(SCENARIOS[key].name, *map(percent, runs.T))
    for _ in chosen(options, ["modules"]):
        row(
            "any of 50 equal modules, 10 runs", *[""] * 4, percent(np.array(list(parallel(any_of_many_differs, seeds))))
        )


TABLES = {"whole-runs": whole_runs, "comparisons": comparisons}

"""The tables of coverage.py on means, quantiles, loss and decisions in steady state."""

import argparse
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from statistics import NormalDist

import numpy as np

from benchmarks.processes import PROCESSES, Chunk, Process, overflow
from benchmarks.tables import Map, asking, chosen, header, percent, row, run_to_stop

MEAN_ERRORS = (0.05, 0.025)
QUANTILES = (0.5, 0.99, 0.999)


def _holds(result, truth: float) -> bool:
    estimate = result.estimates[0]
    return result.verdict == "confident" and estimate.ci_low <= truth <= estimate.ci_high


def mean_outcomes(key: str, seed: int) -> list[list[float]]:
    results = run_to_stop(PROCESSES[key], seed, [asking("mean(X)", max_error=error) for error in MEAN_ERRORS])
    return [[_holds(result, PROCESSES[key].mean), result.samples] for result in results]


def means(options: argparse.Namespace, seeds: range, parallel: Map) -> None:
    header("The mean: coverage in % at the stop (median samples)", "process", *(f"max_error {e}" for e in MEAN_ERRORS))
    for key in chosen(options, ["independent", "wait-0.7", "wait-0.9", "md1", "lognormal", "overfull", "gilbert"]):
        runs = np.array(list(parallel(partial(mean_outcomes, key), seeds))).transpose(1, 2, 0)
        row(PROCESSES[key].name, *(f"{percent(covered)} ({np.median(samples):.2g})" for covered, samples in runs))


def quantile_outcomes(key: str, seed: int) -> list[list[float]]:
    process = PROCESSES[key]
    results = run_to_stop(process, seed, [asking(f"quantile(X, {q})") for q in QUANTILES])
    widths = [result.estimates[0].ci_high - result.estimates[0].ci_low for result in results]
    return [
        [_holds(result, process.level(1 - q)), width, result.samples]
        for q, result, width in zip(QUANTILES, results, widths, strict=True)
    ]


def ideal_width(process: Process, q: float, samples: np.ndarray) -> np.ndarray:
    """From the exact long-run variance of the share beyond the quantile, and the exact density there."""
    x = process.level(1 - q)
    density = (process.tail(x - 0.01) - process.tail(x + 0.01)) / 0.02
    return 2 * NormalDist().inv_cdf(0.975) * np.sqrt(process.variance(x) / samples) / density


def quantiles(options: argparse.Namespace, seeds: range, parallel: Map) -> None:
    header(
        "Quantiles: coverage in % at the stop (median width / ideal; median samples)", "process", *map(str, QUANTILES)
    )
    for key in chosen(options, ["independent", "wait-0.7", "md1"]):
        runs = np.array(list(parallel(partial(quantile_outcomes, key), seeds))).transpose(1, 2, 0)
        cells = []
        for q, (covered, widths, samples) in zip(QUANTILES, runs, strict=True):
            excess = np.median(widths / ideal_width(PROCESSES[key], q, samples))
            cells.append(f"{percent(covered)} ({excess:.2f}; {np.median(samples):.2g})")
        row(PROCESSES[key].name, *cells)


def with_losses(indicator: Process) -> Process:
    """Exponential delays, which are lost where the indicator is 1."""

    def chunks(rng: np.random.Generator) -> Iterator[Chunk]:
        for is_lost, _ in indicator.chunks(rng):
            yield np.where(is_lost, np.inf, rng.standard_exponential(len(is_lost))), None

    return replace(indicator, chunks=chunks)


LOSSY = {"overflow-10": with_losses(overflow(10, 0.8)), "gilbert": with_losses(PROCESSES["gilbert"])}


def _loss_outcomes(key: str, seed: int) -> list[bool]:
    loss = LOSSY[key].tail(0.5)
    cases = [asking("loss(X)"), asking("P(X > 4)", lost="dropped"), asking("mean(X)", lost="dropped")]
    truths = [loss, loss + (1 - loss) * np.exp(-4), 1.0]
    return [_holds(result, truth) for result, truth in zip(run_to_stop(LOSSY[key], seed, cases), truths, strict=True)]


def losses(options: argparse.Namespace, seeds: range, parallel: Map) -> None:
    header("With losses: coverage in % at the stop", "losses", "loss", "late or lost", "mean of the delivered")
    for key in chosen(options, LOSSY):
        row(LOSSY[key].name, *map(percent, np.array(list(parallel(partial(_loss_outcomes, key), seeds))).T))


def decision_outcome(key: str, p: float, bound: float, seed: int) -> list[float]:
    [result] = run_to_stop(PROCESSES[key], seed, [asking(f"P(X > {PROCESSES[key].level(p)}) < {bound}")])
    return [*(result.estimates[0].decision == word for word in ("below", "above")), result.samples]


def decisions(options: argparse.Namespace, seeds: range, parallel: Map) -> None:
    columns = ["bound", "true p", "below, %", "above, %", "median samples / those for a 5 % error"]
    header("Decisions", "process", *columns)
    cases = [("independent", 1e-3, 1.2), ("wait-0.7", 1e-2, 1.2), ("wait-0.7", 1e-2, 1.0), ("wait-0.7", 1e-3, 1.2)]
    for key, bound, share in [*cases, ("wait-0.7", 1e-3, 0.1)]:
        if chosen(options, [key]):
            process, p = PROCESSES[key], share * bound
            *shares, samples = np.array(list(parallel(partial(decision_outcome, key, p, bound), seeds))).T
            needed = process.variance(process.level(p)) / (0.05 * p) ** 2
            row(process.name, f"{bound:g}", f"{p:g}", *map(percent, shares), f"{np.median(samples) / needed:.3f}")


TABLES = {"means": means, "quantiles": quantiles, "losses": losses, "decisions": decisions}

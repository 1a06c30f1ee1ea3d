"""How often the interval at the stop holds the exact value, and how many samples that takes.

python benchmarks/coverage.py                  # every table; some hours of one core
python benchmarks/coverage.py stops --methods auto --processes wait-0.7 slow --runs 100
"""

import argparse
import sys
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

if not __package__:  # as a script, this file's name must not hide the package `coverage` from Numba
    sys.path[0] = str(Path(__file__).parents[1])

from benchmarks import coverage_bursts, coverage_questions
from benchmarks.processes import PROCESSES, Process, waiting_time
from benchmarks.tables import Map, chosen, header, row, run_to_stop
from lre_bridge import Evaluator, Result

METHODS = ("auto", "batch", "aac", "lre", "independent")
OVERLOAD_LEVELS = (0, 1, 5, 27, 200)
POOLED_LEVELS = [PROCESSES["wait-0.9"].level(p) for p in (0.5, 0.05)]
POOLED_ERROR = 0.035  # small enough for 256 replications to be worth starting


class Outcome(NamedTuple):
    covered: bool
    samples: int
    drifting: bool
    discarded: bool


def outcome(result: Result, process: Process, level: int = -1) -> Outcome:
    x, low, high = (result.levels[column][level] for column in ("x", "ci_low", "ci_high"))
    covered = result.verdict == "confident" and low <= process.tail(x) <= high
    return Outcome(covered, result.samples, result.verdict == "drifting", result.discarded > 0)


def samples_needed(process: Process, x: float, max_error: float) -> float:
    p = process.tail(x)
    for_error = process.variance(x) / (max_error * p) ** 2
    if not for_error <= 1e6:  # the large-sample conditions are met long before
        return for_error
    above = process.sample(4_000_000, seed=2**32)[0] > x
    hits, crossings = min(above.mean(), 1 - above.mean()), (above[:-1] & ~above[1:]).mean()
    return max(for_error, 100 / hits, 31 / crossings, 20_000)


def stop_outcomes(key: str, cases: Sequence[dict], seed: int) -> list[Outcome]:
    return [outcome(result, PROCESSES[key]) for result in run_to_stop(PROCESSES[key], seed, cases)]


def stops(options: argparse.Namespace, seeds: range, parallel: Map) -> None:
    variants = [(method, 0.05) for method in options.methods] + [("auto", 0.2)] * ("auto" in options.methods)
    names = [method if error == 0.05 else f"{method} at {error}" for method, error in variants]
    header("Coverage in % at the stop (median samples taken / needed)", "process", "p", *names)
    deep, drifting, discarded = [], [], []
    for key in chosen(options, PROCESSES):
        process = PROCESSES[key]
        cases = {
            (p, method, error): {"levels": [process.level(p)], "method": method, "max_error": error}
            for p in process.probabilities
            for method, error in variants
            if not (method == "independent" and process.weighting == "time")
        }
        least_run = 3e5 if len(np.unique(process.sample(1000, 0)[0])) <= 2 else 1e5
        runs = np.array(list(parallel(partial(stop_outcomes, key, list(cases.values())), seeds)), float)
        outcomes = dict(zip(cases, runs.transpose(1, 2, 0), strict=True))
        for p in process.probabilities:
            needed = {error: samples_needed(process, process.level(p), error) for error in {e for _, e in variants}}
            cells = []
            for method, error in variants:
                if (found := outcomes.get((p, method, error))) is None:
                    cells.append("-")
                    continue
                least = least_run if method == "auto" else 0
                cost = np.median(found[1]) / max(needed[error], least)
                cells.append(f"{100 * found[0].mean():.1f}" + (f" ({cost:.2f})" if np.isfinite(cost) else ""))
                if (method, error) == ("auto", 0.05):
                    deep += [found[0].mean()] * (p < 0.5 and key != "slow-swing")
                    drifting += [found[2].mean()] * (key not in ("overfull", "swing", "slow-swing"))
                    discarded += [found[3].mean()] * (key not in ("overfull", "swing", "slow-swing"))
            row(process.name, f"{process.tail(process.level(p)):.2g}", *cells)
    if deep and drifting:
        print(
            "\nauto at p near 0.1 and 0.01, the slow swing aside: "
            f"mean coverage {100 * np.mean(deep):.1f} %, least {100 * min(deep):.1f} %."
        )
        print(f"Stationary runs that ended as drifting: at most {100 * max(drifting):.1f} % in any row.")
        print(f"Those that dropped a warm-up: {100 * np.mean(discarded):.2f} %, at most {100 * max(discarded):.1f} %.")


def overload_verdicts(patience: int, seed: int) -> list[str]:
    cases = [{"levels": [x], "drift_patience": patience} for x in OVERLOAD_LEVELS]
    return [result.verdict for result in run_to_stop(waiting_time(1.05), seed, cases)]


def overload(options: argparse.Namespace, seeds: range, parallel: Map) -> None:
    header(f"Verdicts of {len(seeds)} runs at load 1.05", "level", "confident", "below_floor", "drifting")
    verdicts = np.array(list(parallel(partial(overload_verdicts, 10**7), seeds)))
    for x, column in zip(OVERLOAD_LEVELS, verdicts.T, strict=True):
        row(x, *(np.count_nonzero(column == verdict) for verdict in ("confident", "below_floor", "drifting")))


def chain_errors(key: str, seed: int) -> list[float]:
    """Each method's standard error after 1e6 samples, over the true one."""
    values, _ = PROCESSES[key].sample(10**6, seed)
    ratios = []
    for method in METHODS[:4]:
        evaluator = Evaluator(levels=[0.5], method=method)
        evaluator.update(values)
        ratios.append(evaluator.result().levels["sigma"][0] / np.sqrt(PROCESSES[key].variance(0.5) / len(values)))
    return ratios


def chains(options: argparse.Namespace, seeds: range, parallel: Map) -> None:
    header("Standard error claimed / true, at 1e6 samples (median)", "process", *METHODS[:4])
    for key in ("chain-1", "chain-2", "chain-3"):
        ratios = np.median(list(parallel(partial(chain_errors, key), seeds)), axis=0)
        row(PROCESSES[key].name, *(f"{ratio:.2f}" for ratio in ratios))


def auto_levels(options: argparse.Namespace, seeds: range, parallel: Map) -> None:
    header("Auto levels down to 0.01: the deepest level at the stop", "process", "coverage in %", "median samples")
    for key in chosen(options, PROCESSES):
        if PROCESSES[key].is_queue:
            runs = np.array(list(parallel(partial(stop_outcomes, key, [{"min_probability": 0.01}]), seeds)), float)[
                :, 0
            ]
            row(PROCESSES[key].name, f"{100 * runs[:, 0].mean():.1f}", f"{np.median(runs[:, 1]):,.0f}")


def pooled_run(seed: int) -> list[float]:
    process = PROCESSES["wait-0.9"]
    from benchmarks.replications import carry_out, in_steady_state

    study = carry_out(in_steady_state(process), seed, levels=POOLED_LEVELS, max_error=POOLED_ERROR)
    [result] = study.results
    wasted = 1 - (result.samples - result.discarded) / study.samples
    covered = [outcome(result, process, level).covered for level in (0, 1)]
    return [*covered, "disagree" in result.reason, result.replications, study.samples, wasted]


def pooled(options: argparse.Namespace, seeds: range, parallel: Map) -> None:
    shares = ["coverage at p = 0.5", "at p = 0.05", "disagreeing"]
    medians = ["replications", "samples spent / needed", "spent on pilot and warm-up"]
    header("Pooled replications of M/M/1 at load 0.9, each started empty", *shares, *medians)
    needed = samples_needed(PROCESSES["wait-0.9"], POOLED_LEVELS[-1], POOLED_ERROR)
    runs = np.array(list(parallel(pooled_run, seeds)))
    count, spent, wasted = np.median(runs[:, 3:], axis=0)
    percentages = (f"{100 * share:.1f} %" for share in runs[:, :3].mean(axis=0))
    row(*percentages, f"{count:.0f}", f"{spent / needed:.2f}", f"{100 * wasted:.1f} %")


TABLES = {"stops": stops, "overload": overload, "chains": chains, "auto-levels": auto_levels, "pooled": pooled}
TABLES |= coverage_bursts.TABLES | coverage_questions.TABLES


def main() -> None:
    # The tests of the engine use this file, and need no study.
    from benchmarks import conclusions, coverage_metrics, coverage_odd_runs, coverage_whole_runs

    for module in (coverage_whole_runs, coverage_odd_runs, coverage_metrics, conclusions):
        TABLES.update(module.TABLES)
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("tables", nargs="*", metavar="TABLE", help=f"any of {', '.join(TABLES)}")
    parser.add_argument("--runs", type=int, default=1000)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=METHODS)
    parser.add_argument("--processes", nargs="+", metavar="KEY", help="only these; see processes.py")
    parser.add_argument("--max-samples", type=int, help="cuts off the runs of the table heavy")
    parser.add_argument("--workers", type=int, help="default: one for each core")
    options = parser.parse_args()
    if unknown := set(options.tables) - set(TABLES):
        parser.error(f"no table {unknown.pop()}; choose from {', '.join(TABLES)}")
    seeds = range(options.first_seed, options.first_seed + options.runs)
    with ProcessPoolExecutor(options.workers) as pool:
        for table in options.tables or TABLES:
            TABLES[table](options, seeds, partial(pool.map, chunksize=5))


if __name__ == "__main__":
    main()

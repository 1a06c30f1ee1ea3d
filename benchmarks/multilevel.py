"""SIN, SOS and GOS against the paper's M/M/1/85 tables, and the coverage of their intervals.

    python benchmarks/multilevel.py --save multilevel.jsonl

The full size is about 1.6e11 steps. With --save, every finished run is appended to that file and is not run again.
On a fixed budget SIN and SOS take the same steps, so both are evaluated from one simulation.
"""

import argparse
import json
import sys
import zlib
from pathlib import Path

if not __package__:  # as a script, coverage.py beside it must not hide the package `coverage` from Numba
    sys.path[0] = str(Path(__file__).parents[1])

import numba
import numpy as np

from lre_bridge.multilevel.experiment import Experiment
from lre_bridge.multilevel.model import Model

LOAD, FULL = 0.8, 86
EXACT = (1 - LOAD) * LOAD**FULL / (1 - LOAD ** (FULL + 1))
TOP = 30
BUDGET = 230_000_000
METHODS = ("sin", "sos", "gos")
WIDTHS = (2, 3, 5, 7, 10, 15, 20)
PAPER_RADIUS = {  # times 1e-11
    "sin": (3.60, 3.91, 4.74, 5.45, 6.56, 9.73, 15.01),
    "sos": (2.99, 3.23, 3.78, 4.26, 5.19, 7.67, 11.92),
    "gos": (3.17, 2.98, 3.10, 4.26, 4.61, 8.01, 17.32),
}
PAPER_ERROR = {  # per cent
    "sin": (1.17, 1.19, 1.10, 1.55, 1.51, 2.46, 3.69),
    "sos": (1.01, 1.19, 1.15, 1.49, 1.52, 2.31, 4.60),
    "gos": (1.32, 0.96, 0.81, 1.70, 1.49, 2.64, 5.90),
}


@numba.njit
def mm1(customers, rng):
    time = rng.standard_exponential()
    if customers == 0:
        return 1, time / LOAD
    if customers == FULL:
        return FULL - 1, time
    return customers + (1 if rng.random() < LOAD / (1 + LOAD) else -1), time * (1 / (1 + LOAD))


@numba.njit
def lognormal(state, rng):
    """A skip-free walk whose sojourns have a standard deviation of three times their mean."""
    time = np.exp(1.5 * rng.standard_normal())
    return (min(state + 1, TOP) if rng.random() < 1 / 3 else max(state - 1, 0)), time


@numba.njit
def batches(state, rng):
    """A walk that goes down by one or up by three, with sojourns uniform on (0, 1)."""
    return (min(state + 3, TOP) if rng.random() < 0.1 else max(state - 1, 0)), rng.random()


def share_at_top(up, jump):
    """The exact answer for both walks: the flows across each cut between neighbours balance."""
    weights = [1.0]
    for _ in range(TOP):
        weights.append(up / (1 - up) * sum(weights[-jump:]))
    return weights[-1] / sum(weights)


class Runs:
    """Rows of (p, ci_low, ci_high, steps) at 99 % confidence, simulated on demand."""

    def __init__(self, path):
        self.path = path
        lines = path.read_text().splitlines() if path and path.exists() else []
        self.finished = dict(json.loads(line) for line in lines)

    def cell(self, count, method, step, states, budget=np.inf, max_error=None):
        sharing = ("sin", "sos") if method != "gos" and max_error is None else (method,)
        name = f"{step.__name__} {'+'.join(sharing)} states={len(states)} budget={budget} max_error={max_error}"
        keys = [f"{name} #{run}" for run in range(count)]
        missing = [key for key in keys if key not in self.finished]
        if missing:
            print(f"{name}: {len(missing)} runs", file=sys.stderr)
        for key in missing:
            experiment = Experiment(Model(step, states), method, seed=zlib.crc32(key.encode()))
            experiment.run(budget, max_error)
            results = [experiment.result(each, confidence=0.99) for each in sharing]
            self.finished[key] = {r.method: [r.p, r.ci_low, r.ci_high, r.steps] for r in results}
            if self.path:
                with self.path.open("a") as file:
                    print(json.dumps([key, self.finished[key]]), file=file)
        return np.array([self.finished[key][method] for key in keys])


def every(width):
    return [*range(0, FULL - 1, width), FULL - 1, FULL]


def radii(rows):
    return (rows[:, 2] - rows[:, 1]) / 2


def covered(rows, exact):
    return int(((rows[:, 1] <= exact) & (exact <= rows[:, 2])).sum())


def print_table(title, header, rows):
    print(f"{title}\n")
    for row in (header, ["---"] * len(header), *rows):
        print("|", " | ".join(map(str, row)), "|")
    print()


def paper_tables(runs, count, budget):
    cells = {m: [runs.cell(count, m, mm1, every(width), budget) for width in WIDTHS] for m in METHODS}
    for title, measure, paper in (
        ("Mean radius of the 99 % interval, × 1e-11", lambda rows: radii(rows).mean() * 1e11, PAPER_RADIUS),
        ("Mean relative error, %", lambda rows: np.abs(rows[:, 0] / EXACT - 1).mean() * 100, PAPER_ERROR),
    ):
        print_table(
            f"{title}, from {count} runs of {budget:,} steps (the paper's, for {BUDGET:,} steps, in brackets):",
            ["width", *WIDTHS],
            [
                [m.upper(), *(f"{measure(r):.2f} ({theirs:.2f})" for r, theirs in zip(cells[m], paper[m], strict=True))]
                for m in METHODS
            ],
        )
    held = ", ".join(f"{sum(covered(rows, EXACT) for rows in cells[m])} for {m.upper()}" for m in METHODS)
    print(f"Of each method's {count * len(WIDTHS)} intervals, the exact value lay in {held}.")
    finest = radii(runs.cell(count, "gos", mm1, every(1), budget)) * 1e11
    print(f"With every state listed, GOS has a mean radius of {finest.mean():.2f} ± {finest.std() / count**0.5:.2f}.\n")


def coverage_row(label, method, rows, exact):
    ratios = rows[:, 0] / exact
    bias = f"{100 * (ratios.mean() - 1):+.2f} ± {100 * ratios.std() / len(rows) ** 0.5:.2f}"
    return [label, method.upper(), covered(rows, exact), bias, f"{100 * ratios.std():.1f}", f"{rows[:, 3].mean():.2g}"]


def coverage_table(runs, count, budget):
    rows = [coverage_row("M/M/1/85, width 3", m, runs.cell(count, m, mm1, every(3), budget), EXACT) for m in METHODS]
    small = budget // 23
    states = range(0, TOP + 1, 2)
    for label, step, exact, methods in (
        ("lognormal sojourns", lognormal, share_at_top(1 / 3, 1), METHODS),
        ("skips states", batches, share_at_top(0.1, 3), ["gos"]),
    ):
        rows += [coverage_row(label, m, runs.cell(count, m, step, states, small), exact) for m in methods]
        for m in methods:
            stopped = runs.cell(count, m, step, states, max_error=0.1)
            rows.append(coverage_row(f"{label}, `max_error=0.1`", m, stopped, exact))
    print_table(
        f"How many of {count:,} intervals at 99 % held the exact value:",
        ["model", "method", "held", "bias, %", "spread, %", "mean steps"],
        rows,
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--save", type=Path, metavar="FILE", help="keep finished runs here, and resume from it")
    parser.add_argument("--quick", action="store_true", help="a few small runs, not comparable with the paper")
    options = parser.parse_args()
    runs = Runs(options.save)
    paper_tables(runs, *((2, BUDGET // 50) if options.quick else (30, BUDGET)))
    coverage_table(runs, *((5, BUDGET // 100) if options.quick else (1000, BUDGET // 10)))


if __name__ == "__main__":
    main()

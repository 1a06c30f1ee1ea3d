"""Repeated 99 % intervals for P(M/M/1/85 is full) around the exact value, as in Müller's multilevel paper.

python examples/mm1_85_intervals.py -o intervals.pdf
"""

import argparse
import sys
from pathlib import Path

import numba
import numpy as np
from matplotlib import rc_context
from matplotlib.figure import Figure

from lre_bridge.multilevel import estimate

LOAD = 0.8
FULL = 86  # one in service and 85 waiting
EXACT = (1 - LOAD) * LOAD**FULL / (1 - LOAD ** (FULL + 1))
STATES = [*range(0, FULL - 1, 3), FULL - 1, FULL]


@numba.njit
def step(customers, rng):
    time = rng.standard_exponential()
    if customers == 0:
        return 1, time / LOAD
    if customers == FULL:
        return FULL - 1, time
    return customers + (1 if rng.random() < LOAD / (1 + LOAD) else -1), time / (1 + LOAD)


@rc_context({"font.size": 8, "axes.titlesize": 8, "axes.spines.top": False, "axes.spines.right": False})
def draw(results, path):
    p, low, high = np.array([(r.p, r.ci_low, r.ci_high) for r in results]).T * 1e10
    runs = np.arange(1, len(results) + 1)
    held = (low <= EXACT * 1e10) & (high >= EXACT * 1e10)

    figure = Figure(figsize=(3.4, 2.6), layout="constrained")
    axes = figure.subplots()
    axes.axhline(EXACT * 1e10, color="black", linewidth=0.8, zorder=3, label="exact")
    for chosen, label, style in (
        (held, "holds it", {"color": "0.55", "fmt": "o", "markersize": 1.3, "elinewidth": 0.7}),
        (~held, "misses it", {"color": "black", "fmt": "D", "markersize": 2.5, "elinewidth": 1.2}),
    ):
        if chosen.any():
            bars = [(p - low)[chosen], (high - p)[chosen]]
            axes.errorbar(runs[chosen], p[chosen], bars, label=f"{label} ({chosen.sum()})", **style)
    axes.set(xlabel="Simulation run", ylabel="P(full) / $10^{-10}$", xlim=(0, len(results) + 1))
    axes.xaxis.get_major_locator().set_params(integer=True)
    axes.set_title(f"M/M/1/85: 99 % intervals by GOS, {results[0].steps / 1e6:g} million steps")
    figure.legend(loc="outside lower center", ncols=3, frameon=False, columnspacing=1.2, handletextpad=0.4)
    figure.savefig(path, dpi=300)
    return held.sum()


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("-o", "--output", type=Path, default="mm1_85_intervals.png", metavar="FILE")
    parser.add_argument("--quick", action="store_true", help="20 runs of 2.3e6 steps, not 100 runs of 2.3e8")
    options = parser.parse_args()
    if options.output.suffix not in (".png", ".pdf", ".svg") or not options.output.parent.is_dir():
        parser.error("FILE must end in .png, .pdf or .svg, in a folder that exists")
    count, budget = (20, 2_300_000) if options.quick else (100, 230_000_000)

    results = []
    for run in range(1, count + 1):
        results.append(estimate(step, STATES, method="gos", budget=budget, confidence=0.99, seed=run))
        if run % 10 == 0:
            print(f"{run} of {count} runs done", file=sys.stderr)
    held = draw(results, options.output)
    print(f"{held} of {count} intervals hold the exact {EXACT:.4g}. Wrote {options.output}.")


if __name__ == "__main__":
    main()

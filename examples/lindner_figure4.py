"""Figure 4 of Lindner et al.: how many samples LRE asks for, and the tail that it finds.

The gaps between packets are exponential with a mean of 150 ms. examples/omnetpp/lindner is the same in OMNeT++.
"""

import numpy as np
from figure_command import parse_arguments, save
from matplotlib.figure import Figure

from lre_bridge import Evaluator, Result, Results

MEAN_GAP = 0.15


def run(max_error: float, seed: int) -> Result:
    rng = np.random.default_rng(seed)
    evaluator = Evaluator(levels="0..1s step 100ms", method="lre", max_error=max_error, unit="s")
    while not evaluator.done:
        evaluator.update(rng.exponential(MEAN_GAP, 1000 + evaluator.samples // 200))
    return evaluator.result()


options = parse_arguments(__doc__, "lindner_figure4.png")
errors = np.array([0.01, 0.03, 0.05]) if options.quick else np.arange(10, 51, 5) / 1000
runs = [[run(error, seed) for seed in range(1 if options.quick else 10)] for error in errors]
samples = np.array([[result.samples for result in row] for row in runs]).mean(axis=1)
p = np.exp(-1 / MEAN_GAP)

figure = Figure(figsize=(7, 2.6), layout="constrained")
cost, tail = figure.subplots(1, 2)
smooth = np.linspace(0.01, 0.05)
cost.plot(100 * smooth, (1 - p) / (p * smooth**2) / 1e6, color="0.6", label="Schreiber's formula")
cost.plot(100 * errors, samples / 1e6, "ko", markersize=4, label="samples at the stop")
cost.set(xlabel="max_error [%]", ylabel="samples [millions]")
cost.legend(frameon=False)
Results(runs[row][0] for row in (0, len(runs) // 2, -1)).plot(tail)
print(f"P(X > 1 s) = {runs[0][0].levels['p'][-1]:.2e}, and exactly {p:.2e}.")
print(f"An error of 1 % takes {samples[0] / samples[-1]:.1f} times the samples of 5 %.")
save(figure, options.output)

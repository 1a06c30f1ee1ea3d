"""Figures 7 and 8 of Schreiber 1988: LRE-II finds its own levels on a continuous, a discrete and a mixed process."""

import numpy as np
from figure_command import parse_arguments, save
from matplotlib.figure import Figure
from schreiber_models import DELAY, MIXED, OCCUPANCY, run_until_confident

options = parse_arguments(__doc__, "schreiber_figures.png")
end = 1e-2 if options.quick else 1e-3
figure = Figure(figsize=(7, 5), layout="constrained")
columns = figure.subplots(3, 3, sharex="col", sharey="row", height_ratios=[2.5, 1, 1]).T
for model, (tail, correlation, error) in zip([DELAY, OCCUPANCY, MIXED], columns, strict=True):
    values = model.sample(int(7000 / end), seed=0)
    result = run_until_confident(values, method="lre", min_probability=end, level_count=model.intervals)
    found = result.levels
    x = np.linspace(max(found["x"][0], 1e-6), found["x"][-1], 2000)
    for ax, exact in [(tail, model.tail), (correlation, model.rho)]:
        ax.plot(x, exact(x), color="#E6B450", linewidth=3.5, label="exact")
    result.plot(tail)
    tail.set(title=model.name, xlabel="", ylabel="")
    correlation.plot(found["x"], found["rho"], "k.", markersize=3, label="found")
    error.plot(found["x"], 100 * found["lre_error"], "k.", markersize=3)
    error.axhline(5, color="0.5", linestyle=":", linewidth=1)
    error.set_xlabel("x")

    p, rho = found["p"][-1], model.rho(found["x"][-1])
    predicted = (1 - p) / (p * 0.05**2) * (1 + rho) / (1 - rho)
    points = np.count_nonzero(np.isfinite(found["point_mass"]))
    print(
        f"{model.name}: {len(found['x'])} levels, {points} discrete, "
        f"{result.samples:,} samples; eq. (6): {predicted:,.0f}"
    )
for ax, label in zip(columns[0], ["G(x)", "ρ(x)", "d(x) [%]"], strict=True):
    ax.set_ylabel(label)
columns[0][0].set_ylim(end / 2, 1.3)
columns[0][1].set_ylim(0, 1)
columns[0][1].legend(frameon=False, ncols=2, loc="lower right")
save(figure, options.output)

"""Müller's comparison of 99 % intervals on three chains that each spend a tenth of the time in a set A.

LRE assumes geometric sojourns. It is right on the first chain, too wide on the second and too narrow on the third.
"""

import numpy as np
from figure_command import parse_arguments, save
from matplotlib.figure import Figure
from mueller_models import CHAINS

from lre_bridge import Evaluator

METHODS = {
    "lre": ("LRE", {"color": "#D55E00", "linestyle": "--", "marker": "s"}),
    "aac": ("AA$^c$", {"color": "black", "marker": "o"}),
    "batch": ("batch means", {"color": "#0072B2", "linestyle": ":", "marker": "^"}),
}

options = parse_arguments(__doc__, "mueller_chains.png")
sizes = np.geomspace(1e5, 1e6 if options.quick else 1e7, 5 if options.quick else 9).astype(int)
figure = Figure(figsize=(7, 2.5), layout="constrained")
for ax, chain in zip(figure.subplots(1, 3), CHAINS, strict=True):
    values, radii = chain.path(np.random.default_rng(0), cycles=sizes[-1] // 90)[: sizes[-1]], []
    for method, (label, style) in METHODS.items():
        evaluator, intervals = Evaluator(levels=[0], method=method, confidence=0.99), []
        for size in sizes:
            evaluator.update(values[evaluator.samples : size])
            intervals.append([evaluator.result().levels[end][0] for end in ("ci_low", "ci_high")])
        ax.plot(sizes, intervals, linewidth=1, markersize=2.5, **style)[0].set_label(label)
        radii.append(f"{method} {(intervals[-1][1] - intervals[-1][0]) / 2:.2g}")
    ax.axhline(0.1, color="0.6", linewidth=0.7)
    ax.set(xscale="log", xlabel="samples", title=f"{chain.name} sojourns")
    print(f"Radius with {chain.name} sojourns: {', '.join(radii)}")
figure.axes[0].set_ylabel("99 % interval for P(A) = 0.1")
figure.axes[0].legend(frameon=False)
save(figure, options.output)

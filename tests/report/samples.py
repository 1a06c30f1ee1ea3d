"""Results to be reported."""

import numpy as np

from lre_bridge import Evaluator
from lre_bridge.engine.statistic import Statistic


def result(values=None, name="delay", module="Net.sink", itervars=None, unit="s", **settings):
    """By default of exponential delays with a mean of 150 ms."""
    evaluator = Evaluator(statistic=Statistic("General-0", module, name, unit, itervars or {}), **settings)
    values = np.random.default_rng(0).exponential(0.15, 100_000) if values is None else values
    evaluator.update(values, np.arange(len(values)))
    return evaluator.result()


def of_every_kind():
    rng = np.random.default_rng(1)
    return [
        result(levels="150ms"),
        result(quantiles="0.5,0.9999"),
        result(tail="both", method="lre"),
        result(tail="lower", inclusive=True),
        result(levels="0..2s step 1ms", tail="mass"),
        result(levels="100s", min_probability=1e-3),
        result(rng.poisson(2, 200_000), unit="", weighting="time"),
        result(rng.normal(-1e9, 1e-3, 50_000), unit="bps"),
        result(rng.exponential(1, 30)),
        result(np.arange(50_000.0)),
        result(np.full(200_000, 3.0)),
        result([np.inf, -np.inf, 1.0], levels=[0]),
        result([1.0], weighting="time"),
        result([]),
        result([np.nan], levels=[1, 2]),
    ]

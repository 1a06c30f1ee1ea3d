"""Compiles every kernel of the engine ahead of need."""

import numpy as np

from lre_bridge.engine.evaluator import Evaluator


def compile_kernels() -> None:
    """Takes some seconds the first time. Later it only loads them from the cache."""
    values = np.arange(4200.0) % 7
    for settings in [{"method": "auto"}, {"method": "aac", "weighting": "time"}, {"method": "aac", "tail": "mass"}]:
        evaluator = Evaluator(None, levels=[1, 2], warmup="auto", **settings)  # type: ignore[arg-type]
        evaluator.update(values, np.arange(len(values)))
        evaluator.judgement()

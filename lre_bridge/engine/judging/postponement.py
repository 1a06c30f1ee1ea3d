"""Spares a caller who asks `done` after every sample the judgements that cannot change the answer."""

from dataclasses import dataclass

import numpy as np

from lre_bridge.engine.counting.batch_table import LAST
from lre_bridge.engine.counting.batches import Batches
from lre_bridge.engine.judging.verdict import Judgement
from lre_bridge.engine.settings import Settings
from lre_bridge.engine.variance.methods import METHODS

_FAR_FROM_SETTLED = 1.2


@dataclass
class Postponement:
    """A stream stays unsettled for this many samples and this much weight, if all values lie between the bounds."""

    samples: float
    weight: float = np.inf
    low: float = -np.inf
    high: float = np.inf

    @classmethod
    def after(cls, judgement: Judgement, settings: Settings, batches: Batches) -> "Postponement | None":
        if judgement.done or judgement.is_settled:
            return None
        counts = judgement.counts
        # Warm-up, drift and stationarity are assessed on complete batches only, and patience is counted in samples.
        samples = -batches.position % batches.length - 1
        for patience in (settings.drift_patience, 10 * settings.drift_patience):
            if counts.samples < patience:
                samples = min(samples, patience - counts.samples - 1)
        if counts.are_whole_runs or any(one.drifting or one.unsteady for one in judgement.obstacles):
            return cls(samples)
        missing = METHODS[settings.method].least_samples - (counts.samples - counts.discarded)
        if missing > 0:
            return cls(min(samples, missing - 1))
        # A batch is at most a 64th of the run, which cannot make up for a question that is far from its error.
        slowest = judgement.limiting_answer
        if slowest and (slowest.finding.growth > _FAR_FROM_SETTLED or slowest.obstacles.heavy_tail is not None):
            return cls(samples)

        # Otherwise the limiting level needs hits, or a good deal more data without one.
        level, found = judgement.limiting_level, judgement.levels
        if level is None or settings.tail == "mass" or not found.variance.is_sound[level]:
            return None
        growth = min(found.growth[level] - 1, 1.0) / 4
        x, last = counts.targets.x[level], counts.batches[-1, LAST] if len(counts.batches) else np.nan
        rare_above = (found.p[level] <= 0.5) != (settings.tail == "lower")
        low, high = (-np.inf, x) if rare_above else (x, np.inf)
        if not (growth > 0.005 and low < last < high):
            return None
        return cls(min(samples, growth * counts.counted), growth * counts.weight, low, high)

    def outlasts(self, offered: int, values: np.ndarray, weights: np.ndarray) -> bool:
        """Uses up so many offered samples, of which these were admitted."""
        self.samples -= offered
        if self.samples < 0:
            return False
        self.weight -= weights.sum() if len(weights) else len(values)
        if not len(values):
            return True
        low, high = (values[0], values[0]) if len(values) == 1 else (values.min(), values.max())
        return bool(self.weight >= 0 and self.low < low and high < self.high)

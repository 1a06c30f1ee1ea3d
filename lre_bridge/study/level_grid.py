"""Auto levels for whole runs.

Runs can be pooled only on the same levels, but a short pilot sees little of the tail, and with a draw made once a run
it may see an untypical part. So all runs are counted on a fine grid that reaches far beyond the pilots' values, and
the levels that are shown and waited for are picked from the grid as the pooled curve becomes known.
"""

from collections.abc import Sequence

import numpy as np

from lre_bridge.engine.auto_levels.prescription import prescribe
from lre_bridge.engine.counting.counts import Counts, Targets
from lre_bridge.engine.settings import Settings
from lre_bridge.study.plan import Finding

_WITHIN = 120  # levels between the pilots' least and greatest value
# Further levels, by their distance from the extreme value in units of the pilots' range: 3 % apart, later 10 %.
_BEYOND = np.concatenate([np.geomspace(1, 4, 48)[1:], np.geomspace(4, 4000, 72)[1:]]) - 1
_DIGITS = 3


def place_grid(pilots: Sequence[Finding]) -> np.ndarray:
    seen = np.concatenate([[one.result.minimum, one.result.maximum, *one.counts.targets.x] for one in pilots])
    seen = np.unique(seen[np.isfinite(seen)])
    if not len(seen):  # every sample was lost
        return np.zeros(1)
    low, high = seen[0], seen[-1]
    span = (high - low) or abs(high) or 1.0
    # The pilots' own levels are values that occurred, so they find the steps of discrete data.
    within = seen[np.linspace(0, len(seen) - 1, _WITHIN).round().astype(int)]
    below = low - span * _BEYOND
    if low > 0:
        below = np.append(low / (1 + _BEYOND), 0)
    between = np.concatenate(
        [below[below >= 0] if low >= 0 else below, np.linspace(low, high, 41), high + span * _BEYOND]
    )
    digits = 0 if np.all(seen == seen.round()) else _DIGITS - 1 - int(np.floor(np.log10(span)))
    rounded = [x if 0 < x < low and digits else round(x, digits) for x in between.tolist()]
    return np.unique(np.concatenate([within, [low, high], [float(f"{x:.12g}") for x in rounded]]))


def pick_levels(runs: Sequence[Counts], settings: Settings) -> Targets:
    """For each prescribed probability, the first level of the grid whose pooled tail is no greater."""
    x = runs[0].targets.x
    weight = sum(run.weight for run in runs)
    p = np.sum([run.tails.weights for run in runs], axis=0) / (weight or np.nan)
    prescription = prescribe(settings)
    max_error, required = np.full(len(x), settings.max_error), np.zeros(len(x), bool)
    forwards = np.arange(len(x))
    sides = {"upper": [(forwards, p)], "lower": [(forwards[::-1], p)], "both": [(forwards, p), (forwards[::-1], 1 - p)]}
    for order, tail in sides[settings.tail]:
        for wanted, error in zip(
            prescription.probabilities[: prescription.required], prescription.max_errors, strict=False
        ):
            # The last level that is still exceeded that often, so that no level lies where nothing was seen.
            reached = tail[order][(tail[order] >= wanted) & (tail[order] < 1)]
            if len(reached):
                level = order[np.argmax(tail[order] == reached.min())]
                required[level], max_error[level] = True, min(max_error[level], error)
    if not required.any():  # a constant, or too few samples
        required[np.argmax(p < 1) if settings.tail != "lower" else np.argmax(p > 0)] = True
    return Targets(
        x, max_error, np.zeros(len(x)) if required.sum() > 1 else np.full(len(x), settings.min_probability), required
    )

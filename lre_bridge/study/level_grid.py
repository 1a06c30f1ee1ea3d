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
from lre_bridge.study.plan import ReplicationResult

_WITHIN = 120  # levels between the pilots' least and greatest value
# Further levels, by their distance from the extreme value in units of the pilots' range: 3 % apart, later 10 %.
_BEYOND = np.concatenate([np.geomspace(1, 4, 48)[1:], np.geomspace(4, 4000, 72)[1:]]) - 1
_DIGITS = 3


def place_grid(pilots: Sequence[ReplicationResult]) -> np.ndarray:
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
    """For each prescribed probability, the level with the thinnest pooled tail that is at least that likely."""
    x = runs[0].targets.x
    p = np.sum([run.tails.weights for run in runs], axis=0) / (sum(run.weight for run in runs) or np.nan)
    prescription = prescribe(settings)
    wishes = list(zip(prescription.probabilities, prescription.max_errors, strict=True))[: prescription.required]
    max_error, required = np.full(len(x), settings.max_error), np.zeros(len(x), bool)
    upward, downward = np.arange(len(x)), np.arange(len(x))[::-1]
    sides = {"upper": [(upward, p)], "lower": [(downward, p)], "both": [(upward, p), (downward, 1 - p)]}
    for outward, tail in sides[settings.tail]:
        for wanted, error in wishes:
            if len(likely := tail[(tail >= wanted) & (tail < 1)]):
                level = outward[np.argmax(tail[outward] == likely.min())]
                required[level], max_error[level] = True, min(max_error[level], error)
    if required.any():
        return Targets(x, max_error, np.zeros(len(x)), required)
    # Nearly all values are equal, so what remains to be shown is that any others are rarer than min_probability.
    required[np.argmax(p > 0) if settings.tail == "lower" else np.argmax(p < 1)] = True
    return Targets(x, max_error, np.full(len(x), settings.min_probability), required)

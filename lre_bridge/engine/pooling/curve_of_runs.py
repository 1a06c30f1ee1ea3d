"""Auto levels for whole runs. They lie between the bins of the pooled distribution, where every run's tail is exact."""

import numpy as np

from lre_bridge.engine.auto_levels.prescription import prescribe
from lre_bridge.engine.counting import batch_table
from lre_bridge.engine.counting.counts import Targets
from lre_bridge.engine.counting.distribution import COUNT, MAX, MIN, PAIRS, WEIGHT, Distribution
from lre_bridge.engine.counting.given_levels import Curve
from lre_bridge.engine.counting.histograms import TailSums
from lre_bridge.engine.settings import Settings

_SAMPLES_OF_A_POINT = 3


def curve_of_runs(distribution: Distribution, table: np.ndarray, settings: Settings) -> Curve | None:
    """For each prescribed probability, the level with the thinnest tail that is at least that likely."""
    bins = distribution.bins
    own = np.flatnonzero(np.isfinite(bins[:, MIN]) & np.isfinite(bins[:, MAX]))
    if not len(own) or not bins[:, WEIGHT].sum() > 0:
        return None
    from_bin = np.vstack([bins[::-1, : PAIRS + 1].cumsum(axis=0)[::-1], np.zeros(PAIRS + 1)])
    first_above = own + (not settings.inclusive)
    max_errors, is_required, floor = _chosen(from_bin[first_above, WEIGHT] / from_bin[0, WEIGHT], settings)
    own, first_above = own[max_errors < np.inf], first_above[max_errors < np.inf]
    targets = Targets(
        bins[own, MIN if settings.inclusive else MAX],
        max_errors[max_errors < np.inf],
        np.full(len(own), floor),
        is_required[max_errors < np.inf],
    )
    weights, hits, pairs = from_bin[first_above][:, [WEIGHT, COUNT, PAIRS]].T
    crossings, of_runs = hits - pairs, distribution.batch_weights_from(first_above)
    if settings.tail == "lower":
        weights, hits = from_bin[0, WEIGHT] - weights, from_bin[0, COUNT] - hits
        of_runs = np.maximum(table[:, batch_table.WEIGHT, np.newaxis] - of_runs, 0)
    is_point = (bins[own, MIN] == bins[own, MAX]) & (bins[own, COUNT] >= _SAMPLES_OF_A_POINT)
    tails = TailSums(hits, np.minimum(crossings, hits), weights, np.zeros((2, len(own))), of_runs)
    return Curve(targets, tails, np.where(is_point, bins[own, WEIGHT], np.nan))


def _chosen(p: np.ndarray, settings: Settings) -> tuple[np.ndarray, np.ndarray, float]:
    """Of the possible levels with these upper tails: the error allowed, infinite if it is left out; whether it is
    required; and their floor."""
    prescription = prescribe(settings)
    max_errors, is_required = np.full(len(p), np.inf), np.zeros(len(p), bool)
    upward = np.arange(len(p))
    sides = {"upper": [(upward, p)], "lower": [(upward[::-1], 1 - p)], "both": [(upward, p), (upward[::-1], 1 - p)]}
    for outward, tail in sides[settings.tail]:
        usable = outward[(tail[outward] < 1 - 1e-12) & (tail[outward] > 0)]
        places = (-tail[usable]).searchsorted(-prescription.probabilities, side="right") - 1
        np.minimum.at(max_errors, usable[places[places >= 0]], prescription.max_errors[places >= 0])
        wanted = places[: prescription.required]
        is_required[usable[wanted[wanted >= 0]]] = True
    if is_required.any():
        return max_errors, is_required, 0.0
    # Nearly all values are equal, so what remains to be shown is that any others are rarer than min_probability.
    level = np.argmax(p > 0) if settings.tail == "lower" else np.argmax(p < 1)
    max_errors[level], is_required[level] = settings.max_error, True
    return max_errors, is_required, settings.min_probability

"""AA^c: the sojourns inside and outside the tail are independent, with any distribution (Müller, eqs. 23 and 29)."""

import numpy as np

from lre_bridge.engine.counting.counts import Counts
from lre_bridge.engine.variance.common import Method, Variance


def variance(counts: Counts) -> Variance:
    """The unfinished first and last sojourns count too, so that a long one cannot hide."""
    p = counts.p
    inside, outside = counts.tails.scatter
    value = ((1 - p) ** 2 * inside + p**2 * outside) / np.float64(counts.weight) ** 2
    return Variance.normal(np.where(counts.tails.crossings > 0, value, np.nan))


METHOD = Method(variance, least_crossings=31, needs_sojourns=True)

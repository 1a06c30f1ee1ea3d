"""LRE-I, for independent samples: Schreiber 1988, eq. (4b), with ρ = 0."""

from lre_bridge.engine.counting.counts import Counts
from lre_bridge.engine.variance.common import Method, Variance


def variance(counts: Counts) -> Variance:
    p = counts.p
    return Variance.normal(p * (1 - p) / counts.counted)


METHOD = Method(variance, least_crossings=10, is_correlated=False)

"""LRE: each level's indicator is taken for a two-state Markov chain (Schreiber 1988; Lindner et al., section 3.5)."""

import numpy as np

from lre_bridge.engine.counting.counts import Counts
from lre_bridge.engine.variance.common import Method, Variance


def local_correlation(counts: Counts) -> np.ndarray:
    """ρ(x), Schreiber's eq. (3b). It describes samples, so it is unknown under time weighting."""
    hits, crossings = counts.tails.hits, counts.tails.crossings
    with np.errstate(divide="ignore", invalid="ignore"):
        rho = 1 - (crossings / hits) / (1 - hits / counts.counted)
    return np.full(len(rho), np.nan) if counts.timed else rho


def variance(counts: Counts) -> Variance:
    """Müller's AA^c paper, eq. (8), which is Schreiber's (4b). In continuous time the sojourns are exponential,
    and the last term vanishes (Müller's multilevel paper, eqs. 6 and 10)."""
    p = counts.p
    spread = p * (1 - p)
    crossings = np.where(counts.tails.crossings > 0, counts.tails.crossings, np.nan)
    return Variance.normal(2 * spread**2 / crossings - (0 if counts.timed else spread / counts.counted))


METHOD = Method(variance, least_crossings=10, has_posterior=True)

"""What every method returns, and its traits."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from lre_bridge.engine.counting.counts import Counts

LARGE_SAMPLE = 1000  # Schreiber 1988, eq. (1)


class Variance(NamedTuple):
    value: np.ndarray  # NaN where it cannot be estimated
    freedom: np.ndarray  # degrees of freedom; infinite for a normal interval
    is_sound: np.ndarray  # false where the method's own checks ask for more data
    skewness: np.ndarray | None = None  # of the estimate, if the method knows it

    @classmethod
    def normal(cls, value: np.ndarray) -> "Variance":
        return cls(value, np.full(len(value), np.inf), np.ones(len(value), bool))


class Method(NamedTuple):
    variance: Callable[[Counts], Variance]
    # The large-sample conditions of a level: crossings, samples on its rarer side, and samples in all.
    least_crossings: int
    least_hits: int = 100
    large_sample: int = LARGE_SAMPLE
    least_samples: int = LARGE_SAMPLE  # after the warm-up, before anything is settled
    batch_capacity: int = 128
    first_batch_length: int = 64
    # Ours, and not a paper's: it waits for steady values, allows for unseen bursts, and refuses an infinite variance.
    is_cautious: bool = False
    is_correlated: bool = True  # false if it takes the samples to be independent, which also rules out time weighting
    needs_sojourns: bool = False
    has_posterior: bool = False  # for short data on auto levels


def lean(skewness: np.ndarray, t: np.ndarray | float) -> np.ndarray:
    """By how many standard errors a t interval must reach farther on the side to which its estimate is skewed. That is
    the first term of the Cornish-Fisher expansion of the t statistic (Johnson 1978)."""
    return skewness * (2 * t**2 + 1) / 6

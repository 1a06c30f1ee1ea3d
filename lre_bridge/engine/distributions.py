"""Quantiles of the normal and of Student's distribution, for two-sided intervals."""

import math
from functools import lru_cache
from statistics import NormalDist

import numpy as np


@lru_cache
def normal_quantile(confidence: float) -> float:
    return NormalDist().inv_cdf((1 + confidence) / 2)


def student_quantiles(freedom: np.ndarray, confidence: float) -> np.ndarray:
    from scipy.special import stdtrit

    distinct, index = np.unique(freedom, return_inverse=True)  # a fine grid of levels repeats most of them
    return np.asarray(stdtrit(distinct, (1 + confidence) / 2)[index])


def student_quantile(freedom: float, confidence: float) -> float:
    """For 1, 2 and 4 degrees of freedom there are exact formulas, so that short data need not load SciPy."""
    if math.isinf(freedom):
        return normal_quantile(confidence)
    if freedom == 1:
        return math.tan(math.pi * confidence / 2)
    root = math.sqrt(1 - confidence**2)
    if freedom == 2:
        return confidence * math.sqrt(2) / root
    if freedom == 4:
        return 2 * math.sqrt(math.cos(math.acos(root) / 3) / root - 1)
    from scipy.special import stdtrit

    return float(stdtrit(freedom, (1 + confidence) / 2))

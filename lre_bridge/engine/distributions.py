"""Quantiles of the normal and of Student's distribution, for two-sided intervals."""

import math
from functools import lru_cache
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from lre_bridge.engine.arrays import distinct


class Confidence(NamedTuple):
    """The level of an interval, and what the interval is for."""

    level: float
    for_decision: bool = False  # it is held against a bound, so it must allow for unseen bursts

    @property
    def z(self) -> float:
        return normal_quantile(self.level)

    def t(self, freedom: float) -> float:
        return student_quantile(freedom, self.level)

    def each_t(self, freedom: np.ndarray) -> np.ndarray | float:
        return self.z if np.isinf(freedom).all() else student_quantiles(freedom, self.level)


@lru_cache
def normal_quantile(confidence: float) -> float:
    return NormalDist().inv_cdf((1 + confidence) / 2)


def student_quantiles(freedom: np.ndarray, confidence: float) -> np.ndarray:
    from scipy.special import stdtrit

    each_once = distinct(freedom)  # a fine grid of levels repeats most of them
    return np.asarray(stdtrit(each_once, (1 + confidence) / 2)[each_once.searchsorted(freedom)])


@lru_cache(maxsize=1024)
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

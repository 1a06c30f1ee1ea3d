"""What every method returns, and what it asks of the data."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from lre_bridge.engine.counting.counts import Counts


class Variance(NamedTuple):
    value: np.ndarray  # NaN where it cannot be estimated
    freedom: np.ndarray  # degrees of freedom; infinite for a normal interval
    is_sound: np.ndarray  # false where the method's own checks ask for more data

    @classmethod
    def normal(cls, value: np.ndarray) -> "Variance":
        return cls(value, np.full(len(value), np.inf), np.ones(len(value), bool))


class Method(NamedTuple):
    variance: Callable[[Counts], Variance]
    least_crossings: int
    least_samples: int = 1000
    batch_capacity: int = 128
    first_batch_length: int = 64

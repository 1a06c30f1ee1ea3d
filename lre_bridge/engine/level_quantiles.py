"""A quantile that nobody asked for in advance, read off the levels."""

from typing import NamedTuple

import numpy as np


class Quantile(NamedTuple):
    """The interval ends at levels, so it is never finer than the grid. An end that no level bounds is infinite."""

    value: float  # NaN outside the levels
    ci_low: float
    ci_high: float


def read_quantile(q: float, levels: dict[str, np.ndarray], tail: str, inclusive: bool) -> Quantile:
    """The smallest x with P(X <= x) >= q.

    A level bounds it from below if its interval for P(X <= x) lies under q, and from above if it lies at or over q.
    """
    x, p, low, high = (levels[column] for column in ("x", "p", "ci_low", "ci_high"))
    if tail != "lower":
        p, low, high = 1 - p, 1 - high, 1 - low
    mass = np.nan_to_num(levels["point_mass"])
    before, at = (p, p + mass) if inclusive else (p - mass, p)
    right = int(np.count_nonzero(at < q - 1e-12))

    value = np.nan
    if right < len(x) and before[right] <= q + 1e-12:
        value = x[right]
    elif 0 < right < len(x):
        ends = np.array([at[right - 1], q, before[right]])
        # Tails are nearly straight on a logarithmic scale.
        rare = 1 - ends if q > 0.5 else ends
        left_end, wanted, right_end = np.log(rare) if (rare > 0).all() else rare
        value = x[right - 1] + (x[right] - x[right - 1]) * (wanted - left_end) / (right_end - left_end)

    # Where a discrete point's jump surely spans q, the quantile is that point and nothing below it.
    below = x[(high - (p - before) < q) & (np.arange(len(x)) <= right)]
    above = x[(low + (at - p) >= q) & (np.arange(len(x)) >= right)]
    return Quantile(float(value), float(below.max(initial=-np.inf)), float(above.min(initial=np.inf)))

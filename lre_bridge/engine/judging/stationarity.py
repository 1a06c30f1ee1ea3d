"""What the batch means of the values say about a transient, a trend and long memory.

The thresholds are far out (4 to 6 standard errors), because the tests are repeated all through a run.
"""

from typing import NamedTuple

import numpy as np

from lre_bridge.jit import kernel

# Both are about three standard errors of the estimate on independent data.
_MAX_CORRELATION = 0.3
_MAX_MEAN_CORRELATION = 0.25
_LEAST_BATCHES_FOR_TREND = 16
_LEAST_BATCHES_FOR_TRANSIENT = 32
_LEAST_BATCHES_FOR_STEADY = 40
_SUSPECT_TREND = 4.0
_CERTAIN_TREND = 6.0
MOST_JUDGED_BATCHES = 128


class Stationarity(NamedTuple):
    batches: int
    correlation: float  # between neighbouring batch means
    trend: float  # of the mean or of the spread, in standard errors; positive when growing
    earlier_correlation: float = 0.0  # when the batches were half as long

    @property
    def drifting(self) -> bool:
        return self.batches >= _LEAST_BATCHES_FOR_TREND and abs(self.trend) >= _CERTAIN_TREND

    @property
    def unrest(self) -> float:
        """The share of its bound that the correlation at two batch lengths uses up. Asked often enough, the present
        estimate will dip by chance; the earlier one is asked once."""
        return (self.correlation + self.earlier_correlation) / 2 / _MAX_MEAN_CORRELATION

    @property
    def steady(self) -> bool:
        return (
            self.batches >= _LEAST_BATCHES_FOR_STEADY
            and self.correlation < _MAX_CORRELATION
            and self.unrest < 1
            and abs(self.trend) < _SUSPECT_TREND
        )

    def wandering(self, samples: int, patience: int, of_levels: float) -> bool:
        """No trend, yet no mixing either, as in a queue at load 1: without this such a run would never end.

        `of_levels` is the strongest correlation at any level. Its bound is higher, because there may be many.
        """
        if self.batches < _LEAST_BATCHES_FOR_STEADY or samples < patience:
            return False
        if samples < 10 * patience:
            return max(self.correlation, of_levels) >= 0.75
        return self.correlation >= 0.4 or of_levels >= 0.55


def assess(means: np.ndarray, spreads: np.ndarray) -> Stationarity:
    return Stationarity(len(means), *_correlation_and_trend(means, spreads))


def strongest_correlation(tail_weights: np.ndarray, weights: np.ndarray) -> float:
    """Between neighbouring batches, at any of these levels. The mean of a jitter is steady whatever its tails do."""
    starts = np.arange(0, len(weights), max(-(-len(weights) // MOST_JUDGED_BATCHES), 1))
    if len(starts) < _LEAST_BATCHES_FOR_STEADY:
        return 0.0
    shares = np.add.reduceat(tail_weights, starts).T / np.maximum(np.add.reduceat(weights, starts), 1e-300)
    return max((_moments(np.array(level[:-1]))[2] for level in shares), default=0.0)  # the last batch is open


@kernel
def _moments(series: np.ndarray) -> tuple[float, float, float]:
    """Mean, sum of squared deviations, and lag-1 correlation."""
    mean = 0.0
    for value in series:
        mean += value - series[0]
    mean = series[0] + mean / len(series)
    squares = products = previous = 0.0
    for value in series:
        squares += (value - mean) ** 2
        products += (value - mean) * previous
        previous = value - mean
    return mean, squares, products / squares if squares > 0 else 0.0


@kernel
def _centred_ranks(series: np.ndarray) -> np.ndarray:
    ranks = np.empty(len(series))
    for i in range(len(series)):
        balance = 0
        for j in range(len(series)):
            balance += int(series[j] < series[i]) - int(series[j] > series[i])
        ranks[i] = balance / 2
    return ranks


@kernel
def _trend(ranks: np.ndarray) -> float:
    """The slope of the ranks over its standard error, with the residuals taken as a first-order autoregression."""
    count = len(ranks)
    lever = count * (count**2 - 1) / 12
    slope = 0.0
    for i in range(count):
        slope += (i - (count - 1) / 2) * ranks[i] / lever
    residuals = np.empty(count)
    for i in range(count):
        residuals[i] = ranks[i] - slope * (i - (count - 1) / 2)
    _, squares, correlation = _moments(residuals)
    correlation = min(max(correlation, 0.0), 0.98)
    variance = max(squares, 1.0) / (count - 2) / lever * (1 + correlation) / (1 - correlation)
    return slope / np.sqrt(variance)


@kernel
def _correlation_and_trend(means: np.ndarray, spreads: np.ndarray) -> tuple[float, float]:
    if len(means) < 4:
        return 0.0, 0.0
    ranks = _centred_ranks(means)
    # One outlier hides any correlation from the means themselves, but not from their ranks.
    correlation = max(_moments(means)[2], _moments(ranks)[2])
    of_mean, of_spread = _trend(ranks), _trend(_centred_ranks(spreads))
    return correlation, of_mean if abs(of_mean) >= min(abs(of_spread), _CERTAIN_TREND) else of_spread


@kernel
def transient_length(means: np.ndarray, cuts: np.ndarray) -> int:
    """How many of the first batches to drop: one of `cuts`, or 0.

    The marginal standard error rule (MSER) proposes the cut. It drops something from most stationary series too, so
    the cut stands only if the start is unlike all the rest and the rest has settled.
    """
    count = len(means)
    if count < _LEAST_BATCHES_FOR_TRANSIENT:
        return 0
    best, least = -1, _moments(means)[1] / count**2
    for index in range(len(cuts)):
        if cuts[index] <= count // 2:
            error = _moments(means[cuts[index] :])[1] / (count - cuts[index]) ** 2
            if error < least:
                best, least = index, error
    if best < 0:
        return 0
    cut = cuts[best]
    level, squares, correlation = _moments(means[cut:])
    if correlation >= 0.5:
        return 0
    deviation = np.sqrt(squares / (count - cut - 1))
    farthest = 0.0
    for value in means[cut:]:
        farthest = max(farthest, abs(value - level))
    direction = 1.0 if means[0] > level else -1.0
    first, shift = direction * (means[0] - level), direction * (_moments(means[:cut])[0] - level)
    correlation = max(correlation, 0.0)
    shift_error = deviation * np.sqrt((1 / cut + 1 / (count - cut)) * (1 + correlation) / (1 - correlation))
    # A burst somewhere in the first batches is no transient: that begins at the start, and lasts.
    opening = means[: cut // 2]
    unlike = 0
    for value in opening:
        unlike += int(direction * (value - level) > deviation / 2)
    is_lasting = cut >= 6 and first > deviation and 4 * unlike >= 3 * len(opening) and shift > 6 * shift_error
    # Nor is the first part of a steady growth, which goes on in the rest.
    is_lasting = is_lasting and -direction * _trend(_centred_ranks(means[cut:])) < 2
    if not (first > 2 * farthest or is_lasting):
        return 0
    still_fading = direction * (means[cut] - level) > deviation
    if still_fading and best + 1 < len(cuts) and cuts[best + 1] <= count // 2:
        return int(cuts[best + 1])
    return int(cut)

"""What the batch means of the values say about a transient, a trend and long memory.

The thresholds are far out (4 to 6 standard errors), because the tests are repeated all through a run.
"""

from typing import NamedTuple

import numpy as np

from lre_bridge.engine.judging._stationarity import correlation_and_trends, lag_one_correlation, transient_length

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
        """The correlation, averaged over two batch lengths, as a share of its bound. The present estimate is tested
        so often that it will dip by chance; the earlier one is fixed, and keeps such a dip from counting."""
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


def assess(series: list[np.ndarray]) -> Stationarity:
    """From the means and spreads of `batch_table.batch_series`. The strongest correlation and trend count."""
    correlations, trends = [], []
    for means, spreads in series:
        correlation, of_mean, of_spread = correlation_and_trends(means, spreads)
        correlations.append(correlation)
        trends.append(of_mean if abs(of_mean) >= min(abs(of_spread), _CERTAIN_TREND) else of_spread)
    return Stationarity(series[0].shape[1], max(correlations), max(trends, key=abs))


def find_transient(series: list[np.ndarray], cuts: np.ndarray) -> int:
    """How many of the first batches to drop: one of `cuts`, or 0."""
    if series[0].shape[1] < _LEAST_BATCHES_FOR_TRANSIENT:
        return 0
    return max(transient_length(means, cuts) for means, _ in series)


def strongest_correlation(tail_weights: np.ndarray, weights: np.ndarray) -> float:
    """Between neighbouring batches, at any of these levels. The mean of a jitter is steady whatever its tails do."""
    starts = np.arange(0, len(weights), max(-(-len(weights) // MOST_JUDGED_BATCHES), 1))
    if len(starts) < _LEAST_BATCHES_FOR_STEADY:
        return 0.0
    shares = np.add.reduceat(tail_weights, starts).T / np.maximum(np.add.reduceat(weights, starts), 1e-300)
    return max((lag_one_correlation(np.array(level[:-1])) for level in shares), default=0.0)  # the last batch is open

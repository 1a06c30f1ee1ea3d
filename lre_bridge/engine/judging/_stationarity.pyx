"""The compiled loops of stationarity.py."""

import numpy as np

from libc.math cimport fabs, sqrt
from libc.stdint cimport int64_t

cdef struct Moments:
    double mean
    double squares  # of the deviations from the mean
    double correlation  # at lag 1


cdef Moments _moments(const double[::1] series) noexcept nogil:
    cdef double mean = 0, squares = 0, products = 0, previous = 0, deviation
    cdef Py_ssize_t i
    for i in range(len(series)):
        mean += series[i] - series[0]
    mean = series[0] + mean / len(series)
    for i in range(len(series)):
        deviation = series[i] - mean
        squares, products, previous = squares + deviation * deviation, products + deviation * previous, deviation
    return Moments(mean, squares, products / squares if squares > 0 else 0.0)


cdef double[::1] _centred_ranks(const double[::1] series):
    cdef double[::1] ranks = np.empty(len(series))
    cdef Py_ssize_t i, j
    cdef int balance
    for i in range(len(series)):
        balance = 0
        for j in range(len(series)):
            balance += (series[j] < series[i]) - (series[j] > series[i])
        ranks[i] = balance / 2.0
    return ranks


cdef double _trend(double[::1] ranks) noexcept nogil:
    """The slope of the ranks over its standard error, with the residuals taken as a first-order autoregression.
    The residuals take the place of the ranks."""
    cdef double count = len(ranks), lever = count * (count * count - 1) / 12, slope = 0
    cdef Py_ssize_t i
    for i in range(len(ranks)):
        slope += (i - (count - 1) / 2) * ranks[i] / lever
    for i in range(len(ranks)):
        ranks[i] -= slope * (i - (count - 1) / 2)
    cdef Moments residuals = _moments(ranks)
    cdef double correlation = min(max(residuals.correlation, 0.0), 0.98)
    return slope / sqrt(max(residuals.squares, 1.0) / (count - 2) / lever * (1 + correlation) / (1 - correlation))


def lag_one_correlation(const double[::1] series):
    return _moments(series).correlation


def correlation_and_trends(const double[::1] means, const double[::1] spreads):
    """The correlation of neighbouring means, and the trends of the means and of the spreads, in standard errors."""
    if len(means) < 4:
        return 0.0, 0.0, 0.0
    ranks = _centred_ranks(means)
    # One outlier hides any correlation from the means themselves, but not from their ranks.
    correlation = max(_moments(means).correlation, _moments(ranks).correlation)
    return correlation, _trend(ranks), _trend(_centred_ranks(spreads))


def transient_length(const double[::1] means, const int64_t[::1] cuts):
    """How many of the first batches to drop: one of `cuts`, or 0.

    The marginal standard error rule (MSER; White 1997) proposes the cut. It drops something from most stationary series
    too, so the cut stands only if the start is unlike all the rest and the rest has settled.
    """
    cdef Py_ssize_t count = len(means), best = -1, i, cut, unlike = 0
    cdef double least = _moments(means).squares / count ** 2, error
    for i in range(len(cuts)):
        if cuts[i] <= count // 2:
            error = _moments(means[cuts[i]:]).squares / (count - cuts[i]) ** 2
            if error < least:
                best, least = i, error
    if best < 0:
        return 0
    cut = cuts[best]
    cdef Moments rest = _moments(means[cut:])
    if rest.correlation >= 0.5:
        return 0

    cdef double deviation = sqrt(rest.squares / (count - cut - 1)), farthest = 0
    for i in range(cut, count):
        farthest = max(farthest, fabs(means[i] - rest.mean))
    cdef double direction = 1.0 if means[0] > rest.mean else -1.0, correlation = max(rest.correlation, 0.0)
    cdef double first = direction * (means[0] - rest.mean), shift = direction * (_moments(means[:cut]).mean - rest.mean)
    cdef double shift_error = deviation * sqrt((1.0 / cut + 1.0 / (count - cut)) * (1 + correlation) / (1 - correlation))
    # A transient begins at the start and lasts, which tells it from a burst somewhere in the first batches.
    for i in range(cut // 2):
        unlike += direction * (means[i] - rest.mean) > deviation / 2
    cdef bint is_lasting = cut >= 6 and first > deviation and 4 * unlike >= 3 * (cut // 2) and shift > 6 * shift_error
    # If the rest goes on in the same direction, this is a steady growth and no transient.
    is_lasting = is_lasting and -direction * _trend(_centred_ranks(means[cut:])) < 2
    if not (first > 2 * farthest or is_lasting):
        return 0
    cdef bint is_still_fading = direction * (means[cut] - rest.mean) > deviation
    return cuts[best + 1] if is_still_fading and best + 1 < len(cuts) and cuts[best + 1] <= count // 2 else cut

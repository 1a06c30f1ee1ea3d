"""The compiled loop of long_run.py and repetitions.py."""

import numpy as np

from libc.math cimport sqrt


def batch_scatter(const double[:, :] sums, const double[:] weights, const double[:] means, bint are_consecutive):
    """For each column of `sums`, four rows: the variance of its total, the degrees of freedom of that variance, the
    correlation of neighbouring batches, and the skewness of the total. Only batches that `are_consecutive` in one run
    have covariances."""
    cdef Py_ssize_t rows = len(weights), count = rows, column, batch, lag
    if are_consecutive and weights[rows - 1] < weights[rows - 2] / 2:  # a short last batch joins the one before
        count -= 1
    found = np.zeros((4, len(means)))
    cdef double[::1] variance = found[0], freedom = found[1], first_correlation = found[2], skewness = found[3]
    cdef double[::1] residuals = np.empty(rows)
    cdef double squares, kurtosis, factor, correlation
    with nogil:
        for column in range(len(means)):
            for batch in range(rows):
                residuals[batch] = sums[batch, column] - means[column] * weights[batch]
            if count < rows:
                residuals[count - 1] += residuals[count]
            squares, kurtosis, factor = _products(&residuals[0], count, 0), 0.0, 1.0
            freedom[column] = count - 1
            if not squares > 0:
                continue
            for lag in range(1, count // 4 if are_consecutive else 0):
                # Subtracting the mean lowers a correlation by 1 / count.
                correlation = _products(&residuals[0], count, lag) / squares + 1.0 / count
                if lag == 1:
                    first_correlation[column] = correlation
                if correlation <= 0 or (lag > 1 and first_correlation[column] < 1.5 / sqrt(count)):
                    break
                factor += 2 * correlation
            for batch in range(count):
                kurtosis += count * (residuals[batch] ** 2 / squares) ** 2
                skewness[column] += residuals[batch] ** 2 / squares * residuals[batch] / sqrt(squares)
            variance[column] = squares * count / (count - 1) * factor
            freedom[column] = min(count - 1.0, 2 * count / max(kurtosis - 1, 1.0))  # Satterthwaite 1946
    return found


cdef inline double _products(const double* residuals, Py_ssize_t count, Py_ssize_t lag) noexcept nogil:
    cdef double total = 0
    cdef Py_ssize_t batch
    for batch in range(lag, count):
        total += residuals[batch] * residuals[batch - lag]
    return total

"""A table with a row of sums for each batch of values, and what can be read from it."""

from typing import Any

import numpy as np

from lre_bridge.jit import kernel, summing_kernel

# The columns of a table of batches. SUM and SQUARES are of the distance from an origin, the first value.
COUNT, WEIGHT, SUM, SQUARES, ABOVE_PROBE, BELOW_PROBE, MIN, MAX, FIRST, LAST = range(10)
EMPTY_BATCH = np.array([0, 0, 0, 0, 0, 0, np.inf, -np.inf, np.nan, np.nan])


LARGEST_SUMMED = 1e140  # so that squares stay finite
_NEGLIGIBLE_SCATTER = 0.25  # independent samples give about 1
BLOCK = 256
_MAGNITUDE = 2**63 - 1  # all bits of a double but its sign


@summing_kernel
def _power_sums(values: np.ndarray, origin: float) -> tuple[float, float]:
    total = squares = 0.0
    for i in range(len(values)):
        distance = values[i] - origin
        distance = distance if abs(distance) < LARGEST_SUMMED else 0.0
        total += distance
        squares += distance * distance
    return total, squares


@kernel
def _extremes(values: np.ndarray) -> tuple[float, float]:
    """Compared as integers in the same order, which vectorises where doubles do not."""
    low: Any = _MAGNITUDE
    high: Any = -_MAGNITUDE
    for i in range(len(values)):
        bits = np.float64(values[i] + 0.0).view(np.int64)
        bits ^= (bits >> 63) & _MAGNITUDE
        low, high = min(low, bits), max(high, bits)
    low ^= (low >> 63) & _MAGNITUDE
    high ^= (high >> 63) & _MAGNITUDE
    return np.int64(low).view(np.float64), np.int64(high).view(np.float64)


@kernel
def _add_unweighted(values: np.ndarray, length: int, marks: np.ndarray, block: np.ndarray, batch: np.ndarray) -> None:
    """Sums are formed over blocks at fixed positions, so that their rounding does not depend on the calls.

    `block` holds the values of the open block, then the batch's two sums before it.
    """
    size, start = min(length, BLOCK), 0
    filled = int(batch[COUNT]) % size
    while start < len(values):
        if filled == 0:
            block[-2], block[-1] = batch[SUM], batch[SQUARES]
        source = values[start : start + size - filled]
        target = block[filled : filled + len(source)]
        for i in range(len(source)):
            target[i] = source[i]
        total, squares = _power_sums(block[: filled + len(source)], marks[0])
        batch[SUM], batch[SQUARES] = block[-2] + total, block[-1] + squares
        start, filled = start + len(source), 0
    high_probe, low_probe, above, below = marks[1], marks[2], 0, 0
    for i in range(len(values)):
        above += values[i] >= high_probe
        below += values[i] <= low_probe
    batch[WEIGHT] += len(values)
    batch[ABOVE_PROBE] += above
    batch[BELOW_PROBE] += below


@kernel
def _add_weighted(values: np.ndarray, weights: np.ndarray, marks: np.ndarray, batch: np.ndarray) -> None:
    origin, high_probe, low_probe = marks[0], marks[1], marks[2]
    weight, total, squares = batch[WEIGHT], batch[SUM], batch[SQUARES]
    above, below = batch[ABOVE_PROBE], batch[BELOW_PROBE]
    for i in range(len(values)):
        value, span = values[i], weights[i]
        distance = value - origin if abs(value - origin) < LARGEST_SUMMED else 0.0
        weight += span
        total += span * distance
        squares += span * distance * distance
        above += span * (value >= high_probe)
        below += span * (value <= low_probe)
    batch[WEIGHT], batch[SUM], batch[SQUARES] = weight, total, squares
    batch[ABOVE_PROBE], batch[BELOW_PROBE] = above, below


@kernel
def add_values(
    values: np.ndarray,
    weights: np.ndarray,
    position: int,
    length: int,
    marks: np.ndarray,
    block: np.ndarray,
    table: np.ndarray,
) -> None:
    start = 0
    while start < len(values):
        batch = table[(position + start) // length]
        end = min(len(values), start + length - (position + start) % length)
        part = values[start:end]
        if len(weights):
            _add_weighted(part, weights[start:end], marks, batch)
        else:
            _add_unweighted(part, length, marks, block, batch)
        low, high = _extremes(part)
        batch[MIN], batch[MAX], batch[LAST] = min(batch[MIN], low), max(batch[MAX], high), part[-1]
        if batch[COUNT] == 0:
            batch[FIRST] = part[0]
        batch[COUNT] += len(part)
        start = end


def moved(table: np.ndarray, shift: float) -> np.ndarray:
    """The sums from an origin that is lower by `shift`."""
    table = table.copy()
    table[:, SQUARES] += 2 * shift * table[:, SUM] + shift**2 * table[:, WEIGHT]
    table[:, SUM] += shift * table[:, WEIGHT]
    return table


def join(table: np.ndarray, starts: np.ndarray) -> np.ndarray:
    """Joins the batches from each start up to the next."""
    joined = np.add.reduceat(table, starts)
    joined[:, MIN] = np.minimum.reduceat(table[:, MIN], starts)
    joined[:, MAX] = np.maximum.reduceat(table[:, MAX], starts)
    filled = table[:, COUNT] > 0
    first_filled = np.maximum(starts, filled.argmax())  # a dropped warm-up leaves empty batches in front
    joined[:, FIRST] = table[first_filled, FIRST]
    joined[:, LAST] = table[np.append(starts[1:], len(table)) - 1, LAST]
    return joined


@kernel
def is_constant(table: np.ndarray) -> bool:
    """Up to rounding."""
    low, high = np.inf, -np.inf
    for batch in table:
        low, high = min(low, batch[MIN]), max(high, batch[MAX])
    return not high - low > 1e-12 * min(abs(low), abs(high))


@kernel
def means_and_spreads(table: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Of each batch: the mean, and the mean squared distance from the overall mean, up to a shift and a scale."""
    means, spreads = np.zeros(len(table)), np.zeros(len(table))
    weight, total, squares, scale = 0.0, 0.0, 0.0, np.inf
    for batch in table:
        weight, total, squares = weight + batch[WEIGHT], total + batch[SUM], squares + batch[SQUARES]
        if batch[SQUARES] > 0:  # the smallest, so that one huge value does not flatten all other batches
            scale = min(scale, batch[SQUARES] / batch[WEIGHT])
    if weight > 0 and squares > 0 and not is_constant(table):
        mean, square = total / weight, squares / weight
        scale = max(scale, 1e-200 * square)
        variance, mean_scatter, spread_scatter = square - mean**2, 0.0, 0.0
        for i in range(len(table)):
            own_mean, own_square = mean, square
            if table[i, WEIGHT] > 0:
                own_mean, own_square = table[i, SUM] / table[i, WEIGHT], table[i, SQUARES] / table[i, WEIGHT]
            # Rounding to what the sums can resolve keeps their last bits from looking like a trend.
            means[i] = np.rint(1e10 * own_mean / np.sqrt(scale))
            spreads[i] = np.rint(1e10 * (own_square - 2 * mean * own_mean) / scale)
            share = table[i, COUNT] / len(table)
            mean_scatter += share * (own_mean - mean) ** 2 / variance
            spread_scatter += share * ((own_square - 2 * mean * own_mean + mean**2) / variance - 1) ** 2
        # Periodic data beat against the batch length. Far below the noise of independent samples, that is no change.
        if 0 <= mean_scatter < _NEGLIGIBLE_SCATTER:
            means[:] = 0
        if spread_scatter < _NEGLIGIBLE_SCATTER and variance > 0:
            spreads[:] = 0
    return means, spreads


def correlation_factor(sums: np.ndarray, squares: np.ndarray, weights: np.ndarray) -> float:
    """The weight that is worth one independent sample, from sums over batches. NaN if the quantity is constant."""
    total = weights.sum()
    if len(sums) < 2 or not total > 0:
        return np.nan
    mean = sums.sum() / total
    variance = squares.sum() / total - mean**2
    if variance <= 1e-12 * mean**2:
        return np.nan
    residuals = sums - mean * weights
    scatter = residuals @ residuals + 2 * max(residuals[1:] @ residuals[:-1], 0.0)
    return float(scatter / total / variance * len(sums) / (len(sums) - 1))

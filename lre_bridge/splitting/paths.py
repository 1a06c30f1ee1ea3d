"""Finds which backlogs add up to a delay, and which are alternatives.

The delay on a path through a network is the sum of its backlogs, and the worst delay is the largest of these sums.
They are found by the least-squares partition algorithm of Magnani and Boyd (2009), with one path added at a time. A
constant competes with the paths, so that they are fitted only where the target is large.
"""

from typing import NamedTuple

import numpy as np

_MOST_PATHS = 12
_ITERATIONS = 3
_SEED_SHARE = 0.1  # of the rows, on which a new path is first fitted
_LEAST_ROWS = 30
_EVIDENCE = 10  # the square of the t statistic that a further path needs
_FAILED_SEEDS = 2


class Path(NamedTuple):
    """A straight line in the sum of some backlogs, through the means of the rows on which it is the largest."""

    members: frozenset[int]
    slope: float
    mean_sum: float
    mean_target: float


class PathFit:
    """`backlogs` has a column for each. So many neighbouring rows as `memory` count as one independent observation."""

    def __init__(self, backlogs: np.ndarray, target: np.ndarray, memory: float) -> None:
        self._backlogs, self._target, self._memory = np.asfortranarray(backlogs), target, memory

    def fit(self) -> tuple[list[Path], float]:
        """The paths, and the share of the target's variance that they explain."""
        backlogs, target = self._backlogs, self._target
        excess = np.maximum(backlogs - np.quantile(backlogs, 1 - _SEED_SHARE, axis=0, method="lower"), 0)
        excess = np.where(excess.any(axis=0), excess, backlogs == backlogs.max(axis=0))
        signs_of_load = unit_columns(excess)
        paths, residuals, failed = [Path(frozenset(), 0, 0, target.mean())], target - target.mean(), list[int]()
        while len(paths) <= _MOST_PATHS and len(failed) < min(_FAILED_SEEDS, backlogs.shape[1]):
            promise = residuals @ signs_of_load
            promise[failed] = -np.inf
            seed = int(promise.argmax())
            grown = self._with_path_on(paths, excess[:, seed] > 0)
            left = target - self._values(grown).max(axis=0)
            noise = max(np.mean(left**2), 1e-6 * target.var())
            if residuals @ residuals - left @ left > _EVIDENCE * self._memory * noise:
                paths, residuals = grown, left
            else:
                failed.append(seed)
        distinct = {path.members: path for path in paths[1:]}
        whole = [path for path in distinct.values() if not any(path.members < other for other in distinct)]
        return whole, 1 - float(np.mean(residuals**2) / target.var())

    def _values(self, paths: list[Path]) -> np.ndarray:
        sums = (self._backlogs[:, sorted(path.members)].sum(axis=1) for path in paths)
        return np.array([one.mean_target + one.slope * (x - one.mean_sum) for one, x in zip(paths, sums, strict=True)])

    def _with_path_on(self, paths: list[Path], rows: np.ndarray) -> list[Path]:
        owners = np.where(rows, len(paths), self._values(paths).argmax(axis=0))
        for _ in range(_ITERATIONS):
            usual = self._target[owners == 0]
            cells = (owners == owner for owner in range(1, owners.max() + 1))
            fitted = (self._one_path(cell) for cell in cells if np.count_nonzero(cell) >= _LEAST_ROWS)
            paths = [Path(frozenset(), 0, 0, usual.mean() if len(usual) else self._target.min())]
            paths += [path for path in fitted if path.members]
            owners = self._values(paths).argmax(axis=0)
        return paths

    def _one_path(self, rows: np.ndarray) -> Path:
        """Backlogs join for as long as that brings the sum clearly nearer to the target."""
        backlogs, target = self._backlogs[rows], self._target[rows]
        means, deviations = backlogs.mean(axis=0), target - target.mean()
        centred = backlogs - means
        gram, products = centred.T @ centred, centred.T @ deviations
        is_member, explained, slope = np.zeros(len(means)), 0.0, 0.0
        while not is_member.all():
            covariances = is_member @ products + products
            variances = np.maximum(is_member @ gram @ is_member + 2 * gram @ is_member + gram.diagonal(), 1e-300)
            gains = np.where((is_member == 0) & (covariances > 0), covariances**2 / variances, 0)
            best = int(gains.argmax())
            noise = max(deviations @ deviations - gains[best], 0) / len(target)
            if gains[best] <= explained + (self._memory * noise if is_member.any() else 0):
                break
            is_member[best], explained, slope = 1, gains[best], covariances[best] / variances[best]
        return Path(frozenset(np.flatnonzero(is_member).tolist()), slope, means @ is_member, target.mean())


def unit_columns(values: np.ndarray) -> np.ndarray:
    """Centred and of length 1, so that a product of two is their correlation."""
    centred = values - values.mean(axis=0)
    return centred / np.maximum(np.linalg.norm(centred, axis=0), 1e-300)

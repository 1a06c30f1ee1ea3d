"""Whether independent runs differ by more than the variation within each allows."""

import numpy as np

from lre_bridge.engine.counting.batch_table import SUM, WEIGHT, finite_weights
from lre_bridge.engine.counting.counts import Counts
from lre_bridge.engine.remark import Remark, remark

_PIECES = 8
_LEAST_CROSSINGS = 100  # in an average run
_SIGNIFICANCE = 1e-5
# Correlation between the pieces of a short run raises the ratio a little, and very many runs make that significant.
_LEAST_RATIO = 3.0


def disagreement(runs: list[Counts]) -> Remark | None:
    """A one-way analysis of variance, of the mean and of each well-observed level, with each run cut into a few long
    pieces."""
    from scipy.special import fdtri

    runs = [run for run in runs if len(run.batches) >= 2 * _PIECES and run.weight > 0]
    if len(runs) < 2:
        return None
    crossings = [np.concatenate([tails.crossings for tails in (run.tails, *run.events.values())]) for run in runs]
    observed = np.mean(crossings, axis=0) >= _LEAST_CROSSINGS
    sums, weights = np.array([_pieces(run, observed, runs[0].origin) for run in runs]).swapaxes(0, 1)
    run_sums, run_weights = sums.sum(axis=1), weights.sum(axis=1)
    run_weights = np.maximum(run_weights, 1e-300)
    means = run_sums / run_weights
    overall = run_sums.sum(axis=0) / run_weights.sum(axis=0)
    freedom_between, freedom_within = len(runs) - 1, len(runs) * (_PIECES - 1)
    between = (run_weights * (means - overall) ** 2).sum(axis=0) / freedom_between
    residuals = sums - means[:, np.newaxis] * weights
    within = (residuals**2 / np.maximum(weights, 1e-300)).sum(axis=(0, 1)) / freedom_within
    # Differences in the last digits are rounding.
    resolution = (
        run_weights.mean(axis=0) * (1e-9 * (np.abs(overall) + np.append(abs(runs[0].origin), observed[observed]))) ** 2
    )
    ratios = between / np.maximum(np.maximum(within, resolution), 1e-300)
    worst = int(ratios.argmax())
    if ratios[worst] <= max(_LEAST_RATIO, fdtri(freedom_between, freedom_within, 1 - _SIGNIFICANCE)):
        return None
    low, high = means[:, worst].min(), means[:, worst].max()
    if not worst:
        return remark("means_disagree", low=low + runs[0].origin, high=high + runs[0].origin)
    level, x = np.flatnonzero(observed)[worst - 1], runs[0].targets.x
    if level < len(x):
        return remark("levels_disagree", low=low, high=high, level=(x[level], runs[0].unit))
    return remark("probabilities_disagree", low=low, high=high)


def _pieces(run: Counts, observed: np.ndarray, origin: float) -> tuple[np.ndarray, np.ndarray]:
    """For each piece: the sum of the values, then the weight in each tail; and the piece's weight, as often."""
    finite = finite_weights(run.batches)
    tails = np.column_stack([run.tails.batch_weights, *(tails.batch_weights for tails in run.events.values())])
    columns = np.column_stack([run.batches[:, SUM] + (run.origin - origin) * finite, tails[:, observed]])
    weights = np.column_stack([finite, *[run.batches[:, WEIGHT]] * int(observed.sum())])
    starts = np.arange(_PIECES) * len(finite) // _PIECES
    return np.add.reduceat(columns, starts), np.add.reduceat(weights, starts)

"""Where the next steps go."""

import numpy as np

# The least part of an equal share, so that a level which looks harmless at first can still prove otherwise.
_RESERVE = 0.1


def best_shares(variances: np.ndarray, spent: np.ndarray) -> np.ndarray:
    """Neyman's allocation: a level that adds variance c / steps gets steps in proportion to √c."""
    weights = np.sqrt(variances * spent)
    if not 0 < weights.sum() < np.inf:
        return np.full(len(spent), 1 / len(spent))
    shares = np.maximum(weights / weights.sum(), _RESERVE / len(spent))
    return shares / shares.sum()


def top_up(spent: np.ndarray, shares: np.ndarray, total: int) -> np.ndarray:
    """Whole steps for each level that bring the sum to exactly `total`, and the levels nearer to their shares."""
    steps = total - int(spent.sum())
    wanted = np.cumsum(np.maximum(shares * total - spent, 0))
    bounds = np.minimum(np.rint(wanted / wanted[-1] * steps).astype(np.int64), steps)
    bounds[-1] = steps
    return np.diff(bounds, prepend=0)

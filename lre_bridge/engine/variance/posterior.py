"""The exact posterior of a two-state Markov chain, for short data (Schreiber 1988, section 4.3).

The chances of entering and of leaving the tail have independent Beta posteriors (Müller's sojourn-times paper,
eqs. 8 and 9). The tail's probability is entering / (entering + leaving), and ρ is 1 - entering - leaving.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(16)
_WEIGHTS = _WEIGHTS / _WEIGHTS.sum()


class Posterior(NamedTuple):
    p: np.ndarray
    sigma: np.ndarray
    ci_low: np.ndarray
    ci_high: np.ndarray
    rho: np.ndarray


def posterior(samples: int, hits: np.ndarray, crossings: np.ndarray, confidence: float) -> Posterior:
    """As in the paper, a tail is taken to be entered as often as it is left."""
    entries = np.minimum(crossings, samples - hits)
    entering = np.array([entries + 1, samples - hits - entries + 1])
    leaving = np.array([crossings + 1, hits - crossings + 1])
    enter, leave = _at_nodes(entering), _at_nodes(leaving)
    share = enter[:, :, np.newaxis] / (enter[:, :, np.newaxis] + leave[:, np.newaxis, :])
    mean = share @ _WEIGHTS @ _WEIGHTS
    sigma = np.sqrt((share - mean[:, np.newaxis, np.newaxis]) ** 2 @ _WEIGHTS @ _WEIGHTS)

    # Averaging the wider distribution over the nodes of the narrower one gives a smooth integrand.
    swap = _log_variance(entering) < _log_variance(leaving)
    wide, nodes = np.where(swap, leaving, entering), np.where(swap[:, np.newaxis], enter, leave)
    tail = (1 - confidence) / 2
    low, high = (_log_ratio_quantile(wide, nodes, q) for q in (tail, 1 - tail))
    rho = 1 - entering[0] / entering.sum(axis=0) - leaving[0] / leaving.sum(axis=0)
    return Posterior(
        mean, sigma, special.expit(np.where(swap, -high, low)), special.expit(np.where(swap, -low, high)), rho
    )


def _at_nodes(shape: np.ndarray) -> np.ndarray:
    return special.betaincinv(shape[0, :, np.newaxis], shape[1, :, np.newaxis], special.ndtr(_NODES))


def _log_variance(shape: np.ndarray) -> np.ndarray:
    return special.zeta(2, shape[0]) - special.zeta(2, shape.sum(axis=0))


def _log_ratio_quantile(shape: np.ndarray, denominators: np.ndarray, q: float) -> np.ndarray:
    """The q-quantile of log(Beta(shape) / denominator), by Newton's method kept inside a shrinking bracket."""
    a, b = shape[:, :, np.newaxis]
    anchor = np.log(special.betaincinv(shape[0], shape[1], q))
    logs = np.log(denominators)
    low, high, guess = anchor - logs[:, -1], anchor - logs[:, 0], anchor - logs @ _WEIGHTS
    for _ in range(40):
        x = np.minimum(np.exp(guess)[:, np.newaxis] * denominators, 1.0)
        excess = special.betainc(a, b, x) @ _WEIGHTS - q
        if np.abs(excess).max() < 1e-4 * min(q, 1 - q):
            break
        low, high = np.where(excess < 0, guess, low), np.where(excess < 0, high, guess)
        density = (np.exp(special.xlogy(a, x) + special.xlog1py(b - 1, -x) - special.betaln(a, b)) * (x < 1)) @ _WEIGHTS
        step = guess - excess / np.maximum(density, 1e-300)
        guess = np.where((step >= low) & (step <= high), step, (low + high) / 2)
    return guess

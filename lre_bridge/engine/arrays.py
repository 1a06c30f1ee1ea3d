"""NumPy idioms, without the overhead that dominates on the short arrays of thousands of small results."""

import numpy as np


def distinct(*arrays: np.ndarray) -> np.ndarray:
    """The values of all arrays, rising and each once."""
    values = np.concatenate(arrays)
    values.sort()
    return values[starts_of_runs(values)]


def starts_of_runs(values: np.ndarray) -> np.ndarray:
    """Where a value differs from the one before."""
    is_new = np.empty(len(values), bool)
    is_new[:1], is_new[1:] = True, values[1:] != values[:-1]
    return is_new.nonzero()[0]


def just_below(values: np.ndarray) -> np.ndarray:
    """X > just_below(x) is X >= x."""
    return np.nextafter(values, -np.inf)

import numpy as np

def count_bins(
    bins: np.ndarray,
    weights: np.ndarray,
    previous: int,
    position: int,
    length: int,
    per_bin: bool,
    batches: np.ndarray,
    totals: np.ndarray,
) -> None: ...
def sum_by_level(histograms: np.ndarray, direction: int) -> np.ndarray: ...

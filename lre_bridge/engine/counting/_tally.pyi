import numpy as np

def add_values(
    values: np.ndarray,
    weights: np.ndarray,
    cells: np.ndarray,
    edges: np.ndarray,
    origin: float,
    largest_summed: float,
    table: np.ndarray,
    histograms: np.ndarray,
) -> None: ...

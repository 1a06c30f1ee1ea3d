import numpy as np

LARGEST_SUMMED: float
BLOCK: int

class Summer:
    origin: float
    high_probe: float
    low_probe: float
    def add(self, values: np.ndarray, position: int, length: int, table: np.ndarray) -> np.ndarray: ...
    def add_weighted(
        self, values: np.ndarray, weights: np.ndarray, position: int, length: int, table: np.ndarray
    ) -> None: ...

def column_totals(table: np.ndarray) -> tuple[int, float, float, float, float, float, float, float]: ...
def means_and_spreads(table: np.ndarray) -> np.ndarray: ...
def correlation_factor(sums: np.ndarray, squares: np.ndarray, weights: np.ndarray) -> float: ...

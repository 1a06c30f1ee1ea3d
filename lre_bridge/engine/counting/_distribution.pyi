import numpy as np

def index_keys(keys: np.ndarray, slots: np.ndarray) -> None: ...
def join_columns(table: np.ndarray, order: np.ndarray, firsts: np.ndarray) -> np.ndarray: ...
def count_values(
    values: np.ndarray,
    weights: np.ndarray,
    position: int,
    length: int,
    shift: int,
    size: int,
    previous: int,
    keys: np.ndarray,
    slots: np.ndarray,
    table: np.ndarray,
    batches: np.ndarray,
) -> tuple[int, int, int]: ...

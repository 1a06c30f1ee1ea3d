import numpy as np

def rule_on_levels(
    rule: dict[str, float],
    p: np.ndarray,
    hits: np.ndarray,
    crossings: np.ndarray,
    variance: np.ndarray,
    is_sound: np.ndarray,
    max_error: np.ndarray,
    floor: np.ndarray,
) -> np.ndarray: ...

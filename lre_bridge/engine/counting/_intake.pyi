import numpy as np

def weigh_by_time(
    values: np.ndarray,
    times: np.ndarray,
    sources: np.ndarray,
    covers_the_past: bool,
    last_values: np.ndarray,
    last_times: np.ndarray,
    weighed: np.ndarray,
    spans: np.ndarray,
    ends: np.ndarray,
) -> tuple[int, int]: ...

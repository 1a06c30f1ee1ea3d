import numpy as np
from numpy.typing import NDArray

PADDING: int
NOT_DATA: int
MAX_ID: int

def count_lines(text: bytearray, end: int) -> int: ...
def scan_lines(
    text: bytearray,
    end: int,
    keys: NDArray[np.int32],
    values: NDArray[np.float64],
    times: NDArray[np.float64],
    events: NDArray[np.int64],
) -> int: ...

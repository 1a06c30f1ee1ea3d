from collections.abc import Callable

import numpy as np

SKIPPED: int
BY_LINE: int

class ItemScanner:
    def __init__(self, classify: Callable[[bytes], int]) -> None: ...
    def scan(self, block: bytes, start: int, stop: int) -> tuple[int, int, int, np.ndarray, np.ndarray]: ...

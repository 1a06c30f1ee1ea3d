"""At what simulated time the values came, in a few dozen marks."""

import numpy as np

_MOST_MARKS = 128


class Timeline:
    """Notes the time of every n-th value, where n doubles as the run grows, and that of the last."""

    def __init__(self) -> None:
        self._marks: list[float] = []
        self._stride = 1
        self._count = 0
        self._last = np.nan

    def add(self, count: int, times: np.ndarray | None) -> None:
        position, self._count = self._count, self._count + count
        if times is None or not count or (position and not self._marks):
            self._marks = self._marks if not count else []
            return
        while self._count > _MOST_MARKS * self._stride:
            self._marks, self._stride = self._marks[::2], 2 * self._stride
        self._marks += times[-position % self._stride : count : self._stride].tolist()
        self._last = float(times[count - 1])

    @property
    def duration(self) -> float:
        return self._last - self._marks[0] if self._marks else np.nan

    def times_at(self, shares: np.ndarray) -> np.ndarray:
        """When these shares of all values had come; NaN unless every value had a time."""
        if not self._marks:
            return np.full(len(shares), np.nan)
        positions = [*range(0, len(self._marks) * self._stride, self._stride), self._count]
        return np.asarray(np.interp(shares * self._count, positions, [*self._marks, self._last]))

"""Stretches of the curve with more levels and a smaller error (Schreiber 1988, section 4.2)."""

import re
from typing import Any, NamedTuple

_WINDOW = re.compile(r"\s*(\S+?)\s*\.\.\s*(\S+)\s+count\s+(\d+)(?:\s+error\s+(\S+))?\s*")
_FORM = "write each as '1e-1..1e-2 count 20 error 0.02', separated by commas"


class Window(NamedTuple):
    high: float
    low: float
    steps: int
    max_error: float | None = None


def parse_windows(windows: Any) -> tuple[Window, ...]:
    """From text, or from (high, low, count[, max_error]) tuples. Raises ValueError."""
    if isinstance(windows, str):
        parts = [part for part in re.split("[,;]", windows) if part.strip()]
        matches = [_WINDOW.fullmatch(part) for part in parts]
        if not all(matches):
            raise ValueError(f"cannot read {windows!r}; {_FORM}")
        windows = [match.groups() for match in matches if match]
    return tuple(_checked(*window) for window in windows)


def _checked(one_end: Any, other_end: Any, steps: Any, max_error: Any = None) -> Window:
    low, high = sorted([float(one_end), float(other_end)])
    window = Window(high, low, int(steps), None if max_error is None else float(max_error))
    if not (0 < low < high <= 1 and 1 <= window.steps <= 1000 and (window.max_error is None or window.max_error > 0)):
        raise ValueError(f"a window needs two probabilities, a count of 1 to 1000 and an error above 0; {_FORM}")
    return window

"""The prescribed probabilities of LRE-II (Schreiber 1988, eq. 5), with windows (section 4.2)."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from lre_bridge.engine.settings import Settings

# Levels go on this far beyond the end, so that a quantile at the end has an interval on both sides.
MARGIN = 4.0
_DEEPEST = 1e-13


class Prescription(NamedTuple):
    probabilities: np.ndarray  # falling
    max_errors: np.ndarray
    required: int  # so many were asked for; the others lie beyond the end
    step: float  # the ratio of neighbours


@lru_cache(maxsize=16)
def prescribe(settings: Settings) -> Prescription:
    top, end = min(settings.max_probability, 0.5 if settings.tail == "both" else 1.0), settings.min_probability
    errors = dict.fromkeys(_steps(top, end, settings.level_count), settings.max_error)
    errors |= {p: settings.max_error for p in settings.tail_probabilities() if end <= p <= top}
    for window in settings.windows:
        errors = {p: error for p, error in errors.items() if not window.low <= p <= window.high}
        errors |= dict.fromkeys(_steps(window.high, window.low, window.steps), window.max_error or settings.max_error)
    required = len(errors)
    step = (end / top) ** (1 / settings.level_count)
    outer_step, last = min(max(step, 0.5), 0.85), min(_DEEPEST, end / MARGIN) if settings.extend else end / MARGIN
    outer_count = int(np.log(last / end) / np.log(outer_step))
    errors |= dict.fromkeys(end * outer_step ** np.arange(1, outer_count + 1), settings.max_error)
    probabilities, max_errors = np.array(sorted(errors.items(), reverse=True)).T
    return Prescription(probabilities, max_errors, required, step)


def _steps(high: float, low: float, count: int) -> list[float]:
    return [high, *np.geomspace(high, low, count + 1)[1:-1].tolist(), low]

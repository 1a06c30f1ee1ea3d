"""What a run's configuration says about simulated time: its warm-up, its end, and when a vector was recorded."""

import math
from functools import lru_cache

import numpy as np

from lre_bridge.errors import InputError
from lre_bridge.language.units import convert, parse_quantity
from lre_bridge.readers.model import RunHeader, Samples


def seconds(text: str) -> float:
    return float(convert(parse_quantity(text.strip('" ')), "s"))


def warmup_period(run: RunHeader) -> float:
    recorded = run.config.get("warmup-period", "0")
    try:
        return seconds(recorded)
    except ValueError:
        raise InputError(
            f"the run's warmup-period, {recorded!r}, is not a plain time; give the warm-up as a number of samples"
        ) from None


def time_limit(run: RunHeader, option: str = "sim-time-limit") -> float:
    """NaN if there is none, or if it is an expression."""
    return _limit(run.config.get(option, ""))


@lru_cache(maxsize=256)
def _limit(text: str) -> float:
    try:
        limit = seconds(text)
    except ValueError:
        return math.nan
    return limit if limit > 0 else math.nan


class RecordingGaps:
    """Puts NaN at both ends of each time in which a vector was not recorded, so that no value is weighted by it."""

    def __init__(self, intervals: str) -> None:
        try:
            spans = sorted(map(_interval, intervals.strip('" ').split(",")))
        except ValueError:
            raise InputError(
                f"cannot read the run's vector-recording-intervals, {intervals!r}; set the weighting to samples"
            ) from None
        edges, end = [], spans[0][1]
        for start, stop in spans[1:]:
            if start > end:
                edges += [end, start]
            end = max(end, stop)
        self._edges = np.array([*edges, end] if end < math.inf else edges)  # ends and starts take turns
        self._passed = 0
        self._first = spans[0][0]

    def recorded_between(self, start: float, end: float) -> float:
        """How much of that time lies in the intervals."""
        edges = np.array([self._first, *self._edges, *[math.inf] * (len(self._edges) % 2 == 0)]).clip(start, end)
        return float((edges[1::2] - edges[::2]).sum())

    @property
    def next_end(self) -> float:
        """Of the interval that the latest sample lies in."""
        return float(self._edges[self._passed]) if self._passed < len(self._edges) else math.inf

    def insert(self, samples: Samples) -> Samples:
        values, times, events = samples
        assert times is not None
        # A sample at the very end or start of an interval belongs to that interval.
        places = np.searchsorted(times, self._edges, "right")
        places[1::2] = np.searchsorted(times, self._edges[1::2], "left")
        first, self._passed = self._passed, max(self._passed, int((places < len(times)).sum()))
        places, edges = places[first : self._passed], self._edges[first : self._passed]
        events = None if events is None else np.insert(events, places, events[places])
        return Samples(np.insert(values, places, np.nan), np.insert(times, places, edges), events)


def _interval(text: str) -> tuple[float, float]:
    start, stop = (seconds(part) if part.strip() else 0.0 for part in text.split(".."))
    return start, stop or math.inf

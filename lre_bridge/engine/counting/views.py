"""Other views of a stream than its values: the steps between samples, rates, and what lies behind a running average.

A view is a function of the samples that it has seen: how they were cut into calls changes nothing.
"""

import numpy as np

GAP, JITTER = STEPS = ("gap", "jitter")
RATE, FREQUENCY = PER_SECOND = ("rate", "frequency")

Samples = tuple[np.ndarray, np.ndarray | None, np.ndarray | None]  # values, times and sources
NOTHING: Samples = np.empty(0), np.empty(0), None

# One sample over its own gap would have no finite variance, so a rate is formed over this many.
_SAMPLES_OF_A_RATE = 16


class View:
    """The values as they are."""

    def take(self, values: np.ndarray, times: np.ndarray | None, sources: np.ndarray | None) -> Samples:
        return values, times, sources

    def end(self) -> Samples:
        """What is left when a whole run ends."""
        return NOTHING


class Ones(View):
    def take(self, values: np.ndarray, times: np.ndarray | None, sources: np.ndarray | None) -> Samples:
        return np.where(np.isnan(values), np.nan, 1.0), times, sources


class Steps(View):
    """From each sample of a source to its next: the time between them, or the size of the change in value."""

    def __init__(self, of_times: bool) -> None:
        self._of_times = of_times
        self._last = np.empty(0)

    def take(self, values: np.ndarray, times: np.ndarray | None, sources: np.ndarray | None) -> Samples:
        values, times, sources = _without_nan(values, times, sources)
        marks = times if self._of_times and times is not None else values
        self._last = np.append(self._last, np.full(max(sources.max(initial=0) + 1 - len(self._last), 0), np.nan))
        order = np.argsort(sources, kind="stable")
        own, ordered = sources[order], marks[order]
        before = np.empty(len(marks))
        before[order] = np.where(np.diff(own, prepend=-1) == 0, np.roll(ordered, 1), self._last[own])
        is_last = np.diff(own, append=-1) != 0
        self._last[own[is_last]] = ordered[is_last]
        kept = ~np.isnan(before)
        with np.errstate(invalid="ignore"):  # between two infinite values
            return np.abs(marks - before)[kept], None if times is None else times[kept], None


class LastValues(View):
    """Of each source, once the run has ended."""

    def __init__(self) -> None:
        self._last: dict[int, float] = {}

    def take(self, values: np.ndarray, times: np.ndarray | None, sources: np.ndarray | None) -> Samples:
        values, _, sources = _without_nan(values, times, sources)
        present, places = np.unique(sources[::-1], return_index=True)
        self._last |= zip(present.tolist(), values[::-1][places].tolist(), strict=True)
        return NOTHING

    def end(self) -> Samples:
        last, self._last = self._last, {}
        return np.array([last[source] for source in sorted(last)]), None, None


class Rates(View):
    """Values that each stand for the time since the one before, and whose average over time is the rate."""

    def __init__(self, of_ones: bool, samples_of_a_rate: int = _SAMPLES_OF_A_RATE) -> None:
        self._of_ones, self._samples_of_a_rate = of_ones, samples_of_a_rate
        self._total, self._count = 0.0, 0
        self._mark: tuple[float, float, int] | None = None  # the time, the total and the count at the last rate

    def take(self, values: np.ndarray, times: np.ndarray | None, sources: np.ndarray | None) -> Samples:
        values, times, _ = _without_nan(values, times, sources)
        if times is None or not len(values):
            return NOTHING
        totals, counts = self._totals(values, times), self._count + np.arange(1, len(values) + 1)
        self._total, self._count = float(totals[-1]), int(counts[-1])
        is_first = self._mark is None
        self._mark = self._mark or (times[0], totals[0], counts[0])
        ends = np.flatnonzero(counts % self._samples_of_a_rate == 0)
        ends = ends[np.diff(times[ends], prepend=self._mark[0]) > 0]
        marks = [np.append(last, own[ends]) for last, own in zip(self._mark, (times, totals, counts), strict=True)]
        self._mark = marks[0][-1], marks[1][-1], marks[2][-1]
        with np.errstate(invalid="ignore"):  # after an infinite value
            rates = np.repeat(np.diff(marks[1]) / np.diff(marks[0]), np.diff(marks[2]))
        spread = np.interp(np.arange(marks[2][0] + 1, marks[2][-1] + 1), marks[2], marks[0])
        # The very first value only marks the start, and gets no weight.
        return (np.append(0.0, rates), np.append(times[0], spread), None) if is_first else (rates, spread, None)

    def _totals(self, values: np.ndarray, times: np.ndarray) -> np.ndarray:
        return np.cumsum(np.append(self._total, np.ones(len(values)) if self._of_ones else values))[1:]


class InsideTimeAverage(Rates):
    """A running average over time, times the time so far, is the running total."""

    def __init__(self, samples_of_a_rate: int = _SAMPLES_OF_A_RATE) -> None:
        super().__init__(False, samples_of_a_rate)
        self._start_time = np.nan

    def take(self, values: np.ndarray, times: np.ndarray | None, sources: np.ndarray | None) -> Samples:
        if times is not None and len(times) and np.isnan(self._start_time):
            self._start_time = times[0]  # the filter gives a value, perhaps NaN, for the first that it gets
        return super().take(values, times, sources)

    def _totals(self, values: np.ndarray, times: np.ndarray) -> np.ndarray:
        return values * (times - self._start_time)


class InsideMean(View):
    """A running mean, times the number of its values, is their running total."""

    def __init__(self) -> None:
        self._total, self._count = 0.0, 0

    def take(self, values: np.ndarray, times: np.ndarray | None, sources: np.ndarray | None) -> Samples:
        values, times, _ = _without_nan(values, times, sources)
        totals = np.append(self._total, values * (self._count + np.arange(1, len(values) + 1)))
        self._total, self._count = float(totals[-1]), self._count + len(values)
        return np.diff(totals), times, None


def _without_nan(
    values: np.ndarray, times: np.ndarray | None, sources: np.ndarray | None
) -> tuple[np.ndarray, np.ndarray | None, np.ndarray]:
    kept = ~np.isnan(values)
    own = np.zeros(len(values), np.int64) if sources is None else np.asarray(sources, np.int64)
    if kept.all():
        return values, times, own
    return values[kept], None if times is None else times[kept], own[kept]

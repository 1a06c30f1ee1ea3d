"""From the values offered to the samples evaluated: NaN, skip, the budget, a fixed warm-up, and holding times."""

import math
from typing import Any

import numpy as np

from lre_bridge.engine.counting._intake import weigh_by_time
from lre_bridge.engine.counting.timeline import Timeline
from lre_bridge.engine.settings import Settings
from lre_bridge.errors import InputError

NO_WEIGHTS = np.empty(0)  # stands for a weight of 1 on every sample


def as_column(data: Any, name: str) -> np.ndarray:
    """A contiguous array of doubles, as the compiled loops need it, and read-only so that none changes a caller's."""
    try:
        if not hasattr(data, "__len__") and hasattr(data, "__iter__"):
            data = list(data)
        if data is None or np.iscomplexobj(data):
            raise TypeError("they are not real")
        column = np.ascontiguousarray(data, dtype=np.float64).view()
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{name} must be numbers: {error}") from None
    if column.ndim != 1:
        raise InputError(f"{name} must be one sequence of numbers, not an array of shape {column.shape}")
    column.flags.writeable = False
    return column


class Intake:
    def __init__(self, settings: Settings, timing: str, start_time: float, keeps_times: bool = False) -> None:
        self.admitted_keys: np.ndarray | None = None  # of the latest samples: their keys, their times or their ends
        self._keeps_times = keeps_times
        self.samples = 0
        self.discarded = 0
        self.nan_count = 0
        self.idle = 0  # values in a row, at the end, that were NaN or let no time pass
        self.timeline = Timeline()
        self._timing = timing
        self._skip = settings.skip
        self._budget = settings.max_samples
        self._numbers_seen = 0  # before skipping
        self._warmup_count = settings.warmup if isinstance(settings.warmup, int) else 0
        self._warmup_end = None if settings.warmup_time is None else start_time + settings.warmup_time
        # Over a whole run, what holds when the warm-up ends counts from then on. In steady state it is one of many.
        self._carried_to = self._warmup_end if settings.horizon == "finite" else None
        self._latest_time = -np.inf
        self._last = np.empty((2, 0))  # the value and the time of each source's last sample

    @property
    def needs_times(self) -> bool:
        return self._timing != "samples" or self._warmup_end is not None

    @property
    def exhausted(self) -> bool:
        return self._budget is not None and self.samples >= self._budget

    @property
    def held_value(self) -> float:
        """The last value of a state, if there is one source."""
        return float(self._last[0, 0]) if self._last.shape[1] == 1 else math.nan

    def admit(
        self, values: np.ndarray, times: np.ndarray | None, sources: np.ndarray | None, keys: np.ndarray | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """The samples to evaluate and their weights. Nothing changes if the times are refused."""
        numbers = np.flatnonzero(~np.isnan(values)) if np.isnan(values.min()) else None
        offered, count = len(values), len(values) if numbers is None else len(numbers)
        if self._budget is not None and count >= (room := (self._budget - 1) * self._skip + 1 - self._numbers_seen):
            offered, count = room if numbers is None else int(numbers[room - 1]) + 1, room
        first = -self._numbers_seen % self._skip
        chosen: Any = range(first, count, self._skip) if numbers is None else numbers[first : count : self._skip]

        dropped = min(len(chosen), max(0, self._warmup_count - self.discarded))
        is_warming_up = self.discarded == self.samples
        if self._warmup_end is not None and times is not None and is_warming_up:
            late = times[_as_index(chosen)] >= self._warmup_end
            dropped = int(late.argmax()) if late.any() else len(chosen)

        if self._timing != "samples" and times is not None:
            edge = self._carried_to if is_warming_up else None
            span = slice(int(chosen[dropped - 1]) + 1 if dropped and edge is None else 0, offered)
            moved = times[span] if edge is None else _moved_to(edge, times[span])
            admitted = self._weigh(values[span], moved, None if sources is None else sources[span])
        else:
            kept = values[_as_index(chosen[dropped:])]
            admitted = (kept if numbers is None and self._skip == 1 else as_column(kept, "values")), NO_WEIGHTS
            if self._keeps_times and (keys := times if keys is None else keys) is not None:
                self.admitted_keys = keys[_as_index(chosen[dropped:])]
        self._count_idle(values[:offered], times[:offered] if times is not None and self.needs_times else None)
        self.timeline.add(offered, times)
        self._numbers_seen += count
        self.nan_count += offered - count
        self.samples += len(chosen)
        self.discarded += dropped
        return admitted

    def end_at(self, time: float) -> tuple[np.ndarray, np.ndarray]:
        """The values that still hold, and for how long they did until then."""
        if self._timing != "held":
            self.admitted_keys = None
            return NO_WEIGHTS, NO_WEIGHTS
        sources = np.flatnonzero(self._last[1] <= time)
        return self._weigh(np.full(len(sources), np.nan), np.full(len(sources), float(time)), sources)

    def _count_idle(self, values: np.ndarray, times: np.ndarray | None) -> None:
        earlier = self._latest_time
        if times is not None:
            self._latest_time = times[-1]
        if not math.isnan(values[-1]) and (times is None or times[-1] > (times[-2] if len(times) > 1 else earlier)):
            self.idle = 0
            return
        is_useful = ~np.isnan(values) if times is None else ~np.isnan(values) & (np.diff(times, prepend=earlier) > 0)
        self.idle = int(is_useful[::-1].argmax()) if is_useful.any() else self.idle + len(values)

    def _weigh(
        self, values: np.ndarray, times: np.ndarray, sources: np.ndarray | None
    ) -> tuple[np.ndarray, np.ndarray]:
        sources = np.zeros(len(values), np.int64) if sources is None else np.array(sources, np.int64)
        if sources.min(initial=0) < 0:
            raise InputError("sources must be whole numbers from 0 up")
        known = self._last.shape[1]
        last = np.empty((2, max(known, int(sources.max(initial=0)) + 1)))
        last[:, :known], last[0, known:], last[1, known:] = self._last, np.nan, -np.inf
        weighed, spans, ends = np.empty((3, len(values)))
        count, backwards = weigh_by_time(
            values, times, sources, self._timing == "covered", last[0], last[1], weighed, spans, ends
        )
        if backwards >= 0:
            raise InputError(
                f"the time {times[backwards]:g} is not finite or lies before the one it follows; "
                "time weighting needs the samples in order of time"
            )
        kept = slice(count) if self._carried_to is None else np.flatnonzero(ends[:count] != self._carried_to)
        self._last, self.admitted_keys = last, ends[kept]
        return as_column(weighed[kept], "values"), spans[kept]


def _moved_to(start: float, times: np.ndarray) -> np.ndarray:
    """Only the times before the first that has reached the start. Any later one that falls back is a mistake."""
    return np.where(np.logical_or.accumulate(~(times < start)), times, start)


def _as_index(chosen: Any) -> Any:
    return slice(chosen.start, chosen.stop, chosen.step) if isinstance(chosen, range) else chosen

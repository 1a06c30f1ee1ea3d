"""From the values offered to the samples evaluated: NaN, skip, the budget, a fixed warm-up, and holding times."""

from typing import Any

import numpy as np

from lre_bridge.engine.settings import Settings
from lre_bridge.errors import InputError
from lre_bridge.jit import kernel

NO_WEIGHTS = np.empty(0)  # stands for a weight of 1 on every sample


def as_column(data: Any, name: str) -> np.ndarray:
    """A contiguous read-only array of doubles: the one array type that the kernels are compiled for."""
    try:
        if not hasattr(data, "__len__") and hasattr(data, "__iter__"):
            data = list(data)
        if data is None or np.iscomplexobj(data):
            raise TypeError("they are not real")
        column = np.ascontiguousarray(data, dtype=np.float64).view()
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be numbers: {error}") from None
    if column.ndim != 1:
        raise InputError(f"{name} must be one sequence of numbers, not an array of shape {column.shape}")
    column.flags.writeable = False
    return column


@kernel
def _hold(
    values: np.ndarray, times: np.ndarray, sources: np.ndarray, held: np.ndarray, ended: np.ndarray, spans: np.ndarray
) -> int:
    """Each value ends the one that its source held. Returns how many ended, or -1 - i if time i runs backwards."""
    count = 0
    for i in range(len(values)):
        source = sources[i]
        if not (times[i] >= held[source, 1] and abs(times[i]) < np.inf):
            return -1 - i
        if not np.isnan(held[source, 0]):
            ended[count] = held[source, 0]
            spans[count] = times[i] - held[source, 1]
            count += 1
        held[source, 0] = values[i]
        held[source, 1] = times[i]
    return count


class Intake:
    def __init__(self, settings: Settings, timed: bool, start_time: float) -> None:
        self.samples = 0
        self.discarded = 0
        self.nan_count = 0
        self._timed = timed
        self._skip = settings.skip
        self._budget = settings.max_samples
        self._numbers_seen = 0  # before skipping
        self._warmup_count = settings.warmup if isinstance(settings.warmup, int) else 0
        self._warmup_end = None if settings.warmup_time is None else start_time + settings.warmup_time
        self._held = np.empty((0, 2))  # value and time, for each source

    @property
    def exhausted(self) -> bool:
        return self._budget is not None and self.samples >= self._budget

    def admit(
        self, values: np.ndarray, times: np.ndarray | None, sources: np.ndarray | None
    ) -> tuple[np.ndarray, np.ndarray]:
        """The samples to evaluate and their weights. Nothing changes if the times are refused."""
        numbers = np.flatnonzero(~np.isnan(values)) if np.isnan(values.min()) else None
        offered, count = len(values), len(values) if numbers is None else len(numbers)
        if self._budget is not None and count >= (room := (self._budget - 1) * self._skip + 1 - self._numbers_seen):
            offered, count = room if numbers is None else int(numbers[room - 1]) + 1, room
        first = -self._numbers_seen % self._skip
        chosen: Any = range(first, count, self._skip) if numbers is None else numbers[first : count : self._skip]

        dropped = min(len(chosen), max(0, self._warmup_count - self.discarded))
        if self._warmup_end is not None and times is not None and self.discarded == self.samples:
            late = times[_as_index(chosen)] >= self._warmup_end
            dropped = int(late.argmax()) if late.any() else len(chosen)

        if self._timed and times is not None:
            start = 0 if not dropped else int(chosen[dropped - 1]) + 1
            span = slice(start, offered)
            admitted = self._weigh(values[span], times[span], None if sources is None else sources[span])
        else:
            kept = values[_as_index(chosen[dropped:])]
            admitted = (kept if numbers is None and self._skip == 1 else as_column(kept, "values")), NO_WEIGHTS
        self._numbers_seen += count
        self.nan_count += offered - count
        self.samples += len(chosen)
        self.discarded += dropped
        return admitted

    def _weigh(
        self, values: np.ndarray, times: np.ndarray, sources: np.ndarray | None
    ) -> tuple[np.ndarray, np.ndarray]:
        sources = np.zeros(len(values), np.int64) if sources is None else np.array(sources, np.int64)
        if sources.min(initial=0) < 0:
            raise InputError("sources must be whole numbers from 0 up")
        held = np.tile([np.nan, -np.inf], (max(len(self._held), int(sources.max(initial=0)) + 1), 1))
        held[: len(self._held)] = self._held
        ended, spans = np.empty(len(values)), np.empty(len(values))
        count = _hold(values, times, sources, held, ended, spans)
        if count < 0:
            raise InputError(
                f"the time {times[-1 - count]:g} is not finite or lies before the one it follows; "
                "time weighting needs the samples in order of time"
            )
        self._held = held
        return as_column(ended[:count], "values"), spans[:count]


def _as_index(chosen: Any) -> Any:
    return slice(chosen.start, chosen.stop, chosen.step) if isinstance(chosen, range) else chosen

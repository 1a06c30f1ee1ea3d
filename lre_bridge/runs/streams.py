"""The samples of one statistic in one run: kept until the horizon is known, or counted already."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np

from lre_bridge.engine.counting.counts import Counts
from lre_bridge.engine.counting.tally import Stretches, Tally
from lre_bridge.engine.evaluator import StreamEvaluator
from lre_bridge.engine.judging.schedule import ScheduledEvaluator
from lre_bridge.engine.remark import Remarks
from lre_bridge.engine.settings import Settings
from lre_bridge.engine.statistic import Statistic
from lre_bridge.engine.whole_run import WholeRunCounter
from lre_bridge.errors import InputError, SettingError
from lre_bridge.runs.merging import merged, paired
from lre_bridge.runs.spool import VALUES, Track, times_in

STEADY, FINITE = "steady", "finite"
_TALLY_BYTES = 1 << 18


class Waiting(Protocol):
    def open(self) -> Any: ...


@dataclass(eq=False, slots=True)
class Stream:
    statistic: Statistic  # without its run
    settings: Settings
    samples: int
    tracks: Sequence[Track] = ()  # several are merged
    counted: Mapping[str, Waiting] = field(default_factory=dict)  # in their place: its Counts or Tally, by horizon
    keys: Sequence[Track] = ()  # with --by, the other vector of each track's module
    key_unit: str = ""
    start_time: float = 0.0  # of the recording, if a warm-up is given as a time
    end_time: float = math.nan
    last_time: float = math.nan  # of a sample
    remarks: Remarks | None = None
    is_for_look: bool = False
    stops: bool = True  # a study waits for its answer
    unpaired: int = 0  # of its samples, those that have no key; known once it is counted

    @property
    def kind(self) -> tuple[str, str, str, bool]:
        """The same in every run."""
        return self.statistic.module, self.statistic.name, self.statistic.view, self.is_for_look

    def counts(self, settings: Settings, stop_early: bool = False, keeps_curve: bool = True) -> Counts:
        """In steady state."""
        if self.counted:
            return self._opened(STEADY)
        return self._fed(Counting(self, settings, STEADY, None, keeps_curve, stop_early))

    def tally(self, stretches: Stretches | None = None, keeps_curve: bool = True) -> Tally:
        """Over the whole run."""
        if self.counted:
            return self._opened(FINITE)
        return self._fed(Counting(self, self.settings, FINITE, stretches, keeps_curve))

    def pieces(self) -> Iterator[tuple[np.ndarray, ...]]:
        """Values, times, sources and perhaps keys."""
        if not self.keys:
            yield from merged([track for track in self.tracks if track.rows])  # type: ignore[misc]
            return
        self.unpaired = 0
        for track, other in zip(self.tracks, self.keys, strict=True):
            for rows, keys in paired(track, other):
                has_key = np.isfinite(keys)
                self.unpaired += len(keys) - int(has_key.sum())
                yield rows[has_key, VALUES], times_in(rows[has_key]), None, keys[has_key]  # type: ignore[misc]

    def _fed(self, counting: "Counting") -> Any:
        for piece in self.pieces():
            if counting.is_over:
                break
            counting.feed(*piece)
        return counting.finish(self.end_time)

    def _opened(self, horizon: str) -> Any:
        if horizon not in self.counted:
            raise SettingError("horizon", f"these samples were not kept for the horizon {horizon}; give the other one")
        return self.counted[horizon].open()


class Counting:
    """Counts recorded samples under one horizon."""

    def __init__(
        self,
        stream: Stream,
        settings: Settings,
        horizon: str,
        stretches: Stretches | None = None,
        keeps_curve: bool = True,
        stop_early: bool = False,
    ) -> None:
        self._counter: StreamEvaluator | WholeRunCounter
        self._schedule, self._holds_to_the_end = None, stream.is_for_look
        if horizon == FINITE:
            self._counter = WholeRunCounter(settings, stream.statistic, stream.start_time, stretches, keeps_curve)
        else:
            self._counter = StreamEvaluator(settings, stream.statistic, stream.start_time, keeps_curve)
            self._schedule = ScheduledEvaluator(self._counter) if stop_early else None

    @property
    def is_over(self) -> bool:
        return self._schedule is not None and self._schedule.settled

    @property
    def nbytes(self) -> int:
        return self._counter.nbytes if isinstance(self._counter, StreamEvaluator) else _TALLY_BYTES

    def feed(self, values: np.ndarray, times: np.ndarray | None = None, *more: Any) -> None:
        if times is None and self._counter.needs_times:
            raise InputError("this needs the time of each value; for a table, name the times with --time-column")
        if self._schedule:
            self._schedule.update(values, times, *more, stop_when_settled=True)  # type: ignore[misc]
        else:
            self._counter.update(values, times, *more)

    def finish(self, end_time: float) -> Counts | Tally:
        if isinstance(self._counter, WholeRunCounter):
            self._counter.end_at(end_time)
            return self._counter.read()
        if self._schedule:
            return self._schedule.judgement().counts
        counts = self._counter.counts()
        # A state that never changes, such as the length of an idle queue, has held for the whole run.
        if counts.timed and math.isfinite(end_time) and (self._holds_to_the_end or not counts.weight > 0):
            self._counter.end_at(end_time)
            return self._counter.counts()
        return counts

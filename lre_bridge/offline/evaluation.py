"""A stream of recorded samples, and its evaluation."""

import re
from dataclasses import dataclass

import numpy as np

from lre_bridge.engine.counting.counts import Counts
from lre_bridge.engine.evaluator import Evaluator
from lre_bridge.engine.judging.schedule import ScheduledEvaluator
from lre_bridge.engine.result import Result
from lre_bridge.engine.settings import Settings
from lre_bridge.engine.settings.units import convert, parse_quantity
from lre_bridge.engine.statistic import Statistic
from lre_bridge.errors import InputError
from lre_bridge.offline.spool import Track, column
from lre_bridge.readers.model import RunHeader


@dataclass(frozen=True)
class RecordedSeries:
    """One vector, or the vectors of one statistic in one run."""

    statistic: Statistic
    run: RunHeader
    file: str
    notes: tuple[str, ...] = ()
    fingerprint: tuple[int, ...] = ()  # of its values, if runs are pooled and no other would have them by chance

    def __str__(self) -> str:
        return f"{'.'.join(filter(None, [self.statistic.module, self.statistic.name]))} in {self.file}"

    def evaluator(self, settings: Settings) -> Evaluator:
        start_time = 0.0 if settings.warmup_time is None else self._warmup_period()
        return Evaluator(settings, statistic=self.statistic, start_time=start_time)

    def _warmup_period(self) -> float:
        recorded = self.run.config.get("warmup-period", "0")
        try:
            # OMNeT++ also takes a sum of units, such as 1h 30min.
            terms = re.findall(r"[\d.]+(?:[eE][+-]?\d+)?\s*[a-z]*|\S", recorded)
            return float(sum(convert(parse_quantity(term), "s") for term in terms))
        except ValueError:
            raise InputError(
                f"the run's warmup-period, {recorded!r}, is not a plain time; give the warm-up as a number of samples"
            ) from None


class Evaluation:
    """An evaluator that may stop early."""

    def __init__(self, stream: RecordedSeries, settings: Settings, stop_early: bool = False) -> None:
        self.evaluator = stream.evaluator(settings)
        self._scheduled = ScheduledEvaluator(self.evaluator) if stop_early else None

    @property
    def is_over(self) -> bool:
        return self._scheduled is not None and self._scheduled.settled

    def feed(self, values: np.ndarray, times: np.ndarray | None = None, sources: np.ndarray | None = None) -> None:
        if times is None and self.evaluator.needs_times:
            raise InputError("weighting or warm-up by time needs times; for a table, name them with --time-column")
        if self._scheduled:
            self._scheduled.update(values, times, sources, stop_when_settled=True)
        else:
            self.evaluator.update(values, times, sources)

    def replay(self, track: Track) -> None:
        for rows in track.pieces():
            if self.is_over:
                return
            self.feed(rows["values"], column(rows, "times"), column(rows, "sources"))

    def result(self) -> Result:
        return (self._scheduled or self.evaluator).result()

    def counts(self) -> Counts:
        return self.evaluator.counts()

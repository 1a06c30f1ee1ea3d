"""A series of recorded samples, and its evaluation."""

import math
from dataclasses import dataclass

import numpy as np

from lre_bridge.engine.counting.counts import Counts
from lre_bridge.engine.evaluator import Evaluator
from lre_bridge.engine.judging.schedule import ScheduledEvaluator
from lre_bridge.engine.result import Result
from lre_bridge.engine.settings import Settings
from lre_bridge.engine.statistic import Statistic
from lre_bridge.errors import InputError
from lre_bridge.offline.run_times import warmup_period
from lre_bridge.offline.spool import Track, column
from lre_bridge.readers.model import ResultItem, RunHeader


def statistic_of(item: ResultItem, modules_pooled: bool = False) -> Statistic:
    module = all_modules(item.module) if modules_pooled else item.module
    return Statistic(item.run.id, module, item.name, item.unit, item.run.itervars, item.attributes)


def all_modules(module: str) -> str:
    """What stands for the module in a result that pools all of its network's."""
    return module.partition(".")[0] + ".**" if module else ""


@dataclass(frozen=True)
class RecordedSeries:
    """One vector, or the vectors of one statistic in one run, with the settings that concern it."""

    statistic: Statistic
    settings: Settings
    run: RunHeader
    file: str
    notes: tuple[str, ...] = ()
    last_time: float = math.nan  # of a sample
    end_time: float = math.nan  # of the run or of the recording, as far as it is known

    def __str__(self) -> str:
        return f"{'.'.join(filter(None, [self.statistic.module, self.statistic.name]))} in {self.file}"


class Evaluation:
    """An evaluator that may stop early. With several settings, it counts the same samples under each."""

    def __init__(self, series: RecordedSeries, *settings: Settings, stop_early: bool = False) -> None:
        start_time = 0.0 if series.settings.warmup_time is None else warmup_period(series.run)
        self.evaluators = [Evaluator(own, statistic=series.statistic, start_time=start_time) for own in settings]
        self._scheduled = ScheduledEvaluator(self.evaluators[0]) if stop_early else None

    @property
    def is_over(self) -> bool:
        return self._scheduled is not None and self._scheduled.settled

    @property
    def nbytes(self) -> int:
        return sum(evaluator.nbytes for evaluator in self.evaluators)

    def feed(self, values: np.ndarray, times: np.ndarray | None = None, sources: np.ndarray | None = None) -> None:
        if times is None and self.evaluators[0].needs_times:
            raise InputError("weighting or warm-up by time needs times; for a table, name them with --time-column")
        if self._scheduled:
            self._scheduled.update(values, times, sources, stop_when_settled=True)
        else:
            for evaluator in self.evaluators:
                evaluator.update(values, times, sources)

    def replay(self, track: Track) -> None:
        for rows in track.pieces():
            if self.is_over:
                return
            self.feed(rows["values"], column(rows, "times"), column(rows, "sources"))

    def end_at(self, time: float) -> None:
        for evaluator in self.evaluators:
            if evaluator.settings.horizon == "finite" and math.isfinite(time):
                evaluator.end_at(time)

    def result(self) -> Result:
        return (self._scheduled or self.evaluators[0]).result()

    def counts(self) -> dict[str, Counts]:
        """By the horizon of the settings."""
        return {evaluator.settings.horizon: evaluator.counts() for evaluator in self.evaluators}

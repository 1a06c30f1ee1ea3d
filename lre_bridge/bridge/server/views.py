"""Counts one view of a live stream: its values, its steps or its rate."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from lre_bridge.bridge.server.declarations import RunDeclaration
from lre_bridge.engine.counting.counts import Counts
from lre_bridge.engine.counting.tally import Tally
from lre_bridge.engine.evaluator import StreamEvaluator
from lre_bridge.engine.judging.schedule import ScheduledEvaluator
from lre_bridge.engine.settings import Settings
from lre_bridge.engine.whole_run import WholeRunCounter
from lre_bridge.runs.declared import Asked


class SteadyView:
    """`settings` are those that were asked, with what a study has set for this run."""

    def __init__(self, asked: Asked, settings: Settings, run: RunDeclaration) -> None:
        if run.task.packs and not settings.waits_for_levels:
            settings = settings.replace(max_error=None)  # so that the counts serve a later command of any precision
        if run.task.has_fixed_levels and settings.finds_levels:
            settings = settings.replace(levels=[0.0], windows=None)  # the pilot saw no value to place them by
        self.asked, self.settings = asked, settings
        self.statistic = replace(asked.statistic, run=run.id, itervars=run.itervars)
        self._evaluator = StreamEvaluator(settings, self.statistic, run.start_time)
        self.schedule = ScheduledEvaluator(self._evaluator)
        self.needs_times, self.needs_sources = self._evaluator.needs_times, self._evaluator.needs_sources
        self.is_timed = self._evaluator.weighting == "time"

    @property
    def samples(self) -> int:
        return self._evaluator.samples

    @property
    def values_to_budget(self) -> float:
        """At least so many further values are needed to reach max_samples."""
        return (self.settings.max_samples or math.inf) - self.samples

    def update(self, columns: Sequence[Any], is_judged: bool, stop_when_settled: bool) -> None:
        values, times, sources = columns
        if is_judged:
            self.schedule.update(values, times, sources, stop_when_settled)
        else:
            self._evaluator.update(values, times, sources)

    def end_at(self, time: float) -> None:
        """A state that never changes, such as the length of an idle queue, has held for the whole run too."""
        is_idle = self.is_timed and not self.schedule.settled and not self._evaluator.counts().weight > 0
        if math.isfinite(time) and (self.settings.horizon == "finite" or is_idle):
            self.schedule.end_at(time)

    def counted(self) -> Counts:
        return self._evaluator.counts()


class WholeRunView:
    """For a study, in which the run is one observation."""

    def __init__(self, asked: Asked, settings: Settings, run: RunDeclaration) -> None:
        self.asked, self.settings = asked, settings
        keeps_curve = run.task.keeps_curves
        self._counter = WholeRunCounter(settings, asked.statistic, run.start_time, run.task.stretches, keeps_curve)
        self.needs_times, self.needs_sources = self._counter.needs_times, self._counter.needs_sources
        self.is_timed = asked.statistic.weighting(settings) == "time"

    @property
    def samples(self) -> int:
        return self._counter.samples

    def update(self, columns: Sequence[Any], is_judged: bool, stop_when_settled: bool) -> None:
        self._counter.update(*columns)

    def end_at(self, time: float) -> None:
        self._counter.end_at(time)

    def counted(self) -> Tally:
        return self._counter.read()

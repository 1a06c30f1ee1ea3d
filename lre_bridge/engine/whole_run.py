"""Counts one stream over one whole run, for pooling with its repetitions."""

import math

import numpy as np

from lre_bridge.engine.arrays import just_below
from lre_bridge.engine.counting.counts import END_SAMPLE, END_TIME, STRETCH_WEIGHT
from lre_bridge.engine.counting.intake import Intake, as_column
from lre_bridge.engine.counting.tally import Stretches, Tally, TallyCounter
from lre_bridge.engine.counting.views import PER_SECOND, Samples
from lre_bridge.engine.needs import needs_of
from lre_bridge.engine.settings import Settings
from lre_bridge.engine.statistic import Statistic
from lre_bridge.errors import SettingError


class WholeRunCounter:
    """With `keeps_curve`, it keeps the distribution and the course also where no question needs them."""

    def __init__(
        self,
        settings: Settings,
        statistic: Statistic,
        start_time: float = 0.0,
        stretches: Stretches | None = None,
        keeps_curve: bool = True,
    ) -> None:
        settings = settings.over_whole_runs
        needs = needs_of(settings, statistic)
        self._view, timing = statistic.view_of_whole_run(settings, has_stretches=stretches is not None)
        if stretches and not stretches.of_time and (timing != "samples" or statistic.view):
            raise SettingError(
                "by", "it takes plain samples; set the weighting to samples, and ask for no step or rate"
            )
        self._stretches = stretches
        self._intake = Intake(settings, timing, start_time, keeps_times=stretches is not None)
        has_curve = settings.finds_levels and (settings.waits_for_levels or (keeps_curve and not stretches))
        with_distribution = needs.distribution or (has_curve and statistic.view not in PER_SECOND)
        self._counter = TallyCounter(edges_of(settings, statistic), with_distribution, stretches)
        self.needs_times = self._intake.needs_times or statistic.view_needs_times or stretches is not None
        self.needs_sources = timing != "samples" or bool(statistic.view or statistic.running)

    @property
    def samples(self) -> int:
        return self._intake.samples

    def update(
        self,
        values: np.ndarray,
        times: np.ndarray | None = None,
        sources: np.ndarray | None = None,
        keys: np.ndarray | None = None,
    ) -> None:
        """`keys` are the values of the vector by which the stretches go, unless they go by time."""
        self._admit(self._view.take(values, times, sources if self.needs_sources else None), keys)

    def end_at(self, time: float) -> None:
        self._admit(self._view.end())
        if math.isfinite(time):
            self._counter.add(*self._intake.end_at(time), self._intake.admitted_keys)

    def read(self) -> Tally:
        intake, course = self._intake, None
        if len(parts := self._counter.course()):
            course = np.empty((len(parts), 4))
            course[:, END_SAMPLE], course[:, STRETCH_WEIGHT:] = intake.discarded + parts[:, 0], parts[:, 1:]
            course[:, END_TIME] = intake.timeline.times_at(course[:, END_SAMPLE] / max(intake.samples, 1))
        return self._counter.read()._replace(discarded=intake.discarded, nan_count=intake.nan_count, course=course)

    def _admit(self, samples: Samples, keys: np.ndarray | None = None) -> None:
        values, times, sources = samples
        if len(values) and not self._intake.exhausted:
            times = None if times is None else as_column(times, "times")
            admitted = self._intake.admit(as_column(values, "values"), times, sources, keys)
            self._counter.add(*admitted, self._intake.admitted_keys)


def edges_of(settings: Settings, statistic: Statistic) -> np.ndarray:
    """Those at which a run must be counted, for its events and given levels to be exact."""
    needs = needs_of(settings, statistic)
    points = np.array(settings.points)
    levels = just_below(needs.levels) if settings.inclusive else needs.levels
    parts = [levels, points, just_below(points), *(event.edges for event in needs.events)]
    return np.unique(np.concatenate(parts)) if len(levels) or needs.events else levels

"""Answers the questions about one stream of samples, as they arrive."""

from contextlib import suppress
from typing import Any

import numpy as np

from lre_bridge.engine.auto_levels.prescription import MARGIN
from lre_bridge.engine.counting.batch_table import Totals
from lre_bridge.engine.counting.counters import StreamCounters
from lre_bridge.engine.counting.counts import END_SAMPLE, END_TIME, STRETCH_WEIGHT, Counts
from lre_bridge.engine.counting.intake import Intake, as_column
from lre_bridge.engine.counting.one_run import as_one_run
from lre_bridge.engine.counting.views import Samples
from lre_bridge.engine.judging.postponement import Postponement
from lre_bridge.engine.judging.verdict import Judgement, judge, least_run, least_samples, most_idle_values
from lre_bridge.engine.needs import needs_of
from lre_bridge.engine.settings import Settings
from lre_bridge.engine.statistic import Statistic
from lre_bridge.engine.variance.methods import METHODS
from lre_bridge.engine.verdicts import ANSWERED, Verdict
from lre_bridge.errors import InputError, SettingError

_CHUNK = 1 << 17  # samples at a time: temporaries stay in the cache


class StreamEvaluator:
    """A function of the samples it has seen: how they were cut into calls changes nothing.

    A warm-up given as a time counts from `start_time`. With `keeps_curve`, auto levels are counted also beside a
    question, which does not need them.
    """

    def __init__(
        self, settings: Settings, statistic: Statistic, start_time: float = 0.0, keeps_curve: bool = True
    ) -> None:
        self.settings, self.statistic = settings, statistic
        self._view, timing = statistic.view_in_steady_state(settings)
        self._needs, method = needs_of(settings, statistic), METHODS[settings.method]
        self.weighting = "samples" if timing == "samples" else "time"
        self._check_settings(method.is_correlated)
        self._intake = Intake(settings, timing, start_time)
        needs = self._needs
        has_curve = keeps_curve or settings.waits_for_levels
        self._counters = StreamCounters(
            settings, method, timing != "samples", needs.levels, needs.events, needs.distribution, has_curve
        )
        self._first_verdict = min(least_samples(settings), settings.drift_patience)
        self._next_look = 0.0
        self._judgement: Judgement | None = None
        self._postponement: Postponement | None = None

    @property
    def needs_times(self) -> bool:
        return self._intake.needs_times or self.statistic.view_needs_times

    @property
    def needs_sources(self) -> bool:
        """Whether it matters in a pool who emitted a value."""
        return self.weighting == "time" or bool(self.statistic.view)

    @property
    def samples(self) -> int:
        """Samples so far, with the warm-up and without NaN or those skipped."""
        return self._intake.samples

    @property
    def nbytes(self) -> int:
        """About how much memory the counters take."""
        return self._counters.nbytes

    @property
    def idle_room(self) -> int:
        """After so many further values that are NaN or let no time pass, the stream is given up."""
        idle = self._intake.idle
        has_weight = self.samples > idle and Totals.of(self._counters.batches.table).weight > 0
        return most_idle_values(self.settings, has_weight) - idle

    @property
    def confident(self) -> bool:
        return self._may_be_settled() and self.judgement().verdict == Verdict.CONFIDENT

    @property
    def done(self) -> bool:
        """Answered, and past the least run; or at `max_samples`; or given up, as after `drift_patience`."""
        if self._intake.exhausted or (self._intake.idle and self.idle_room <= 0):
            return True
        if not self._may_be_settled():
            return False
        if self._needs.doubts:
            return True
        batches = self._counters.batches
        shortest = least_run(Totals.of(batches.table), batches.origin, self.settings)
        if self.samples < max(min(shortest, self.settings.drift_patience), self._next_look):
            return False
        judgement = self.judgement()
        if judgement.verdict in ANSWERED and not judgement.done:  # its few bursts change only from batch to batch
            self._next_look = min(self.samples + batches.length, judgement.samples_to_stop)
        return judgement.done

    def update(self, values: Any, times: Any = None, sources: Any = None) -> None:
        """Takes one value or a sequence, with their times in seconds if weighting or warm-up go by time.

        `sources` numbers the emitter of each value, where the values of several are pooled.
        """
        self.count(*self.viewed(values, times, sources))

    def viewed(self, values: Any, times: Any, sources: Any) -> Samples:
        """Checks the values, and turns them into the samples to be counted."""
        values = as_column(values, "values")
        times = self._checked_times(times, sources, len(values))
        sources = None if sources is None or not self.needs_sources else np.atleast_1d(sources)
        return self._view.take(values, times, sources)

    def count(self, values: np.ndarray, times: np.ndarray | None, sources: np.ndarray | None) -> None:
        batches = self._counters.batches
        for start in range(0, len(values), _CHUNK):
            if self._intake.exhausted:
                return
            part = slice(start, start + _CHUNK)
            admitted = self._intake.admit(
                values[part], None if times is None else times[part], None if sources is None else sources[part]
            )
            if self._judgement and len(values) < batches.length:  # a postponement ends with the open batch
                self._postponement = Postponement.after(self._judgement, self.settings, batches)
            self._judgement = None
            if self._postponement and not self._postponement.outlasts(len(values[part]), *admitted):
                self._postponement = None
            self._counters.add(*admitted)

    def end_at(self, time: float) -> None:
        """Says that a whole run ended then, so that the last value of a state holds until then."""
        self._judgement = self._postponement = None
        self._counters.add(*self._intake.end_at(time))

    def judgement(self) -> Judgement:
        if self._judgement is None:
            self._judgement = judge(self.counts(), self.settings)
        return self._judgement

    def counts(self) -> Counts:
        """The counters after the warm-up, which can be pooled with those of other runs."""
        intake, counted = self._intake, self._counters.read()
        stretches, course = counted["course"], np.empty((len(counted["course"]), 4))
        course[:, END_SAMPLE] = intake.discarded + np.cumsum(stretches[:, 0])
        course[:, END_TIME] = intake.timeline.times_at(course[:, END_SAMPLE] / max(self.samples, 1))
        course[:, STRETCH_WEIGHT:] = stretches[:, 1:]
        counted.update(course=course, discarded=intake.discarded + counted["discarded"])
        counts = Counts(
            **counted,
            samples=self.samples,
            nan_count=intake.nan_count,
            timed=self.weighting == "time",
            unit=self._needs.unit,
            doubts=self._needs.doubts,
            is_horizon_given=self.settings.horizon != "auto",
            idle=intake.idle,
            held_value=intake.held_value,
            duration=intake.timeline.duration,
        )
        return as_one_run(counts) if self.settings.horizon == "finite" else counts

    def _checked_times(self, times: Any, sources: Any, count: int) -> np.ndarray | None:
        """A time for each of `count` values, or None if they are neither needed nor known."""
        if not self.needs_times:
            with suppress(InputError):  # times that nothing depends on are no reason to refuse the values
                if times is not None and len(times := as_column(times, "times")) == count:
                    return times
            return None
        if times is None:
            cause = "time weighting" if self.weighting == "time" else "a warm-up given as a time"
            cause = f"{self.statistic.view}()" if self.statistic.view_needs_times else cause
            raise InputError(f"{cause} needs the time of every sample: call update(values, times)")
        times = as_column(times, "times")
        if len(times) != count or (sources is not None and np.size(sources) != count):
            raise InputError(f"there are {count} values, but not as many times (or sources); give one for each value")
        return times

    def _check_settings(self, may_weigh_by_time: bool) -> None:
        if self.weighting != "time":
            return
        remedy = "set the weighting to samples if every emitted value should count once"
        if not may_weigh_by_time:
            raise SettingError("method", f"{self.settings.method} cannot weight by time; choose another, or {remedy}")
        if self.settings.skip > 1:
            raise SettingError("skip", f"skipping samples would falsify time weighting; skip none, or {remedy}")
        if self.settings.counts_losses:
            raise SettingError("weighting", f"a lost sample has no duration to be weighted by; {remedy}")

    def _may_be_settled(self) -> bool:
        return self.samples >= self._first_verdict and (self._judgement is not None or self._postponement is None)


def fix_levels(settings: Settings, counts: Counts, with_outer: bool = False) -> Settings:
    """The settings with auto levels replaced by those of these counts. A window's smaller error then holds for all."""
    if not settings.finds_levels or not len(counts.targets.x):
        return settings
    x, required = counts.targets.x, counts.targets.required | with_outer
    return settings.replace(
        levels=x[required],
        points=x[required & np.isfinite(counts.point_weights)],
        windows=(),
        max_error=counts.targets.max_error.min(),
        min_probability=settings.min_probability / MARGIN,
    )

"""Estimates the tail of one stream of samples, as they arrive."""

from dataclasses import replace
from typing import Any

import numpy as np

from lre_bridge.engine.auto_levels.placement import AutoLevels
from lre_bridge.engine.auto_levels.prescription import MARGIN
from lre_bridge.engine.counting.batch_table import SQUARES, SUM, WEIGHT, correlation_factor, is_constant
from lre_bridge.engine.counting.batches import Batches
from lre_bridge.engine.counting.counts import Counts, Targets
from lre_bridge.engine.counting.given_levels import Curve, GivenLevels
from lre_bridge.engine.counting.histograms import TailSums
from lre_bridge.engine.counting.intake import Intake, as_column
from lre_bridge.engine.judging.postponement import Postponement
from lre_bridge.engine.judging.verdict import Judgement, judge, least_samples
from lre_bridge.engine.result import Result
from lre_bridge.engine.settings import Settings
from lre_bridge.engine.settings.levels import assumed_unit, resolve_levels
from lre_bridge.engine.statistic import Statistic
from lre_bridge.engine.summary import summarise
from lre_bridge.engine.variance.methods import METHODS
from lre_bridge.errors import InputError, SettingError

_CHUNK = 1 << 18  # samples at a time: temporaries stay in the cache
_IGNORED_TIMES = "Every sample counts once; to weight them by the times given, set the weighting to time."
_MISPLACED = "The levels were placed during an initial transient; run longer, or give the warm-up or the levels."


class Evaluator:
    """A function of the samples it has seen: how they were cut into calls changes nothing.

    Settings are given as keywords, as a `Settings`, or both. `unit` is that of the values, unless `statistic` names
    it. A warm-up given as a time counts from `start_time`.

        evaluator = Evaluator(levels=[0.1, 0.15], max_error=0.05)
        while not evaluator.done:
            evaluator.update(values)
        print(evaluator.result())
    """

    def __init__(
        self,
        settings: Settings | None = None,
        *,
        statistic: Statistic | None = None,
        unit: str = "",
        start_time: float = 0.0,
        **changes: Any,
    ) -> None:
        if not isinstance(settings, Settings | None):
            raise InputError("give the settings by name, such as Evaluator(levels=[0.1, 0.15])")
        self.settings = settings = settings if settings and not changes else (settings or Settings()).replace(**changes)
        self.statistic = replace(statistic or Statistic(), unit=unit) if unit else statistic or Statistic()
        self.weighting = self.statistic.weighting(settings)
        self._timed = self.weighting == "time"
        self._unit, self._levels = self._resolve_levels()
        self._check_weighting()
        self._intake = Intake(settings, self._timed, start_time)
        self._first_verdict = min(least_samples(settings), settings.drift_patience)
        self._may_want_time = statistic is None and settings.weighting == "auto" and not self.needs_times
        self._ignored_times = False
        self._abandoned = 0  # samples that were counted on misplaced auto levels
        self._judgement: Judgement | None = None
        self._postponement: Postponement | None = None
        self._start_counting()

    @property
    def needs_times(self) -> bool:
        return self._timed or self.settings.warmup_time is not None

    @property
    def samples(self) -> int:
        """Samples so far, with the warm-up and without NaN or those skipped."""
        return self._intake.samples

    @property
    def nbytes(self) -> int:
        """About how much memory the counters take."""
        return self._batches.table.nbytes + sum(curve.nbytes for curve in self._curves)

    @property
    def confident(self) -> bool:
        return self._may_be_settled() and self.judgement().verdict == "confident"

    @property
    def done(self) -> bool:
        """Confident, below the floor, at `max_samples`, or still drifting after `drift_patience`."""
        return self._intake.exhausted or (self._may_be_settled() and self.judgement().done)

    def update(self, values: Any, times: Any = None, sources: Any = None, span: Any = None) -> None:
        """Takes one value or a sequence, with their times in seconds if weighting or warm-up go by time.

        `sources` numbers the emitter of each value, where the time-weighted values of several are pooled.
        """
        values = as_column(values, "values")
        times = self._checked_times(times, sources, len(values))
        sources = None if sources is None or not self._timed else np.atleast_1d(sources)
        for start in range(0, len(values), _CHUNK):
            if self._intake.exhausted:
                return
            part = slice(start, start + _CHUNK)
            admitted = self._intake.admit(
                values[part], None if times is None else times[part], None if sources is None else sources[part]
            )
            if self._judgement and len(values) < self._batches.length:  # no respite outlasts a batch
                self._postponement = Postponement.after(self._judgement, self.settings, self._batches)
            self._judgement = None
            if self._postponement and not self._postponement.outlasts(len(values[part]), *admitted):
                self._postponement = None
            self._count(*admitted)

    def result(self) -> Result:
        result = summarise(self.judgement(), self.settings, self.statistic)
        return replace(result, notes=(*result.notes, _IGNORED_TIMES)) if self._ignored_times else result

    def judgement(self) -> Judgement:
        if self._judgement is None:
            self._judgement = judge(self.counts(), self.settings)
        return self._judgement

    def counts(self) -> Counts:
        """The counters after the warm-up, which `pool_replications` merges."""
        batches = self._batches
        cut, stationarity = batches.assess()
        first = max(cut, batches.dropped // batches.length)
        table = batches.table[first : -(-batches.position // batches.length)].copy()
        readings = [curve.read(cut, batches) for curve in self._curves] if batches.position else []
        dropped = max(cut * batches.length, batches.dropped)
        return Counts(
            *(_side_by_side(*readings) if readings else self._empty_reading()),
            batches=table,
            origin=batches.origin,
            stationarity=stationarity,
            probe_factors=self._probe_factors(table),
            samples=self.samples,
            discarded=self._intake.discarded + self._abandoned + dropped,
            nan_count=self._intake.nan_count,
            timed=self._timed,
            unit=self._unit,
            objection=_MISPLACED if self._is_misplaced() else "",
        )

    def fixed_settings(self) -> Settings:
        """The settings with auto levels replaced by those found so far, for further runs to be counted on."""
        return fix_levels(self.settings, self.judgement().counts)

    def _resolve_levels(self) -> tuple[str, np.ndarray]:
        settings = self.settings
        if settings.finds_levels:
            if settings.tail == "mass":
                raise SettingError("levels", "tail mass needs the bins' edges; give levels, such as '0..10 step 1'")
            return self.statistic.unit, np.empty(0)
        try:
            unit = self.statistic.unit or assumed_unit(settings.levels)
            levels = np.array(resolve_levels(settings.levels, unit))
        except ValueError as error:
            raise SettingError("levels", str(error)) from None
        if settings.points and not np.isin(settings.points, levels).all():
            raise SettingError("points", "each point must be one of the levels, as a bare number in their unit")
        return unit, levels

    def _check_weighting(self) -> None:
        remedy = "set the weighting to samples if every emitted value should count once"
        if self._timed and self.settings.method == "independent":
            raise SettingError("method", f"independent cannot weight by time; choose another method, or {remedy}")
        if self._timed and self.settings.skip > 1:
            raise SettingError("skip", f"skipping samples would falsify time weighting; skip none, or {remedy}")

    def _checked_times(self, times: Any, sources: Any, count: int) -> np.ndarray | None:
        if not self.needs_times:
            self._ignored_times |= self._may_want_time and times is not None
            return None
        if times is None:
            cause = "time weighting" if self._timed else "a warm-up given as a time"
            raise InputError(f"{cause} needs the time of every sample: call update(values, times)")
        times = as_column(times, "times")
        if len(times) != count or (sources is not None and np.size(sources) != count):
            raise InputError(f"there are {count} values, but not as many times (or sources); give one for each value")
        return times

    def _start_counting(self) -> None:
        settings, method = self.settings, METHODS[self.settings.method]
        self._batches = Batches(method.batch_capacity, method.first_batch_length, settings.warmup == "auto")
        self._curves: list[GivenLevels | AutoLevels]
        if settings.finds_levels:
            signs = {"upper": [1.0], "lower": [-1.0], "both": [-1.0, 1.0]}[settings.tail]
            self._curves = [AutoLevels(settings, self._timed, sign) for sign in signs]
        else:
            self._curves = [GivenLevels(self._levels, settings, self._timed)]

    def _count(self, values: np.ndarray, weights: np.ndarray) -> None:
        while len(values):
            if not self._batches.room:
                self._make_room()
            end = self._batches.room
            self._batches.add(values[:end], weights[:end])
            for curve in self._curves:
                curve.add(values[:end], weights[:end], self._batches.length)
            values, weights = values[end:], weights[end:]

    def _make_room(self) -> None:
        batches = self._batches
        is_full = len(batches.table) == batches.capacity
        if self.settings.warmup == "auto":
            if self._is_misplaced() and not batches.assess().stationarity.drifting:
                self._abandoned += batches.position
                self._start_counting()
                return
            for curve in self._curves:
                curve.histograms.remember()
            if is_full:
                self._drop_certain_warmup()
        if is_full:
            batches.double()
            for curve in self._curves:
                curve.histograms.double(batches.length)
        batches.grow()
        for curve in self._curves:
            curve.histograms.grow(len(batches.table))

    def _drop_certain_warmup(self) -> None:
        """A short transient is dropped while it can be seen: in longer batches it would be diluted, but still harm."""
        cut, stationarity = self._batches.assess()
        if 0 < cut <= self._batches.capacity // 4 and stationarity.steady:
            for curve in self._curves:
                curve.drop(cut, self._batches)
            self._batches.drop(cut)

    def _is_misplaced(self) -> bool:
        if not self.settings.finds_levels or self._batches.complete < 32:
            return False
        cut = self._batches.assess().cut
        return bool(cut or self._batches.dropped) and any(curve.is_misplaced(cut) for curve in self._curves)

    def _may_be_settled(self) -> bool:
        return self.samples >= self._first_verdict and (self._judgement is not None or self._postponement is None)

    def _probe_factors(self, table: np.ndarray) -> np.ndarray:
        """Until a probe has been measured, the values' own correlation stands in. None is below one sample's worth."""
        factors = np.array(self._batches.probe_factors)
        if is_constant(table):
            factors[:] = np.nan
        elif np.isnan(factors).any():
            factors[np.isnan(factors)] = correlation_factor(table[:, SUM], table[:, SQUARES], table[:, WEIGHT])
        counted = self._batches.position - self._batches.dropped
        return np.fmax(factors, self._batches.table[:, WEIGHT].sum() / counted if counted else 1.0)

    def _empty_reading(self) -> Curve:
        count = len(self._levels)
        zeros = np.zeros(count)
        targets = Targets(self._levels, zeros + self.settings.max_error, zeros, np.ones(count, bool))
        return Curve(targets, TailSums(zeros, zeros, zeros, np.zeros((2, count)), np.zeros((0, count))), zeros * np.nan)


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


def _side_by_side(lower: Curve, upper: Curve | None = None) -> Curve:
    if upper is None:
        return lower
    lower = lower.take(np.flatnonzero(lower.targets.x < upper.targets.x[0]))
    return Curve(
        Targets(*map(np.append, lower.targets, upper.targets)),
        TailSums(*(np.concatenate(parts, axis=-1) for parts in zip(lower.tails, upper.tails, strict=True))),
        np.append(lower.point_weights, upper.point_weights),
    )

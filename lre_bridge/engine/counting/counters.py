"""Everything that is counted for one stream, kept in step over the same batches."""

from typing import Any

import numpy as np

from lre_bridge.engine.auto_levels.placement import AutoLevels
from lre_bridge.engine.counting.batch_table import (
    COUNT,
    LARGEST_SUMMED,
    SQUARES,
    SUM,
    Totals,
    correlation_factor,
    finite_weights,
)
from lre_bridge.engine.counting.batches import Batches
from lre_bridge.engine.counting.counts import Targets
from lre_bridge.engine.counting.distribution import DistributionCounter
from lre_bridge.engine.counting.events import Event
from lre_bridge.engine.counting.given_levels import Curve, GivenLevels
from lre_bridge.engine.counting.histograms import Histograms, TailSums
from lre_bridge.engine.settings import Settings
from lre_bridge.engine.variance.common import Method

_LEAST_BATCHES_TO_MISPLACE = 32
_MOST_KEPT_SAMPLES, _SHORT_STRETCHES = 1024, 32


class StreamCounters:
    def __init__(
        self,
        settings: Settings,
        method: Method,
        timed: bool,
        levels: np.ndarray,
        events: list[Event],
        with_distribution: bool,
        has_curve: bool,
    ) -> None:
        self._settings, self._method, self._timed, self._levels = settings, method, timed, levels
        self._event_list, self._with_distribution, self._has_curve = events, with_distribution, has_curve
        self._abandoned = np.empty((0, 3))  # samples, weight and sum of the batches counted on misplaced auto levels
        self._opening: list[np.ndarray] | None = []  # the values and weights of data too short to fill many batches
        self._start()

    @property
    def nbytes(self) -> int:
        return self.batches.table.nbytes + sum(counter.nbytes for counter in [*self._curves, *self._others])

    def add(self, values: np.ndarray, weights: np.ndarray) -> None:
        if self.batches.position + len(values) > _MOST_KEPT_SAMPLES:
            self._opening = None
        elif self._opening is not None and len(values):
            self._opening.append(np.array([values, weights if self._timed else np.ones(len(values))]))
        while len(values):
            if not self.batches.room:
                self._make_room()
            end = self.batches.room
            part, part_weights = values[:end], weights[:end]
            self.batches.add(part, part_weights)
            for counter in (*self._curves, *self._others):
                counter.add(part, part_weights, self.batches.length)
            values, weights = values[end:], weights[end:]

    def read(self) -> dict[str, Any]:
        """Fields of `Counts`, after the warm-up. `discarded` and `course` leave out what the intake dropped."""
        batches = self.batches
        cut, stationarity = batches.assess()
        table = batches.table[batches.kept(cut)].copy()
        dropped = max(cut * batches.length, batches.dropped)
        if batches.position and self._curves:
            curve = _side_by_side(*(curve.read(cut, batches) for curve in self._curves))
        else:
            targets = Targets.alike(self._levels, self._settings.max_error, self._settings.min_probability)
            tails = TailSums.empty(len(self._levels))._replace(batch_weights=np.zeros((len(table), len(self._levels))))
            curve = Curve(targets, tails, np.full(len(self._levels), np.nan))
        events = {
            name: histograms.tails(cut, batches) if batches.position else TailSums.empty(1)
            for name, histograms in self._events.items()
        }
        return curve._asdict() | {
            "batches": table,
            "origin": batches.origin,
            "stationarity": stationarity,
            "probe_factors": self._probe_factors(table),
            "discarded": dropped + int(self._abandoned[:, 0].sum()),
            "has_misplaced_levels": self._is_misplaced(),
            "events": events,
            "distribution": self._distribution.read(cut, batches) if self._distribution else None,
            "episodes": batches.largest_episodes(),
            "course": self._stretches(),
            "whole_run": self._whole_run_shares() if dropped or len(self._abandoned) else {},
        }

    def _start(self) -> None:
        settings, method, timed = self._settings, self._method, self._timed
        self.batches = Batches(method.batch_capacity, method.first_batch_length, settings.warmup == "auto")
        self._curves: list[GivenLevels | AutoLevels]
        if not self._has_curve:
            self._curves = []
        elif settings.finds_levels:
            signs = {"upper": [1.0], "lower": [-1.0], "both": [-1.0, 1.0]}[settings.tail]
            self._curves = [AutoLevels(settings, timed, method.needs_sojourns, sign) for sign in signs]
        else:
            self._curves = [GivenLevels(self._levels, settings, timed, method.needs_sojourns)]
        self._events = {event.name: event.histograms(timed, method.needs_sojourns) for event in self._event_list}
        self._distribution = DistributionCounter() if self._with_distribution else None
        self._others: list[Histograms | DistributionCounter] = [*self._events.values()]
        self._others += [self._distribution] if self._distribution else []

    def _make_room(self) -> None:
        batches = self.batches
        is_full = len(batches.table) == batches.capacity
        tables = [*(curve.histograms for curve in self._curves), *self._others]
        if self._settings.warmup == "auto":
            if self._is_misplaced() and not batches.assess().stationarity.drifting:
                self._abandoned = np.add.reduceat(stretches := self._stretches(), np.arange(0, len(stretches), 4))
                self._start()
                return
            for table in tables:
                table.remember()
            if is_full:
                self._drop_certain_warmup()
        if is_full:
            batches.double()
            for table in tables:
                table.double(batches.length)
        batches.grow()
        for table in tables:
            table.grow(len(batches.table))

    def _drop_certain_warmup(self) -> None:
        """A short transient is dropped while it can be seen: in longer batches it would be diluted, but still harm."""
        cut, stationarity = self.batches.assess()
        if 0 < cut <= self.batches.capacity // 4 and stationarity.steady:
            for counter in (*self._curves, *self._others):
                counter.drop(cut, self.batches)
            self.batches.drop(cut)

    def _is_misplaced(self) -> bool:
        settings, batches = self._settings, self.batches
        if not (settings.finds_levels and settings.waits_for_levels) or batches.complete < _LEAST_BATCHES_TO_MISPLACE:
            return False
        cut = batches.assess().cut
        return bool(cut or batches.dropped) and any(curve.is_misplaced(cut) for curve in self._curves)

    def _probe_factors(self, table: np.ndarray) -> np.ndarray:
        """Until a probe has been measured, the values' own correlation factor stands in for it. No factor is taken
        to be lower than that of independent samples, which is the weight of an average sample."""
        factors, totals = self.batches.probe_factors, Totals.of(table)
        if totals.is_constant and not totals.has_infinite:
            factors = [np.nan, np.nan]
        elif np.isnan(factors[0] + factors[1]):
            of_values = correlation_factor(table[:, SUM], table[:, SQUARES], finite_weights(table))
            factors = [of_values if np.isnan(factor) else factor for factor in factors]
        counted = self.batches.position - self.batches.dropped
        return np.fmax(factors, Totals.of(self.batches.table).weight / counted if counted else 1.0)

    def _stretches(self) -> np.ndarray:
        """The samples, the finite weight and the sum of every stretch: a batch, or less in short data."""
        if self._opening:
            values, weights = np.concatenate(self._opening, axis=1)
            is_summed = np.abs(values) < LARGEST_SUMMED
            rows = np.array([np.ones(len(values)), weights * is_summed, weights * np.where(is_summed, values, 0)]).T
            return np.add.reduceat(rows, np.arange(0, len(rows), -(-len(rows) // _SHORT_STRETCHES)))
        table = self.batches.whole_table()
        stretches = np.empty((len(self._abandoned) + len(table), 3))
        stretches[: len(self._abandoned)], own = self._abandoned, stretches[len(self._abandoned) :]
        own[:, 0], own[:, 1] = table[:, COUNT], finite_weights(table)
        own[:, 2] = table[:, SUM] + self.batches.origin * own[:, 1]
        return stretches

    def _whole_run_shares(self) -> dict[str, np.ndarray]:
        shares = {name: histograms.whole_run_shares() for name, histograms in self._events.items()}
        curve = next(iter(self._curves), None)
        return shares | {"levels": curve.whole_run_shares() if isinstance(curve, GivenLevels) else np.empty(0)}


def _side_by_side(lower: Curve, upper: Curve | None = None) -> Curve:
    if upper is None:
        return lower
    lower = lower.take(np.flatnonzero(lower.targets.x < upper.targets.x[0]))
    return Curve(
        Targets(*map(np.append, lower.targets, upper.targets)),
        TailSums(*(np.concatenate(parts, axis=-1) for parts in zip(lower.tails, upper.tails, strict=True))),
        np.append(lower.point_weights, upper.point_weights),
        upper.percentiles,
    )

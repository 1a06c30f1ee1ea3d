"""Feels its way toward the rare event: each round splits as far as the tails are known, and so gets to know more."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lre_bridge.splitting.cost import Effort
from lre_bridge.splitting.goal import LOST_EDGE, Aim, Goal
from lre_bridge.splitting.guide import Trace, correlation_time
from lre_bridge.splitting.orders import SplitOrder, Stage, Tally, above
from lre_bridge.splitting.scheme import LEAST_FLOOD, Scheme, usual_retrials
from lre_bridge.splitting.stages import place_stages, usual_stages
from lre_bridge.splitting.survey import TRUSTED, Survey, effective_excursions, grid_for

_FIRST_BATCHES = 100
_ROWS = 32
_ARRIVALS = 20  # batches that reach the last stage, in each round
_STALLS, _EFFORT_AFTER_STALL = 2, 4
_MOST_FLOODS = 2
_COMMONEST_SPLIT = 0.05
_RETRIAL_SHARE = 0.2  # of the cost of its copy, that a retrial should spend on events
_LEAST_DROP_BACK, _FIRST_DROP_BACK, _LARGEST_DROP_BACK = 20.0, 100.0, 1000.0
_LAST_STAGE = 1.3  # is at least this many times as common as the event: splitting after the event gains nothing
_LONGEST_LEAD = 1e-3  # a guide that is this much rarer than anything the watched value did is leading nowhere
_BELOW_BOUND, _BELOW_FLOOR = 0.1, 0.2
_QUANTILE_RANGE, _QUANTILE_POINTS = 10, 120
_TRIAL_RETRIALS = 5000  # after so many, splitting has to have got further than waiting would at that cost
_LEAST_GAIN = 0.3
_LARGEST_ERROR = 0.2  # by the time that many batches carry an estimate, its error is about this


class Forecast(NamedTuple):
    """Rough, because it takes the tail to go on as it began."""

    rarity: float  # of the event
    is_bound: bool  # the event is rarer than that, and nothing says by how much
    retrials: float  # that a good guide needs
    plain_samples: float  # that waiting needs


class Pilot:
    """Give each order's tally to `take`, until `is_over`. Then `finish` gives the scheme."""

    def __init__(self, goal: Goal, draft: Scheme, trace: Trace, spacing: float) -> None:
        """The rows of the trace are `spacing` events apart."""
        self._goal, watched, guide = goal, trace.watched, trace.values(draft.guide)
        self._seconds_per_unit = trace.seconds_per_unit(draft.guide)
        memory = spacing * max(correlation_time(watched), correlation_time(guide))
        self.scheme = replace(draft, batch_events=math.ceil(max(draft.copy_cost, 10 * memory)))
        self._whole_numbers = bool(np.all(watched == np.floor(watched)))
        self._grid = grid_for(watched)
        edges = np.union1d(self._grid, [LOST_EDGE, *(aim.edge for aim in goal.aims if not math.isnan(aim.edge))])
        self._events = Survey(edges)  # with the lost samples, as the questions count
        self._watched = Survey(edges)  # without them, as a guide
        self._guide = Survey(grid_for(guide)) if draft.guide.members else None
        self._plain = self._events_per_visit = math.nan
        self._effort = self._last_round = Effort()
        self._last_batches = 1
        self._drop_back = _FIRST_DROP_BACK
        self._depth = 1.0
        self._stalls = self._floods = 0
        self.is_over = False

    def order(self, paths: list[str]) -> SplitOrder:
        arrivals = _ARRIVALS if self.scheme.stages else _FIRST_BATCHES
        return self.scheme.order(
            paths,
            levels=self._events.edges,
            guide_edges=self._guide.edges if self._guide else np.empty(0),
            rows=_ROWS,
            enough_arrivals=arrivals * _EFFORT_AFTER_STALL**self._stalls,
            enough_retrials=min(max(self._effort.retrials, _TRIAL_RETRIALS // 2), LEAST_FLOOD),
        )

    def take(self, tally: Tally) -> None:
        rows, total = tally.rows[:, 0], tally.rows[:, 1].sum() or 1
        delivered = rows * (np.arange(rows.shape[1]) < rows.shape[1] - 1)
        for survey, counted in [(self._events, rows), (self._watched, delivered)]:
            # Beyond a level that one heavy trial carries, light ones may agree on a value that is far too low.
            excursions = effective_excursions(counted, tally.bin_reached)
            excursions[:-1] = np.minimum.accumulate(excursions[:-1])
            survey.add(above(counted.sum(axis=0)) / total, excursions)
        if self._guide:
            self._guide.add(above(tally.guide_weights) / tally.events, above(tally.guide_reached) / 2)
        if math.isnan(self._plain):
            self._events_per_visit = self._visit_cost(self._events, tally.bin_reached, tally)
            of_guide = self._visit_cost(self._guide, tally.guide_reached, tally) if self._guide else None
            # What the main trial reaches once in as many events as a copy costs: below that, waiting is cheaper.
            self._plain = min((of_guide or self._events_per_visit) / self.scheme.copy_cost, _COMMONEST_SPLIT)
        self._effort += tally
        self._last_round, self._last_batches = Effort() + tally, max(tally.batches, 1)
        if tally.retrials:
            # A retrial's life grows with the logarithm of the drop-back ratio.
            room = _RETRIAL_SHARE * self.scheme.copy_cost * tally.retrials / max(tally.retrial_events, 1)
            self._drop_back = min(max(self._drop_back ** min(room, 2), _LEAST_DROP_BACK), _LARGEST_DROP_BACK)
        self._place()
        depth = self._events.least_rarity * (self.scheme.stages[-1].rarity if self.scheme.stages else 1)
        self._stalls = 0 if depth < self._depth / 2 else self._stalls + 1
        self._depth = min(depth, self._depth)
        self.is_over = self._is_stuck or all(map(self._is_near, self._goal.aims))

    def retreat(self) -> bool:
        """After a flood of retrials, splits later. False if that was tried often enough."""
        self._floods += 1
        self._plain /= 4
        self._place()
        return self._floods <= _MOST_FLOODS

    def finish(self) -> Scheme:
        goal, events = self._goal, self._events
        curve = self._curve()  # counted even beside given levels, to see that the way to them is sound
        edges = [LOST_EDGE, *(goal.level(goal.sign * level).edge for level in curve)]
        for aim in goal.aims:
            if aim.is_quantile:
                edges += self._around(aim)
            elif not aim.is_curve:
                # Where the event itself is out of sight, a lower level bounds it.
                edges += [aim.edge, min(aim.edge, events.edges[events.find(self._floor(aim))])]
        forecast, last = self.forecast(), self._last_round
        cost = last.in_events(self.scheme.copy_cost)
        waiting = forecast.plain_samples * self._effort.events / self._effort.samples
        return replace(
            self.scheme,
            batch_cost=cost / self._last_batches,
            usual_events=min(waiting, forecast.retrials * cost / last.retrials) if last.retrials else waiting,
            curve=tuple(curve) if goal.settings.finds_levels else (),
            edges=tuple(np.unique(edges).tolist()),
            whole_numbers=self._whole_numbers,
            out_of_reach=tuple(index for index, aim in enumerate(goal.aims) if not self._is_near(aim)),
        )

    @property
    def farthest(self) -> tuple[float, float]:
        """The largest signed value that several batches exceeded, and about how rare that is."""
        return float(self._watched.edges[self._watched.frontier or 0]), self._watched.least_rarity

    def forecast(self) -> Forecast:
        """For the rarest aim, after the first round."""
        events, max_error = self._events, self._goal.settings.max_error
        guesses = [
            max(events.extrapolate(aim.edge), self._floor(aim)) if math.isnan(aim.rarity) else aim.rarity
            for aim in self._goal.aims
        ]
        is_bound = any(map(math.isnan, guesses))
        rarity = min(events.least_rarity if math.isnan(guess) else guess for guess in guesses)
        factors = usual_stages(self._plain, rarity)
        retrials = self.scheme.guide.difficulty * usual_retrials(factors, min(max_error, _LARGEST_ERROR))
        # The hits of a visit are about geometric in number, which doubles the variance.
        waiting = 2 * self._events_per_visit / (rarity * max_error**2)
        return Forecast(rarity, is_bound, retrials, waiting * self._effort.samples / self._effort.events)

    @property
    def _is_stuck(self) -> bool:
        """It gets no further, or less far than waiting would have."""
        rarity = self._events.least_rarity
        if self._guide and any(aim.edge == LOST_EDGE for aim in self._goal.aims):
            rarity = min(rarity, self._guide.least_rarity)  # a loss shows only at the very end
        gain = TRUSTED * self._events_per_visit / rarity / self._effort.in_events(self.scheme.copy_cost)
        return self._stalls > _STALLS or (self._effort.retrials >= _TRIAL_RETRIALS and gain < _LEAST_GAIN)

    def _place(self) -> None:
        deepest = min(map(self._wanted_rarity, self._goal.aims)) * _LAST_STAGE
        if not any(aim.edge == LOST_EDGE for aim in self._goal.aims):
            deepest = max(deepest, self._watched.least_rarity * _LONGEST_LEAD)
        watched = self._watched if self.scheme.guide.uses_watched else None
        stages = place_stages(self._guide, watched, self._plain, deepest, self._drop_back)
        self.scheme = replace(self.scheme, stages=tuple(stage._replace(hold=self._hold(stage)) for stage in stages))

    def _hold(self, stage: Stage) -> float:
        """How long it takes until a packet that met this backlog has arrived. A loss or a state shows at once."""
        goal, watched = self._goal, self._watched
        if goal.is_only_loss or goal.sign < 0:
            return 0.0
        backlog = self._seconds_per_unit * stage.guide_up if math.isfinite(stage.guide_up) else 0.0
        delay = watched.edges[min(watched.find(stage.rarity), watched.frontier or 0)] if goal.unit == "s" else 0.0
        return max(backlog, float(delay), 0.0)

    def _floor(self, aim: Aim) -> float:
        """Once the event is known to be rarer than this, the question is answered."""
        floor = self._goal.settings.min_probability * _BELOW_FLOOR
        if aim.bound is None:
            return floor
        return aim.bound * _BELOW_BOUND if aim.edge != LOST_EDGE else min(floor, aim.bound * _BELOW_BOUND)

    def _wanted_rarity(self, aim: Aim) -> float:
        if not math.isnan(aim.rarity):
            return aim.rarity
        index = np.searchsorted(self._events.edges, aim.edge)
        return max(self._floor(aim), self._events.tail[index] * (self._events.excursions[index] >= TRUSTED))

    def _is_near(self, aim: Aim) -> bool:
        events = self._events
        if not math.isnan(aim.rarity):
            return events.least_rarity <= aim.rarity / 2 or (aim.is_curve and self._has_largest_value())
        is_seen = events.excursions[np.searchsorted(events.edges, aim.edge)] >= 1.5 * TRUSTED
        return bool(is_seen or (aim.edge != LOST_EDGE and events.least_rarity <= self._floor(aim)))

    def _has_largest_value(self) -> bool:
        """Many excursions got to one value and none beyond it, as with a full buffer. A curve ends there."""
        watched, last = self._watched, self._watched.frontier
        is_last = last is not None and not watched.tail[last + 1] and watched.excursions[last] >= 10 * TRUSTED
        return bool(is_last and self._is_stuck)

    def _visit_cost(self, survey: Survey, reached: np.ndarray, tally: Tally) -> float:
        """The events from one visit of a rare value to the next, times its rarity. From a round without retrials."""
        shares = above(reached) / tally.batches
        telling = np.flatnonzero((shares > 0) & (shares < 1))
        if not len(telling):
            return 1.0
        index = telling[np.abs(shares[telling] - 0.4).argmin()]
        return float(survey.tail[index] * self.scheme.batch_events / -math.log(1 - shares[index]))

    def _curve(self) -> list[float]:
        """Even in the logarithm of the probability, and a little beyond the end, which is only roughly known."""
        settings, events = self._goal.settings, self._events
        end = min(max(min(map(self._wanted_rarity, self._goal.aims)), events.least_rarity), 1e-3)
        step = (end / settings.max_probability) ** (1 / settings.level_count)
        count = settings.level_count + 1 + math.ceil(math.log(0.1) / math.log(step)) * settings.waits_for_levels
        seen = self._grid[: max(int(np.searchsorted(self._grid, events.edges[self._watched.find(0)])), 1)]
        found = events.edges[[events.find(settings.max_probability * step**index) for index in range(count)]]
        return np.unique(seen[np.minimum(np.searchsorted(seen, found), len(seen) - 1)]).tolist()

    def _around(self, aim: Aim) -> list[float]:
        watched = self._watched
        first = max(self._events.find(min(aim.rarity * _QUANTILE_RANGE, (1 + aim.rarity) / 2)) - 1, 0)
        last = min(self._events.find(aim.rarity / _QUANTILE_RANGE), watched.find(0)) + 1
        low, high = np.minimum(watched.edges[np.minimum([first, last], len(watched.edges) - 1)], self._grid[-1])
        grid = np.linspace(low, high, _QUANTILE_POINTS)
        bounds = [] if aim.bound is None else [self._goal.sign * aim.bound]
        return [*(np.floor(grid) if self._whole_numbers else grid).tolist(), *bounds]

"""The evaluation behind the results of a single stream, or of a pool."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from lre_bridge.bridge.server.declarations import RunDeclaration, StreamDeclaration
from lre_bridge.bridge.server.silence import Activity
from lre_bridge.bridge.server.views import SteadyView, WholeRunView
from lre_bridge.engine.counting.counts import Counts
from lre_bridge.engine.remark import Remarks
from lre_bridge.errors import InputError

if TYPE_CHECKING:
    from lre_bridge.results import Result


class LiveEvaluation:
    """It has a view for the values, and one for each kind of step or rate that is asked about."""

    def __init__(self, declaration: StreamDeclaration, run: RunDeclaration, stream: int, event: int) -> None:
        self.declaration = declaration
        self.first_stream = stream
        self.stops = declaration.stops
        settings = declaration.settings
        self.is_whole_run = settings.horizon == "finite"
        self.runs_to_the_limit = run.task.runs_to_the_limit and settings.horizon == "auto" and not settings.split
        self.members = 1  # streams that were not withdrawn
        self.activity = Activity(event, declaration.is_doubtful)
        self.received = 0
        self._fed = 0  # values given to the views; the others wait in the session's backlog
        self.settled = False
        self.closed = False
        self._is_judged = run.task.stops_for_precision and not (self.is_whole_run or self.runs_to_the_limit)
        kind = WholeRunView if self.is_whole_run and run.task.packs else SteadyView
        with declaration.naming_settings():
            self.views = [kind(asked, settings, run) for asked, settings in declaration.views]
        self.needs_times = any(view.needs_times for view in self.views)
        self.needs_sources = any(view.needs_sources for view in self.views)

    @property
    def title(self) -> str:
        return ".".join(filter(None, [self.declaration.statistic.module, self.declaration.statistic.name]))

    @property
    def stage(self) -> str:
        """What it is busy with, if that is more than counting samples."""
        return ""

    @property
    def is_fairly_current(self) -> bool:
        """Whether the views have seen at least half of the values received."""
        return 2 * self._fed >= self.received

    @property
    def room(self) -> float:
        """With fewer values than this beyond those fed, it cannot settle."""
        if self.closed or self.is_whole_run:
            return math.inf
        views = [view for view in self.views if isinstance(view, SteadyView)]
        if self._is_judged:
            return min(view.schedule.room for view in views)
        return max(self._budget - self._fed, min(view.values_to_budget for view in views))

    @property
    def is_due(self) -> bool:
        """Whether the values received so far may settle it."""
        return self.received - self._fed >= self.room

    def admit(self, member: StreamDeclaration) -> None:
        """Adds a stream to the pool, if its values mean the same."""
        first, differing = self.declaration, []
        if member.settings is not first.settings:
            ours, theirs = first.settings.to_dict(), member.settings.to_dict()
            differing = [name for name in ours if ours[name] != theirs[name]]
        if member.statistic.known_unit(member.settings) != first.statistic.known_unit(first.settings):
            differing.append("unit")
        if member.statistic.timing(member.settings) != first.statistic.timing(first.settings):
            differing.append("weighting")
        if differing:
            raise InputError(
                f"{first.title} and {member.title} cannot be pooled: they differ in "
                f"{', '.join(dict.fromkeys(differing))}. Give them the same settings, or do not pool them"
            )
        self.members += 1
        self.stops |= member.stops

    def update(
        self,
        values: np.ndarray,
        times: np.ndarray | None,
        sources: np.ndarray | None = None,
        stop_when_settled: bool = False,
    ) -> None:
        self._fed += len(values)
        is_judged = self.stops and self._is_judged
        try:
            for view in self.views:
                columns = [values, times, sources]
                if view.asked.statistic.view and self.declaration.settings.loss_names:  # a loss is no step
                    columns = [None if one is None else one[values != np.inf] for one in columns]
                view.update(columns, is_judged, stop_when_settled and len(self.views) == 1)
        except InputError as error:
            raise InputError(f"{self.title}: {error}") from None
        views = [view for view in self.views if isinstance(view, SteadyView) and not self.is_whole_run]
        if is_judged:
            self.settled = all(view.schedule.settled for view in views)
        elif self.stops and views:
            # A stream of nothing but NaN never fills its budget of samples.
            is_spent = (view.values_to_budget in (math.inf, 0) or not view.samples for view in views)
            self.settled = self._fed >= self._budget and all(is_spent)

    def end_at(self, time: float, member: int | None = None) -> None:
        """The last value of a state counts until the run ends, or until its module is deleted."""
        for view in self.views:
            if member is None:
                view.end_at(time)
            elif self.is_whole_run and math.isfinite(time) and view.is_timed:
                view.update([np.array([math.nan]), np.array([time]), np.array([member])], False, False)

    def results(self, remarks: Remarks, drops: float = 0.0) -> list["Result"]:
        """One for each view. `drops` are samples that may have been lost, though nobody has named them."""
        from lre_bridge.results import result_of

        results = []
        for view in self._steady_views:
            judgement = view.schedule.judgement()
            counted = replace(judgement.counts, drops=drops) if drops and view.asked.minds_drops else judgement
            results.append(result_of(counted, view.settings, view.statistic, remarks))
        return results

    def counts(self) -> list[Counts]:
        """As of the same sample as the results."""
        return [view.schedule.judgement().counts for view in self._steady_views]

    def further_keys(self) -> dict[str, Any]:
        """What a study needs beside the results and the counts."""
        return {}

    @property
    def _steady_views(self) -> Sequence[SteadyView]:
        return [view for view in self.views if isinstance(view, SteadyView)]

    @property
    def _budget(self) -> float:
        return min((view.settings.max_samples or math.inf) * view.settings.skip for view in self.views)

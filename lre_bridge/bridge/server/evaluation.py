"""The evaluation behind one result: of a single stream, or of a pool."""

import math
from typing import Any

import numpy as np

from lre_bridge.bridge.server.declarations import RunDeclaration, StreamDeclaration
from lre_bridge.bridge.server.silence import Activity
from lre_bridge.engine.counting.counts import Counts
from lre_bridge.engine.evaluator import Evaluator
from lre_bridge.engine.judging.schedule import ScheduledEvaluator
from lre_bridge.engine.result import Result
from lre_bridge.errors import InputError


class LiveEvaluation:
    def __init__(self, declaration: StreamDeclaration, run: RunDeclaration, stream: int, event: int) -> None:
        self.declaration = declaration
        self.first_stream = stream
        self.stops = declaration.stops
        self.is_whole_run = declaration.settings.horizon == "finite"
        self.members = 1  # streams that were not withdrawn
        self.activity = Activity(event, declaration.is_doubtful)
        self.received = 0
        self._fed = 0  # values given to the evaluator; the others wait in the session's backlog
        self.settled = False
        self.closed = False
        self._overrides = run.overrides
        with declaration.naming_settings():
            evaluator = Evaluator(declaration.settings, statistic=declaration.statistic, start_time=run.start_time)
        self.needs_times, self.weighting = evaluator.needs_times, evaluator.weighting
        self._schedule: ScheduledEvaluator | None = ScheduledEvaluator(evaluator)
        self._outcome: tuple[Result, Counts | None] | None = None

    @property
    def title(self) -> str:
        return ".".join(filter(None, [self.declaration.statistic.module, self.declaration.statistic.name]))

    @property
    def stage(self) -> str:
        """What it is busy with, if that is more than counting samples."""
        return ""

    @property
    def is_fairly_current(self) -> bool:
        """Whether the evaluator has seen at least half of the values received."""
        return 2 * self._fed >= self.received

    @property
    def room(self) -> float:
        """With fewer values than this beyond those fed, it cannot settle."""
        if self._schedule is None or self.is_whole_run:
            return math.inf
        return self._schedule.room if self._overrides.stops_for_precision else self._budget - self._fed

    @property
    def samples_to_stop(self) -> float:
        return self._schedule.judgement().samples_to_stop if self._schedule else math.nan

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
        assert self._schedule
        self._fed += len(values)
        self._outcome = None
        try:
            if self.stops and self._overrides.stops_for_precision and not self.is_whole_run:
                self._schedule.update(values, times, sources, stop_when_settled)
                self.settled = self._schedule.settled
            else:  # nothing is decided, so the result is that of all samples
                self._schedule.evaluator.update(values, times, sources)
                self.settled = self.stops and not self.is_whole_run and self._fed >= self._budget
        except InputError as error:
            raise InputError(f"{self.title}: {error}") from None

    def end_at(self, time: float, member: int | None = None) -> None:
        """Over a whole run, the last value of a state counts until the run ends, or until its module is deleted."""
        if not (self._schedule and self.is_whole_run and math.isfinite(time)):
            return
        self._outcome = None
        if member is None:
            self._schedule.evaluator.end_at(time)
        elif self.weighting == "time":
            self._schedule.evaluator.update([math.nan], [time], [member])

    def outcome(self) -> tuple[Result, Counts | None]:
        """The result, and if a study asked for them, the counts as of the same sample."""
        if self._outcome is None:
            assert self._schedule
            result = self._schedule.result()
            self._outcome = result, self._schedule.judgement().counts if self._overrides.counts else None
        return self._outcome

    def for_study(self) -> dict[str, Any]:
        """What a study needs beside the result, to pool it with those of other replications."""
        if (counts := self.outcome()[1]) is None:
            return {}
        return {
            "counts": counts.to_dict(),
            "own_settings": self.declaration.own_settings.to_dict(),
            "stops": self.stops,
            "attributes": self.declaration.statistic.attributes,
        }

    def release(self) -> None:
        """Keeps only the outcome, because a model may create and delete modules without end."""
        self.outcome()
        self._schedule = None

    @property
    def _budget(self) -> float:
        settings = self.declaration.settings
        return (settings.max_samples or math.inf) * settings.skip

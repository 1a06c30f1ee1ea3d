"""The evaluation behind one result: of a single stream, or of a pool."""

from dataclasses import replace

import numpy as np

from lre_bridge.bridge.declarations import Declaration, Run
from lre_bridge.engine.counting.counts import Counts
from lre_bridge.engine.evaluator import Evaluator
from lre_bridge.engine.judging.schedule import ScheduledEvaluator
from lre_bridge.engine.result import Result
from lre_bridge.errors import InputError


class Measurement:
    def __init__(self, declaration: Declaration, run: Run, stream: int, event: int) -> None:
        self.declaration = declaration
        self.first_stream = stream
        self.stops = declaration.stops
        self.members = 1  # streams that were not withdrawn
        self.last_heard = event
        self.received = 0
        self._fed = 0  # the rest of those received waits in the session's backlog
        self.settled = False
        self.closed = False
        self.warned = False
        self._keeps_counts = run.task.counts
        with declaration.naming_settings():
            evaluator = Evaluator(declaration.settings, statistic=declaration.statistic, start_time=run.start_time)
        self.needs_times, self.weighting = evaluator.needs_times, evaluator.weighting
        self._schedule: ScheduledEvaluator | None = ScheduledEvaluator(evaluator)
        self._outcome: tuple[Result, Counts | None] | None = None

    @property
    def title(self) -> str:
        return ".".join(filter(None, [self.declaration.statistic.module, self.declaration.statistic.name]))

    @property
    def is_due(self) -> bool:
        """Whether the values received may reach a checkpoint."""
        return self._schedule is not None and self.received - self._fed >= self._schedule.room

    def admit(self, member: Declaration) -> None:
        """Adds a stream to the pool, if its values mean the same."""
        first = self.declaration
        ours, theirs = first.settings.to_dict(), member.settings.to_dict()
        differing = [name for name in ours if ours[name] != theirs[name]]
        if member.statistic.unit != first.statistic.unit:
            differing.append("unit")
        if first.settings.weighting == "auto" and member.statistic.weighting(first.settings) != self.weighting:
            differing.append("weighting")
        if differing:
            raise InputError(
                f"{first.title} and {member.title} cannot be pooled: they differ in {', '.join(differing)}. "
                "Give them the same settings, or do not pool them"
            )
        self.members += 1
        self.stops |= member.stops

    def update(
        self, values: np.ndarray, times: np.ndarray | None, sources: np.ndarray | None, stop_when_settled: bool = False
    ) -> None:
        assert self._schedule
        self._fed += len(values)
        self._outcome = None
        try:
            if self.stops:
                self._schedule.update(values, times, sources, stop_when_settled)
                self.settled = self._schedule.settled
            else:  # nothing is decided, so the result is that of all samples
                self._schedule.evaluator.update(values, times, sources)
        except InputError as error:
            raise InputError(f"{self.title}: {error}") from None

    def outcome(self) -> tuple[Result, Counts | None]:
        """The result, and if a task asked for them, the counters as of the same sample."""
        if self._outcome is None:
            assert self._schedule
            self._outcome = self._schedule.result(), self._schedule.judgement().counts if self._keeps_counts else None
        return self._outcome

    def explained(self, circumstance: str) -> Result:
        """The result, with why it got no further if it is not settled."""
        result = self.outcome()[0]
        if self.settled or result.verdict in ("confident", "below_floor"):
            return result
        return replace(result, reason=f"{result.reason} {circumstance}")

    def release(self) -> None:
        """Keeps only the outcome, because a model may create and delete modules without end."""
        self.outcome()
        self._schedule = None

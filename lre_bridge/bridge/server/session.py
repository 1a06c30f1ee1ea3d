"""The engine's side of one run: feeds each result its samples, and decides when the run may stop."""

import math
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from lre_bridge.bridge.server.batch import Batch
from lre_bridge.bridge.server.declarations import RunDeclaration, StreamDeclaration
from lre_bridge.bridge.server.evaluation import LiveEvaluation
from lre_bridge.bridge.server.losses import LossRouter
from lre_bridge.bridge.server.silence import SilenceRule
from lre_bridge.bridge.wire import ProtocolError, read, read_time
from lre_bridge.engine.remark import Remark, remark

# Once so many modules in a row were deleted before their own result settled, newcomers are not waited for.
HOPELESS_AFTER = 100
_NAMED_SILENT = 3
_NEVER = 2**62


class Session:
    """A function of the batches it has seen. Neither the clock nor a snapshot changes it."""

    def __init__(self, hello: Mapping[str, Any], on_close: "Callable[[Session, LiveEvaluation], None]") -> None:
        """`on_close` takes what it needs of an evaluation whose module was deleted, before its counters are freed."""
        self._on_close = on_close
        self.run = RunDeclaration.parse(hello)
        self.stop_reason = ""  # once it is set, further batches are ignored
        self.samples = 0
        self.splits = False
        self._event = 0
        self._time = math.nan  # of the latest sample
        self._batches = 0
        self._evaluations: dict[int, LiveEvaluation] = {}  # by the number of their first stream
        self._open: dict[int, LiveEvaluation] = {}
        self._pools: dict[tuple[str, str], LiveEvaluation] = {}
        self._modules: list[str] = []  # for each stream
        self._owners = np.empty(0, np.int32)  # for each stream, its key in _evaluations; a stream of losses has none
        self._is_open = np.empty(0, bool)
        self._first_streams = 0  # how many streams were declared before the run began
        self._needs_times = False
        self.is_whole_run = False
        self._runs_to_the_limit = False
        self._losses = LossRouter()
        self._silence = SilenceRule(self.run.max_silence, self.run.adaptive_silence)
        self._next_look_for_silence = 0.0
        self._deleted_unsettled: Counter[str] = Counter()
        self._any_closed_settled = False
        self._last_heard: int | None = None  # the event of the latest sample of any stream that is waited for
        self._warnings: list[str] = []
        self._backlog: list[Batch] = []
        self._backlog_samples = 0

    @property
    def evaluations(self) -> list[LiveEvaluation]:
        return list(self._evaluations.values())

    @property
    def result_count(self) -> int:
        return len(self._evaluations)

    @property
    def unused_columns(self) -> list[str]:
        """What the client may leave empty until it declares another stream."""
        return ["times"] * (not self._needs_times) + ["events"] * (not self._pools)

    @property
    def earliest_stop(self) -> int:
        """For how many samples a whole run or a replication is sure to go on, unless it falls silent."""
        if self.is_whole_run:
            return _NEVER
        rooms = [one.room for one in self._open.values() if one.stops and self.run.task.is_of_study]
        return int(min(max(rooms, default=0), _NEVER))

    def take_batch(self, head: Mapping[str, Any], columns: Sequence[Any]) -> list[str]:
        """Returns new warnings."""
        batch = Batch.unpack(columns)
        if self.stop_reason:
            return []
        batch_start, self._event = self._event, max(self._event, read(head, "event", 0))
        if self._event >= 2**63:
            raise ProtocolError("the field 'event' must fit 64 bits")
        if changes := read(head, "changes", []):
            self.catch_up()
        closing = self._apply(changes)
        if len(batch.values):
            batch = self._with_times(batch, read_time(head, "last_time"))
            batch = self._receive(batch, batch_start, min(read(head, "last_event", self._event), self._event))
        if not closing and self._may_defer():
            self._defer(batch)
        else:
            self._feed_and_close(batch, closing)
            self.stop_reason = self._reason_to_stop()
        self._warn_of_silence()
        warnings, self._warnings = self._warnings, []
        return warnings

    def catch_up(self) -> None:
        """Evaluates the batches that were put off. Call it before looking at a result."""
        backlog, self._backlog, self._backlog_samples = self._backlog, [], 0
        if backlog:
            self._feed(Batch.join(backlog, keep_events=bool(self._pools)), may_stop=False)

    def catch_up_with(self, evaluation: LiveEvaluation) -> None:
        """For a look at one result. With many streams, catching up twice a second would undo the saving."""
        if not evaluation.is_fairly_current:
            self.catch_up()

    def end_at(self, time: float) -> None:
        """Tells that the run is over, at that simulated time if it is known."""
        self.catch_up()
        if not self.stop_reason:
            self._losses.release_held(at_end=True)
        for evaluation in self._open.values():
            evaluation.end_at(time)

    def waiting(self) -> list[LiveEvaluation]:
        """Those that hold the run up."""
        return [evaluation for evaluation in self._open.values() if self._holds_up(evaluation)]

    def is_silent(self, evaluation: LiveEvaluation) -> bool:
        may_fall_silent = not (self.is_whole_run or self._runs_to_the_limit)
        return may_fall_silent and self._silence.is_silent(evaluation.activity, self._event)

    def silent(self) -> list[LiveEvaluation]:
        """Those that would hold the run up, if they had not fallen silent."""
        return [one for one in self._open.values() if one.stops and not one.settled and self.is_silent(one)]

    def circumstance(self, evaluation: LiveEvaluation, ending: str) -> Remark:
        """Why an unsettled result got no further. `ending` says why the run ended, and is empty while it goes on."""
        if evaluation.closed:
            return remark("deleted")
        if evaluation.stops and self.is_silent(evaluation):
            return self._silence.explain(evaluation.activity, self._event)
        return remark("ended", ending=ending) if ending else remark("not_ended")

    def _apply(self, changes: list[Any]) -> dict[int, float]:
        """Declares and withdraws. Returns the streams to close after this batch's samples, each with its time."""
        if not all(isinstance(change, dict) for change in changes):
            raise ProtocolError("each change must be a JSON object")
        if declared := sum("declare" in change for change in changes):
            self._owners = np.append(self._owners, np.full(declared, -1, np.int32))
            self._is_open = np.append(self._is_open, np.zeros(declared, bool))
        closing = {}
        for change in changes:
            if "declare" in change:
                self._declare(change)
            elif "withdraw" in change:
                self._withdraw(read(change, "withdraw", 0))
            elif "close" in change:
                closing[read(change, "close", 0)] = read_time(change, "time")
            else:
                raise ProtocolError("a change must declare, close or withdraw a stream")
        if self._event == 0 or not self._batches:
            self._first_streams = len(self._modules)
        self._batches += 1
        return closing

    def _declare(self, change: Mapping[str, Any]) -> None:
        stream = len(self._modules)
        if read(change, "declare", 0) != stream:
            raise ProtocolError(f"streams are numbered in the order of their declaration, so the next is {stream}")
        self._modules.append(read(change, "module", ""))
        self._is_open[stream] = True
        if lost := read(change, "loss", ""):
            self._losses.add_source(stream, lost, self._modules[stream])
            return
        declaration = StreamDeclaration(change, self.run)
        pool = (declaration.group, declaration.statistic.name)
        if declaration.pooled and pool in self._pools:
            evaluation = self._pools[pool]
            evaluation.admit(declaration)
        else:
            evaluation = _evaluation_class(declaration)(declaration, self.run, stream, self._event)
            self.splits |= type(evaluation) is not LiveEvaluation
            self._evaluations[stream] = self._open[stream] = evaluation
            self._losses.add_result(evaluation)
            self._needs_times |= evaluation.needs_times
            self.is_whole_run |= evaluation.is_whole_run
            self._runs_to_the_limit |= evaluation.runs_to_the_limit and evaluation.stops
            if declaration.pooled:
                self._pools[pool] = evaluation
        if declaration.stops and self._last_heard is None:
            self._last_heard = self._event
        self._owners[stream] = evaluation.first_stream

    def _withdraw(self, stream: int) -> None:
        if not (evaluation := self._shut(stream)):
            return
        evaluation.members -= 1
        if not evaluation.members and not evaluation.received:
            del self._evaluations[evaluation.first_stream], self._open[evaluation.first_stream]
            self._losses.remove_result(evaluation)
            if evaluation.declaration.pooled:
                del self._pools[evaluation.declaration.group, evaluation.declaration.statistic.name]

    def _shut(self, stream: int) -> LiveEvaluation | None:
        """Returns the stream's result; a stream of losses has none."""
        if not 0 <= stream < len(self._modules) or not self._is_open[stream]:
            raise ProtocolError(f"stream {stream} is not open")
        self._is_open[stream] = False
        return self._open.get(int(self._owners[stream]))

    def _with_times(self, batch: Batch, last_time: float) -> Batch:
        """Where no result depends on times, rough ones still give each result its duration."""
        first_time, self._time = self.run.start_time if math.isnan(self._time) else self._time, last_time
        if self._needs_times or (batch.times is not None and math.isfinite(last_time)):
            return batch
        return batch.spread_over(first_time, last_time) if last_time >= first_time else batch._replace(times=None)

    def _receive(self, batch: Batch, batch_start: int, last_event: int) -> Batch:
        """Notes who has got samples. Returns the batch with each loss as a sample of its result."""
        self.samples += len(batch.values)
        sizes = batch.sizes(self._owners, self._is_open)
        routed = self._losses.route(batch, (self._open[key] for key in sizes))
        for key, count in (sizes if routed is batch else routed.sizes(self._owners)).items():
            evaluation = self._open[key]
            evaluation.received += count
            evaluation.activity.note(count, batch_start, last_event, self._time)
            if evaluation.stops:
                self._last_heard = self._event
                self._silence.any_has_begun |= evaluation.activity.has_begun
        return routed

    def _may_defer(self) -> bool:
        """Feeding a stream costs the same for one sample as for thousands, so small batches are put together.

        That changes no answer in a run that is never stopped, or while a result holds the run up and is short of its
        next checkpoint.
        """
        if self.is_whole_run:
            return True
        return any(self._holds_up(evaluation) and not evaluation.is_due for evaluation in self._open.values())

    def _defer(self, batch: Batch) -> None:
        if not len(batch.values):
            return
        if self._backlog and self._backlog[0].layout != batch.layout:
            self.catch_up()
        self._backlog.append(batch)
        self._backlog_samples += len(batch.values)
        if self._backlog_samples >= _backlog_limit(len(self._open)):
            self.catch_up()

    def _feed_and_close(self, batch: Batch, closing: dict[int, float]) -> None:
        self.catch_up()
        closed = {stream: evaluation for stream in closing if (evaluation := self._shut(stream))}
        for evaluation in closed.values():
            evaluation.closed = not evaluation.declaration.pooled
        self._feed(batch, may_stop=True)
        for stream, evaluation in closed.items():
            evaluation.end_at(closing[stream], None if evaluation.closed else stream)
            if evaluation.closed:
                self._release(evaluation)

    def _feed(self, batch: Batch, may_stop: bool) -> None:
        parts = batch.split(self._owners)
        # The unsettled come last, so that the very last can end at the checkpoint that stops the run.
        keys = sorted(parts, key=lambda key: self._holds_up(self._open[key]))
        for key in keys:
            evaluation, part = self._open[key], parts[key]
            decides = may_stop and key == keys[-1] and self.waiting() == [evaluation]
            if evaluation.declaration.pooled:
                part = part.in_pool_order(self._modules)
            sources = part.streams if evaluation.declaration.pooled and evaluation.needs_sources else None
            evaluation.update(part.values, part.times, sources, decides)

    def _release(self, evaluation: LiveEvaluation) -> None:
        del self._open[evaluation.first_stream]
        self._on_close(self, evaluation)
        evaluation.views = []  # a model may create and delete modules without end
        self._any_closed_settled |= evaluation.settled
        name = evaluation.declaration.statistic.name
        if evaluation.settled:
            self._deleted_unsettled[name] = 0
        elif evaluation.stops and not self.is_whole_run:
            self._deleted_unsettled[name] += 1
            if self._deleted_unsettled[name] == HOPELESS_AFTER:
                self._warnings.append(
                    f"{HOPELESS_AFTER} modules in a row were deleted before their {name} was settled, so the run "
                    "no longer waits for new ones. For one result from all of them, pool the modules."
                )

    def _holds_up(self, evaluation: LiveEvaluation) -> bool:
        if evaluation.settled or evaluation.closed or not evaluation.stops or self.is_silent(evaluation):
            return False
        is_newcomer = evaluation.first_stream >= self._first_streams and not evaluation.declaration.pooled
        return not (is_newcomer and self._deleted_unsettled[evaluation.declaration.statistic.name] >= HOPELESS_AFTER)

    def _warn_of_silence(self) -> None:
        """Of statistics that will be waited for much longer."""
        if self.is_whole_run or self._runs_to_the_limit or self._event < self._next_look_for_silence:
            return
        rule = self._silence
        since = self._event - rule.events_before_warning
        unwarned = [one for one in self._open.values() if not (one.activity.was_warned_of or one.settled)]
        earliest = min((one.activity.last_event for one in unwarned), default=self._event)
        self._next_look_for_silence = earliest + rule.events_before_warning
        quiet = [one for one in unwarned if one.activity.last_event <= since]
        for evaluation in quiet:
            evaluation.activity.was_warned_of = True
        if quiet := [one for one in quiet if rule.patience(one.activity) == rule.max_silence]:
            others = f" and {len(quiet) - 1} more have" if len(quiet) > 1 else " has"
            self._warnings.append(
                f"{quiet[0].title}{others} had no sample for {self._event - quiet[0].activity.last_event:,} events. "
                f"The run waits for a silent statistic for {rule.max_silence:,} events (lre-max-silence)."
            )

    def _reason_to_stop(self) -> str:
        if self.is_whole_run or self._last_heard is None or any(map(self._holds_up, self._open.values())):
            return ""
        stopping = [evaluation for evaluation in self._open.values() if evaluation.stops]
        if self._runs_to_the_limit and not (stopping and all(evaluation.settled for evaluation in stopping)):
            return ""
        # With every module deleted and nothing to show, another may yet be created.
        if not (stopping or self._any_closed_settled or self._event - self._last_heard >= self.run.max_silence):
            return ""
        if (stopping or self._any_closed_settled) and all(evaluation.settled for evaluation in stopping):
            return "every statistic that it waited for was settled"
        if not (silent := self.silent()):
            return "every statistic was settled, silent or too short-lived"
        names = ", ".join(evaluation.title for evaluation in silent[:_NAMED_SILENT])
        more = f" and {len(silent) - _NAMED_SILENT:,} more" * (len(silent) > _NAMED_SILENT)
        return f"it waited only for statistics that were silent: {names}{more}"


def _backlog_limit(results: int) -> int:
    """In samples. A result gets a few thousand at a time, and fewer only where the backlog would take much memory."""
    ample, frugal = (1 << 14) + 4096 * results, max(1 << 22, 1024 * results)
    return min(ample, frugal, 1 << 24)


def _evaluation_class(declaration: StreamDeclaration) -> type[LiveEvaluation]:
    if not declaration.settings.split:
        return LiveEvaluation
    from lre_bridge.bridge.server.split_evaluation import evaluation_class  # only now, to spare other runs the wait

    return evaluation_class(declaration)

"""The engine's side of one run: feeds each result its samples, and decides when the run may stop."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from lre_bridge.bridge.batch import Batch
from lre_bridge.bridge.declarations import Declaration, Run
from lre_bridge.bridge.measurement import Measurement
from lre_bridge.bridge.wire import ProtocolError, read
from lre_bridge.engine.result import Result

# Once so many modules in a row were deleted before their own result settled, newcomers are not waited for.
HOPELESS_AFTER = 100
_WARN_AT_SHARE_OF_SILENCE = 0.01
_OVER = -1
_DEFER_FROM_STREAMS = 8
_BACKLOG_PER_STREAM, _LARGEST_BACKLOG = 4096, 1 << 20


class Session:
    """A function of the batches it has seen. Neither the clock nor a snapshot changes it."""

    def __init__(self, hello: Mapping[str, Any]) -> None:
        self.run = Run.parse(hello)
        self.stop_reason = ""  # once it is set, further batches are ignored
        self.samples = 0
        self._event = 0
        self._batches = 0
        self._measurements: dict[int, Measurement] = {}  # by the number of their first stream
        self._open: dict[int, Measurement] = {}
        self._pools: dict[tuple[str, str], Measurement] = {}
        self._modules: list[str] = []  # for each stream
        self._owners = np.empty(0, np.int32)  # for each stream, its key in _measurements
        self._first_streams = 0  # so many were there from the start
        self._deleted_unsettled: Counter[str] = Counter()
        self._any_closed_settled = False
        self._last_heard: int | None = None  # from any stream that the run waits for
        self._warnings: list[str] = []
        self._backlog: list[Batch] = []
        self._backlog_samples = 0

    @property
    def measurements(self) -> list[Measurement]:
        return list(self._measurements.values())

    @property
    def unused_columns(self) -> list[str]:
        """What the client may leave empty until it declares another stream."""
        needs_times = any(measurement.needs_times for measurement in self._open.values())
        return ["times"] * (not needs_times) + ["events"] * (not self._pools)

    def take_batch(self, head: Mapping[str, Any], columns: Sequence[Any]) -> list[str]:
        """Returns new warnings."""
        batch = Batch.unpack(columns)
        if self.stop_reason:
            return []
        self._event = max(self._event, read(head, "event", 0))
        if self._event >= 2**63:
            raise ProtocolError("the field 'event' must fit 64 bits")
        changes = read(head, "changes", [])
        if changes:
            self.catch_up()
        closing = self._apply(changes)
        self.samples += len(batch.values)
        for key, count in batch.sizes(self._owners).items():
            measurement = self._open[key]
            measurement.received += count
            measurement.last_heard = self._event
            if measurement.stops:
                self._last_heard = self._event
        if not closing and self._may_defer():
            self._defer(batch)
        else:
            self.catch_up()
            parts = batch.split(self._owners)
            for stream in closing:
                measurement = self._owner(stream)
                measurement.closed = not measurement.declaration.pooled
                self._owners[stream] = _OVER
            self._feed(parts, may_stop=True)
            self._release_closed()
            self.stop_reason = self._reason_to_stop()
        self._warn_of_silence()
        warnings, self._warnings = self._warnings, []
        return warnings

    def catch_up(self) -> None:
        """Evaluates the batches that were put off. Call it before looking at a result."""
        backlog, self._backlog, self._backlog_samples = self._backlog, [], 0
        if backlog:
            self._feed(Batch.join(backlog, keep_events=bool(self._pools)).split(self._owners), may_stop=False)

    def waiting(self) -> list[Measurement]:
        """Those that hold the run up."""
        return [measurement for measurement in self._open.values() if self._holds_up(measurement)]

    def result(self, measurement: Measurement, ending: str) -> Result:
        """`ending` says why the run ended, and is empty while it goes on."""
        if measurement.closed:
            circumstance = "Its module was deleted."
        elif self._is_silent(measurement):
            circumstance = f"No sample came for {self.run.max_silence:,} events (lre-max-silence)."
        else:
            circumstance = (
                f"The run ended because {ending}." if ending else "The run had not ended when this was saved."
            )
        return measurement.explained(circumstance)

    def _apply(self, changes: list[Any]) -> list[int]:
        """Declares and withdraws. Returns the streams to close after this batch's samples."""
        if not all(isinstance(change, dict) for change in changes):
            raise ProtocolError("each change must be a JSON object")
        if declared := sum("declare" in change for change in changes):
            self._owners = np.append(self._owners, np.full(declared, _OVER, np.int32))
        closing = []
        for change in changes:
            if "declare" in change:
                self._declare(change)
            elif "withdraw" in change:
                self._withdraw(read(change, "withdraw", 0))
            elif "close" in change:
                closing.append(read(change, "close", 0))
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
        declaration = Declaration(change, self.run)
        pool = (declaration.group, declaration.statistic.name)
        if declaration.pooled and pool in self._pools:
            measurement = self._pools[pool]
            measurement.admit(declaration)
        else:
            measurement = Measurement(declaration, self.run, stream, self._event)
            self._measurements[stream] = self._open[stream] = measurement
            if declaration.pooled:
                self._pools[pool] = measurement
        if declaration.stops and self._last_heard is None:
            self._last_heard = self._event
        self._modules.append(declaration.module)
        self._owners[stream] = measurement.first_stream

    def _withdraw(self, stream: int) -> None:
        measurement = self._owner(stream)
        self._owners[stream] = _OVER
        measurement.members -= 1
        if not measurement.members and not measurement.received:
            del self._measurements[measurement.first_stream], self._open[measurement.first_stream]
            if measurement.declaration.pooled:
                del self._pools[measurement.declaration.group, measurement.declaration.statistic.name]

    def _owner(self, stream: int) -> Measurement:
        if not 0 <= stream < len(self._modules) or self._owners[stream] == _OVER:
            raise ProtocolError(f"stream {stream} is not open")
        return self._open[int(self._owners[stream])]

    def _may_defer(self) -> bool:
        """Feeding a stream costs the same for one sample as for thousands, so many streams are fed rarely.

        That changes no answer while one of them holds the run up and is short of its next checkpoint.
        """
        return len(self._open) >= _DEFER_FROM_STREAMS and any(
            self._holds_up(measurement) and not measurement.is_due for measurement in self._open.values()
        )

    def _defer(self, batch: Batch) -> None:
        if not len(batch.values):
            return
        if self._backlog and self._backlog[0].layout != batch.layout:
            self.catch_up()
        self._backlog.append(batch)
        self._backlog_samples += len(batch.values)
        if self._backlog_samples >= min(_BACKLOG_PER_STREAM * len(self._open), _LARGEST_BACKLOG):
            self.catch_up()

    def _feed(self, parts: dict[int, Batch], may_stop: bool) -> None:
        # The unsettled come last, so that the very last can end at the checkpoint that stops the run.
        keys = sorted(parts, key=lambda key: self._holds_up(self._open[key]))
        for key in keys:
            measurement, part = self._open[key], parts[key]
            decides = may_stop and key == keys[-1] and self.waiting() == [measurement]
            if measurement.declaration.pooled:
                part = part.in_pool_order(self._modules)
            sources = part.streams if measurement.declaration.pooled and measurement.weighting == "time" else None
            measurement.update(part.values, part.times, sources, decides)

    def _release_closed(self) -> None:
        for measurement in [measurement for measurement in self._open.values() if measurement.closed]:
            del self._open[measurement.first_stream]
            measurement.release()
            self._any_closed_settled |= measurement.settled
            name = measurement.declaration.statistic.name
            if measurement.settled:
                self._deleted_unsettled[name] = 0
            elif measurement.stops:
                self._deleted_unsettled[name] += 1
                if self._deleted_unsettled[name] == HOPELESS_AFTER:
                    self._warnings.append(
                        f"{HOPELESS_AFTER} modules in a row were deleted before their {name} was settled, so the run "
                        "no longer waits for new ones. For one result from all of them, pool the modules."
                    )

    def _is_silent(self, measurement: Measurement) -> bool:
        return self._event - measurement.last_heard >= self.run.max_silence

    def _holds_up(self, measurement: Measurement) -> bool:
        if measurement.settled or measurement.closed or not measurement.stops or self._is_silent(measurement):
            return False
        is_newcomer = measurement.first_stream >= self._first_streams and not measurement.declaration.pooled
        return not (is_newcomer and self._deleted_unsettled[measurement.declaration.statistic.name] >= HOPELESS_AFTER)

    def _warn_of_silence(self) -> None:
        since = self._event - max(self.run.max_silence * _WARN_AT_SHARE_OF_SILENCE, 1)
        quiet = [one for one in self._open.values() if one.last_heard <= since and not (one.warned or one.settled)]
        for measurement in quiet:
            measurement.warned = True
        if quiet:
            others = f" and {len(quiet) - 1} more have" if len(quiet) > 1 else " has"
            self._warnings.append(
                f"{quiet[0].title}{others} had no sample for {self._event - quiet[0].last_heard:,} events. "
                f"The run waits for a silent statistic for {self.run.max_silence:,} events (lre-max-silence)."
            )

    def _reason_to_stop(self) -> str:
        if self._last_heard is None or any(map(self._holds_up, self._open.values())):
            return ""
        stopping = [measurement for measurement in self._open.values() if measurement.stops]
        # With every module deleted and nothing to show, another may yet be created.
        if not (stopping or self._any_closed_settled or self._event - self._last_heard >= self.run.max_silence):
            return ""
        if (stopping or self._any_closed_settled) and all(measurement.settled for measurement in stopping):
            return "every statistic that it waited for was settled"
        return "every statistic was settled, silent or too short-lived"

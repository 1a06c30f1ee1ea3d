"""Answers one client's requests. A simulation waits for this to load, so what batches do not need is imported later."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from lre_bridge.bridge.server.reports import Reports
from lre_bridge.bridge.server.session import Session
from lre_bridge.bridge.wire import Fields, Kind, ProtocolError, parse_object, read

if TYPE_CHECKING:
    from lre_bridge.bridge.server.split_turns import SplitTurns


class Responder:
    def __init__(self) -> None:
        self.session: Session | None = None
        self._reports = Reports()
        self._turns: SplitTurns | None = None

    def answer(self, kind: Kind, frames: Sequence[Any]) -> tuple[Kind, Fields]:
        """Raises ProtocolError and InputError."""
        if not frames or (kind not in (Kind.BATCH, Kind.SPLIT) and len(frames) != 1):
            raise ProtocolError(f"a {kind.name} message has the wrong number of frames")
        data = parse_object(frames[0], f"the body of a {kind.name} message")
        if kind == Kind.HELLO:
            self.session = Session(data, self._reports.keep)
            return Kind.CONTINUE, []
        assert self.session, "the server lets nothing through before a hello"
        session = self.session
        if kind == Kind.BATCH:
            fields = [("warning", warning) for warning in session.take_batch(data, frames[1:])]
            fields += [("results", str(session.result_count)), ("unused", " ".join(session.unused_columns))]
            fields += [("split", "true")] * session.splits
            if not session.samples:
                fields += [("earliest_stop", str(session.earliest_stop))]
                fields += [("brief", "true")] * session.run.task.is_brief
            if session.stop_reason:
                return Kind.STOP, [("reason", session.stop_reason), *fields]
            return Kind.CONTINUE, fields
        if kind == Kind.SPLIT:
            from lre_bridge.bridge.server.split_turns import SplitTurns

            self._turns = self._turns or SplitTurns(session)
            return Kind.ORDER, self._turns.answer(data, frames[1:])
        if kind == Kind.FINISH:
            return Kind.RESULTS, self._reports.final(session, data) if read(data, "report", True) else []
        return Kind.RESULTS, self._reports.snapshot(session, data)

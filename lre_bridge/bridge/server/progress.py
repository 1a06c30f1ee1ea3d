"""What holds a run up, for its progress display."""

import math
from typing import Any

from lre_bridge.bridge.server.session import Session
from lre_bridge.engine.remark import Remarks

_CANDIDATES_FOR_SLOWEST = 4
_NAMED_SILENT = 5


def describe_progress(session: Session) -> dict[str, Any]:
    """Cheap with any number of streams: only a few of those with the fewest samples are looked at."""
    waiting = sorted(session.waiting(), key=lambda evaluation: evaluation.received or math.inf)
    silent = session.silent()
    counted = sum(evaluation.stops and not evaluation.closed for evaluation in session.evaluations) - len(silent)
    progress = {"run": session.run.id, "samples": session.samples, "results": counted, "waiting": len(waiting)}
    if silent:
        progress["silent"] = [evaluation.title for evaluation in silent[:_NAMED_SILENT]]
    if turn := next((one for one in session.waiting() if one.stage), None):
        progress["stage"], waiting = turn.stage, [turn]
    if session.run.task.is_brief:
        return progress
    # One without samples has no estimate to show, and will not be waited for once the others are settled.
    candidates = [evaluation for evaluation in waiting if evaluation.received] or waiting
    results = []
    for evaluation in candidates[:_CANDIDATES_FOR_SLOWEST]:
        session.catch_up_with(evaluation)
        results += evaluation.results(Remarks())
    if results:
        from lre_bridge.report.progress.slowest import describe_slowest

        progress["slowest"] = describe_slowest(results)
    return progress

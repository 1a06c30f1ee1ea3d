"""What holds a run up, for its progress display."""

import math
from dataclasses import replace
from typing import Any

from lre_bridge.bridge.server.evaluation import LiveEvaluation
from lre_bridge.bridge.server.session import Session
from lre_bridge.engine.result import Result
from lre_bridge.report.answers import level_answer
from lre_bridge.report.names import short_name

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
    if session.run.overrides.is_brief:
        return progress
    # One without samples has no estimate to show, and will not be waited for once the others are settled.
    candidates = [evaluation for evaluation in waiting if evaluation.received] or waiting
    if results := [_forecast_to_stop(session, evaluation) for evaluation in candidates[:_CANDIDATES_FOR_SLOWEST]]:
        slowest = _describe(max(results, key=_growth_needed))
        progress["slowest"] = {key: value for key, value in slowest.items() if not _is_unknown(value)}
    return progress


def _forecast_to_stop(session: Session, evaluation: LiveEvaluation) -> Result:
    """A result forecasts the samples for its answer, but the run also has to reach its least length."""
    result = session.current_result(evaluation)
    if result.samples_needed < evaluation.samples_to_stop:
        return replace(result, samples_needed=evaluation.samples_to_stop)
    return result


def _growth_needed(result: Result) -> float:
    return result.samples_needed / result.samples if result.samples_needed > result.samples > 0 else math.inf


def _describe(result: Result) -> dict[str, Any]:
    about = {key: getattr(result, key) for key in ("module", "name", "unit", "verdict", "samples", "samples_needed")}
    about |= {key: result.settings[key] for key in ("max_error", "max_samples") if result.settings[key]}
    row = result.limiting_level
    has_level = row is not None and row < len(result.levels["x"])
    asked = [estimate for estimate in result.estimates if estimate.asked]
    if estimate := result.limiting_estimate or (asked[0] if asked and not has_level else None):
        about |= {"level": estimate.describe(short_name(result), result.unit), "kind": estimate.kind}
        about |= {"value": estimate.value, "rel_error": estimate.rel_error}
        return about | ({"p": estimate.value} if estimate.is_probability else {})
    if row is not None and has_level:
        about |= {"level": level_answer(result, row, short_name(result)).subject, "kind": "tail"}
        about |= {key: float(result.levels[key][row]) for key in ("p", "rel_error")}
        about["value"] = about["p"]
    return about


def _is_unknown(value: Any) -> bool:
    return isinstance(value, float) and not math.isfinite(value)

"""The estimate that holds a run or a measurement up, as `slowest` of docs/protocol.md."""

import math
from collections.abc import Sequence
from typing import Any

from lre_bridge.report.record import Record
from lre_bridge.report.rows import Row, asked_rows, level_row


def describe_slowest(results: Sequence[Record]) -> dict[str, Any]:
    result = max(results, key=_growth_needed)
    about = {key: getattr(result, key) for key in ("module", "name", "unit", "verdict", "samples")}
    about["samples_needed"] = result.samples_to_stop  # the run also has to reach its least length
    about |= {"runs": result.runs_with_values} if result.runs_with_values else {}
    about |= {key: result.settings[key] for key in ("max_error", "max_samples") if result.settings.get(key)}
    if row := _limiting_row(result):
        estimate = row.estimate
        about |= {"level": row.label, "kind": estimate.kind, "value": estimate.value, "rel_error": estimate.rel_error}
        about["is_probability"] = row.is_probability
        if row.is_probability:
            about["p"] = about["rarity"] = estimate.value
        elif estimate.at is not None:
            about["rarity"] = min(estimate.at, 1 - estimate.at)
    return {key: value for key, value in about.items() if not isinstance(value, float) or math.isfinite(value)}


def _growth_needed(result: Record) -> float:
    if result.is_final:
        return 1.0
    return result.samples_to_stop / result.samples if result.samples_to_stop > result.samples > 0 else math.inf


def _limiting_row(result: Record) -> Row | None:
    level, count = result.limiting_level, len(result.levels["x"])
    if result.limiting_estimate:
        return Row.of(result, result.limiting_estimate)
    if level is not None and level < count:
        return level_row(result, level)
    return next(iter(asked_rows(result)), None) or (
        level_row(result, count - 1) if result.is_answered and count else None
    )

"""A conclusion, with what it asks of a study."""

from collections.abc import Mapping
from typing import NamedTuple

from lre_bridge.engine.criteria import LEAST_REPETITIONS, runs_to_meet
from lre_bridge.engine.verdicts import Verdict
from lre_bridge.report.record import Record
from lre_bridge.report.report import Conclusion


class Outcome(NamedTuple):
    conclusion: Conclusion
    growth: Mapping[int, float] = {}  # by the place of a result: by what factor its data should grow next
    released: frozenset[int] = frozenset()  # these need not become precise for their own sake


def is_spent(result: Record) -> bool:
    """Whether it gets no more runs, whatever a conclusion asks."""
    budget = result.settings.get("max_samples")
    is_given_up = result.verdict == Verdict.DRIFTING or (result.is_final and not result.is_answered)
    return bool(result.doubts) or is_given_up or bool(budget and result.samples >= budget)


def runs_lacking(result: Record, can_grow: bool) -> float:
    """By what factor whole runs must grow before a conclusion may rest on them."""
    if not result.runs_with_values or (result.is_answered and not result.unseen):
        return 1.0
    settings = result.settings
    least = runs_to_meet(settings.get("rarest") or 0.05, settings["confidence"]) if can_grow else LEAST_REPETITIONS
    return max(least / result.runs_with_values, 1.0)

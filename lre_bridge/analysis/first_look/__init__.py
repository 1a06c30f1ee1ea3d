"""What the data show when nothing is asked: each statistic in each measurement, over the modules of a kind."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

from lre_bridge.analysis.evaluation import Evaluation, Findings
from lre_bridge.analysis.first_look.rows import Subject
from lre_bridge.analysis.first_look.scalars import subjects_of_scalars
from lre_bridge.analysis.first_look.streams import subjects_of_streams
from lre_bridge.analysis.first_look.topics import is_label, rank_of, suggestions
from lre_bridge.errors import InputError
from lre_bridge.language.names import statistic_name
from lre_bridge.readers.model import detached
from lre_bridge.report.glance import FirstLook, Sight
from lre_bridge.runs.problems import Problem
from lre_bridge.runs.sharing import shared_map

_MOST_STATISTICS, _MOST_ROWS = 24, 120
_MOST_SCOPES, _MOST_WARNINGS = 3, 6


@dataclass
class _Shown:
    sights: list[Sight] = field(default_factory=list)
    constants: list[Sight] = field(default_factory=list)
    timeless: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    scopes: list[str] = field(default_factory=list)
    left_out: int = 0


def first_look(evaluation: Evaluation, found: Findings) -> FirstLook | None:
    of_streams = subjects_of_streams(evaluation, found)
    of_scalars, scalar_count, undefined = subjects_of_scalars(evaluation, found)
    subjects = [*of_streams, *of_scalars]
    if not subjects and not undefined:
        return None
    sampled = {statistic_name(one.sight.name) for one in of_streams}
    measured = [one for one in subjects if not is_label(one.sight.name)]
    constants = [one.sight._replace(glances=one.constants) for one in measured if one.constants]
    varying = sorted((one for one in measured if not one.constants), key=lambda one: rank_of(one.sight, sampled))
    shown = _work_out(varying, evaluation.processes, found)
    streams = [one for run in evaluation.runs for one in run.streams if one.is_for_look]
    return FirstLook(
        sights=shown.sights,
        constants=constants + shown.constants,
        labels=[one.sight.name for one in subjects if is_label(one.sight.name)],
        timeless=shown.timeless,
        left_out=shown.left_out,
        vectors=len(streams),
        samples=sum(one.samples for one in streams),
        scalars=scalar_count,
        empty_vectors=sum(evaluation.table.empty_vectors.values()),
        undefined_scalars=undefined,
        scopes=list(dict.fromkeys(shown.scopes))[:_MOST_SCOPES],
        confidence=evaluation.inquiry.settings.confidence,
        suggestions=suggestions(shown.sights, {one.sight.name: one.modules for one in subjects}, evaluation),
        warnings=list(dict.fromkeys(shown.warnings))[:_MOST_WARNINGS],
    )


def _work_out(subjects: Sequence[Subject], processes: int, found: Findings) -> _Shown:
    """From the first, until the screen is full."""
    shown = _Shown()
    for place, subject in enumerate(subjects):
        rows_so_far = sum(len(sight.glances) for sight in shown.sights)
        if len(shown.sights) == _MOST_STATISTICS or (rows_so_far and rows_so_far + len(subject.rows) > _MOST_ROWS):
            shown.left_out = len(subjects) - place
            break
        try:
            rows = shared_map(lambda work: work(), subject.rows, processes)
        except InputError as error:
            found.problems.append(Problem(detached(error), subject.sight.name))
            continue
        glances = [row.glance for row in rows]
        shown.warnings += [line for row in rows for line in row.warnings]
        if subject.sight.by_time and all(math.isnan(one.mean.value) for one in glances):
            shown.timeless.append(subject.sight.name)
        elif all(one.is_constant for one in glances) and len({one.maximum for one in glances}) == 1:
            shown.constants.append(subject.sight._replace(glances=glances))
        else:
            shown.sights.append(subject.sight._replace(glances=glances))
            shown.scopes += [row.scope for row in rows]
    return shown

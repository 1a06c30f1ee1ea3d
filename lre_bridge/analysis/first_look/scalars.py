"""A first look at scalars."""

import math
from collections.abc import Iterable, Sequence
from functools import partial

import numpy as np

from lre_bridge.analysis.columns import TABLE_CELLS, Columns, unit_of
from lre_bridge.analysis.evaluation import Evaluation, Findings
from lre_bridge.analysis.first_look.rows import Row, Subject, repetitions_of, result_of_values, row_of, without_indices
from lre_bridge.analysis.repetitions import Repetitions
from lre_bridge.analysis.scalars import is_of_interest
from lre_bridge.engine.estimate import Estimate
from lre_bridge.engine.questions import AVERAGE
from lre_bridge.engine.settings import Settings
from lre_bridge.engine.statistic import Statistic
from lre_bridge.errors import InputError
from lre_bridge.report.glance import Glance, Sight
from lre_bridge.runs.streams import FINITE

_NO_MEAN = Estimate(AVERAGE.name)
_ROWS_TO_KNOW_THE_MODULES = 50


def subjects_of_scalars(evaluation: Evaluation, found: Findings) -> tuple[list[Subject], int, int]:
    """Also how many scalars have a value, and how many have none in any run."""
    subjects: dict[Sight, Subject] = {}
    ranges: dict[Sight, list[Glance]] = {}
    count = undefined = 0
    room, inquiry = TABLE_CELLS, evaluation.inquiry
    for measurement in evaluation.measurements:
        has_scalars = any(run.scalars for run in measurement.runs)
        if not (repetitions := repetitions_of(measurement, FINITE, found) if has_scalars else None):
            continue
        columns = Columns(evaluation.table.catalogue, repetitions.runs, inquiry.selection)
        for numbers in _alike(columns):
            first = columns.scalars[numbers[0]]
            try:
                table, _, modules, *_ = columns.values(numbers)
            except InputError:
                found.warnings.append(f"{first.full_name}: recorded several times in one run, and left out")
                continue
            if not (present := int(np.count_nonzero(~np.isnan(table)))):
                undefined += table.size
                continue
            count += present
            sight = Sight(first.name, unit_of(first), (), is_scalar=True)
            subject = subjects.setdefault(sight, Subject(sight, [], []))
            if len(subject.rows) < _ROWS_TO_KNOW_THE_MODULES:
                subject.modules.extend(modules or ())
            subject.rows.append(partial(_row, repetitions, columns, numbers, sight, inquiry.settings))
            low, high = np.fmin.reduce(table, axis=None), np.fmax.reduce(table, axis=None)
            where = measurement.variables, first.module, len(numbers), columns.runs
            ranges.setdefault(sight, []).append(Glance(*where, present, _NO_MEAN, low, high, low, high))
        if (room := room - columns.cells) < 0:
            columns.forget()
    for sight, own in ranges.items():
        if _never_varies(own):
            subjects[sight] = subjects[sight]._replace(constants=own)
    return list(subjects.values()), count, undefined


def _alike(columns: Columns) -> Iterable[list[int]]:
    """The numbers of the scalars that share a row."""
    groups: dict[tuple[str, str, str], list[int]] = {}
    for number, scalar in columns.scalars.items():
        if is_of_interest(scalar):
            groups.setdefault((scalar.name, scalar.unit, without_indices(scalar.module)), []).append(number)
    return groups.values()


def _never_varies(ranges: Sequence[Glance]) -> bool:
    values: dict[str, float] = {}
    return all(one.is_constant and values.setdefault(one.modules, one.maximum) == one.maximum for one in ranges)


def _row(repetitions: Repetitions, columns: Columns, numbers: list[int], sight: Sight, settings: Settings) -> Row:
    table, _, modules, *_ = columns.values(numbers)
    has_value = ~np.isnan(table)
    with np.errstate(all="ignore"):
        of_runs, of_modules = (table.sum(axis, where=has_value) / has_value.sum(axis) for axis in (0, 1))
    result = result_of_values(of_runs, Statistic.of_runs("", sight.name, sight.unit), repetitions, settings)
    row = row_of([result], modules or (), of_modules.tolist(), len(of_runs))
    values = np.sort(table[has_value])
    median, p99 = (float(values[math.ceil(q * len(values)) - 1]) for q in (0.5, 0.99))
    glance = row.glance._replace(samples=len(values), median=median, p99=p99, minimum=values[0], maximum=values[-1])
    return row._replace(glance=glance)

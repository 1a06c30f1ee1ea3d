"""One estimate of each measurement of a study, against an variable."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lre_bridge.engine import questions
from lre_bridge.engine.questions import AVERAGE, OF_A_LEVEL
from lre_bridge.engine.verdicts import Status
from lre_bridge.errors import InputError
from lre_bridge.language.levels import normalise_levels, resolve_levels
from lre_bridge.language.units import convert, format_quantity, parse_quantity
from lre_bridge.report.charts.model import (
    Chart,
    Line,
    Marks,
    Rule,
    Scale,
    Series,
    largest,
    probability_scale,
    scale_for,
    wants_log_axis,
)
from lre_bridge.report.names import common_name, labels, printable, varying_variables
from lre_bridge.report.record import Record
from lre_bridge.report.rows import Row, asked_rows, level_row, mean_row
from lre_bridge.report.wording import sentences

KINDS = (*questions.KINDS, "difference")
_MOST_LEVELS = 6


class Column(NamedTuple):
    """The same estimate in each result."""

    subject: str
    kind: str
    answers: list[Row | None]


def swept_variable(results: Sequence[Record]) -> str | None:
    """Of the variables that every result has, the one that takes the most values, numbers first."""

    def rank(name: str) -> tuple[int, bool]:
        values = {result.variables[name] for result in results}
        return len(values), all(value[:1].isdigit() for value in values)

    shared = [name for name in varying_variables(results) if all(name in result.variables for result in results)]
    return max(shared, key=rank, default=None)


def sweep_charts(
    results: Sequence[Record],
    against: str | None,
    level: str | float | None = None,
    estimate: str | None = None,
    with_mean: bool = True,
) -> list[tuple[str, Chart]]:
    """A chart for each kind of estimate, with that kind: those asked for, the mean, and their differences from a
    baseline. Without `against`, the results stand side by side."""
    if against and not (results and all(against in result.variables for result in results)):
        known = ", ".join(dict.fromkeys(name for result in results for name in result.variables)) or "none"
        raise InputError(f"not every result has the variable {against!r}; those present are: {known}")
    if estimate not in (None, *KINDS):
        raise InputError(f"--estimate: {estimate!r} is not one of {', '.join(KINDS)}")
    if len({result.unit for result in results if result.has_estimates}) > 1:
        raise InputError("results in different units cannot share an axis; draw them apart")
    panels: dict[tuple[str, str], list[Column]] = {}
    for column in _columns(results, level, with_mean or estimate == AVERAGE.name):
        shares_a_panel = column.kind != "difference" and questions.KINDS[column.kind].takes in ("level", "share")
        panels.setdefault((column.kind, "" if shares_a_panel else column.subject), []).append(column)
    wanted = estimate or (OF_A_LEVEL.name if level is not None else None)
    charts = [(kind, _chart(results, against, own)) for (kind, _), own in panels.items() if wanted in (None, kind)]
    if not charts:
        if wanted == OF_A_LEVEL.name:
            raise InputError(f"choose the level to draw with --level; {_shared_levels_in_words(results)}")
        present = ", ".join(dict.fromkeys(kind for kind, _ in panels))
        raise InputError(f"--estimate: these results have no {wanted}; choose one of {present}")
    return charts


def _columns(results: Sequence[Record], level: str | float | None, with_mean: bool) -> list[Column]:
    name, levels = common_name(results), _chosen_levels(results, level)
    columns: dict[tuple[str, str], Column] = {}
    for index, result in enumerate(results):
        if not result.has_estimates:
            continue
        found = [row for row in asked_rows(result) if level is None or row.estimate.at in levels]
        found += [level_row(result, row) for row in np.flatnonzero(np.isin(result.levels["x"], levels)).tolist()]
        found += [mean_row(result)] if with_mean or not found else []
        kinds = [row.estimate.kind for row in found]
        differences = [row.difference for row in found if row.comparison]
        for kind, row in zip([*kinds, *["difference"] * len(differences)], [*found, *differences], strict=True):
            label = row.short_label if name == "X" else row.label
            column = columns.setdefault((kind, label), Column(label, kind, [None] * len(results)))
            column.answers[index] = column.answers[index] or row
    return list(columns.values()) or [Column(AVERAGE.label(name), AVERAGE.name, [None] * len(results))]


def _shared_levels(results: Sequence[Record]) -> list[float]:
    own: list[set[float]] = [
        {
            *result.levels["x"].tolist(),
            *(one.at for one in result.estimates if one.relation and one.at is not None),
        }
        for result in results
        if result.has_estimates
    ]
    return sorted(set.intersection(*own)) if own else []


def _shared_levels_in_words(results: Sequence[Record]) -> str:
    unit = next((result.unit for result in results if result.has_estimates), "")
    listing = ", ".join(format_quantity(x, unit) for x in _shared_levels(results)[:12])
    return f"the levels that all results share are: {listing or 'none; evaluate them with given levels'}"


def _chosen_levels(results: Sequence[Record], level: str | float | None) -> list[float]:
    shared, estimated = _shared_levels(results), [one for one in results if one.has_estimates]
    if level is None or not estimated:
        return shared if len(shared) <= _MOST_LEVELS and all(one.has_given_levels for one in estimated) else []
    try:
        chosen = list(resolve_levels(normalise_levels(level), estimated[0].unit))
    except ValueError as error:
        raise InputError(f"--level: {error}") from None
    if not set(chosen) <= set(shared):
        raise InputError(f"not every result was evaluated at {level}; {_shared_levels_in_words(results)}")
    return chosen


def _chart(results: Sequence[Record], against: str | None, columns: Sequence[Column]) -> Chart:
    positions, x_scale = _positions(results, against)
    kind, answers = columns[0].kind, [answer for column in columns for answer in column.answers if answer]
    subject = columns[0].subject if len(columns) == 1 else "probability" if answers[0].is_probability else kind
    if kind == "difference":
        baseline = next(comparison.baseline for result in results for comparison in result.comparisons)
        subject = f"{subject}: difference from {printable(baseline)}"
    magnitude = largest(np.array([answer.estimate.value for answer in answers]))
    y_label, factor = scale_for(subject, magnitude, answers[0].estimate.unit if answers else "")
    y_label = sentences.qualified(
        y_label, [one for one in results if one.has_estimates], answers[0].estimate.relation if answers else ""
    )

    groups: dict[str, list[int]] = {}
    for index, label in enumerate(labels(results, without=against) if against else [""] * len(results)):
        groups.setdefault(label, []).append(index)
    series = []
    for label, members in groups.items():
        members.sort(key=positions.__getitem__)
        for column in columns:
            points = [(positions[index], answer) for index in members if (answer := column.answers[index])]
            name = ", ".join([label] * (len(groups) > 1) + [column.subject] * (len(columns) > 1))
            if points:
                series.append(_series(name, points, factor, is_joined=not x_scale.categories))
            elif len(groups) > 1:  # it keeps its place, so that the others have the same colours in every panel
                series.append(Series(f"{name}: {'no comparison' if kind == 'difference' else 'no estimate'}"))

    bounds = {row.estimate.bound: row.bound_text() for row in answers if row.estimate.bound is not None}
    rules = [Rule("y", bound * factor, f"bound {text}") for bound, text in bounds.items()]
    rules += [Rule("y", 0, "no difference")] * (kind == "difference")
    missing = [(x, result) for x, result in zip(positions, results, strict=True) if not result.has_estimates]
    rules += dict.fromkeys(Rule("x", x, sentences.verdict_words(result)) for x, result in missing)
    y_scale = probability_scale(y_label, series, rules) if answers and answers[0].is_probability else Scale(y_label)
    return Chart(x_scale, y_scale, series, rules)


def _series(label: str, points: Sequence[tuple[float, Row]], factor: float, is_joined: bool) -> Series:
    x, answers = np.array([x for x, _ in points]), [answer for _, answer in points]
    values = (
        np.array([(answer.estimate.value, answer.estimate.ci_low, answer.estimate.ci_high) for answer in answers]).T
        * factor
    )
    status = np.array([str(answer.estimate.status) for answer in answers])
    marks = Marks.of(x, values, status, is_probability=answers[0].is_probability, has_bars=True)
    if not is_joined or len(np.unique(x)) < len(x):  # a line through repetitions would zigzag
        return Series(label, marks=[marks])
    y = np.where([answer.is_upper_bound for answer in answers] | ~np.isfinite(values[0]), np.nan, values[0])
    return Series(label, [Line(x, y, status != Status.PENDING.value)], [marks])


def _positions(results: Sequence[Record], against: str | None) -> tuple[list[float], Scale]:
    """Quantities go on a scale in the first one's unit. Other values are categories."""
    values = [result.variables[against] for result in results] if against else labels(results)
    try:
        quantities = [parse_quantity(value) for value in values]
        unit = quantities[0].unit
        positions = [float(convert(quantity, unit)) for quantity in quantities]
    except ValueError:
        places = {value: float(place) for place, value in enumerate(dict.fromkeys(values))}
        categories = [printable(value) for value in places]
        scale = Scale(printable(against or ""), limits=(-0.5, len(places) - 0.5), categories=categories)
        return [places[value] for value in values], scale
    label = printable(f"{against} [{unit}]" if unit else against or "")
    is_log = wants_log_axis(np.array(positions))
    return positions, Scale(label, is_log, is_whole=not is_log and all(x % 1 == 0 for x in positions))

"""Adds the user's curves from theory to a chart."""

from collections.abc import Mapping

import numpy as np

from lre_bridge.errors import SettingError
from lre_bridge.report.charts.model import Chart, Series, Theory
from lre_bridge.report.formula import Formula
from lre_bridge.report.names import printable
from lre_bridge.report.paper.places import quantity_of
from lre_bridge.report.paper.presentation import Presentation

_POINTS = 300
_NEAR_ZERO = 0.1  # a curve begins at 0 if the data do within this share of their range


def add_theory(chart: Chart, formula: Formula, shown: Presentation) -> None:
    """It belongs to the series that its label names, or to each if it uses their variables. Such a series is then
    drawn as points on that curve, as papers do it."""
    if chart.x.categories:
        raise SettingError("theory", "a curve needs numbers along the x axis; draw a sweep or a distribution")
    x = np.concatenate([*(one.x for one in chart.lines), *(one.x for one in chart.marks), []])
    if not len(x := x[(x > 0) | (not chart.x.is_log)]):
        return
    start = 0 if 0 < x.min() < _NEAR_ZERO * x.max() else x.min()
    x = np.geomspace(x.min(), x.max(), _POINTS) if chart.x.is_log else np.linspace(start, x.max(), _POINTS)
    along = dict.fromkeys(["x", chart.x.variable], x * _size(chart.x.unit))
    everywhere = [series for series in chart.series if _is_named(series, formula.label, shown)]
    is_of_others = not everywhere and any(formula.label in shown.all_values(name) for name in shown.names)
    if is_of_others or not chart.series:
        return
    owners = everywhere or (chart.series if formula.names - along.keys() or len(chart.series) == 1 else [])
    is_sweep = all(marks.bars for marks in chart.marks) and not any(line.band for line in chart.lines)
    label = printable(formula.label) if formula.label and not (everywhere and is_sweep) else "theory"
    for series in owners or chart.series[:1]:
        numbers = {name: found[0] for name, value in series.place.items() if (found := quantity_of(value))}
        y = _values(formula, numbers | along, shown) / _size(chart.y.unit)
        chart.theories.append(Theory(label, x, y, series.colour if owners and is_sweep else None))
    if is_sweep:
        chart.series = [
            one._replace(lines=()) if any(one is owner for owner in owners) else one for one in chart.series
        ]


def _is_named(series: Series, label: str, shown: Presentation) -> bool:
    names = ((value, shown.naming.series(((name, value),))) for name, value in series.place.items())
    return bool(label) and any(label in own for own in names)


def _size(unit: str) -> float:
    """In its base unit, which formulas are in."""
    return found[0] if unit and (found := quantity_of(f"1{unit}")) else 1.0


def _values(formula: Formula, numbers: Mapping[str, float | np.ndarray], shown: Presentation) -> np.ndarray:
    if unknown := sorted(formula.names - numbers.keys()):
        known = ", ".join(name for name in numbers if name and not name.startswith("$"))
        raise SettingError("theory", printable(f"{unknown[0]} has no single number along a curve; use one of {known}"))
    y = np.broadcast_to(np.asarray(formula.value(numbers), float), _POINTS)
    if not np.isfinite(y).any():
        shown.notes.append("a curve from theory has no value in the range that is drawn.")
    return np.where(np.isfinite(y), y, np.nan)

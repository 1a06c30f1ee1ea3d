"""Sorts points into panels and series, and finds their positions along the x axis."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from lre_bridge.language.units import convert, display_unit, parse_quantity, value_order
from lre_bridge.report.charts.model import Scale, Series, is_log
from lre_bridge.report.paper.naming import unit_sign, with_unit
from lre_bridge.report.paper.places import STATISTIC, Key, groups_of, is_numeric, key_of, quantity_of
from lre_bridge.report.paper.presentation import Point, Presentation, key_order
from lre_bridge.report.paper.roles import Roles

_MOST_ON_ITS_SIDE = 40
_LETTERS_ACROSS = 48  # that fit side by side under the axis of one column


class Curve(NamedTuple):
    series: Series  # still without anything to draw
    points: list[Point]


class Axis(NamedTuple):
    scale: Scale
    positions: dict[str, float]  # by the variable's values

    def of(self, point: Point) -> float:
        return self.positions[point.place.get(self.scale.variable, "")]

    @property
    def has_long_names(self) -> bool:
        names = self.scale.categories
        longest = max((len(word) for name in names for word in name.split()), default=0)
        is_crowded = (longest + 1) * len(names) > _LETTERS_ACROSS or sum(map(len, names)) > 2 * _LETTERS_ACROSS
        return is_crowded and len(names) <= _MOST_ON_ITS_SIDE


def panels_of(points: Sequence[Point], roles: Roles, shown: Presentation) -> Iterator[tuple[str, list[Curve]]]:
    """The title of each panel, and its curves."""
    panels = groups_of(points, lambda point: key_of(point.place, roles.panel))
    for panel in sorted(panels, key=key_order):
        groups = groups_of(panels[panel], lambda point: _keys(point, roles))
        curves = []
        for keys in sorted(groups, key=lambda keys: list(map(key_order, keys))):
            own = groups[keys]
            shared = {
                name: value for name, value in own[0].place.items() if all(one.place.get(name) == value for one in own)
            }
            curves.append(Curve(Series(keys[0], keys[1], shared, is_one_of_many=bool(roles.alike)), own))
        yield shown.naming.series(panel), curves


def _keys(point: Point, roles: Roles) -> tuple[Key, Key, Key]:
    return key_of(point.place, roles.colour), key_of(point.place, roles.marker), key_of(point.place, roles.alike)


def axis_for(points: Sequence[Point], name: str | None, shown: Presentation, as_categories: bool = False) -> Axis:
    """Quantities go on a scale, in the unit that they were given in. Other values are categories."""
    if name is None:
        return Axis(Scale("", limits=(-1, 1), categories=[""]), {"": 0.0})
    values, label = sorted({point.place[name] for point in points}, key=value_order), shown.naming.variable(name)
    stretch = points[0].result.stretch
    unit_of_bare = stretch["unit"] if stretch.get("variable") == name else ""
    if as_categories or not is_numeric([point.place for point in points], name):
        categories = [shown.naming.value(name, value) for value in values]
        scale = Scale(with_unit(label, unit_of_bare), limits=(-0.5, len(values) - 0.5), categories=categories)
        return Axis(scale._replace(variable=name), {value: float(at) for at, value in enumerate(values)})
    unit = _shared_unit(values)
    x = np.array([float(convert(parse_quantity(value), unit)) for value in values])
    scale = Scale(with_unit(label, unit or unit_of_bare), unit=unit or unit_of_bare, variable=name)
    scale = scale._replace(is_log=is_log(shown.options.xscale, _is_geometric(x)), is_whole=bool((x % 1 == 0).all()))
    return Axis(scale, dict(zip(values, x.tolist(), strict=True)))


def _is_geometric(x: np.ndarray) -> bool:
    """Whether a logarithmic axis would leave a far smaller gap between these rising values, as for 1, 2, 4, 8, 16."""
    if len(x) < 3 or x[0] <= 0 or x[-1] < 16 * x[0]:
        return False
    linear, logarithmic = (np.diff(values).max() / np.ptp(values) for values in (x, np.log(x)))
    return bool(logarithmic < 0.65 * linear)


def _shared_unit(values: Sequence[str]) -> str:
    units = {parse_quantity(value).unit for value in values} - {""}
    size, base = max((abs(found[0]), found[1]) for found in map(quantity_of, values) if found)
    # A computed value is in its base unit, which nobody chose.
    return units.pop() if len(units) == 1 and units != {base} else display_unit(size, base)[0]


def side_by_side(curves: Sequence[Curve], everywhere: Sequence[Curve]) -> tuple[list[float], float]:
    """The offset of each curve within a category, and the width that each has."""
    slots = sorted({curve.series[:2] for curve in everywhere}, key=lambda keys: list(map(key_order, keys)))
    width = 0.8 / len(slots)
    return [(slots.index(curve.series[:2]) - (len(slots) - 1) / 2) * width for curve in curves], width


def about(point: Point) -> dict[str, Any]:
    """The first columns of a point's numbers."""
    return {name.removeprefix("$"): value for name, value in point.place.items() if name != STATISTIC}


def numbers_of(points: Sequence[Point], unit: str, factor: float) -> list[dict[str, Any]]:
    found = []
    for point in points:
        if row := point.row:
            one = row.estimate
            low, high = (np.nan, np.nan) if one.provisional else (one.ci_low, one.ci_high)
            numbers = {"value": one.value * factor, "ci_low": low * factor, "ci_high": high * factor}
            found.append(
                about(point) | {"estimate": row.label, **numbers, "unit": unit_sign(unit), "verdict": row.verdict}
            )
    return found

"""The parts of a chart."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from lre_bridge.engine.verdicts import Status
from lre_bridge.language.units import display_unit
from lre_bridge.report.paper.naming import with_unit
from lre_bridge.report.paper.places import Key, Place


class Scale(NamedTuple):
    label: str
    is_log: bool = False
    limits: tuple[float, float] | None = None
    categories: Sequence[str] = ()  # their positions are 0, 1, 2 and so on
    is_whole: bool = False
    unit: str = ""  # of the positions
    variable: str = ""
    starts_at_zero: bool = False


class Line(NamedTuple):
    """Its vertices, steps included. NaN interrupts it."""

    x: np.ndarray
    y: np.ndarray
    is_confident: np.ndarray
    band: tuple[np.ndarray, np.ndarray] | None = None

    def parts(self) -> tuple[np.ndarray, np.ndarray]:
        """y where the line is solid, and y where it is dotted: up to and from each vertex that is not confident."""
        is_doubtful = ~self.is_confident
        is_doubtful[1:] |= ~self.is_confident[:-1]
        is_doubtful[:-1] |= ~self.is_confident[1:]
        return np.where(self.is_confident, self.y, np.nan), np.where(is_doubtful, self.y, np.nan)


class Marks(NamedTuple):
    """Filled where settled, and hollow where not. Where there is only an upper bound, `y` is that bound.

    An end of a bar is NaN if there is no reliable interval, and infinite if the data do not bound it.
    """

    x: np.ndarray
    y: np.ndarray
    is_settled: np.ndarray
    is_bound: np.ndarray
    bars: tuple[np.ndarray, np.ndarray] | None = None
    x_bars: tuple[np.ndarray, np.ndarray] | None = None

    @classmethod
    def of(cls, x: np.ndarray, values: np.ndarray, status: np.ndarray, *, has_bounds: bool, has_bars: bool) -> "Marks":
        """`values` has three rows: the estimates, and the ends of their intervals. With `has_bounds` they are
        probabilities on a logarithmic axis, which has no 0."""
        y, low, high = values[0], values[1], values[2]
        is_bound = ((status == Status.BELOW_FLOOR.value) | (y == 0)) & has_bounds
        y = np.asarray(np.where(is_bound, high, y))
        shown = np.isfinite(y) & ((y > 0) | (not has_bounds))
        ends = np.where(is_bound, np.nan, [low, high])[:, shown]
        bars = (ends[0], ends[1]) if has_bars else None
        return cls(x[shown], y[shown], (status != Status.PENDING.value)[shown], is_bound[shown], bars)


class Box(NamedTuple):
    x: float
    quantiles: Sequence[float]  # at BOX_SHARES
    is_settled: bool


class Flag(NamedTuple):
    """A sign at a point, or at the top edge where there is no value to draw."""

    x: float
    y: float | None
    text: str


class Series(NamedTuple):
    colour: Key = ()
    marker: Key = ()
    place: Place = {}  # noqa: RUF012 (what all its points share)
    lines: Sequence[Line] = ()
    marks: Sequence[Marks] = ()
    boxes: Sequence[Box] = ()
    flags: Sequence[Flag] = ()
    width: float = 0.0  # of its boxes, or of the columns that its marks are drawn as
    is_one_of_many: bool = False
    remark: str = ""  # why it has no curve


class Theory(NamedTuple):
    label: str
    x: np.ndarray
    y: np.ndarray
    colour: Key | None = None  # of the series that it belongs to


class Rule(NamedTuple):
    """A straight line across the chart, such as a bound. With an `end`, it is a stripe."""

    axis: str  # the axis on which it has its position: x or y
    position: float
    text: str
    end: float | None = None
    colour: Key | None = None


class Cells(NamedTuple):
    """Of a heat map, with a row for each category of y."""

    scale: Scale
    values: np.ndarray
    texts: np.ndarray
    is_settled: np.ndarray


@dataclass
class Chart:
    x: Scale
    y: Scale
    series: list[Series] = field(default_factory=list)
    rules: list[Rule] = field(default_factory=list)
    theories: list[Theory] = field(default_factory=list)
    cells: Cells | None = None
    title: str = ""
    is_on_its_side: bool = False  # x runs downward, which leaves room for long names
    message: str = ""  # why there is nothing to see
    numbers: list[dict[str, Any]] = field(default_factory=list)  # all that it shows, as the rows of a table

    @property
    def lines(self) -> list[Line]:
        return [line for series in self.series for line in series.lines]

    @property
    def marks(self) -> list[Marks]:
        return [marks for series in self.series for marks in series.marks]


Panels = list[Chart]  # of one question, which share their axes


def scale_for(name: str, magnitude: float, unit: str) -> tuple[Scale, float]:
    """With a label such as 'delay [ms]', and the factor that converts values to its unit."""
    shown_unit, factor = display_unit(magnitude, unit)
    return Scale(with_unit(name, shown_unit), unit=shown_unit), factor


def largest(values: np.ndarray) -> float:
    return float(np.abs(values[np.isfinite(values)]).max(initial=0))


def wants_log_axis(x: np.ndarray) -> bool:
    """Whether the values are spread more evenly on a logarithmic axis."""
    x = np.unique(x[np.isfinite(x)])
    if len(x) < 3 or x[0] <= 0 or x[-1] / 100 < x[0]:
        return False
    return bool(np.median(x) < 0.1 * x[-1])


def is_log(choice: str | None, by_default: bool) -> bool:
    return by_default if choice is None else choice == "log"


def probability_scale(label: str, charts: Sequence[Chart]) -> Scale:
    """The interval of a doubtful estimate may reach down for decades, so the estimates decide where the axis ends."""
    marks = [marks for chart in charts for marks in chart.marks]
    bounds = [rule.position for chart in charts for rule in chart.rules if rule.axis == "y"]
    y = np.concatenate([*(one.y for one in marks), bounds])
    ends = [end for one in marks for end in one.bars or ()]
    ends += [end for chart in charts for line in chart.lines for end in (line.y, *(line.band or ()))]
    everything = np.concatenate([y, *ends])
    y, everything = y[y > 0], everything[everything > 0]
    if not len(y):
        return Scale(label, limits=(0, 1))
    bottom, top = max(everything.min(), y.min() / 3), everything.max()
    margin = max((top / bottom) ** 0.05, 1.02)
    return Scale(label, is_log=True, limits=(float(bottom / margin), float(min(top, 1) * margin)))

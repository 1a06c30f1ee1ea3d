"""The parts of a chart."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from lre_bridge.engine.verdicts import Status
from lre_bridge.language.units import display_unit
from lre_bridge.report.names import printable

MOST_LABELS = 10  # more series than this are drawn alike, as a crowd
# From Okabe and Ito's palette for colour-blind readers.
COLOURS = ("#000000", "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#B07800", "#56B4E9")


class Scale(NamedTuple):
    label: str
    is_log: bool = False
    limits: tuple[float, float] | None = None
    categories: Sequence[str] = ()  # their positions are 0, 1, 2 and so on
    is_whole: bool = False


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
    """Filled where settled, and hollow where not. Where there is only an upper bound, `y` is that bound."""

    x: np.ndarray
    y: np.ndarray
    is_settled: np.ndarray
    is_bound: np.ndarray
    bars: tuple[np.ndarray, np.ndarray] | None = None

    @classmethod
    def of(
        cls, x: np.ndarray, values: np.ndarray, status: np.ndarray, *, is_probability: bool, has_bars: bool
    ) -> "Marks":
        """`values` has three rows: the estimates, and the ends of their intervals."""
        y, low, high = values[0], values[1], values[2]
        is_bound = ((status == Status.BELOW_FLOOR.value) | (y == 0)) & is_probability
        y = np.asarray(np.where(is_bound, high, y))
        shown = np.isfinite(y) & ((y > 0) | (not is_probability))
        ends = np.where(is_bound | ~np.isfinite([low, high]), y, [low, high])[:, shown]
        bars = (ends[0], ends[1]) if has_bars else None
        return cls(x[shown], y[shown], (status != Status.PENDING.value)[shown], is_bound[shown], bars)


class Series(NamedTuple):
    """With neither lines nor marks, it is a remark in the legend."""

    label: str
    lines: Sequence[Line] = ()
    marks: Sequence[Marks] = ()


class Rule(NamedTuple):
    """A straight line across the chart, such as a bound."""

    axis: str  # the axis on which it has its position: x or y
    position: float
    text: str


@dataclass
class Chart:
    x: Scale
    y: Scale
    series: list[Series] = field(default_factory=list)
    rules: list[Rule] = field(default_factory=list)
    warmup: tuple[float, float] | None = None  # a stretch of the x axis
    message: str = ""  # why there is nothing to see

    @property
    def is_crowd(self) -> bool:
        return len(self.series) > MOST_LABELS


def scale_for(name: str, magnitude: float, unit: str) -> tuple[str, float]:
    """An axis label such as 'delay [ms]', and the factor that converts values to its unit."""
    shown_unit, factor = display_unit(magnitude, unit)
    return printable(f"{name} [{shown_unit}]" if shown_unit else name), factor


def largest(values: np.ndarray) -> float:
    return float(np.abs(values[np.isfinite(values)]).max(initial=0))


def wants_log_axis(x: np.ndarray) -> bool:
    """Whether the values are spread more evenly on a logarithmic axis."""
    x = np.unique(x)
    if len(x) < 3 or x[0] <= 0 or x[-1] / 100 < x[0]:
        return False
    return bool(np.median(x) < 0.1 * x[-1])


def probability_scale(label: str, series: Sequence[Series], rules: Sequence[Rule]) -> Scale:
    """The interval of a doubtful estimate may reach down for decades, so the estimates decide where the axis ends."""
    marks = [marks for one in series for marks in one.marks]
    y = np.concatenate([*(one.y for one in marks), [rule.position for rule in rules if rule.axis == "y"]])
    ends = [end for one in marks for end in one.bars or ()]
    ends += [end for one in series for line in one.lines for end in (line.y, *(line.band or ()))]
    everything = np.concatenate([y, *ends])
    y, everything = y[y > 0], everything[everything > 0]
    if not len(y):
        return Scale(label, limits=(0, 1))
    bottom, top = max(everything.min(), y.min() / 3), everything.max()
    margin = max((top / bottom) ** 0.05, 1.02)
    return Scale(label, is_log=True, limits=(float(bottom / margin), float(min(top * margin, 1.3))))

"""Lays a chart out for the page's SVG. Matplotlib would take minutes over the figures of a thousand results."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lre_bridge.report.charts.model import COLOURS, Chart, Line, Marks, Scale
from lre_bridge.report.wording.numbers import format_number, format_probability

# The plot area, within a drawing of 400 by 250. templates/chart.html draws its frame.
_LEFT, _RIGHT, _TOP, _BOTTOM = 52, 390, 8, 226
_MOST_TICKS = 7
_MOST_MARKS = 24  # on a curve; more would hide it
_MOST_VERTICES = 400


class SeriesPaths(NamedTuple):
    """One series, as SVG paths."""

    label: str
    colour: str
    band: str
    solid: str
    dotted: str
    bars: str
    filled: str
    hollow: str


class Drawing(NamedTuple):
    x_label: str
    y_label: str
    x_ticks: list[tuple[float, str]]
    y_ticks: list[tuple[float, str]]
    traces: list[SeriesPaths]
    rules: list[tuple[str, float, str]]  # as in a chart's Rule
    warmup: tuple[float, float] | None  # where it starts, and its width
    legend: list[SeriesPaths]
    remarks: list[str]


class _Ruler:
    """Turns the values on one axis into coordinates."""

    def __init__(self, scale: Scale, values: np.ndarray, start: float, end: float) -> None:
        self._scale, self._start, self._end = scale, start, end
        if scale.limits:
            self._low, self._high = self._straight(np.array(scale.limits)).tolist()
            return
        straight = self._straight(values)
        straight = straight[np.isfinite(straight)]
        low, high = (float(straight.min()), float(straight.max())) if len(straight) else (0.0, 1.0)
        margin = 0.05 * (high - low) or 0.1 * abs(high) or 1
        self._low, self._high = low - margin, high + margin

    @property
    def is_usable(self) -> bool:
        return 1e-300 < self._high - self._low < 1e300

    def _straight(self, values: np.ndarray) -> np.ndarray:
        return np.log10(values) if self._scale.is_log else values

    def place(self, values: np.ndarray | Sequence[float]) -> np.ndarray:
        """What lies beyond the axis is put on its end."""
        share = (self._straight(np.asarray(values, float)) - self._low) / (self._high - self._low)
        return (self._start + share.clip(0, 1) * (self._end - self._start)).round(1)

    def ticks(self) -> list[tuple[float, str]]:
        if categories := self._scale.categories:
            every = -(-len(categories) // _MOST_TICKS)
            values, texts = [float(place) for place in range(0, len(categories), every)], categories[::every]
            room = 56 // len(texts)
            texts = [text if len(text) <= room else f"…{text[1 - room :]}" for text in texts]
        else:
            values = self._log_ticks() if self._scale.is_log else self._even_ticks(self._low, self._high)
            size = max(map(abs, values), default=1) / (values[1] - values[0]) if len(values) > 1 else 1
            digits = 3 if self._scale.is_log and self._high - self._low > 1 else int(math.log10(size)) + 2
            texts = [format_number(value, max(digits, 3)) for value in values]
            if self._scale.is_log and self._high - self._low > 1:
                texts = [format_probability(x, 1) if x < 0.01 else text for x, text in zip(values, texts, strict=True)]
        return list(zip(self.place(values).tolist(), texts, strict=True))

    def _even_ticks(self, low: float, high: float) -> list[float]:
        least = max((high - low) / (_MOST_TICKS - 1), self._scale.is_whole)
        decade = 10.0 ** math.floor(math.log10(least))
        step = next(size * decade for size in (1, 2, 5, 10) if size * decade >= least)
        return sorted({step * count for count in range(math.ceil(low / step), math.floor(high / step) + 1)})

    def _log_ticks(self) -> list[float]:
        span = self._high - self._low
        if span <= 1:
            return self._even_ticks(10**self._low, 10**self._high)
        powers = range(min(math.floor(self._high), 307), math.floor(self._low) - 1, -math.ceil(span / _MOST_TICKS))
        values = sorted(size * 10.0**power for power in powers for size in ((1, 2, 5) if span < 2.4 else (1,)))
        return [value for value in values if value > 0 and self._low <= math.log10(value) <= self._high]


def lay_out(chart: Chart) -> Drawing | None:
    """None if there is nothing to see, or if the values span more than floating point can."""
    lines = [line for series in chart.series for line in series.lines]
    marks = [marks for series in chart.series for marks in series.marks]
    if chart.message or not (lines or marks):
        return None
    on_axis = {axis: [rule.position for rule in chart.rules if rule.axis == axis] for axis in "xy"}
    xs = np.concatenate([*(line.x for line in lines), *(one.x for one in marks), on_axis["x"], chart.warmup or ()])
    ends = [end for one in marks for end in (one.y, *(one.bars or ()))]
    ys = np.concatenate([*(line.y for line in lines), *ends, on_axis["y"]])
    x, y = _Ruler(chart.x, xs, _LEFT, _RIGHT), _Ruler(chart.y, ys, _BOTTOM, _TOP)
    if not (x.is_usable and y.is_usable):
        return None
    traces = [
        _trace(
            series.label,
            "#555" if chart.is_crowd else COLOURS[index % len(COLOURS)],
            series.lines,
            series.marks,
            x,
            y,
            chart.is_crowd,
        )
        for index, series in enumerate(chart.series)
    ]
    rules = [
        (rule.axis, float((x if rule.axis == "x" else y).place([rule.position])[0]), rule.text) for rule in chart.rules
    ]
    start, end = x.place(chart.warmup).tolist() if chart.warmup else (0, 0)
    remarks = [f"{len(traces):,} series"] * chart.is_crowd
    remarks += ["dotted or hollow: not confident"] * any((~one.is_settled).any() for one in marks)
    remarks += ["▼ upper bound"] * any(one.is_bound.any() for one in marks)
    remarks += ["shaded: warm-up, dropped"] * bool(chart.warmup)
    visible = [trace for trace, series in zip(traces, chart.series, strict=True) if series.lines or series.marks]
    legend = visible if len(traces) > 1 and not chart.is_crowd else []
    warmup = (start, round(end - start, 1)) if chart.warmup else None
    return Drawing(chart.x.label, chart.y.label, x.ticks(), y.ticks(), traces, rules, warmup, legend, remarks)


def _trace(
    label: str, colour: str, lines: Sequence[Line], all_marks: Sequence[Marks], x: _Ruler, y: _Ruler, is_crowd: bool
) -> SeriesPaths:
    band = solid = dotted = bars = filled = hollow = ""
    for line in lines:
        kept = slice(None, None, -(-len(line.x) // _MOST_VERTICES) or 1)
        across, (firm, doubtful) = x.place(line.x[kept]), line.parts()
        solid += _path(across, y.place(firm[kept]))
        dotted += _path(across, y.place(doubtful[kept]))
        if line.band and not is_crowd:
            low, high = (y.place(end[kept]) for end in line.band)
            known = ~np.isnan(low + high)
            band += _path(np.append(across[known], across[known][::-1]), np.append(low[known], high[known][::-1]))
    for marks in all_marks:
        across, up = x.place(marks.x).tolist(), y.place(marks.y).tolist()
        if marks.bars:
            ends = zip(across, *(y.place(end).tolist() for end in marks.bars), strict=True)
            bars += "".join(
                f"M{at:g} {low:g}V{high:g}m-3 0h6M{at:g} {low:g}m-3 0h6" for at, low, high in ends if low != high
            )
        shows_all = bool(marks.bars) or (len(across) <= _MOST_MARKS and not is_crowd)
        for at, height, is_settled, is_bound in zip(across, up, marks.is_settled, marks.is_bound, strict=True):
            if shows_all or is_bound:
                shape = "m-4-3h8l-4 7z" if is_bound else "m-3 0a3 3 0 1 0 6 0a3 3 0 1 0-6 0"
                filled += f"M{at:g} {height:g}{shape}" * bool(is_settled)
                hollow += f"M{at:g} {height:g}{shape}" * (not is_settled)
    return SeriesPaths(label, colour, band, solid, dotted, bars, filled, hollow)


def _path(x: np.ndarray, y: np.ndarray) -> str:
    """A NaN lifts the pen."""
    parts, command = [], "M"
    for across, up in zip(x.tolist(), y.tolist(), strict=True):
        is_gap = math.isnan(across + up)
        if not is_gap:
            parts.append(f"{command}{across:g} {up:g}")
        command = "M" if is_gap else " "
    return "".join(parts)

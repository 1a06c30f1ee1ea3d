"""Lays out the small figures of one result as SVG. Matplotlib would take minutes over those of a thousand."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lre_bridge.report.charts.model import Chart, Scale
from lre_bridge.report.page.numbers import as_text
from lre_bridge.report.wording.numbers import format_number, format_probability

# The plot area, within a drawing of 400 by 270. templates/figures.html draws its frame.
_LEFT, _RIGHT, _TOP, _BOTTOM = 66, 386, 22, 228
_MOST_TICKS = 7
_MOST_MARKS = 24  # on a curve; more would hide it
_MOST_VERTICES = 400


class Sketch(NamedTuple):
    x_label: str
    y_label: str
    x_ticks: list[tuple[float, str]]
    y_ticks: list[tuple[float, str]]
    paths: dict[str, str]  # by their looks
    legend: str
    numbers: str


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
        values = self._log_ticks() if self._scale.is_log else self._even_ticks(self._low, self._high)
        size = max(map(abs, values), default=1) / (values[1] - values[0]) if len(values) > 1 else 1
        has_decades = self._scale.is_log and self._high - self._low > 1
        digits = 3 if has_decades else max(int(math.log10(size)) + 2, 3)
        texts = [format_probability(x, 1) if has_decades and x < 0.01 else format_number(x, digits) for x in values]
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


def sketch(chart: Chart) -> Sketch | None:
    """None if there is nothing to see, or if the values span more than floating point can."""
    lines, marks = chart.lines, chart.marks
    if chart.message or not (lines or marks):
        return None
    ruled = {
        axis: [end for one in chart.rules if one.axis == axis for end in (one.position, one.end or one.position)]
        for axis in "xy"
    }
    xs = np.concatenate([*(line.x for line in lines), *(one.x for one in marks), ruled["x"]])
    ys = np.concatenate([*(line.y for line in lines), *(one.y for one in marks), ruled["y"]])
    x, y = _Ruler(chart.x, xs, _LEFT, _RIGHT), _Ruler(chart.y, ys, _BOTTOM, _TOP)
    if not (x.is_usable and y.is_usable):
        return None
    paths = {
        look: path for look, path in (_rules(chart, x, y) | _curves(chart, x, y) | _marks(chart, x, y)).items() if path
    }
    legend = [f"{'dashed' if rule.end is None else 'shaded'}: {rule.text}" for rule in chart.rules[:2]]
    legend += ["band: interval, pointwise"] * ("band" in paths)
    legend += ["dotted: not confident"] * any(not line.is_confident.all() for line in lines)
    legend += ["▼ upper bound"] * any(one.is_bound.any() for one in marks)
    return Sketch(
        chart.x.label,
        chart.y.label,
        x.ticks(),
        y.ticks(),
        paths,
        "; ".join(legend),
        as_text(chart.numbers, is_of_one=True),
    )


def _rules(chart: Chart, x: _Ruler, y: _Ruler) -> dict[str, str]:
    paths = dict.fromkeys(["stripe", "rule"], "")
    for rule in chart.rules:
        start, end = (x if rule.axis == "x" else y).place([rule.position, rule.end or rule.position]).tolist()
        if rule.end is not None:
            paths["stripe"] += f"M{start:g} {_TOP}V{_BOTTOM}H{end:g}V{_TOP}z"
        else:
            paths["rule"] += f"M{start:g} {_TOP}V{_BOTTOM}" if rule.axis == "x" else f"M{_LEFT} {start:g}H{_RIGHT}"
    return paths


def _curves(chart: Chart, x: _Ruler, y: _Ruler) -> dict[str, str]:
    paths = dict.fromkeys(["band", "solid", "dotted"], "")
    for line in chart.lines:
        kept = slice(None, None, -(-len(line.x) // _MOST_VERTICES) or 1)
        across, (firm, doubtful) = x.place(line.x[kept]), line.parts()
        paths["solid"] += _path(across, y.place(firm[kept]))
        paths["dotted"] += _path(across, y.place(doubtful[kept]))
        if line.band:
            low, high = (y.place(end[kept]) for end in line.band)
            known = ~np.isnan(low + high)
            paths["band"] += _path(
                np.append(across[known], across[known][::-1]), np.append(low[known], high[known][::-1])
            )
    return paths


def _marks(chart: Chart, x: _Ruler, y: _Ruler) -> dict[str, str]:
    paths = dict.fromkeys(["bars", "filled", "hollow"], "")
    for marks in chart.marks:
        across, up = x.place(marks.x).tolist(), y.place(marks.y).tolist()
        if marks.bars:
            for at, low, high in zip(across, *(y.place(end).tolist() for end in marks.bars), strict=True):
                paths["bars"] += f"M{at:g} {low:g}V{high:g}m-3 0h6M{at:g} {low:g}m-3 0h6" * (low > high)
        for at, height, is_settled, is_bound in zip(across, up, marks.is_settled, marks.is_bound, strict=True):
            if is_bound or len(across) <= _MOST_MARKS:
                shape = "m-4-3h8l-4 7z" if is_bound else "m-3 0a3 3 0 1 0 6 0a3 3 0 1 0-6 0"
                paths["filled" if is_settled else "hollow"] += f"M{at:g} {height:g}{shape}"
    return paths


def _path(x: np.ndarray, y: np.ndarray) -> str:
    """A NaN lifts the pen."""
    parts, command = [], "M"
    for across, up in zip(x.tolist(), y.tolist(), strict=True):
        is_gap = math.isnan(across + up)
        if not is_gap:
            parts.append(f"{command}{across:g} {up:g}")
        command = "M" if is_gap else " "
    return "".join(parts)

"""The probability at a level against an iteration variable."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes

from lre_bridge.engine.result import Result
from lre_bridge.engine.settings.levels import normalise_levels, resolve_levels
from lre_bridge.engine.settings.units import convert, format_quantity, parse_quantity
from lre_bridge.errors import InputError
from lre_bridge.report import sentences
from lre_bridge.report.plots import marks
from lre_bridge.report.plots.marks import Style
from lre_bridge.report.plots.tail import probability_label


def draw_study(ax: Axes, results: Sequence[Result], against: str, level: str | float | None) -> None:
    if not results or any(against not in result.itervars for result in results):
        known = ", ".join(dict.fromkeys(name for result in results for name in result.itervars)) or "none"
        raise InputError(f"not every result has the iteration variable {against!r}; those present are: {known}")
    positions, x_label = _positions(ax, [result.itervars[against] for result in results], against)
    has_estimate = np.array([result.verdict not in ("drifting", "no_samples") for result in results])
    estimated = [result for result, has in zip(results, has_estimate, strict=True) if has]
    levels = _chosen_levels(estimated, level)
    unit = estimated[0].unit if estimated else ""

    others = [replace(r, run="", itervars={k: v for k, v in r.itervars.items() if k != against}) for r in estimated]
    groups = np.array(sentences.labels(others))
    series: list[tuple[str, Style | None]] = []
    drawn: set[str] = set()
    for group in dict.fromkeys(groups.tolist()):
        members = sorted(np.flatnonzero(groups == group), key=lambda member: positions[has_estimate][member])
        for x in levels:
            style = Style.number(len(series))
            drawn |= _draw_series(
                ax, positions[has_estimate][members], [estimated[member] for member in members], x, style
            )
            names = [group] * (len(set(groups)) > 1) + [f"x = {format_quantity(x, unit)}"] * (len(levels) > 1)
            series.append((", ".join(names), style))
    for position, verdict in {(positions[i], results[i].verdict) for i in np.flatnonzero(~has_estimate).tolist()}:
        ax.axvline(position, color="0.5", linewidth=0.7, linestyle=":")
        ax.text(
            position,
            0.97,
            verdict.replace("_", " "),
            transform=ax.get_xaxis_transform(),
            rotation=90,
            ha="right",
            va="top",
            fontsize=7,
        )
    if estimated:
        ax.set_yscale("log")
    marks.add_legend(ax, series if len(series) > 1 else [], drawn)
    shown = marks.literal(format_quantity(levels[0], unit)) if len(levels) == 1 else "x"
    marks.finish_axes(ax, marks.literal(x_label), probability_label(estimated, shown))


def _positions(ax: Axes, values: list[str], name: str) -> tuple[np.ndarray, str]:
    """Quantities go on a scale in the first one's unit. Other values are categories."""
    try:
        quantities = [parse_quantity(value) for value in values]
        unit = quantities[0].unit
        positions = np.array([float(convert(quantity, unit)) for quantity in quantities])
    except ValueError:
        categories = list(dict.fromkeys(values))
        ax.set_xticks(range(len(categories)), [marks.literal(category.strip('"')) for category in categories])
        ax.margins(x=0.2)
        return np.array([float(categories.index(value)) for value in values]), name
    if marks.wants_log_axis(positions):
        ax.set_xscale("log")
    return positions, f"{name} [{unit}]" if unit else name


def _chosen_levels(results: Sequence[Result], level: str | float | None) -> list[float]:
    if not results:
        return []
    if len({result.unit for result in results}) > 1:
        raise InputError("results in different units cannot share a level; draw them apart")
    shared = sorted(set.intersection(*(set(result.levels["x"].tolist()) for result in results)))
    listing = (
        ", ".join(format_quantity(x, results[0].unit) for x in shared[:12]) or "none; evaluate them with given levels"
    )
    if level is None:
        if not 0 < len(shared) <= 6:
            raise InputError(f"choose the level to draw with --level; those that all results share are: {listing}")
        return shared
    try:
        chosen = resolve_levels(normalise_levels(level), results[0].unit)
    except ValueError as error:
        raise InputError(f"--level: {error}") from None
    if not set(chosen) <= set(shared):
        raise InputError(f"not every result was evaluated at {level}; the levels that all share are: {listing}")
    return list(chosen)


def _draw_series(ax: Axes, positions: np.ndarray, results: Sequence[Result], x: float, style: Style) -> set[str]:
    p, low, high, status = (
        np.array([result.levels[column][result.levels["x"] == x][0] for result in results])
        for column in ("p", "ci_low", "ci_high", "status")
    )
    flipped = np.array([result.settings.get("tail") == "both" for result in results]) & (p > 0.5)
    p, low, high = np.where(flipped, [1 - p, 1 - high, 1 - low], [p, low, high])
    shown = np.where((p > 0) & (status != "below_floor"), p, np.nan)
    errors = np.maximum([shown - low, high - shown], 0)
    ax.errorbar(
        positions, shown, errors, color=style.color, linestyle=style.linestyle, linewidth=1, capsize=2, capthick=0.7
    )
    return marks.mark_levels(ax, positions, p, high, status, style)

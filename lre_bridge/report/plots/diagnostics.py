"""Why a result took as long as it did: correlation, error, and convergence."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from lre_bridge.engine.distributions import normal_quantile
from lre_bridge.language.units import format_quantity
from lre_bridge.report.charts.looks import Look
from lre_bridge.report.charts.model import largest, scale_for, wants_log_axis
from lre_bridge.report.figure_options import COLUMN_WIDTH, FigureOptions
from lre_bridge.report.names import short_name
from lre_bridge.report.plots import signs
from lre_bridge.report.plots.legend import Entry
from lre_bridge.report.plots.panels import label, say
from lre_bridge.report.plots.sheet import add_head
from lre_bridge.report.plots.style import ink, line_of
from lre_bridge.report.plots.text import Room
from lre_bridge.report.record import Record
from lre_bridge.report.wording.numbers import format_count
from lre_bridge.report.wording.sentences import evidence, verdict_words

_ROOM, _HEIGHT = Room(190, 100), 410  # in points: of each panel's data, and of all three with their labels


def draw_diagnostics(result: Record, options: FigureOptions) -> Figure:
    figure = Figure()
    correlation, error, convergence = figure.subplots(3)
    scale, factor = scale_for(short_name(result), largest(result.levels["x"]), result.unit)
    x, levels = result.levels["x"] * factor, result.levels
    error.sharex(correlation)
    if wants_log_axis(x):
        correlation.set_xscale("log")

    correlation.plot(x, levels["rho"], color=ink(), marker="o", markersize=2.5)
    correlation.set_ylim(min(-0.05, np.nanmin(levels["rho"], initial=0) - 0.05), 1.05)
    if not np.isfinite(levels["rho"]).any():
        say(correlation, _why_no_correlation(result), _ROOM.width)
    label(correlation, scale.label, "local correlation ρ(x)", _ROOM)

    method, target = result.settings.get("method", "auto"), 100 * result.settings.get("max_error", 0.05)
    entries = [
        Entry(name, error.plot(x, 100 * levels[column], markersize=2.5, **line_of(Look(number, number)))[0])
        for number, (name, column) in enumerate([(f"error, {method}", "rel_error"), ("the paper's d", "lre_error")])
    ]
    entries.append(Entry("target", error.axhline(target, **signs.rule())))
    error.set_yscale("log")
    error.set_ylim(bottom=max(error.get_ylim()[0], target / 300), top=max(error.get_ylim()[1], 1.5 * target))
    error.yaxis.set_major_formatter("{x:g}")
    label(error, scale.label, "relative error [%]", _ROOM)
    entries += _draw_convergence(convergence, result)
    title = options.title or f"{short_name(result)}: {verdict_words(result)}, {evidence(result)}"
    add_head(figure, 72 * (options.inches or COLUMN_WIDTH), _HEIGHT, entries, title)
    return figure


def _why_no_correlation(result: Record) -> str:
    if result.splitting or result.horizon == "finite":
        return "not defined with splitting" if result.splitting else "not defined over whole runs"
    return "not defined under time weighting" if result.weighting == "time" else "no level is crossed"


def _draw_convergence(ax: Axes, result: Record) -> list[Entry]:
    trace = result.trace
    if not trace:
        say(ax, "not recorded with splitting" if result.splitting else "no level is observed well enough", _ROOM.width)
        label(ax, "samples", "estimate", _ROOM)
        return []
    p, radius = np.array(trace["p"]), normal_quantile(result.settings["confidence"]) * np.array(trace["sigma"])
    ax.fill_between(
        trace["samples"], (p - radius).clip(0, 1), (p + radius).clip(0, 1), color=ink(), alpha=0.15, linewidth=0
    )
    ax.plot(trace["samples"], p, color=ink(), linewidth=1)
    ax.set_xlim(0, result.samples)
    ax.set_ylim(max(p[-1] - 5 * radius[-1], 0), min(p[-1] + 5 * radius[-1], 1))
    ax.ticklabel_format(scilimits=(-3, 4), useMathText=True)
    event = "bin up to" if result.settings["tail"] == "mass" else f"X {result.relation()}"
    label(ax, "samples", f"P({event} {format_quantity(trace['x'], result.unit, 4)})", _ROOM)
    if not result.discarded:
        return []
    stripe = ax.axvspan(0, result.discarded, zorder=0.8, **signs.stripe(ink()))
    return [Entry(f"warm-up: {format_count(result.discarded)}", stripe)]

"""Why a result took as long as it did: correlation, error, and convergence."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from lre_bridge.engine.distributions import normal_quantile
from lre_bridge.language.units import format_quantity
from lre_bridge.report.charts.model import largest, scale_for, wants_log_axis
from lre_bridge.report.names import short_name
from lre_bridge.report.plots import drawing
from lre_bridge.report.plots.drawing import Style
from lre_bridge.report.record import Record
from lre_bridge.report.wording.numbers import format_count
from lre_bridge.report.wording.sentences import evidence, verdict_words


def draw_diagnostics(axes: Sequence[Axes], result: Record) -> None:
    correlation, error, convergence = axes
    x_label, factor = scale_for(short_name(result), largest(result.levels["x"]), result.unit)
    x, levels = result.levels["x"] * factor, result.levels
    error.sharex(correlation)
    if wants_log_axis(x):
        correlation.set_xscale("log")
    correlation.set_title(drawing.literal(f"{short_name(result)}: {verdict_words(result)}, {evidence(result)}"))

    correlation.plot(x, levels["rho"], color="black", linewidth=1, marker="o", markersize=2.5)
    correlation.set_ylim(min(-0.05, np.nanmin(levels["rho"], initial=0) - 0.05), 1.05)
    if not np.isfinite(levels["rho"]).any():
        drawing.say(correlation, _why_no_correlation(result))
    drawing.finish_axes(correlation, x_label, "local correlation ρ(x)")

    method, target = result.settings.get("method", "auto"), 100 * result.settings.get("max_error", 0.05)
    series = [
        (f"error, method {method}", Style.number(0)),
        ("the paper's d", Style.number(1)),
        ("target", Style("0.4", "", ":")),
    ]
    for column, (_, style) in zip(("rel_error", "lre_error"), series, strict=False):
        error.plot(x, 100 * levels[column], linewidth=1, markersize=2.5, **style._asdict())
    error.axhline(target, color="0.4", linestyle=":", linewidth=1)
    error.set_yscale("log")
    error.set_ylim(bottom=max(error.get_ylim()[0], target / 300), top=max(error.get_ylim()[1], 1.5 * target))
    error.yaxis.set_major_formatter("{x:g}")
    drawing.add_legend(error, series)
    drawing.finish_axes(error, x_label, "relative error [%]")
    _draw_convergence(convergence, result)


def _why_no_correlation(result: Record) -> str:
    if result.splitting or result.horizon == "finite":
        return "not defined with splitting" if result.splitting else "not defined over whole runs"
    return "not defined under time weighting" if result.weighting == "time" else "no level is crossed"


def _draw_convergence(ax: Axes, result: Record) -> None:
    trace = result.trace
    if not trace:
        drawing.say(ax, "not recorded with splitting" if result.splitting else "no level is observed well enough")
        drawing.finish_axes(ax, "samples", "estimate")
        return
    p, radius = np.array(trace["p"]), normal_quantile(result.settings["confidence"]) * np.array(trace["sigma"])
    ax.fill_between(
        trace["samples"], (p - radius).clip(0, 1), (p + radius).clip(0, 1), color="black", alpha=0.15, linewidth=0
    )
    ax.plot(trace["samples"], p, color="black", linewidth=1)
    ax.set_xlim(0, result.samples)
    ax.set_ylim(max(p[-1] - 5 * radius[-1], 0), min(p[-1] + 5 * radius[-1], 1))
    ax.ticklabel_format(scilimits=(-3, 4), useMathText=True)
    if result.discarded:
        ax.axvspan(0, result.discarded, facecolor="none", edgecolor="0.45", hatch="/////", linewidth=0.7)
        text = f" warm-up: {format_count(result.discarded)}"
        ax.text(result.discarded, 0.96, text, transform=ax.get_xaxis_transform(), va="top", fontsize=7)
    event = "bin up to" if result.settings["tail"] == "mass" else f"X {result.relation()}"
    drawing.finish_axes(ax, "samples", f"P({event} {format_quantity(trace['x'], result.unit, 4)})")

"""The tail on a logarithmic axis, with its confidence band."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from lre_bridge.engine.result import Result, Table
from lre_bridge.errors import InputError
from lre_bridge.report import sentences
from lre_bridge.report.plots import marks
from lre_bridge.report.plots.marks import Style


def draw_tails(ax: Axes, results: Sequence[Result]) -> None:
    drawable = [result for result in results if result.verdict not in ("drifting", "no_samples")]
    if len(units := {result.unit for result in drawable}) > 1:
        raise InputError(
            f"results in different units ({', '.join(sorted(units))}) cannot share an axis; draw them apart"
        )
    x_label, factor = marks.x_scale(drawable)
    series: list[tuple[str, Style | None]] = []
    drawn: set[str] = set()
    is_crowd = len(results) > marks.MOST_LABELS
    for index, (result, label) in enumerate(zip(results, sentences.labels(results), strict=True)):
        if result in drawable:
            style = Style("0.3", "", "-") if is_crowd else Style.number(index)
            for side in _sides(result):
                drawn |= _draw_side(ax, side, _is_discrete(result), result.settings, factor, style, is_crowd)
            series.append((label, style))
        else:
            series.append((f"{label}: {result.verdict.replace('_', ' ')}", None))
    if is_crowd:
        series = [(f"{len(drawable)} of {len(results)} results", Style("0.3", "", "-"))]
    if drawable:
        ax.set_yscale("log")
        if marks.wants_log_axis(np.concatenate([result.levels["x"] for result in drawable])):
            ax.set_xscale("log")
        elif factor == 1 and all((result.levels["x"] % 1 == 0).all() for result in drawable):
            ax.locator_params("x", integer=True)
        _fit_probabilities(ax, drawable)
    else:
        marks.say(ax, "No estimate" + (f": {results[0].verdict.replace('_', ' ')}" if len(results) == 1 else ""))
    marks.add_legend(ax, series if len(results) > 1 else [], drawn)
    marks.finish_axes(ax, x_label, probability_label(results, "x"))


def probability_label(results: Sequence[Result], x: str) -> str:
    name, tails = (
        marks.subject(results),
        {result.settings.get("tail", "upper") for result in results if result.settings},
    )
    first = next((result for result in results if result.settings), None)
    if first is None or len(tails) > 1:
        return "probability"
    label = {
        "mass": f"P({name} in the bin up to {x})",
        "both": f"rarer of P({name} {sentences.relation(first, lower=True)} {x}), P({sentences.relation(first)} {x})",
    }.get(tails.pop(), f"P({name} {sentences.relation(first)} {x})")
    return f"{label}, by time" if all(result.weighting == "time" for result in results) else label


def _is_discrete(result: Result) -> bool:
    """Found levels know their points. On given levels, whole numbers of a state variable or a count are steps."""
    x = result.levels["x"]
    whole = np.append(x, [result.minimum, result.maximum])
    return result.settings.get("levels") != "auto" and bool(
        (whole == np.round(whole)).all() and (np.diff(x) == 1).all()
    )


def _sides(result: Result) -> list[Table]:
    """With both tails, each level shows the rarer one."""
    levels = result.levels
    if result.settings.get("tail") != "both":
        return [levels | {"rising": np.array(result.settings.get("tail") == "lower")}]
    lower = levels | {"p": 1 - levels["p"], "ci_low": 1 - levels["ci_high"], "ci_high": 1 - levels["ci_low"]}
    return [
        {name: column[chosen] for name, column in side.items()} | {"rising": np.array(side is lower)}
        for side, chosen in [(lower, levels["p"] > 0.5), (levels, levels["p"] <= 0.5)]
    ]


def _draw_side(
    ax: Axes, levels: Table, is_discrete: bool, settings: dict, factor: float, style: Style, is_crowd: bool
) -> set[str]:
    x, p, low, high, status = levels["x"] * factor, levels["p"], levels["ci_low"], levels["ci_high"], levels["status"]
    has_estimate = (p > 0) & (status != "below_floor")
    curve = np.where(has_estimate, [x, p, low, high], np.nan)
    is_confident, step = status == "confident", None
    if settings.get("tail") == "mass":
        step = "pre"
    elif is_discrete:
        step = "pre" if settings.get("inclusive") else "post"
    else:  # a discrete point is a vertical jump, on the side that its level leaves out
        jumps = np.flatnonzero(np.isfinite(levels["point_mass"]))
        after = int(bool(settings.get("inclusive")))
        ends = np.array([x, p, low, high])[:, jumps]
        ends[1:] += levels["point_mass"][jumps] * (1 if bool(levels["rising"]) == bool(after) else -1)
        ends[:, ends[1] < 1e-14] = np.nan
        curve, is_confident = (
            np.insert(curve, jumps + after, ends, axis=1),
            np.insert(is_confident, jumps + after, is_confident[jumps]),
        )

    line = {
        "color": style.color,
        "linewidth": 0.5 if is_crowd else 1,
        "drawstyle": f"steps-{step}" if step else "default",
    }
    if not is_crowd:
        ax.fill_between(curve[0], curve[2], curve[3], step=step, color=style.color, alpha=0.2, linewidth=0)  # type: ignore[arg-type]
        if np.count_nonzero(has_estimate) == 1:  # a band needs two levels
            ax.vlines(x[has_estimate], low[has_estimate], high[has_estimate], color=style.color, linewidth=1)
    doubtful = np.convolve(~is_confident, [1, 1, 1])[1:-1] > 0 if len(x) else is_confident
    ax.plot(curve[0], np.where(is_confident, curve[1], np.nan), linestyle=style.linestyle, **line)  # type: ignore[arg-type]
    ax.plot(curve[0], np.where(doubtful, curve[1], np.nan), linestyle=":", **line)  # type: ignore[arg-type]
    return marks.mark_levels(
        ax, x, p, high, status, style._replace(marker=style.marker or ("." if len(x) == 1 else ""))
    )


def _fit_probabilities(ax: Axes, results: Sequence[Result]) -> None:
    """The band of a doubtful level may reach down for decades, and no probability is above 1."""
    rarest = min(float(np.min(rare[rare > 0], initial=1)) for rare in map(sentences.rarity, results))
    bounds = min(
        float(
            np.nanmin(
                np.fmin(r.levels["ci_high"], 1 - r.levels["ci_low"] * (r.settings.get("tail") == "both")), initial=1
            )
        )
        for r in results
    )
    bottom, top = ax.get_ylim()
    ax.set_ylim(max(bottom, min(rarest, bounds) / 4), min(top, 1.3), auto=None)

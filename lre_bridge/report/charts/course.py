"""How the values went over the run, with the warm-up marked."""

import numpy as np

from lre_bridge.engine.verdicts import Verdict
from lre_bridge.report.charts.model import Chart, Line, Rule, Scale, Series, largest, scale_for
from lre_bridge.report.names import short_name
from lre_bridge.report.record import Record


def course_chart(result: Record) -> Chart | None:
    """The mean of each stretch of the run, over simulated time if that is known. None if there is no course."""
    course = result.course or {}
    means = np.array(course.get("mean") or (), float)
    if np.count_nonzero(np.isfinite(means)) < 2:
        return None
    has_times = bool(course.get("time"))
    x = np.array(course["time" if has_times else "samples"], float)
    x_label, x_factor = scale_for("simulated time", largest(x), "s") if has_times else ("samples", 1.0)
    y_label, y_factor = scale_for(f"{short_name(result)}, local mean", largest(means), result.unit)
    # The course has the end of each stretch. The first is taken to be as long as the second.
    edges = np.append(max(2 * x[0] - x[1], 0) if has_times else 0, x) * x_factor
    line = Line(
        (edges[:-1] + edges[1:]) / 2, np.where(np.isfinite(means), means * y_factor, np.nan), np.ones(len(x), bool)
    )
    chart = Chart(Scale(x_label), Scale(y_label), [Series(short_name(result), [line])])
    if result.has_estimates and np.isfinite(result.mean):
        chart.rules.append(Rule("y", result.mean * y_factor, "mean"))
    if result.verdict == Verdict.DRIFTING:
        chart.y = Scale(f"{y_label}: drifting")
    if dropped := min(course.get("warmup") or 0, len(x)):
        chart.warmup = (float(edges[0]), float(edges[dropped]))
    return chart

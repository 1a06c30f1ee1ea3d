"""How the values went over one run, with the warm-up marked."""

import numpy as np

from lre_bridge.engine.verdicts import Verdict
from lre_bridge.report.charts.model import Chart, Line, Rule, Scale, Series, largest, scale_for
from lre_bridge.report.record import Record


def course_chart(result: Record, name: str) -> Chart | None:
    """The mean of each stretch of the run, over simulated time if that is known. None if there is no course."""
    course = result.course or {}
    means = np.array(course.get("mean") or (), float)
    if np.count_nonzero(np.isfinite(means)) < 2:
        return None
    has_times = bool(course.get("time"))
    x = np.array(course["time" if has_times else "samples"], float)
    x_scale, x_factor = scale_for("simulated time", largest(x), "s") if has_times else (Scale("samples"), 1.0)
    label = f"{name}, local mean" + ": drifting" * (result.verdict == Verdict.DRIFTING)
    y_scale, y_factor = scale_for(label, largest(means), result.unit)
    # The course has the end of each stretch. The first is taken to be as long as the second.
    edges = np.append(max(2 * x[0] - x[1], 0) if has_times else 0, x) * x_factor
    y = np.where(np.isfinite(means), means * y_factor, np.nan)
    chart = Chart(x_scale, y_scale, [Series(lines=[Line((edges[:-1] + edges[1:]) / 2, y, np.ones(len(x), bool))])])
    if result.has_estimates and np.isfinite(result.mean):
        chart.rules.append(Rule("y", result.mean * y_factor, "mean"))
    if dropped := min(course.get("warmup") or 0, len(x)):
        chart.rules.append(Rule("x", float(edges[0]), "warm-up, dropped", float(edges[dropped])))
    chart.numbers = [
        {x_scale.label: at, y_scale.label: mean} for at, mean in zip(edges[1:].tolist(), y.tolist(), strict=True)
    ]
    return chart

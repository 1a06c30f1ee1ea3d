"""Which charts show the results of one statistic best."""

from collections.abc import Sequence

from lre_bridge.engine.questions import OF_A_LEVEL
from lre_bridge.errors import InputError
from lre_bridge.report.charts.course import course_chart
from lre_bridge.report.charts.model import Chart
from lre_bridge.report.charts.sweep import sweep_charts, swept_variable
from lre_bridge.report.charts.tail import tail_chart
from lre_bridge.report.figure_options import FigureOptions
from lre_bridge.report.record import Record


def charts_for(results: Sequence[Record], options: FigureOptions) -> list[Chart]:
    """What the options name. Otherwise the tails, unless each result comes down to single numbers."""
    variable = options.against or swept_variable(results)
    if options.level is not None and not variable:
        raise InputError("a level is drawn against a variable, and none varies in these results")
    if options.against or options.level is not None or options.estimate not in (None, OF_A_LEVEL.name):
        return [chart for _, chart in sweep_charts(results, variable, options.level, options.estimate)]
    if len(results) == 1 and not results[0].has_estimates and (course := course_chart(results[0])):
        return [course]  # which shows the drift
    if _has_single_numbers(results, bool(variable)):
        return [chart for _, chart in sweep_charts(results, variable, None, options.estimate, with_mean=False)]
    is_compared = not options.estimate and any(result.comparisons for result in results)
    others = sweep_charts(results, variable) if is_compared else []
    return [tail_chart(results), *(chart for kind, chart in others if kind == "difference")]


def _is_bare_constant(result: Record) -> bool:
    return result.is_constant and not result.has_given_levels and not result.settings.get("ask")


def _has_single_numbers(results: Sequence[Record], is_study: bool) -> bool:
    estimated = [one for one in results if one.has_estimates]
    if estimated and all(result.is_scalar or _is_bare_constant(result) for result in estimated):
        return True
    return (
        is_study
        and bool(estimated)
        and all(
            len(result.levels["x"]) == 1 if result.has_given_levels else result.settings.get("ask")
            for result in estimated
        )
    )

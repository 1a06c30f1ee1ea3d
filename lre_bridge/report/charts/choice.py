"""Which charts suit the question, unless the options name a kind."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from lre_bridge.engine.questions import KINDS, OF_A_LEVEL
from lre_bridge.errors import InputError, SettingError
from lre_bridge.report.charts.box import box_panels
from lre_bridge.report.charts.course import course_chart
from lre_bridge.report.charts.heat_map import heat_map_panels, is_a_grid
from lre_bridge.report.charts.model import Chart, Panels, Scale, largest
from lre_bridge.report.charts.ranking import ranking_panels
from lre_bridge.report.charts.sweep import sweep_panels
from lre_bridge.report.charts.tail import tail_panels
from lre_bridge.report.charts.theory import add_theory
from lre_bridge.report.charts.trade_off import column_named, trade_off_panels
from lre_bridge.report.names import statistics_by_interest
from lre_bridge.report.paper.columns import DIFFERENCE, Column, columns_of, lacking
from lre_bridge.report.paper.places import QUESTION, groups_of, is_numeric
from lre_bridge.report.paper.presentation import Point, Presentation
from lre_bridge.report.paper.roles import telling_names
from lre_bridge.report.record import Record

_LARGEST = 1e200


def charts_of(shown: Presentation, statistics: Sequence[Sequence[Record]] | None = None) -> list[Panels]:
    """The panels of each question, of all statistics that have samples or of those given."""
    options = shown.options
    if options.kind in ("best", "search") and not shown.conclusions(options.kind):
        raise SettingError("kind", f"these results have no such conclusion; it comes from --{options.kind}")
    if statistics is None:
        statistics = statistics_by_interest([result for result in shown.report if not result.is_silent])
        statistics = [group for group in statistics if any(result.samples for result in group)] or statistics
    if not statistics:
        return [[Chart(Scale(""), Scale(""), message="There are no results.")]]
    if options.against and not shown.given.x:
        found = _against_an_answer(statistics, shown)
    else:
        found = [
            panels for group in _sharing_axes(statistics, shown) for panels in _of_statistic(group, shown) if panels
        ]
    if not found:
        raise _nothing_to_draw(shown)
    for chart in found[0]:
        for formula in options.formulas:
            add_theory(chart, formula, shown)
    return [[_labelled(_within_reach(chart), shown) for chart in panels] for panels in found]


def _nothing_to_draw(shown: Presentation) -> InputError:
    if shown.options.kind in ("cdf", "ccdf"):
        return SettingError("kind", "these results have no distribution; evaluate vectors, with --levels auto")
    if shown.options.kind == "course":
        return SettingError("kind", "a course needs stretches of time; evaluate with --every or --against time")
    return lacking(shown.report, shown.options.estimate)


def _within_reach(chart: Chart) -> Chart:
    """Matplotlib overflows on an axis that reaches toward the largest numbers."""
    values = [one.x for one in chart.lines] + [values for one in chart.marks for values in (one.x, one.y)]
    if all(largest(one) < _LARGEST for one in values):
        return chart
    message = "The values are too large to draw."
    return Chart(Scale(chart.x.label), Scale(chart.y.label), title=chart.title, message=message, numbers=chart.numbers)


def _labelled(chart: Chart, shown: Presentation) -> Chart:
    """The user speaks of the axes as they are seen."""
    labels = (shown.options.xlabel, shown.options.ylabel)
    x_label, y_label = labels[::-1] if chart.is_on_its_side else labels
    x = chart.x if x_label is None else chart.x._replace(label=x_label)
    return replace(chart, x=x, y=chart.y if y_label is None else chart.y._replace(label=y_label))


def _sharing_axes(statistics: Sequence[Sequence[Record]], shown: Presentation) -> Sequence[Sequence[Record]]:
    """With no panel for each, the distributions of several statistics share one if their unit allows it."""
    results = [result for group in statistics for result in group]
    if shown.has_panels or len({result.unit for result in results}) > 1 or not _wants_distribution(results, shown):
        return statistics
    return [results]


def _of_statistic(results: Sequence[Record], shown: Presentation) -> Iterator[Panels]:
    kind, points = shown.options.kind, list(map(shown.point, results))
    is_lone = len(results) == 1 and not results[0].stretch
    is_drifting = not (kind or shown.given.x or results[0].has_estimates)
    if is_lone and (kind == "course" or is_drifting):
        chart = course_chart(results[0], shown.naming.statistic(results[0]))
        yield [chart] if chart else tail_panels(points, shown) if is_drifting else []
    elif kind == "box":
        yield from (box_panels(own, x, shown) for x, own in _by_x(points, shown))
    elif _wants_distribution(results, shown):
        if not (kind or is_lone) and any(result.settings.get("ask") for result in results):
            yield from _of_estimates(results, shown, only_asked=True)
        if not kind or any(len(result.levels["x"]) for result in results):
            yield tail_panels(points, shown, kind)
    elif kind != "course" or results[0].stretch:
        yield from _of_estimates(results, shown)


def _wants_distribution(results: Sequence[Record], shown: Presentation) -> bool:
    options, estimated = shown.options, [one for one in results if one.has_estimates]
    if options.kind:
        return options.kind in ("cdf", "ccdf")
    if shown.given.x or options.level is not None or options.estimate not in (None, OF_A_LEVEL.name):
        return False
    curves = [one for one in estimated if len(one.levels["x"]) and not (one.is_scalar or one.stretch)]
    if not (curves := [one for one in curves if one.has_given_levels or not one.is_constant]):
        return False
    if len(results) == 1 or all(len(one.levels["x"]) > 1 and one.has_given_levels for one in curves):
        return True
    is_asked = any(one.settings.get("ask") or one.settings.get("quantiles") or one.has_given_levels for one in curves)
    return not is_asked


def _of_estimates(results: Sequence[Record], shown: Presentation, only_asked: bool = False) -> Iterator[Panels]:
    options = shown.options
    is_compared = shown.conclusions("same") and any(one.comparisons and one.has_estimates for one in results)
    columns = columns_of(results, shown, options.estimate or (DIFFERENCE if is_compared else None))
    columns = [column for column in columns if not only_asked or any(row.estimate.asked for row in column.rows)]
    for column in _joined(columns, shown):
        if options.kind == "best" or (not options.kind and _is_one_choice(column, shown)):
            yield ranking_panels(column, shown)
            continue
        for x, points in _by_x(column.points, shown):
            is_free = not (options.kind or any(shown.given[1:]) or options.theory)
            if options.kind == "heatmap" or (is_free and is_a_grid(points, x)):
                yield heat_map_panels(column._replace(points=points), x, shown)
            else:
                yield sweep_panels(column._replace(points=points), x, shown, options.kind)


def _is_one_choice(column: Column, shown: Presentation) -> bool:
    """Where the alternatives lie along a scale, or make up several choices, a sweep says more than a ranking."""
    choices, x = shown.conclusions("best"), shown.x_for(column.points)
    if len(choices) != 1 or any(shown.given) or shown.options.theory:
        return False
    places = [point.place for point in column.points]
    is_among = {id(point.result) for point in column.points} <= {id(shown.report[at]) for at in choices[0].results}
    return is_among and not (x and is_numeric(places, x))


def _by_x(points: Sequence[Point], shown: Presentation) -> Iterator[tuple[str | None, list[Point]]]:
    """Configurations that sweep different variables are drawn apart."""
    while points:
        x = shown.x_for(points)
        yield x, [point for point in points if x is None or x in point.place]
        points = [point for point in points if x is not None and x not in point.place]


def _joined(columns: Sequence[Column], shown: Presentation) -> Iterator[Column]:
    """Tails at several levels share a panel, and so do quantiles, if nothing else needs the colours."""

    def sort(column: Column) -> object:
        row = column.rows[0] if column.rows else None
        is_alone = shown.has_panels and telling_names([one.place for one in column.points], shown.x_for(column.points))
        if not row or row.estimate.at is None or is_alone or column.baseline or shown.conclusions("best"):
            return id(column)
        return row.estimate.kind, row.estimate.relation

    for first, *others in groups_of(columns, sort).values():
        if len({column.label for column in (first, *others)}) == 1:
            yield from (first, *others)
            continue
        points = [
            point._replace(place=point.place | {QUESTION: shown.naming.short_question(column.rows[0])})
            for column in (first, *others)
            for point in column.points
        ]
        row = first.rows[0]
        label = first.label.replace(shown.naming.short_question(row), f"{row.estimate.relation} x")
        yield Column(label if KINDS[row.estimate.kind].is_probability else shown.naming.statistic(row.result), points)


def _against_an_answer(statistics: Sequence[Sequence[Record]], shown: Presentation) -> list[Panels]:
    against = shown.options.against or ""
    columns = [column for group in statistics for column in columns_of(group, shown, None)]
    if (across := column_named(against.strip(), columns)) is None:
        raise shown.unknown("against", against)
    kinds = shown.options.estimate
    others = [one for one in columns if one is not across and one.rows and kinds in (None, one.rows[0].estimate.kind)]
    if not others:
        raise SettingError("against", "there is no other answer to draw against this one; add a question with --ask")
    return [trade_off_panels(column, across, shown) for column in others]

"""Box plots: of a statistic's samples, or of a scalar's values in the repetitions."""

from collections.abc import Sequence

import numpy as np

from lre_bridge.engine.questions import AVERAGE
from lre_bridge.engine.verdicts import Status
from lre_bridge.errors import SettingError
from lre_bridge.report.charts.arrangement import about, axis_for, panels_of, side_by_side
from lre_bridge.report.charts.model import Box, Chart, Flag, Panels, largest, scale_for
from lre_bridge.report.figure_options import BOX_SHARES
from lre_bridge.report.names import short_name
from lre_bridge.report.paper.presentation import Point, Presentation
from lre_bridge.report.record import Record
from lre_bridge.report.wording.sentences import qualified, verdict_words

_NEAR = 0.25  # of the share beyond a quantile


def box_panels(points: Sequence[Point], x: str | None, shown: Presentation) -> Panels:
    results = [point.result for point in points]
    quantiles = {id(result): _quantiles(result) for result in results if result.has_estimates}
    label = shown.naming.statistic(results[0]) + ", of each run" * results[0].is_scalar
    y, factor = scale_for(qualified(label, results), largest(np.array(list(quantiles.values()))), results[0].unit)
    y, axis = y._replace(is_log=shown.options.yscale == "log"), axis_for(points, x, shown, as_categories=True)
    panels, charts = list(panels_of(points, shown.roles_for(points, x), shown)), []
    for title, curves in panels:
        chart = Chart(axis.scale, y, title=title, is_on_its_side=axis.has_long_names)
        offsets, width = side_by_side(curves, [curve for _, own in panels for curve in own])
        for (blank, own), offset in zip(curves, offsets, strict=True):
            boxes, flags = [], []
            for point in own:
                at, result = axis.of(point) + offset, point.result
                if not result.has_estimates:
                    flags.append(Flag(at, None, verdict_words(result)))
                    continue
                boxes.append(Box(at, (quantiles[id(result)] * factor).tolist(), _is_settled(result)))
                numbers = {f"quantile {q:g}": value for q, value in zip(BOX_SHARES, boxes[-1].quantiles, strict=True)}
                chart.numbers.append(about(point) | numbers | {"unit": y.unit, "confident": boxes[-1].is_settled})
            chart.series.append(blank._replace(boxes=boxes, flags=flags, width=width))
        charts.append(chart)
    return charts


def _is_settled(result: Record) -> bool:
    own = [one for one in result.estimates if not one.relation and one.at in BOX_SHARES]
    if len(own) < len(BOX_SHARES) or result.doubts:
        return result.is_answered
    # Its whiskers may be rough, as they are where the values reach down to 0.
    return all(one.status != Status.PENDING for one in own if one.at in BOX_SHARES[1:-1])


def _quantiles(result: Record) -> np.ndarray:
    if result.is_constant:
        return np.full(len(BOX_SHARES), result.minimum)
    if (values := _values_of_runs(result)) is not None:
        return np.quantile(values, BOX_SHARES)
    found = np.array([result.quantile(q).value if _is_known(result, q) else np.nan for q in BOX_SHARES])
    if np.isnan(found).any():
        remedy = f"evaluate with --quantile {','.join(map(str, BOX_SHARES))}"
        raise SettingError("kind", f"{short_name(result)} lacks the quantiles of a box; {remedy}")
    return found


def _is_known(result: Record, q: float) -> bool:
    """Whether it was asked for, or lies near enough to a level to be read off the curve."""
    if any(one.at == q and not one.relation for one in result.estimates):
        return True
    below = result.levels["p"] if result.settings.get("tail") == "lower" else 1 - result.levels["p"]
    return bool((np.abs(below - q) < _NEAR * min(q, 1 - q)).any())


def _values_of_runs(result: Record) -> np.ndarray | None:
    """Where each run has one value, it follows from how far that run has moved the mean."""
    if not result.is_scalar or result.samples != result.runs_with_values or result.average.kind != AVERAGE.name:
        return None
    influences = dict(
        zip((one.key for one in result.estimates), result.observations.get("influence", ()), strict=False)
    )
    if not (influence := influences.get(result.average.key)):
        return None
    weights = np.array(result.observations["weights"])
    return result.mean + np.array(influence)[weights > 0] / weights[weights > 0]

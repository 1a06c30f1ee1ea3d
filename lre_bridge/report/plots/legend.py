"""The one legend of a figure: its series, and then what each sign means."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from matplotlib import rcParams
from matplotlib.artist import Artist
from matplotlib.legend import Legend
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.path import Path

from lre_bridge.report.charts.looks import Look, Looks
from lre_bridge.report.charts.model import Chart, Series
from lre_bridge.report.paper.presentation import Presentation
from lre_bridge.report.plots import signs
from lre_bridge.report.plots.heat import DOUBTFUL
from lre_bridge.report.plots.style import colour_of, ink, line_of, paper
from lre_bridge.report.plots.text import folded, font_of, lines_of, width_of
from lre_bridge.report.wording.sentences import confidence

_GREY = "0.35"
_BAR = Path([(-0.5, 1), (0.5, 1), (0, 1), (0, -1), (-0.5, -1), (0.5, -1)], [Path.MOVETO, Path.LINETO] * 3)


class Entry(NamedTuple):
    label: str
    handle: Artist
    is_series: bool = False


def entries_of(charts: Sequence[Chart], looks: Looks, shown: Presentation) -> list[Entry]:
    found = [entry._replace(is_series=True) for entry in _of_series(charts, looks, shown)]
    found += [*_of_lines(charts, looks), *_of_signs(charts, confidence(shown.report))]
    return list({(entry.label, entry.is_series): entry for entry in found}.values())


def _of_series(charts: Sequence[Chart], looks: Looks, shown: Presentation) -> list[Entry]:
    drawn = [(chart, one) for chart in charts for one in chart.series if not chart.cells]
    entries = []
    for key in filter(None, looks.colours):
        own = [one for chart, one in drawn if one.colour == key and not _names_on_axis(chart, one, shown)]
        if own:
            remarks = {one.remark for one in own}
            look = looks.of_colour(key)
            handle = _handle(own, look._replace(shape=0) if looks.has_markers else look, not looks.has_markers)
            remark = f": {remarks.pop()}" if len(remarks) == 1 and "" not in remarks else ""
            entries.append(Entry(shown.naming.series(key) + remark, _line(linestyle="none") if remark else handle))
    for key, number in looks.markers.items():
        if key and (own := [one for _, one in drawn if one.marker == key]):
            entries.append(Entry(shown.naming.series(key), _handle(own, Look(0, number), True, is_grey=True)))
    for chart, one in drawn:
        is_said = all(other.remark == one.remark for _, other in drawn if other.colour == one.colour) and one.colour
        if one.remark and not (is_said or chart.message):
            name = "some" if one.is_one_of_many else shown.naming.series(one.colour + one.marker)
            entries.append(Entry(f"{', '.join(filter(None, [chart.title, name]))}: {one.remark}", _line(ls="none")))
    if many := max(sum(one.is_one_of_many for one in chart.series) for chart in charts):
        is_curve = any(one.is_one_of_many and any(len(line.x) > 1 for line in one.lines) for _, one in drawn)
        sign: dict[str, Any] = {"linewidth": signs.thin() / 2} if is_curve else {"marker": ".", "linestyle": "none"}
        entries.append(Entry(f"one of {many:,} {'curves' if is_curve else 'results'}", _line(**sign)))
    return entries


def _names_on_axis(chart: Chart, series: Series, shown: Presentation) -> bool:
    return not series.remark and shown.naming.series(series.colour) in chart.x.categories


def _handle(series: Sequence[Series], look: Look, has_marker: bool, is_grey: bool = False) -> Artist:
    if all(one.width for one in series):
        grey: dict[str, Any] = {"facecolor": "0.85", "edgecolor": _GREY} if is_grey else {}
        return Patch(**signs.column(look) | grey)
    style = line_of(look) | ({"color": _GREY} if is_grey else {})
    if not (has_marker or any(one.lines for one in series)):
        return Patch(color=style["color"])
    is_marked = has_marker and any(one.marks and (one.marks[0].bars or not one.is_one_of_many) for one in series)
    style |= {} if is_marked else {"marker": ""}
    return _line(**style if any(one.lines for one in series) else style | {"linestyle": "none"})


def _of_lines(charts: Sequence[Chart], looks: Looks) -> list[Entry]:
    entries = []
    for chart in charts:
        labels = list(dict.fromkeys(one.label for one in chart.theories if one.colour is None))
        entries += [Entry(one.label, _line(**signs.theory(None, 0))) for one in chart.theories]
        entries += [Entry(label, _line(**signs.theory(None, number))) for number, label in enumerate(labels)]
    rules = [rule for chart in charts for rule in chart.rules]
    # They are all drawn alike, so with several bounds the axis tells their values.
    has_several = len({rule.text for rule in rules if rule.text.startswith("bound")}) > 1
    for rule in rules:
        if rule.end is None:
            entries.append(Entry("bound" if has_several and "bound" in rule.text else rule.text, _line(**signs.rule())))
        else:
            is_coloured = rule.colour is not None and len({one.colour for one in rules if one.end is not None}) == 1
            colour = colour_of(looks.of_colour(rule.colour or ())) if is_coloured else ink()
            entries.append(Entry(rule.text, Patch(**signs.stripe(colour))))
    return entries


def _of_signs(charts: Sequence[Chart], level: str) -> list[Entry]:
    series = [one for chart in charts for one in chart.series]
    marks = [marks for one in series for marks in one.marks if marks.bars or not one.is_one_of_many]
    boxes, lines = [box for one in series for box in one.boxes], [line for one in series for line in one.lines]
    entries = []
    if any(one.bars and (one.bars[1] > one.bars[0]).any() for one in marks):
        entries.append(Entry(f"{level} interval", _line(marker=_BAR, linestyle="none", markersize=7, mfc="none")))
    if any(line.band for one in series for line in one.lines if not one.is_one_of_many):
        entries = [Entry(f"{level} interval, pointwise", Patch(color=_GREY, alpha=0.25, linewidth=0))]
    if boxes:
        entries.append(Entry("quartiles; whiskers at 5 % and 95 %", Patch(facecolor="0.85", edgecolor=_GREY, lw=0.7)))
    is_hollow = any(not one.is_settled.all() for one in marks)
    is_dotted = any(not line.is_confident.all() for line in lines)
    if any(not chart.cells.is_settled.all() for chart in charts if chart.cells):
        entries.append(Entry("not confident", Patch(**DOUBTFUL)))  # type: ignore[arg-type]
    elif is_hollow or is_dotted or any(not box.is_settled for box in boxes):
        if all(one.width for one in series):
            handle: Artist = Patch(facecolor=paper(), edgecolor=_GREY, linestyle=":", linewidth=signs.thin())
        else:
            handle = _line(linestyle=(0, (1, 1.5)) if is_dotted else "none", marker="o" * is_hollow, mfc=paper())
        entries.append(Entry("not confident", handle))
    if any(one.is_bound.any() for one in marks):
        entries.append(Entry("upper bound", _line(linestyle="none", marker="v")))
    return entries + [Entry(flag.text, _line(**signs.flag(flag.text, _GREY))) for one in series for flag in one.flags]


def _line(**style: Any) -> Line2D:
    style.setdefault("color", _GREY)
    return Line2D([], [], **style)


def add_legend(parent: Any, entries: Sequence[Entry], room: float, most_columns: int = 8, **place: Any) -> Legend:
    """To a figure or to axes, in as few rows as fit into `room` points. It reads row by row."""
    font = font_of("legend.fontsize")
    size = font.get_size_in_points()
    handle, gap = (
        size * (rcParams["legend.handlelength"] + rcParams["legend.handletextpad"]),
        size * rcParams["legend.columnspacing"],
    )
    room -= 2 * size * rcParams["legend.borderpad"]

    def fits(cells: Sequence[Entry], count: int) -> bool:
        needed = sum(max(widths[one.label] for one in cells[first::count]) + gap for first in range(count))
        return count == 1 or needed - gap <= room

    widths = {
        one.label: handle + max(width_of(line, font) for line in lines_of(one.label, room - handle, font))
        for one in entries
    }
    widths[""] = handle
    grids = {count: _in_rows(entries, count) for count in range(1, min(len(entries), most_columns) + 1)}
    columns = min(
        (count for count in grids if fits(grids[count], count)), key=lambda count: -(-len(grids[count]) // count)
    )
    ordered = [entry for first in range(columns) for entry in grids[columns][first::columns]]
    # The labels are set afterwards, because Matplotlib hides one that starts with an underscore.
    legend: Legend = parent.legend([one.handle for one in ordered], ["entry"] * len(ordered), ncols=columns, **place)
    for text, entry in zip(legend.get_texts(), ordered, strict=True):
        text.set_text(folded(entry.label, room - handle, font))
    return legend


def _in_rows(entries: Sequence[Entry], columns: int) -> list[Entry]:
    """If there are several rows, the signs have their own. Few go to the right, where their width spreads no series."""
    count = sum(entry.is_series for entry in entries)
    signs_count = len(entries) - count
    blanks = -count % columns + max(columns - signs_count, 0) if count and signs_count and len(entries) > columns else 0
    return [*entries[:count], *[Entry("", _line(linestyle="none"))] * blanks, *entries[count:]]

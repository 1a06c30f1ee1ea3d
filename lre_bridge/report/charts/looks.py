"""The colour, the marker and the dashes of each series. They follow from its variable's value, and so are the same in
every figure of a study."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from lre_bridge.report.charts.model import Chart, Series
from lre_bridge.report.paper.places import Key, groups_of, is_numeric
from lre_bridge.report.paper.presentation import Presentation, key_order

# Hues that colour-blind readers tell apart, after Okabe and Ito and after Tol, each of another lightness.
COLOURS = ("#004488", "#D55E00", "#56B4E9", "#000000", "#E8C547", "#117755", "#CC79A7", "#661133")
_MOST_PLAIN = 4


class Look(NamedTuple):
    colour: int | None  # None for grey, beside series whose colours stand for something
    shape: int  # the number of its marker, its dashes and its hatching
    shade: float | None = None  # from 0 to 1, for one of more numbers than there are colours


class Looks:
    """`colours` and `markers` have the keys that are drawn, in the order of the legend."""

    def __init__(self, charts: Sequence[Chart], shown: Presentation) -> None:
        series = [one for chart in charts for one in chart.series if not chart.cells]
        self.colours = _numbered((one.colour for one in series), shown)
        self.markers = _numbered((one.marker for one in series), shown)
        self.has_markers = any(self.markers)
        # Dashes would blur steps, and a few colours differ enough in lightness.
        self._is_plain = len(self.colours) <= _MOST_PLAIN and all(one.lines and not one.marks for one in series)
        keys = [key for key in self.colours if key]
        is_scale = len({name for key in keys for name, _ in key}) == 1 and is_numeric(
            list(map(dict, keys)), keys[0][0][0]
        )
        self._shades = {
            key: at / (len(keys) - 1) for at, key in enumerate(keys) if is_scale and len(keys) > len(COLOURS)
        }

    def of(self, series: Series) -> Look:
        look = self.of_colour(series.colour)
        return look._replace(shape=self.markers[series.marker]) if self.has_markers else look

    def of_colour(self, key: Key) -> Look:
        """Where no variable needs the markers, they repeat what the colours say, for a page in grey."""
        if not key and any(self.colours):
            return Look(None, 0)
        number = self.colours[key]
        return Look(number, 0 if self._is_plain else number, self._shades.get(key))


def _numbered(keys: Iterable[Key], shown: Presentation) -> dict[Key, int]:
    numbers, start = dict[Key, int](), 0
    variables = groups_of(dict.fromkeys(keys), lambda key: tuple(name for name, _ in key))
    for names in sorted(variables, key=lambda names: not names):
        used = variables[names]
        known = {((names[0], value),) for value in shown.all_values(names[0])} if len(names) == 1 else set()
        order = sorted({*used, *known} if start + len(known) <= len(COLOURS) else used, key=key_order)
        numbers |= {key: start + at for at, key in enumerate(order) if key in used}
        start += len(order)
    return numbers

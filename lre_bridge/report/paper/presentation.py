"""A report with the user's options: all that a figure or a table needs to know of the whole."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

from lre_bridge.errors import SettingError
from lre_bridge.language.units import value_order
from lre_bridge.report.figure_options import FigureOptions
from lre_bridge.report.names import differing, printable
from lre_bridge.report.paper import roles
from lre_bridge.report.paper.naming import Naming
from lre_bridge.report.paper.places import MODULE, RUN, STATISTIC, Key, Place, is_numeric, is_variable, places_of
from lre_bridge.report.paper.roles import Roles
from lre_bridge.report.record import Record
from lre_bridge.report.report import Conclusion, as_report
from lre_bridge.report.rows import Row


class Point(NamedTuple):
    place: Place
    result: Record
    row: Row | None = None  # None if it has no estimate, or if the whole result is shown


def key_order(key: Key) -> list[tuple]:
    return [value_order(value) for _, value in key]


class Presentation:
    def __init__(self, results: Sequence[Record], options: FigureOptions, has_panels: bool = True) -> None:
        self.report, self.options, self.has_panels = as_report(results), options, has_panels
        self._places = places_of(self.report)
        self.naming = Naming(self.report, list(self._places.values()), options.renamings)
        self.names = list(dict.fromkeys(name for place in self._places.values() for name in place))
        colour, marker, panel = (self._variables_in(option) for option in ("series", "marker", "panel"))
        self.given = Roles(self.variable_named(options.against or ""), colour, marker, panel)
        named = [*filter(None, [self.given.x]), *colour, *marker, *panel]
        if len(set(named)) < len(named):
            twice = max(named, key=named.count).removeprefix("$")
            raise SettingError("series" if colour else "panel", f"{twice} has two roles; give each variable one")
        self.notes: list[str] = []  # on what a figure had to leave out

    def point(self, result: Record, row: Row | None = None) -> Point:
        return Point(self._places[id(result)], result, row)

    def variable_named(self, text: str) -> str | None:
        name = {"configname": "config"}.get(text.strip(), text.strip().removeprefix("$"))
        return next((one for one in (name, f"${name}") if one in self.names), None)

    def unknown(self, option: str, name: str) -> SettingError:
        known = ", ".join(one.removeprefix("$") for one in self.names if one != STATISTIC) or "none"
        return SettingError(option, printable(f"there is no variable {name!r}; these results have: {known}"))

    def baseline_name(self, baseline: str) -> str:
        """It is a variable with its value, or a file."""
        text, _, value = baseline.partition("=")
        name = self.variable_named(text)
        return self.naming.series(((name, value),)) if name and value else printable(baseline)

    def conclusions(self, kind: str) -> list[Conclusion]:
        return [one for one in self.report.conclusions if one.kind == kind]

    def x_for(self, points: Sequence[Point]) -> str | None:
        """Some of the points may lack it."""
        places, given = [point.place for point in points], self.given
        taken = [*given.colour, *given.marker, *given.panel]
        searched = [str(one.details.get("variable")) for one in self.conclusions("search")]
        for name in (given.x, points[0].result.stretch.get("variable"), *searched):
            if name not in taken and any(name in place for place in places):
                return name
        iterated = {name for point in points for name in point.result.itervars}
        return roles.along_x(places, taken, [name for name in self.names if name not in iterated])

    def roles_for(self, points: Sequence[Point], x: str | None, has_x: bool = True) -> Roles:
        places = [point.place for point in points]
        found = roles.assign(places, self.given._replace(x=x), has_x, self.has_panels)
        if found.colour:
            return found
        # A series that is drawn without the others still has its own colour.
        fixed = (name for name in self._words if name not in differing(places) and name in places[0])
        return found._replace(colour=tuple(fixed)[:1])

    def all_values(self, name: str) -> set[str]:
        """Also of the runs whose results were not chosen."""
        return {place[name] for place in self._all_places if name in place}

    def standing(self, row: Row) -> str:
        """`best`, `best so far`, or nothing."""
        result = row.result
        return self._standings.get(id(result), "") if result.estimates[0].key == row.estimate.key else ""

    @cached_property
    def _standings(self) -> dict[int, str]:
        found = {}
        for one in self.conclusions("best"):
            for place in one.winners if one.settled else one.winners[:1]:
                found[id(self.report[place])] = "best" if one.settled else "best so far"
        return found

    @cached_property
    def _all_places(self) -> list[Place]:
        return [*self._places.values(), *(run.get("variables", {}) for run in self.report.runs)]

    @cached_property
    def _words(self) -> list[str]:
        """The variables that are no numbers, and that vary within the study."""
        names = filter(is_variable, self.names)
        return [name for name in names if len(self.all_values(name)) > 1 and not is_numeric(self._all_places, name)]

    def _variables_in(self, option: str) -> tuple[str, ...]:
        text = getattr(self.options, option) or ""
        if name := self.variable_named(text):
            return (name,)
        if text and f"${text}" not in (MODULE, RUN):
            raise self.unknown(option, text)
        return ()

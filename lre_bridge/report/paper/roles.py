"""The one rule from variables to a figure or a table.

The numeric variable with the most values goes along the x axis. Of the others, words come before numbers and few values
before many: the first is told by colour, the next by marker if that leaves few curves, and the rest by panel.
"""

from collections.abc import Collection, Sequence
from typing import NamedTuple

from lre_bridge.report.names import differing
from lre_bridge.report.paper.places import RESULT, RUN, Place, count_values, is_numeric, is_variable

MOST_NAMED = 20  # with more values, the curves are drawn alike
_MOST_MARKERS, _MOST_CURVES_WITH_MARKERS = 3, 8


class Roles(NamedTuple):
    x: str | None = None
    colour: tuple[str, ...] = ()
    marker: tuple[str, ...] = ()
    panel: tuple[str, ...] = ()
    alike: tuple[str, ...] = ()  # each value has its own curve, and nothing tells them apart


def along_x(places: Sequence[Place], taken: Collection[str], computed: Collection[str]) -> str | None:
    """Among equals, a variable that the user has computed is preferred to those that it follows from."""
    free = [name for name in differing(places) if name not in taken]
    if numeric := [name for name in free if is_numeric(places, name)]:
        return max(
            numeric, key=lambda name: (len({place[name] for place in places if name in place}), name in computed)
        )
    ranked = _ranked(places, [name for name in free if name not in (RUN, RESULT)] or free)
    telling = _telling(places, ranked, list(taken), None)
    return telling[-1] if telling else None


def assign(places: Sequence[Place], given: Roles, has_x: bool, has_panels: bool) -> Roles:
    """Completes the roles that are `given`. A distribution has no variable along x, so that one comes last."""
    taken = [*given.colour, *given.marker, *given.panel]
    last = [given.x] if given.x and not has_x and given.x not in taken else []
    others = _ranked(places, [name for name in differing(places) if name not in (*taken, given.x)])
    colour, marker, panel, alike = given.colour, given.marker, given.panel, list[str]()
    names = _telling(places, others, taken, given.x)
    names += [
        name for name in last if count_values(places, *taken, *names, name) > count_values(places, *taken, *names)
    ]
    for name in names:
        count = count_values(places, name)
        curves = count * count_values(places, *colour)
        if count > MOST_NAMED or (name == RUN and (has_x or colour)):
            alike.append(name)
        elif not colour:
            colour = (name,)
        elif not has_panels or (not marker and count <= _MOST_MARKERS and curves <= _MOST_CURVES_WITH_MARKERS):
            marker += (name,)
        else:
            panel += (name,)
    if not has_panels:
        marker, panel = marker + panel, ()
    return Roles(given.x if has_x else None, colour, marker, panel, tuple(alike))


def telling_names(places: Sequence[Place], x: str | None, first: Sequence[str] = ()) -> list[str]:
    """What tells these places apart beside `x`, in the order of the roles."""
    others = _ranked(places, [name for name in differing(places) if name not in (x, *first)])
    return [*first, *_telling(places, others, list(first), x)]


def _ranked(places: Sequence[Place], names: Sequence[str]) -> list[str]:
    def rank(name: str) -> tuple[bool, bool, bool, int]:
        return name in (RUN, RESULT), not is_variable(name), is_numeric(places, name), count_values(places, name)

    return sorted(names, key=rank)


def _telling(places: Sequence[Place], names: Sequence[str], taken: list[str], x: str | None) -> list[str]:
    """Leaves out each variable that follows from those before it, and each that is only another name for x."""
    kept: list[str] = []
    for name in names:
        before = [*taken, *kept]
        count = count_values(places, *before, name)
        is_x = x and count == count_values(places, *before, x) == count_values(places, *before, x, name)
        if count > count_values(places, *before) and not is_x:
            kept.append(name)
    return kept

"""Where each result lies in a study: its variables, and whatever else sets it apart."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from functools import lru_cache
from typing import TypeVar

from lre_bridge.language.units import in_base_unit
from lre_bridge.report.names import by_statistic, short_name
from lre_bridge.report.report import Report

# These serve like variables. No variable's name begins with a dollar sign.
MODULE, STATISTIC, QUESTION, RUN, RESULT = "$module", "$statistic", "$question", "$run", "$result"

Place = dict[str, str]
Key = tuple[tuple[str, str], ...]  # a part of a place
Item = TypeVar("Item")
Label = TypeVar("Label", bound=Hashable)

quantity_of = lru_cache(maxsize=4096)(in_base_unit)


def places_of(report: Report) -> dict[int, Place]:
    """By the id of each result. No two are equal."""
    places = {id(result): dict(result.variables) for result in report}
    repetitions = {run.get("run"): run.get("repetition") for run in report.runs}
    for group in by_statistic(report):
        own = [places[id(result)] for result in group]
        paths = [result.module.split(".") for result in group]
        while all(len(path) > 1 and path[0] == paths[0][0] for path in paths):
            paths = [path[1:] for path in paths]
        further = {MODULE: [".".join(path) for path in paths]}
        for setting in ("method", "max_error", "tail"):
            further[f"${setting}"] = [str(result.settings.get(setting)) for result in group]
        numbers = [repetitions.get(result.run) for result in group]
        further[RUN] = [one.run for one in group] if None in numbers else [f"#{number}" for number in numbers]
        further[RESULT] = [str(number + 1) for number in range(len(group))]
        for name, values in further.items():
            before = [tuple(place.items()) for place in own]
            if len(set(zip(before, values, strict=True))) > len(set(before)) or (
                name == MODULE and len(set(values)) > 1
            ):
                for place, value in zip(own, values, strict=True):
                    place[name] = value
        for place in own:
            place[STATISTIC] = short_name(group[0])
    return places


def key_of(place: Place, names: Iterable[str]) -> Key:
    return tuple((name, place[name]) for name in names if name in place)


def is_variable(name: str) -> bool:
    return not name.startswith("$")


def count_values(places: Sequence[Place], *names: str) -> int:
    """The combinations of their values that occur."""
    return len({tuple(map(place.get, names)) for place in places})


def is_numeric(places: Sequence[Place], name: str) -> bool:
    """Whether its values can share a scale. A bare 0 goes with any unit."""
    found = [quantity_of(value) for value in {place[name] for place in places if name in place}]
    units = {one[1] for one in found if one and one != (0, "")}
    return is_variable(name) and None not in found and len(units) <= 1


def groups_of(items: Iterable[Item], label: Callable[[Item], Label]) -> dict[Label, list[Item]]:
    groups: dict[Label, list[Item]] = {}
    for item in items:
        groups.setdefault(label(item), []).append(item)
    return groups

"""The names by which users call statistics and scalars: one rule, for result files and for running models."""

import re
from collections.abc import Iterable
from functools import lru_cache

from lre_bridge.language.pattern import Pattern

THIS_STATISTIC = "X"

_VECTOR_MODE = re.compile(r":vector(\(.*\))?$")
# OMNeT++'s scalar recorders and the fields of its statistics. Any other suffix is a vector's, or follows a demux label.
_SCALAR_MODE = re.compile(
    r":(count|sum|mean|avg|min|max|last|timeavg|stddev|variance|sqrsum|sumweights|stats|histogram|timeWeightedHistogram"
    r"|numbins|rangemin|rangemax|underflows|overflows)(\([^:]*\))?$"
)
_DOT_OUTSIDE_RANGES = re.compile(r"\.(?![^\[{]*[\]}])")


class Name:
    """A statistic's or a scalar's name, with the wildcards of an ini file, and as much of its path as one likes."""

    def __init__(self, text: str) -> None:
        self.text = text
        self._by_name = Pattern(text, dotted=False)
        self._by_names: dict[tuple[str, ...], bool] = {}
        first, *rest = _DOT_OUTSIDE_RANGES.split(text)
        self._has_path = bool(rest)
        self._is_open = "**" in first
        self._network = Pattern(first, dotted=True)
        self._whole, self._tail = Pattern(text, dotted=True), Pattern(f"**.{text}", dotted=True)

    def explicit(self, network: str) -> str:
        """As a pattern of whole paths, which is what the C++ library is given."""
        return self.text if self._begins_at(network) else f"**.{self.text}"

    def matches(self, module: str, names: tuple[str, ...]) -> bool:
        """`names` are all that the item goes by in its module."""
        if names not in self._by_names:  # thousands of modules share them
            self._by_names[names] = any(map(self._by_name, names))
        if self._by_names[names] or not self._has_path:
            return self._by_names[names]
        path = self._whole if self._begins_at(module.partition(".")[0]) else self._tail
        return any(path(f"{module}.{name}") for name in names)

    def _begins_at(self, network: str) -> bool:
        return self._has_path and (self._is_open or self._network(network))


name_of = lru_cache(maxsize=1024)(Name)


@lru_cache(maxsize=4096)
def names_of_stream(name: str) -> tuple[str, ...]:
    """`flow1:delay:vector(abs)` also goes by `flow1:delay`, and by `delay`, as all its demux labels do."""
    statistic = statistic_name(name)
    recorded = name if statistic != name else f"{name}:vector"
    return tuple(dict.fromkeys([name, recorded, statistic, statistic.rpartition(":")[2]]))


@lru_cache(maxsize=4096)
def statistic_name(name: str) -> str:
    """`delay` for `delay:vector` and `delay:vector(filter)`."""
    return _VECTOR_MODE.sub("", name)


def statistic_behind(scalar_name: str) -> str:
    """`delay` for `delay:mean` and `delay:histogram:max`."""
    return _SCALAR_MODE.sub("", _SCALAR_MODE.sub("", scalar_name))


def names_a_scalar(text: str) -> bool:
    """Whether its recording mode shows that. A plain name may be a scalar's too."""
    return _SCALAR_MODE.search(text) is not None


def split_names(text: str) -> list[str]:
    """Of a list with spaces or commas between its names."""
    return re.findall(r'(?:\([^()]*\)|[^\s,"])+', text)


@lru_cache(maxsize=4096)
def looks_like_drops(name: str) -> bool:
    """The C++ library watches signals by the same words."""
    return re.search(r"(?i:drop|discard)|\blost|Lost", name) is not None


def kind_of_module(path: str) -> str:
    """Its name within a node, without any number: `app` for Net.host[3].app[0]. All nodes are of one kind."""
    parts = path.split(".")
    return re.sub(r"\d*(\[\d+\])?$", "", parts[-1]) if len(parts) > 2 else ""


def pattern_of_kind(path: str) -> str:
    """That matches the modules of its kind."""
    return "**." + re.sub(r"\d+(?=\]?$)", "*", path.rpartition(".")[2])


def mixed_kinds(modules: Iterable[str], name: str, what: str) -> str:
    """Why these modules cannot be added up, or nothing. An application and its transport count the same packet."""
    kinds = {kind_of_module(module): module for module in modules}
    paths = ", ".join(f"{pattern_of_kind(module)}.{name}" for module in list(kinds.values())[:6])
    return f"modules of different kinds have this {what}, and a sum would mix them; choose from {paths}" * (
        len(kinds) > 1
    )


def nearest(typed: str, names: dict[str, str], count: int = 5) -> list[str]:
    """Of these names, each given with one of its modules, those most like a typed one."""
    from difflib import SequenceMatcher

    word = statistic_name(typed.strip("\"'*").rsplit(".", 1)[-1]).lower()[:80]

    def likeness(name: str) -> float:
        return SequenceMatcher(None, word, statistic_name(name).lower()[:80]).ratio()

    found = sorted(sorted(names), key=likeness, reverse=True)[:count]
    return [f"{name!r} in {names[name]}" if names[name] else repr(name) for name in found]

"""Labels as a paper has them: from a statistic's title and unit, and with the names that the user has given."""

import re
from collections import Counter
from collections.abc import Sequence

from lre_bridge.engine.questions import KINDS
from lre_bridge.engine.questions.common import SIGNS
from lre_bridge.errors import SettingError
from lre_bridge.language.units import format_quantity
from lre_bridge.report.names import printable, short_name
from lre_bridge.report.paper.places import MODULE, QUESTION, RUN, Key, Place, is_variable, quantity_of
from lre_bridge.report.record import Record
from lre_bridge.report.rows import Row
from lre_bridge.report.wording.sentences import qualified

# What OMNeT++'s recorders make of a statistic in each run.
_RECORDED = {"mean": "mean {}", "avg": "mean {}", "max": "maximum {}", "min": "minimum {}", "last": "{}"}
_RECORDED |= {"timeavg": "time-averaged {}", "sum": "{} (sum)", "count": "{} (count)", "histogram": "{}", "stats": "{}"}
_NUMBER_AND_UNIT = re.compile(r"([-+\d.e]*\d) ?([A-Za-z%]*)")
_LONGEST_IN_A_FORMULA = 24
_MOST_LISTED = 20


def unit_sign(unit: str) -> str:
    return {"us": "µs", "uW": "µW", "ratio": ""}.get(unit, printable(unit))


def with_unit(label: str, unit: str) -> str:
    return f"{label} [{sign}]" if (sign := unit_sign(unit)) else label


def quantity_text(value: float, unit: str, digits: int = 9) -> str:
    number, _, shown = format_quantity(value, unit, digits).partition(" ")
    return f"{number} {unit_sign(shown)}".rstrip()


class Naming:
    def __init__(self, results: Sequence[Record], places: Sequence[Place], renamings: Sequence[str]) -> None:
        titled = {short_name(result): result for result in results if result.title}
        uses = Counter((_title_of(result), name.partition(":")[2]) for name, result in titled.items())
        # A title that two statistics share would not tell them apart.
        self._titles = {
            name: _title_of(one) for name, one in titled.items() if uses[_title_of(one), name.partition(":")[2]] == 1
        }
        self._new = _new_names(places, renamings)

    def variable(self, name: str) -> str:
        name = name.removeprefix("$")
        return printable(self._new.get(name, name))

    def value(self, name: str, value: str) -> str:
        """Under a heading that names its variable."""
        if (new := self._renamed(name, value)) is not None:
            return printable(new)
        if is_variable(name) and quantity_of(value) and (match := _NUMBER_AND_UNIT.fullmatch(value)):
            number = f"{float(match[1]):.6g}" if re.fullmatch(r"-?\d+\.\d{7,}", match[1]) else match[1]
            return f"{number} {unit_sign(match[2])}".rstrip()
        return printable(value)

    def series(self, key: Key) -> str:
        """A word speaks for itself, and a number needs the name of its variable."""
        parts = []
        for name, value in key:
            is_bare = quantity_of(value) or value in ("true", "false", "")
            needs_name = is_bare and self._renamed(name, value) is None and name not in (MODULE, QUESTION, RUN)
            parts.append(f"{self.variable(name)} = " * bool(needs_name) + self.value(name, value))
        return ", ".join(parts)

    def statistic(self, result: Record, is_inside: bool = False) -> str:
        """`is_inside` of a label, a title loses its capital."""
        name = short_name(result)
        if name in self._new:
            return printable(self._new[name])
        stem, _, mode = name.rpartition(":")
        title = self._titles.get(name, "")
        is_recorded = mode in _RECORDED and stem.isidentifier()
        text = _lowered(title) if title else stem if is_recorded else name
        text = _RECORDED[mode].format(text) if is_recorded else text
        is_name = not title and text.startswith(stem if is_recorded else name)
        return text if is_inside or is_name else _raised(text)

    def symbol(self, result: Record) -> str:
        """Within P(…), where a long title would not fit."""
        choices = [self.statistic(result, is_inside=True), short_name(result)]
        return min(choices, key=lambda text: max(len(text), _LONGEST_IN_A_FORMULA))

    def question(self, row: Row, results: Sequence[Record]) -> str:
        """Such as '99th percentile of end-to-end delay', without the unit."""
        estimate, result = row.estimate, row.result
        kind, noun = KINDS[estimate.kind], self.statistic(result, is_inside=True)
        if kind.takes == "level":
            is_bin = result.settings.get("tail") == "mass" and not estimate.asked
            label = row.label if is_bin else f"P({self.symbol(result)} {self.short_question(row)})"
        elif kind.takes == "share":
            label = f"{_raised(self.short_question(row))} of {noun}"
        elif kind.needs_losses:
            label = f"Loss ratio of {noun}"
        elif kind.view and short_name(result) in self._titles and short_name(result) not in self._new:
            label = f"{_raised(kind.word)} of {noun}"
        elif kind.view or kind.takes == "pair" or result.is_scalar:
            label = self.statistic(result)
        else:
            label = f"Mean {noun}"
        return qualified(label, [one for one in results if one.has_estimates], estimate.relation)

    def short_question(self, row: Row) -> str:
        """What sets a tail or a quantile apart from others of its kind."""
        estimate, at = row.estimate, row.estimate.at or 0.0
        if estimate.relation:
            return f"{SIGNS.get(estimate.relation, estimate.relation)} {quantity_text(at, row.result.unit)}"
        percent = f"{100 * at:.10g}"
        ending = {"1": "st", "2": "nd", "3": "rd"}.get(percent[-1]) if percent[-2:-1] != "1" else None
        return "median" if at == 0.5 else f"{percent}{ending or 'th'} percentile"

    def _renamed(self, name: str, value: str) -> str | None:
        return self._new.get(f"{name.removeprefix('$')}={value}", self._new.get(value))


def _title_of(result: Record) -> str:
    """OMNeT++ appends the recording mode to a title. It stays where it holds a filter, which changes the meaning."""
    name, title = short_name(result), printable(result.title.strip('"'))
    mode = name.rpartition(":")[2]
    title = title.removesuffix(", vector").removesuffix(", lre")
    if mode in _RECORDED:
        return title.removesuffix(f", {mode}")
    view = re.match(r"(gap|jitter)\(", name)
    return f"{view[1]} of {_lowered(title)}" if view else title


def _lowered(title: str) -> str:
    """An abbreviation such as TCP keeps its capitals, and so does a title that has them throughout."""
    return title[:1].lower() + title[1:] if title[1:2].islower() and title[1:].islower() else title


def _raised(text: str) -> str:
    return text[0].upper() + text[1:] if text.split(" ")[0].islower() else text


def _new_names(places: Sequence[Place], renamings: Sequence[str]) -> dict[str, str]:
    """Both names may hold an equals sign, so the old one is the longest beginning that is known."""
    pairs = dict.fromkeys(
        (name.removeprefix("$"), value) for place in places if renamings for name, value in place.items()
    )
    known = {text for name, value in pairs for text in (name, value, f"{name}={value}")}
    found = {}
    for text in renamings:
        parts = text.split("=")
        olds = {"=".join(part.strip() for part in parts[:count]): count for count in range(len(parts) - 1, 0, -1)}
        if (old := next((old for old in olds if old in known), None)) is None:
            names = [name for name, _ in pairs if name != "statistic"]
            listed = list(dict.fromkeys([*names, *(value for _, value in pairs if not quantity_of(value))]))
            problem = f"no variable, value or statistic is called {parts[0].strip()!r}"
            raise SettingError("rename", f"{problem}; there are {printable(', '.join(listed[:_MOST_LISTED]))}")
        found[old] = "=".join(parts[olds[old] :]).strip()
    return found

"""From a model's description to the measurements of a study, and to the command that starts each repetition."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from lre_bridge.runs.configuration import is_of_consequence
from lre_bridge.runs.inquiry import Inquiry
from lre_bridge.runs.run import Run
from lre_bridge.runs.stored import header_of
from lre_bridge.runs.table import Measurement
from lre_bridge.runs.variables import measurements_of
from lre_bridge.simulation.inspection import Description, describe
from lre_bridge.simulation.launch import Launch
from lre_bridge.study.identity import configuration_digest, lines_with_repetition, model_digest, recording_digest
from lre_bridge.study.plan import MOST_RUNS, Point

Configured = Mapping[str, Any]  # the message `configured` of bridge/supervisor.py
_NESTING = "iteration-nesting-order"


class Slot(NamedTuple):
    """How one repetition is selected, and what the simulation must then report."""

    number: int
    repetition: int  # as the ini sees it
    seed_set: int
    expected: Configured


@dataclass(frozen=True, eq=False)
class Scenario:
    """Repetition k is run as if `repeat` were larger, and the outermost loop. So its number does not depend on that."""

    launch: Launch
    model: str
    loaded: Mapping[str, Any]  # the message of that name, from which `model` follows
    templates: Sequence[Configured]  # it goes through these in turn; there are several only if they differ in seeds
    places: Sequence[int]  # of the templates in one round of all iterations; none if `repeat` cannot be raised
    iterations: int
    family: int  # of seeds
    lines: Mapping[str, list[str]]  # of the ini, that change with the repetition

    def slot(self, repetition: int, parameters: Mapping[str, str]) -> Slot:
        at, seed_set = repetition % len(self.templates), self.first_seed_set + repetition
        template = self._with(self.templates[at], parameters)
        if not self.places:
            return Slot(template["number"], template["repetition"], seed_set, template)
        return Slot(repetition * self.iterations + self.places[at], repetition, seed_set, template)

    @property
    def first_seed_set(self) -> int:
        """Two families have no seed set in common."""
        return self.family % (2**31 // MOST_RUNS) * MOST_RUNS

    def options(self, slots: Sequence[Slot]) -> dict[str, object]:
        """Those that make the numbers of these slots mean what they should."""
        seeds = str(slots[0].seed_set) if len(slots) == 1 else f"{self.first_seed_set}+${{repetition}}"
        options: dict[str, object] = {"seed-set": seeds.removeprefix("0+")}
        if self.places:
            options["repeat"] = max(self.templates[0]["repeat"], *(slot.repetition + 1 for slot in slots), 2)
            options |= {_NESTING: "repetition"} if self.iterations > 1 else {}
        return options

    def key(self, parameters: Mapping[str, str]) -> str:
        """The same for the same measurement, whatever else the sweep holds."""
        lines = {key: texts for key, texts in self.lines.items() if is_of_consequence(key) or key[:5] == "seed-"}
        lines.pop("seed-set", None)
        others = [configuration_digest(one, "") for one in self.templates[1:]]
        return configuration_digest(self._with(self.templates[0], parameters), [self.family, lines, others])

    @property
    def recording(self) -> str:
        return recording_digest(self.templates[0])

    @staticmethod
    def _with(template: Configured, parameters: Mapping[str, str]) -> Configured:
        return {**template, "entries": [*map(list, parameters.items()), *template["entries"]]}


def described_measurements(
    descriptions: Sequence[Description], inquiry: Inquiry
) -> list[tuple[Description, Measurement, list[Configured]]]:
    """Grouped as their result files would be. Computed variables may need a run's parameters, so they come later."""
    found = {Run(header_of(one)): (own, one) for own in descriptions for one in own.runs}
    inquiry = replace(inquiry, variables={})
    return [
        (found[measurement.runs[0]][0], measurement, [found[run][1] for run in measurement.runs])
        for measurement in measurements_of(list(found), inquiry)
    ]


def points_of(descriptions: Sequence[Description], inquiry: Inquiry) -> list[Point]:
    first = descriptions[0].runs[0]
    # A seed-set of the user's own selects fresh seeds for the whole study.
    family = int(first["seed_set"]) if "seed-set" in dict(first["entries"]) else 0
    numberings = {own: _Numbering(own) for own in descriptions}
    points = []
    for description, measurement, runs in described_measurements(descriptions, inquiry):
        numbering, runs = numberings[description], sorted(runs, key=lambda run: (run["repetition"], run["number"]))
        places = [numbering.place(run) for run in runs]
        if None in places:
            templates, places = runs, []
        else:
            # A variable that only sets seed-set has no say, as the study sets that itself.
            by_place = dict(reversed(list(zip(places, runs, strict=True))))
            places = sorted(by_place)[: None if runs[0]["pinned_seeds"] else 1]  # type: ignore[type-var]
            templates = [by_place[place] for place in places]
        about = templates, places, numbering.iterations, family, numbering.lines
        scenario = Scenario(description.launch, numbering.model, description.loaded, *about)  # type: ignore[arg-type]
        points.append(
            Point(
                measurement.variables,
                scenario,
                time_limit=runs[0]["sim_time_limit"],
                has_cpu_limit=runs[0]["cpu_time_limit"] is not None,
                repeat=runs[0]["repeat"],
                follows_repetition=any(map(is_of_consequence, numbering.lines)),
                is_drawn=bool(description.network["draws"]),
                remarks=measurement.remarks,
            )
        )
    return points


class _Numbering:
    """Of the runs of one configuration."""

    def __init__(self, description: Description) -> None:
        first = description.runs[0]
        entries = dict(first["entries"])
        self.model = model_digest(description.loaded)
        self.lines = lines_with_repetition(description.loaded, entries)
        self._repeat = first["repeat"]
        self.iterations = description.loaded["run_count"] // self._repeat
        # A list that is tied to the repetition, as in ${a=1,2 ! repetition}, has no values for further ones.
        texts = (text for own in self.lines.values() for text in own)
        self._is_tied = "constraint" in self.lines or any(re.search(r"\$\{[^}]*[=!][^}]*repetition", t) for t in texts)
        self._by_values: dict[str, int] | None = None
        if _NESTING in entries and not self._is_tied:
            launch = description.launch.with_options({_NESTING: "repetition", "repeat": 1})
            runs = describe(launch.with_words("-r", f"0..{self.iterations - 1}")).runs
            self._by_values = {_values(run): run["number"] for run in runs}

    def place(self, run: Configured) -> int | None:
        if self._is_tied:
            return None
        return run["number"] // self._repeat if self._by_values is None else self._by_values.get(_values(run))


def _values(run: Configured) -> str:
    return str(sorted(run["itervars"].items()))

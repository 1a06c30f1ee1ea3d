"""The answer to one question, and its comparison with a baseline."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any, NamedTuple

from lre_bridge.engine.json_values import from_json, to_json
from lre_bridge.engine.settings.units import format_quantity
from lre_bridge.engine.verdicts import Decision, Status


@dataclass(frozen=True)
class Estimate:
    kind: str  # tail, mean, quantile, loss or ratio
    at: float | None = None  # the level of a tail, or the probability of a quantile
    value: float = math.nan
    sigma: float = math.nan
    rel_error: float = math.nan
    ci_low: float = math.nan  # an end that the data do not bound is infinite
    ci_high: float = math.nan
    status: Status = Status.PENDING
    bound: float | None = None
    decision: Decision | None = None
    relation: str = ""  # of a tail: >, >=, < or <=
    claim: str = ""  # the side of the bound that the question states: < or >
    asked: bool = False  # only then does it hold a run up
    provisional: bool = True  # the interval rests on too little data, or on unsteady values
    samples_needed: float = math.nan

    @property
    def is_probability(self) -> bool:
        return self.kind in ("tail", "loss")

    @property
    def holds(self) -> bool:
        """False if the question makes a statement that was not shown to be true."""
        return not self.claim or self.decision == (Decision.BELOW if self.claim == "<" else Decision.ABOVE)

    def describe(self, name: str = "X", unit: str = "") -> str:
        """The question without its bound, such as 'P(delay > 10 ms)'."""
        if self.at is None:
            return f"{self.kind}({name})"
        if self.kind == "tail":
            return f"P({name} {self.relation or '>'} {format_quantity(self.at, unit, 9)})"
        return f"{self.kind}({name}, {self.at:.12g})"

    def to_dict(self) -> dict[str, Any]:
        return to_json(vars(self))

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> "Estimate":
        known = from_json(data, [item.name for item in fields(cls)])
        known |= {
            name: kind(known[name]) for name, kind in [("status", Status), ("decision", Decision)] if name in known
        }
        return cls(**known)


class Interval(NamedTuple):
    value: float = math.nan
    ci_low: float = math.nan
    ci_high: float = math.nan


@dataclass(frozen=True)
class Comparison:
    """An estimate beside the same estimate of the baseline."""

    kind: str
    at: float | None
    difference: Interval  # this minus the baseline
    ratio: Interval  # this over the baseline
    baseline: str = ""  # as variable=value
    paired: bool = False  # by the seeds of the repetitions
    relation: str = ""
    provisional: bool = False  # one of the two intervals is

    @property
    def differs(self) -> bool:
        return not self.provisional and (self.difference.ci_low > 0 or self.difference.ci_high < 0)

    def to_dict(self) -> dict[str, Any]:
        intervals = {name: to_json(getattr(self, name)._asdict()) for name in ("difference", "ratio")}
        return to_json(vars(self)) | intervals | {"differs": self.differs}

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> "Comparison":
        known: dict[str, Any] = {"at": None} | from_json(data, [item.name for item in fields(cls)])
        intervals = {name: Interval(**from_json(data[name], Interval._fields)) for name in ("difference", "ratio")}
        known.update(intervals)
        return cls(**known)

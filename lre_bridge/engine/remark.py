"""Something to be said about an answer, as a code and its facts. `report.wording.phrases` has the sentences."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple


class Remark(NamedTuple):
    code: str
    facts: Mapping[str, Any] = {}


def remark(code: str, **facts: Any) -> Remark:
    return Remark(code, facts)


@dataclass
class Remarks:
    """What is known of a result beyond its samples, from the gravest to the mildest."""

    doubts: list[Remark] = field(default_factory=list)  # nothing is confident
    reservations: list[Remark] = field(default_factory=list)  # no statement is decided
    circumstances: list[Remark] = field(default_factory=list)  # why an unsettled result got no further
    warnings: list[Remark] = field(default_factory=list)
    notes: list[Remark] = field(default_factory=list)

    def __add__(self, other: "Remarks") -> "Remarks":
        """A remark that both have is made once."""
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return Remarks(*([*ours, *(one for one in theirs if one not in ours)] for ours, theirs in pairs))

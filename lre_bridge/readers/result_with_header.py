"""A result that remembers the header of the run it was read from."""

from dataclasses import dataclass, field, fields
from typing import Any

from lre_bridge.engine.result import Result
from lre_bridge.readers.model import RunHeader

_FIELDS = [item.name for item in fields(Result)]


@dataclass(frozen=True, eq=False, repr=False)
class ResultWithHeader(Result):
    """A .sca must repeat that header: OMNeT++ takes a run's attributes from whichever file it loads first."""

    header: RunHeader = field(default_factory=RunHeader)

    @classmethod
    def of(cls, result: Result, header: RunHeader, **changes: Any) -> "ResultWithHeader":
        return cls(**{name: getattr(result, name) for name in _FIELDS} | changes, header=header)

    def to_dict(self) -> dict[str, Any]:
        return {key: value for key, value in super().to_dict().items() if key != "header"}

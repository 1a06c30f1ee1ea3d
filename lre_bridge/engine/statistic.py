"""What a stream of samples is a measurement of."""

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Statistic:
    run: str = ""
    module: str = ""
    name: str = ""
    unit: str = ""
    itervars: Mapping[str, str] = field(default_factory=dict)
    attributes: Mapping[str, str] = field(default_factory=dict)  # of the vector or the @statistic

    @property
    def is_state_variable(self) -> bool:
        """Whether the model declares that each value holds until the next one."""
        if "timeWeighted" in self.attributes:
            return self.attributes["timeWeighted"] not in ("0", "false")
        return self.attributes.get("interpolationmode") == "sample-hold"

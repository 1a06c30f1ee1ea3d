"""What splitting costs, judged from counts: the clock would give another plan, and so another answer, in each run."""

from dataclasses import dataclass
from typing import NamedTuple

from lre_bridge.splitting.orders import Tally

# Microseconds, fitted to a bare queue and to INET. Only their ratio matters, and an error of three costs little.
_COPY, _COPY_PER_TYPE, _COPY_PER_OBJECT = 600.0, 2.0, 0.02
_EVENT, _EVENT_PER_OBJECT = 0.15, 1.0


class ModelSize(NamedTuple):
    types: int = 0  # the NED types that are loaded, which take most of a framework's memory
    objects: int = 0  # that are alive
    objects_per_event: float = 0.0  # that are created

    @property
    def copy_cost(self) -> float:
        """How many events take as long as one copy of the process."""
        copy = _COPY + _COPY_PER_TYPE * self.types + _COPY_PER_OBJECT * self.objects
        return copy / (_EVENT + _EVENT_PER_OBJECT * self.objects_per_event)


@dataclass(frozen=True)
class Effort:
    samples: int = 0  # of the main trial
    events: int = 0  # likewise
    retrials: int = 0
    retrial_events: int = 0

    def __add__(self, other: "Effort | Tally") -> "Effort":
        return Effort(*(value + getattr(other, name) for name, value in vars(self).items()))

    def in_events(self, copy_cost: float) -> float:
        return self.events + self.retrial_events + copy_cost * self.retrials

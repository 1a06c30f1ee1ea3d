"""What splitting costs, judged from counts: the clock would give another plan, and so another answer, in each run."""

from dataclasses import dataclass
from typing import NamedTuple

from lre_bridge.splitting.orders import Tally

# Microseconds, fitted to a bare queue and to INET. Only the ratio of the two costs matters, and only roughly.
_COPY, _COPY_PER_TYPE, _COPY_PER_OBJECT = 700.0, 1.4, 0.02
_EVENT, _EVENT_PER_TYPE, _MOST_TYPES = 0.3, 0.0035, 1200


class ModelSize(NamedTuple):
    """The NED types that are loaded stand for the size of a framework, in memory and in the work of an event."""

    types: int = 0
    objects: int = 0  # that are alive at the start

    @property
    def copy_cost(self) -> float:
        """How many events take as long as one copy of the process."""
        copy = _COPY + _COPY_PER_TYPE * self.types + _COPY_PER_OBJECT * self.objects
        return copy / (_EVENT + _EVENT_PER_TYPE * min(self.types, _MOST_TYPES))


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

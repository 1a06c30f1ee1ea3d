"""A lane is one stream of trials from one listed state, with random numbers of its own."""

from abc import ABC, abstractmethod
from threading import Event

import numpy as np

from lre_bridge.errors import SettingError
from lre_bridge.multilevel import walks
from lre_bridge.multilevel.model import Model

_STEPS_PER_CALL = 1 << 20  # compiled code cannot be interrupted


class Lane(ABC):
    def __init__(self, model: Model, level: int, first_group: int, seed: np.random.SeedSequence) -> None:
        self.model = model
        self.level = level
        self.origin = model.states[level]
        self.steps = 0
        self._rng = np.random.Generator(np.random.SFC64(seed))
        self._place = np.array([self.origin, first_group, 0, 0, level], dtype=np.int64)
        self._clock = np.zeros(2)

    @property
    def state(self) -> int:
        return int(self._place[0])

    @property
    def steps_away(self) -> int:
        """Steps since the last visit to a listed state."""
        return int(self._place[2])

    @property
    def longest_walk(self) -> int:
        """The most steps that it has taken to get from one listed state to another."""
        return int(self._place[3])

    def advance(self, steps: int, cancelled: Event) -> None:
        while steps > 0 and not cancelled.is_set():
            taken = min(steps, _STEPS_PER_CALL)
            fault, sojourn = self._walk(taken)
            if fault == walks.BAD_SOJOURN:
                raise SettingError(
                    "step",
                    f"it returned the sojourn time {sojourn} in state {self.state}; "
                    "a sojourn time must be finite and not negative",
                )
            if fault == walks.SKIPPED:
                raise SettingError(
                    "method",
                    f"the chain went from state {self.model.states[self._place[4]]} to state {self.state} and "
                    "skipped what `states` lists between them; sin and sos cannot handle that, so use gos",
                )
            self.steps += taken
            steps -= taken

    @abstractmethod
    def _walk(self, steps: int) -> tuple[int, float]: ...


class GeneralLane(Lane):
    """By group: `arrivals` at each position that was ever reached, and the `sums` of `walk_to_next_state`."""

    def __init__(self, model: Model, level: int, first_group: int, seed: np.random.SeedSequence) -> None:
        super().__init__(model, level, first_group, seed)
        self.arrivals: dict[int, np.ndarray] = {}
        self.sums = np.zeros((2, walks.GROUPS))

    def _walk(self, steps: int) -> tuple[int, float]:
        arrivals = np.zeros((len(self.model.states), walks.GROUPS), dtype=np.int32)
        outcome = self.model.walk(
            walks.walk_to_next_state, self._rng, steps, self.origin, self._place, self._clock, arrivals, self.sums
        )
        for position in np.flatnonzero(arrivals.any(axis=1)).tolist():
            self.arrivals[position] = self.arrivals.get(position, 0) + arrivals[position].astype(float)
        return outcome


class SkipFreeLane(Lane):
    """By group: the `sums` of `walk_reduced_chain`."""

    def __init__(self, model: Model, level: int, first_group: int, seed: np.random.SeedSequence) -> None:
        super().__init__(model, level, first_group, seed)
        self.sums = np.zeros((6, walks.GROUPS))

    @property
    def is_above(self) -> bool:
        return bool(self._place[4] > self.level)

    @property
    def unfinished_duration(self) -> float:
        return float(self._clock[0])

    @property
    def squared_durations(self) -> float:
        return float(self.sums[5].sum())

    def _walk(self, steps: int) -> tuple[int, float]:
        top = len(self.model.states) - 1
        return self.model.walk(
            walks.walk_reduced_chain, self._rng, steps, self.origin, self._place, self._clock, top, self.sums
        )

"""What an estimate is judged by. `Settings` has all of it; a kind of question needs to know no more."""

import math
from typing import Protocol

LEAST_REPETITIONS = 10


class Criteria(Protocol):
    @property
    def max_error(self) -> float: ...
    @property
    def confidence(self) -> float: ...
    @property
    def tolerance(self) -> float: ...
    @property
    def rarest(self) -> float: ...
    @property
    def min_probability(self) -> float: ...
    @property
    def burst(self) -> int: ...
    @property
    def method(self) -> str: ...
    @property
    def strict(self) -> bool: ...
    @property
    def counts_losses(self) -> bool: ...


def runs_to_meet(rarest: float, confidence: float) -> float:
    """So many runs hold, with that confidence, at least one of a kind that makes up the share `rarest` of all."""
    if not rarest:
        return math.inf
    return max(math.ceil(math.log1p(-confidence) / math.log1p(-rarest) - 1e-9) if rarest < 1 else 0, LEAST_REPETITIONS)


def share_missed(runs: int, confidence: float) -> float:
    """The inverse: a kind of run that is rarer than this may be absent from so many."""
    return 1 - (1 - confidence) ** (1 / max(runs, 1))

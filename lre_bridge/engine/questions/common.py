"""What every kind of question is given, and what it finds."""

import math
from collections.abc import Callable
from typing import Literal, NamedTuple

import numpy as np

from lre_bridge.engine.counting.counts import Counts
from lre_bridge.engine.counting.events import Event
from lre_bridge.engine.criteria import Criteria
from lre_bridge.engine.distributions import Confidence
from lre_bridge.engine.judging.heavy_tails import LENGTHS
from lre_bridge.engine.remark import Remark
from lre_bridge.engine.verdicts import Status
from lre_bridge.language.units import format_quantity

SIGNS = {">=": "≥", "<=": "≤"}


class Query(NamedTuple):
    """A question with its numbers in the unit of the data."""

    kind: str
    at: float | None = None
    relation: str = ""
    claim: str = ""
    bound: float | None = None
    asked: bool = False  # if not, it is answered as far as the data go, and holds nothing up


class Shares(NamedTuple):
    """Of an estimate that is a share of whole runs: what each run adds to the part, and to the whole."""

    parts: np.ndarray
    wholes: np.ndarray


class Finding(NamedTuple):
    """What the counts say of one query, before the checks that concern the whole stream."""

    value: float = math.nan
    sigma: float = math.nan
    low: float = math.nan
    high: float = math.nan
    status: Status = Status.PENDING
    growth: float = math.inf  # by what factor the data must grow for it to be settled
    is_reliable: bool = False  # the interval rests on enough data to be quoted
    may_decide: bool = False  # the interval may be held against a bound
    allows_for_bursts: bool = False  # the interval rests on the setting `burst`, for want of a variance of its own
    remark: Remark | None = None  # why it has its status, if that is not its error
    is_hopeless: bool = False  # more data will not settle it
    influence: np.ndarray | None = None  # how far each batch moves the value
    range: tuple[float, float] = (-math.inf, math.inf)
    shares: Shares | None = None
    skewness: float = 0.0  # of whole runs, if they are too skewed for a t interval


class QuestionKind(NamedTuple):
    name: str  # in files and in Python
    example: str  # which begins with the word that asks for it
    noun: str  # for a sentence; without one, the estimate's label serves
    find: Callable[[Query, Counts, Criteria, Confidence], Finding]
    # What stands between its parentheses: a name, a name with a relation and a level, with a share, or with a name.
    takes: Literal["name", "level", "share", "pair"] = "name"
    is_probability: bool = False  # so is its bound; any other bound is in the unit of the data
    is_average: bool = False  # it takes the place of the mean that comes unasked
    view: str = ""  # of the samples that it is found from; see counting/views.py
    event: Callable[[Query], Event] | None = None  # to be counted for it
    needs_distribution: bool = False
    needs_losses: bool = False
    uses_method: bool = False  # if not, it always takes the care of method `auto`
    episodes: tuple[int, ...] = LENGTHS  # those whose heavy tail would make its variance infinite
    whole_run: Callable[[Query, Counts], float] = lambda query, counts: math.nan  # with the dropped transient
    # If lost samples change it: the query whose answer, on the delivered ones, allows for this share of losses. And
    # how the ends of its interval then move.
    with_losses: Callable[[Query, float], tuple[Query, Callable[[float], float]]] | None = None

    @property
    def word(self) -> str:
        return self.example.partition("(")[0]

    def unit(self, of_data: str) -> str:
        return "" if self.is_probability else of_data

    def label(self, name: str, at: float | None = None, relation: str = "", unit: str = "") -> str:
        """Such as 'P(delay > 10 ms)'."""
        if at is None:
            is_in_name = self.view and name.startswith(f"{self.word}(")
            return name if is_in_name else f"{self.word}({name.replace(' / ', ', ', int(self.takes == 'pair'))})"
        if self.takes == "level":
            return f"{self.word}({name} {SIGNS.get(relation, relation or '>')} {format_quantity(at, unit, 9)})"
        return f"{self.word}({name}, {at:.12g})"

"""What every kind of question is given, and what it finds."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from lre_bridge.engine.counting.counts import Counts
from lre_bridge.engine.counting.events import Event
from lre_bridge.engine.distributions import Confidence
from lre_bridge.engine.judging.heavy_tails import LENGTHS
from lre_bridge.engine.settings import Settings
from lre_bridge.engine.verdicts import Status


class Query(NamedTuple):
    """A question with its numbers in the unit of the data."""

    kind: str
    at: float | None = None
    relation: str = ""
    claim: str = ""
    bound: float | None = None
    asked: bool = False  # if not, it is answered as far as the data go, and holds nothing up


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
    remark: str = ""  # why it has its status, if that is not its error; it follows the question in a sentence
    is_hopeless: bool = False  # more data will not settle it
    influence: np.ndarray | None = None  # how far each batch moves the value


class QuestionKind(NamedTuple):
    find: Callable[[Query, Counts, Settings, Confidence], Finding]
    at_has_unit: bool = False
    is_probability: bool = False  # so is its bound; any other bound is in the unit of the data
    event: Callable[[Query], Event] | None = None  # to be counted for it
    needs_distribution: bool = False
    needs_scalars: bool = False
    uses_method: bool = False  # if not, it always takes the care of method `auto`
    episodes: slice = LENGTHS  # those whose heavy tail would make its variance infinite
    whole_run: Callable[[Query, Counts], float] = lambda query, counts: math.nan  # with the dropped transient

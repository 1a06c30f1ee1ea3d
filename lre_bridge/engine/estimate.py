"""The answer to one question, and its comparison with a baseline."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from lre_bridge.engine.verdicts import Decision, Status


@dataclass(frozen=True)
class Estimate:
    kind: str  # the name of a kind of question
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
    label: str = ""  # the question without its bound, such as P(delay > 10 ms)
    unit: str = ""  # of the value, its interval and the bound
    range_low: float = -math.inf  # the values that it can take
    range_high: float = math.inf
    is_open: bool = False  # more data could still decide its statement
    skewness: float = 0.0  # of the runs behind it, if they are too skewed for a t interval
    value_with_drops: float = math.nan  # if the drops that nobody has named were lost samples

    @property
    def key(self) -> tuple[str, float | None, str]:
        """The same for the same question in another result."""
        return self.kind, self.at, self.relation

    @property
    def worst_case(self) -> float:
        """Its value if all drops count."""
        return self.value if math.isnan(self.value_with_drops) else self.value_with_drops

    @property
    def is_settled(self) -> bool:
        return self.status != Status.PENDING and not self.is_open

    @property
    def is_decided(self) -> bool:
        return self.decision in (Decision.BELOW, Decision.ABOVE)

    @property
    def holds(self) -> bool:
        """False if the question makes a statement that was not shown to be true."""
        return not self.claim or self.decision == (Decision.BELOW if self.claim == "<" else Decision.ABOVE)

    @property
    def has_interval(self) -> bool:
        return not (math.isnan(self.ci_low) or math.isnan(self.ci_high) or self.ci_low == -self.ci_high == -math.inf)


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
    baseline: str = ""  # as variable=value, or a file
    paired: bool = False  # by the seeds of the repetitions
    relation: str = ""
    provisional: bool = False  # one of the two intervals is
    p_value: float = math.nan  # of this difference alone
    differs: bool = False  # allowing for all comparisons of its question

    @property
    def key(self) -> tuple[str, float | None, str]:
        return self.kind, self.at, self.relation

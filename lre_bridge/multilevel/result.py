"""What `estimate` returns."""

import math
from dataclasses import dataclass, field

from scipy.special import stdtrit

from lre_bridge.multilevel.evidence import LogEstimate


@dataclass(frozen=True)
class Interval:
    """An estimate and its confidence interval. `rel_error` is one standard error over the estimate."""

    value: float
    ci_low: float
    ci_high: float
    rel_error: float

    @classmethod
    def from_log(cls, estimate: LogEstimate, confidence: float, ceiling: float = math.inf) -> "Interval":
        error = math.sqrt(estimate.variance)
        factor = math.exp(min(stdtrit(estimate.degrees_of_freedom, (1 + confidence) / 2) * error, 700))
        value = min(math.exp(estimate.value), ceiling)
        return cls(value, value / factor, min(value * factor, ceiling), error)

    def __str__(self) -> str:
        return f"{self.value:.4g} ({self.ci_low:.4g} to {self.ci_high:.4g})"


@dataclass(frozen=True)
class MultilevelResult:
    """`p` is the share of time spent in the last of `states`.

    `confident` says whether `max_error` was met, and is None if there was none. `ruin` and `mttf` come from gos
    only. `allocation` maps each state in which trials began to the steps they took. `seed` repeats the run.
    """

    p: float
    ci_low: float
    ci_high: float
    rel_error: float
    steps: int
    confident: bool | None
    ruin: Interval | None
    mttf: Interval | None
    method: str
    confidence: float
    seed: int
    states: tuple[int, ...] = field(repr=False)
    allocation: dict[int, int] = field(repr=False)

    def __str__(self) -> str:
        first, last = self.states[0], self.states[-1]
        lines = [f"Share of time in state {last}: {Interval(self.p, self.ci_low, self.ci_high, self.rel_error)}"]
        if self.ruin and self.mttf:
            lines += [f"Ruin probability from state {first}: {self.ruin}", f"Mean time to failure: {self.mttf}"]
        lines.append(f"{100 * self.confidence:g} % confidence, {self.method}, {self.steps:,} steps")
        if self.confident is False:
            lines.append("Not confident: the budget ran out before max_error was confirmed.")
        return "\n".join(lines)

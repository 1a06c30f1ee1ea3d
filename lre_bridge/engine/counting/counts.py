"""All that a verdict is made from. Counts of independent runs on the same levels can be pooled."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from lre_bridge.engine.counting.batch_table import WEIGHT, Totals
from lre_bridge.engine.counting.batches import NO_EPISODES
from lre_bridge.engine.counting.distribution import Distribution
from lre_bridge.engine.counting.histograms import TailSums
from lre_bridge.engine.judging.stationarity import Stationarity
from lre_bridge.engine.remark import Remark

# The columns of Counts.course, which has a row for each stretch of the run, the warm-up included.
END_SAMPLE, END_TIME, STRETCH_WEIGHT, STRETCH_SUM = range(4)


class Targets(NamedTuple):
    """What is asked of each level."""

    x: np.ndarray
    max_error: np.ndarray
    floor: np.ndarray  # settled once shown to be rarer than this
    required: np.ndarray  # false beyond the end of auto levels: such a level holds nothing up

    @classmethod
    def alike(cls, x: np.ndarray, max_error: float, floor: float) -> "Targets":
        return cls(x, np.full(len(x), max_error), np.full(len(x), floor), np.ones(len(x), bool))


@dataclass(frozen=True)
class Counts:
    targets: Targets
    tails: TailSums
    point_weights: np.ndarray  # of X = x; NaN where x is not known as a discrete point
    batches: np.ndarray  # see batch_table.py; without the warm-up
    origin: float
    stationarity: Stationarity
    probe_factors: np.ndarray  # correlation factors to lend to rare levels, high and low
    samples: int
    discarded: int
    nan_count: int
    timed: bool
    unit: str
    has_misplaced_levels: bool = False  # an initial transient placed them
    doubts: tuple[Remark, ...] = ()  # why nothing can be settled, whatever its error
    events: dict[str, TailSums] = field(default_factory=dict)  # those that questions ask about, by their names
    distribution: Distribution | None = None  # if a quantile is asked
    episodes: np.ndarray = field(default_factory=lambda: NO_EPISODES)  # the largest; see heavy_tails.py
    are_whole_runs: bool = False  # each batch is a repetition, and not a stretch of a long run
    idle: int = 0  # how many values in a row, at the end, were NaN or let no time pass
    held_value: float = np.nan  # the last of a state, which has no duration yet
    duration: float = np.nan
    course: np.ndarray = field(default_factory=lambda: np.empty((0, 4)))
    # If a transient was found and dropped: the shares of given levels ("levels") and of events, had it been kept.
    whole_run: dict[str, np.ndarray] = field(default_factory=dict)
    percentiles: np.ndarray = field(default_factory=lambda: np.empty(0))  # the exact 50th and 99th, of short data
    run_starts: np.ndarray | None = None  # of pooled long runs: the first batch of each
    # The rest is not counted, but known of the runs.
    reservations: tuple[Remark, ...] = ()  # why no statement can be decided
    drops: float = 0.0  # samples that may have been lost, though nobody has named them
    is_horizon_given: bool = False
    can_grow: bool = False  # we choose the number of whole runs
    decisions: int = 1  # in so many measurements, which share the error rate
    is_exact: bool = False  # the model has no chance in it
    extremes: tuple["Counts", ...] = ()  # of binned values: with all at the lower, and at the upper ends of their bins
    # Splitting weighs its samples, and so has its own Finding for a query and a confidence, or None for an average.
    estimator: Callable[..., Any] | None = None

    @cached_property
    def totals(self) -> Totals:
        return Totals.of(self.batches)

    @property
    def counted(self) -> int:
        return self.totals.samples

    @property
    def weight(self) -> float:
        return self.totals.weight

    @property
    def runs_with_samples(self) -> int:
        """Of whole runs."""
        return int(np.count_nonzero(self.batches[:, WEIGHT]))

    def is_steady_throughout(self, is_warmup_found: bool) -> bool:
        """With a warm-up that was found and not given, anything that was dropped is a transient."""
        return self.stationarity.steady and not (self.discarded and is_warmup_found)

    @cached_property
    def p(self) -> np.ndarray:
        """The estimate itself: the share of the weight that lies in each tail."""
        p = self.tails.weights / (self.weight or np.nan)
        if self.timed and self.weight:  # sums of times taken in different orders differ in their last bits
            p = np.where(self.tails.hits == self.counted, 1.0, np.where(self.tails.hits == 0, 0.0, p.clip(0, 1)))
        return p

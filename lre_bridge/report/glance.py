"""What the data show at first sight, as numbers. `analysis.first_look` finds them."""

from collections.abc import Sequence
from typing import NamedTuple

from lre_bridge.engine.estimate import Estimate


class Glance(NamedTuple):
    """A statistic in one measurement, and in one module or in several of a kind."""

    variables: dict[str, str]
    modules: str  # their path without the network, with * for the numbers that differ
    module_count: int
    runs: int
    samples: int
    mean: Estimate
    median: float
    p99: float
    minimum: float
    maximum: float
    extremes: Sequence[tuple[str, float]] = ()  # of several modules, those with the lowest and the highest mean
    drifts: bool = False
    has_transient: bool = False

    @property
    def is_constant(self) -> bool:
        return self.maximum - self.minimum <= 1e-12 * abs(self.maximum)


class Sight(NamedTuple):
    """One statistic."""

    name: str
    unit: str
    glances: Sequence[Glance]
    is_scalar: bool = False
    by_time: bool = False
    running: str = ""  # the filter that makes it a running summary, of which the last value is shown


class Suggestion(NamedTuple):
    topic: str
    arguments: Sequence[str]  # for `lre-bridge analyze`


class FirstLook(NamedTuple):
    sights: Sequence[Sight]  # of the statistics that vary, those of the field first
    constants: Sequence[Sight]
    labels: Sequence[str]  # names of addresses and other such numbers, which have no mean
    timeless: Sequence[str]  # weighted by time, but with all samples at one moment
    left_out: int  # further statistics
    vectors: int
    samples: int
    scalars: int
    empty_vectors: int
    undefined_scalars: int
    scopes: Sequence[str]
    confidence: float
    suggestions: Sequence[Suggestion]
    warnings: Sequence[str] = ()
    paths: Sequence[str] = ()  # as they were typed

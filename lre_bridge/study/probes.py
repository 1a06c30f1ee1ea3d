"""The measurements that a search adds to a study."""

from dataclasses import dataclass, field, replace
from fractions import Fraction

from lre_bridge.runs.search_range import SearchRange
from lre_bridge.study.plan import Point


@dataclass(eq=False)
class Probes:
    """Those of one search, which starts from one measurement of the ini."""

    origin: Point
    span: SearchRange
    tolerance: float
    values: dict[Point, Fraction] = field(default_factory=dict)

    def add(self, value: Fraction) -> Point:
        point = replace(
            self.origin,
            variables={**self.origin.variables, self.span.variable: self.span.text(value)},
            parameters={**self.origin.parameters, **self.span.entry(value)},
            decisions=self.span.most_probes(self.tolerance),
        )
        self.values[point] = value
        return point

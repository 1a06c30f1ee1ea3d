"""The value of a metric in each run of a measurement."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from lre_bridge.analysis.columns import Columns
from lre_bridge.engine.questions import OF_TOTALS
from lre_bridge.engine.remark import Remarks, remark
from lre_bridge.errors import InputError, SettingError
from lre_bridge.language.expressions import ExpressionError, Node
from lre_bridge.language.names import mixed_kinds
from lre_bridge.runs.arithmetic import Arithmetic, Values
from lre_bridge.runs.inquiry import DURATION, Inquiry
from lre_bridge.runs.run import Run
from lre_bridge.runs.run_times import time_limit, warmup_period
from lre_bridge.runs.vectors import all_modules


class Metrics:
    def __init__(self, columns: Columns, runs: Sequence[Run], inquiry: Inquiry) -> None:
        self._columns, self._runs, self._inquiry = columns, runs, inquiry
        self._arithmetic = Arithmetic(self._look_up)
        self.has_chance = False  # some scalar that it uses differs between runs
        self._used: dict[str, list[int]] = {}
        self._remarks = Remarks()

    def of(self, expression: Node) -> tuple[Values, str, str, Remarks]:
        """The values, their name, the module that they are of if they are reduced, and what is to be said of them."""
        try:
            values = self._arithmetic.of(expression)
        except ExpressionError as error:
            is_typed_here = error.args[0] is expression.source
            raise SettingError("ask" if is_typed_here else "metric", str(error)) from None
        if not values.unit and self._arithmetic.has_quotient and _is_times_100(expression, self._inquiry.metrics):
            values = values._replace(unit="%")
        scalars = [self._columns.scalars[number] for numbers in self._used.values() for number in numbers]
        modules = {scalar.module for scalar in scalars}
        # A reduction over one module is of the network too, so that a sweep of their number holds together.
        is_of_one = len(modules) == 1 and (values.modules is not None or expression.word == OF_TOTALS.word)
        module = modules.pop() if is_of_one else all_modules(min(modules, default=""))
        name = expression.name or expression.text
        if expression.word == OF_TOTALS.word:
            name = " / ".join(map(self._shared_name, expression.operands))
        remarks, by_zero = self._remarks, self._arithmetic.divided_by_zero
        if values.modules is None and len(scalars) > len(self._used):
            remarks.notes.append(remark("added_up", name=name, count=len(scalars)))
        if self._arithmetic.rescaling:
            remarks.warnings.append(remark("rescaled", term=self._arithmetic.rescaling))
        if by_zero:
            runs = np.broadcast_arrays(*by_zero.values(), np.empty(len(self._runs)))[:-1]
            facts = {"count": int(np.any(runs, axis=0).sum()), "runs": len(self._runs), "names": list(by_zero)}
            remarks.doubts.append(remark("divided_by_zero", **facts))
        return values, name, module, remarks

    def _shared_name(self, node: Node) -> str:
        names = {self._columns.scalars[number].name for number in self._used.get(node.name, ())}
        return names.pop() if len(names) == 1 else node.name or node.text

    def _look_up(self, node: Node, is_added: bool) -> Values:
        if node.name in self._inquiry.metrics:
            return self._arithmetic.of(self._inquiry.metrics[node.name], is_added)
        if node.text == DURATION:
            return self._duration(node)
        matching = self._inquiry.subjects.matching
        numbers = [number for number, scalar in self._columns.scalars.items() if node.name in matching(scalar)]
        if not numbers:
            raise node.mistake(f"no scalar matches this in the run {self._runs[0].name} and its repetitions")
        try:
            values = self._columns.values(numbers)
        except InputError as error:
            raise node.mistake(str(error)) from None
        self._used[node.name] = numbers
        self.has_chance |= bool((values.numbers != values.numbers[:, :1]).any())
        if is_added and "." not in node.name:
            _refuse_layers(node, values)
        if not (is_added and node.name.endswith((":count", ":sum"))):
            self._remarks += self._columns.left_out(numbers, values, node.name)
        return values

    def _duration(self, node: Node) -> Values:
        """Without the warm-up, in which nothing is recorded."""
        ends = [run.end_time if math.isfinite(run.end_time) else time_limit(run.header) for run in self._runs]
        if not all(map(math.isfinite, ends)):
            raise node.mistake(
                "the runs have recorded neither their end nor a sim-time-limit; give the time, as in 100s"
            )
        return Values(
            np.array([[end - warmup_period(run.header) for end, run in zip(ends, self._runs, strict=True)]]), "s"
        )


def _is_times_100(node: Node, metrics: Mapping[str, Node]) -> bool:
    """Whoever multiplies a ratio by 100 means per cent, and the rules for a share must apply to it."""
    if node.name in metrics:
        return _is_times_100(metrics[node.name], metrics)
    factors = node.operands if node.word == "*" else node.operands[:1] if node.word == "/" else ()
    return any((node.word == "*" and one.text == "100") or _is_times_100(one, metrics) for one in factors)


def _refuse_layers(node: Node, values: Values) -> None:
    counting = [
        module for module, row in zip(values.modules or (), values.numbers, strict=True) if np.nan_to_num(row).any()
    ]
    if problem := mixed_kinds(counting, node.name, "scalar"):
        raise node.mistake(problem)

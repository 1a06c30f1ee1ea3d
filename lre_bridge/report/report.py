"""All that a command found: its results, and what is said across them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar, overload

from lre_bridge.report.glance import FirstLook
from lre_bridge.report.record import Record

R = TypeVar("R", bound=Record)
Self = TypeVar("Self", bound="Report")


@dataclass(frozen=True)
class Conclusion:
    """A statement across results. Its further keys are attributes too, and it can be indexed like its JSON."""

    kind: str
    settled: bool
    sentence: str
    passes_check: bool
    details: Mapping[str, Any] = field(default_factory=dict)

    def __getattr__(self, name: str) -> Any:
        if name not in vars(self).get("details", ()):
            raise AttributeError(f"this conclusion has no {name!r}")
        return self.details[name]

    def __getitem__(self, key: str) -> Any:
        return self.to_dict()[key]

    def to_dict(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "details"} | dict(self.details)

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> "Conclusion":
        details = dict(data)
        kind, settled, sentence, passes = map(details.pop, ("kind", "settled", "sentence", "passes_check"))
        return cls(str(kind), bool(settled), str(sentence), bool(passes), details)


class Report(Sequence[R], Generic[R]):
    """Results in a fixed order.

    `runs` has an entry for each run behind them, and `warnings` a sentence for all that concerns the input as a whole.
    `origin` says how they were made: the command, the versions, and how many runs were simulated or reused.
    """

    def __init__(
        self,
        results: Iterable[R] = (),
        conclusions: Iterable[Conclusion] = (),
        warnings: Iterable[str] = (),
        runs: Iterable[dict[str, Any]] = (),
        origin: Mapping[str, Any] | None = None,
        first_look: FirstLook | None = None,
    ) -> None:
        self._results = list(results)
        self.conclusions = list(conclusions)
        self.warnings = list(warnings)
        self.runs = list(runs)
        self.origin = dict(origin or {})
        self.first_look = first_look

    @overload
    def __getitem__(self, index: int) -> R: ...
    @overload
    def __getitem__(self: Self, index: slice) -> Self: ...
    def __getitem__(self: Self, index: int | slice) -> Any:
        return self.with_only(self._results[index]) if isinstance(index, slice) else self._results[index]

    def __iter__(self) -> Any:
        return iter(self._results)

    def __len__(self) -> int:
        return len(self._results)

    def with_only(self: Self, results: Iterable[Any]) -> Self:
        """Conclusions speak of all results by their places, so a part has none."""
        return type(self)(results, (), self.warnings, self.runs, self.origin)

    @property
    def passes_check(self) -> bool:
        """What --check asks. A conclusion that was asked for takes the place of the results that it is drawn from."""
        covered = {index for one in self.conclusions for index in one.details.get("results", ())}
        others = (result for index, result in enumerate(self) if index not in covered)
        return bool(self) and all(one.passes_check for one in self.conclusions) and all(r.passes_check for r in others)


def as_report(results: Sequence[Record]) -> Report:
    return results if isinstance(results, Report) else Report(results)


def joined(reports: Sequence[Report]) -> Report:
    """Conclusions speak of one report's results by their places, so several reports together have none."""
    if len(reports) == 1:
        return reports[0]
    origin = {}
    for name, separator in [("command", "\n"), ("version", ", "), ("omnetpp", ", ")]:
        if texts := dict.fromkeys(str(one.origin[name]) for one in reports if one.origin.get(name)):
            origin[name] = separator.join(texts)
    return Report(
        (result for report in reports for result in report),
        warnings=dict.fromkeys(warning for report in reports for warning in report.warnings),
        runs=(run for report in reports for run in report.runs),
        origin=origin,
    )

"""What an evaluation found."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from enum import Enum
from functools import cached_property
from typing import TYPE_CHECKING, Any, overload

import numpy as np

from lre_bridge.engine.estimate import Comparison, Estimate
from lre_bridge.engine.json_values import from_json, to_json
from lre_bridge.engine.level_quantiles import Quantile, read_quantile
from lre_bridge.engine.settings.units import convert, format_quantity, parse_quantity
from lre_bridge.engine.verdicts import ANSWERED, Decision, Status, Verdict
from lre_bridge.errors import InputError

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

COLUMNS = (
    *("x", "p", "rel_error", "sigma", "ci_low", "ci_high", "hits", "crossings", "bin_count", "rho", "lre_error"),
    *("samples_needed", "status", "point_mass", "provisional"),
)
_WHOLE_COLUMNS = ("hits", "crossings", "bin_count")

Table = dict[str, np.ndarray]


def _table(rows: Sequence[Mapping[str, Any]] = ()) -> Table:
    kinds: dict[str, type] = {"status": str, "provisional": bool} | dict.fromkeys(_WHOLE_COLUMNS, np.int64)
    return {name: np.array([row.get(name) for row in rows], kinds.get(name, np.float64)) for name in COLUMNS}


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    run: str
    module: str
    name: str
    unit: str
    itervars: dict[str, str]
    settings: dict[str, Any]
    verdict: Verdict
    reason: str
    samples: int
    discarded: int  # of the samples, those dropped as warm-up
    levels: Table = field(default_factory=_table)
    weighting: str = "samples"
    nan_count: int = 0
    mean: float = math.nan
    std: float = math.nan
    minimum: float = math.nan
    maximum: float = math.nan
    above_levels: int = 0
    samples_needed: float = math.nan  # in all, for every level to settle
    limiting_level: int | None = None  # the row that will take longest
    small_sample: bool = False  # the levels hold the exact posterior for short data
    replications: int = 1
    notes: tuple[str, ...] = ()
    outer_levels: Table = field(default_factory=_table)  # just beyond auto levels, to bound quantiles at their end
    trace: dict[str, Any] = field(default_factory=dict)  # how the estimate at one level converged
    estimates: tuple[Estimate, ...] = ()  # the mean, and whatever was asked
    horizon: str = "steady"
    lost: int = 0
    comparisons: tuple[Comparison, ...] = ()
    splitting: dict[str, Any] | None = None
    duration: float = math.nan  # in simulated seconds; of one run under a finite horizon
    repetitions_needed: float = math.nan
    # Under a finite horizon, for pairing: `seeds`, and for each estimate how far each repetition moved it.
    observations: dict[str, Any] = field(default_factory=dict)
    is_scalar: bool = False
    warnings: tuple[str, ...] = ()  # unlike the notes, they belong next to the answer
    unseen: str = ""  # what an answer that is settled could not have seen
    median: float = math.nan
    p99: float = math.nan
    whole_run: tuple[dict[str, Any], ...] = ()  # kind, at and value of estimates, had no warm-up been dropped
    course: dict[str, Any] = field(default_factory=dict)  # the mean over stretches of the run

    @property
    def is_constant(self) -> bool:
        """Up to rounding."""
        spread = self.maximum - self.minimum
        return math.isfinite(spread) and spread <= 1e-12 * abs(self.maximum) and not self.lost

    @property
    def is_answered(self) -> bool:
        return self.verdict in ANSWERED

    @property
    def passes_check(self) -> bool:
        """Confident or decided, with every statement shown to be true."""
        return self.verdict in (Verdict.CONFIDENT, Verdict.DECIDED) and all(one.holds for one in self.estimates)

    @property
    def limiting_estimate(self) -> Estimate | None:
        """The open question that will take longest."""
        waiting = [one for one in self.estimates if one.asked and one.status == Status.PENDING]
        return max(waiting, key=lambda one: np.nan_to_num(one.samples_needed, nan=np.inf), default=None)

    @cached_property
    def level_digits(self) -> int:
        """Enough significant digits to tell neighbouring levels apart, and to give typed ones back as typed."""
        x = self.levels["x"] / 2  # so that the distance between the largest numbers does not overflow
        crowding = (np.maximum(np.abs(x[1:]), np.abs(x[:-1])) / (x[1:] - x[:-1])).max(initial=1)
        return min(max(4 if self.settings.get("levels") == "auto" else 9, int(np.log10(crowding)) + 2), 17)

    def level_name(self, row: int) -> str:
        return format_quantity(self.levels["x"][row], self.unit, self.level_digits)

    def distrusted(self, reason: str) -> "Result":
        """The same numbers with nothing settled, for a reason that lies outside the samples."""
        if not self.is_answered:
            return replace(self, reason=f"{self.reason} {reason}")
        levels = self.levels | {"status": np.full(len(self.levels["x"]), Status.PENDING.value)}
        estimates = tuple(
            replace(one, status=Status.PENDING, decision=Decision.UNDECIDED if one.claim else None)
            for one in self.estimates
        )
        return replace(
            self, verdict=Verdict.NOT_CONFIDENT, reason=reason, levels=levels, estimates=estimates, unseen=""
        )

    def estimate(self, kind: str, at: float | str | None = None) -> Estimate:
        """`at` is the level of a tail or the probability of a quantile. It may be left out if there is only one."""
        found = [one for one in self.estimates if one.kind == kind]
        if at is not None:
            wanted = float(convert(parse_quantity(at), self.unit)) if isinstance(at, str) else at
            found = [one for one in found if one.at is not None and math.isclose(one.at, wanted, rel_tol=1e-12)]
        if len({one.at for one in found}) != 1:
            present = ", ".join(one.describe(unit=self.unit) for one in self.estimates) or "none"
            remedy = "say which with `at`" if found else "name it in the setting `ask`"
            raise InputError(f"there is no single such estimate; {remedy}. This result has: {present}")
        return found[0]

    def quantile(self, q: float) -> Quantile:
        """The x with P(X <= x) = q, as (value, ci_low, ci_high)."""
        if not 0 < q < 1:
            raise InputError(f"a quantile must lie between 0 and 1, such as 0.999, not {q}")
        for one in self.estimates:
            if (one.kind, one.at) == ("quantile", q):
                return Quantile(one.value, one.ci_low, one.ci_high)
        tail = self.settings.get("tail", "upper")
        if tail == "mass":
            raise InputError("quantiles need a tail; evaluate with tail upper, lower or both")
        order = np.argsort(np.append(self.levels["x"], self.outer_levels["x"]))
        levels = {name: np.append(column, self.outer_levels[name])[order] for name, column in self.levels.items()}
        return read_quantile(q, levels, tail, self.settings.get("inclusive", False))

    def to_frame(self) -> "pd.DataFrame":
        """A row for each level."""
        import pandas as pd

        return pd.DataFrame(self.levels)

    def plot(self, ax: "Axes | None" = None, **options: Any) -> "Axes":
        """Draws the tail and returns the axes."""
        return Results([self]).plot(ax, **options)

    def to_dict(self) -> dict[str, Any]:
        """JSON's types, with None for what is not finite."""
        data = {item.name: getattr(self, item.name) for item in fields(self)}
        data["quantiles"] = [{"q": q} | self.quantile(q)._asdict() for q in self.settings.get("quantiles", ())]
        tables = {name: _rows(data.pop(name)) for name in ("levels", "outer_levels")}
        records = {name: [one.to_dict() for one in data.pop(name)] for name in ("estimates", "comparisons")}
        return to_json(data) | records | tables

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> "Result":
        """The inverse of to_dict. Unknown keys are ignored."""
        known = from_json(data, [item.name for item in fields(cls)])
        known |= {name: _table(known.get(name, ())) for name in ("levels", "outer_levels")}
        known |= {name: tuple(known.get(name, ())) for name in ("notes", "warnings", "whole_run")}
        known["verdict"] = Verdict(known["verdict"])
        known["comparisons"] = tuple(map(Comparison.from_dict, known.get("comparisons", ())))
        # Files from before there were questions have a mean without an interval.
        estimates = known.get("estimates", [{"kind": "mean", "value": known.get("mean")}])
        known["estimates"] = tuple(map(Estimate.from_dict, estimates))
        return cls(**known)

    def __repr__(self) -> str:
        title = ".".join(filter(None, [self.module, self.name]))
        return f"<Result {title + ': ' if title else ''}{self.verdict}, {self.samples:,} samples. {self.reason}>"

    def _repr_html_(self) -> str:
        from lre_bridge.report.notebook import to_html

        return to_html([self])


class Results(Sequence[Result]):
    """Results in a fixed order."""

    def __init__(self, results: Iterable[Result] = ()) -> None:
        self._results = list(results)

    @overload
    def __getitem__(self, index: int) -> Result: ...
    @overload
    def __getitem__(self, index: slice) -> "Results": ...
    def __getitem__(self, index: int | slice) -> "Result | Results":
        return Results(self._results[index]) if isinstance(index, slice) else self._results[index]

    def __len__(self) -> int:
        return len(self._results)

    def to_frame(self) -> "pd.DataFrame":
        """Long form: a row for each level of each result, with a column for each iteration variable."""
        tables = [result.levels for result in self] or [_table()]
        columns = {name: np.concatenate([table[name] for table in tables]) for name in COLUMNS}
        about = ["run", "module", "name", "unit", "verdict", "samples", "discarded", "weighting"]
        return self._frame(about, [len(result.levels["x"]) for result in self], columns)

    def estimates_frame(self) -> "pd.DataFrame":
        """A row for each estimate of each result, with a column for each iteration variable."""
        pairs = [(result, estimate) for result in self for estimate in result.estimates]
        columns = {item.name: [_cell(getattr(one, item.name)) for _, one in pairs] for item in fields(Estimate)}
        if any(result.comparisons for result in self):
            comparisons = [_comparison_of(*pair) for pair in pairs]
            for name in ("difference", "ratio"):
                for part, suffix in enumerate(["", "_ci_low", "_ci_high"]):
                    columns[name + suffix] = [getattr(one, name)[part] if one else math.nan for one in comparisons]
        about = ["run", "module", "name", "unit", "verdict", "samples", "replications", "weighting", "horizon", "lost"]
        return self._frame(about, [len(result.estimates) for result in self], columns)

    def _frame(self, about: list[str], lengths: list[int], rows: Mapping[str, Any]) -> "pd.DataFrame":
        """Puts what each result is about in front of its rows."""
        import pandas as pd

        columns = {name: [_cell(getattr(result, name)) for result in self] for name in about}
        for name in dict.fromkeys(name for result in self for name in result.itervars):
            label = f"itervar:{name}" if name in about or name in rows else name
            columns[label] = [result.itervars.get(name) for result in self]
        frame = pd.DataFrame(columns).loc[np.repeat(np.arange(len(self)), lengths)].reset_index(drop=True)
        return frame.assign(**rows)

    def plot(self, ax: "Axes | None" = None, **options: Any) -> "Axes":
        """Draws all tails on one figure and returns the axes."""
        from lre_bridge.report.plots import plot

        return plot(self, ax, **options)

    def __repr__(self) -> str:
        return f"Results({self._results!r})"

    def _repr_html_(self) -> str:
        from lre_bridge.report.notebook import to_html

        return to_html(self)


def _rows(table: Table) -> list[dict[str, Any]]:
    columns = [
        np.where(np.isfinite(column), column.astype(object), None).tolist()  # type: ignore[call-overload]
        if column.dtype.kind == "f"
        else column.tolist()
        for column in table.values()
    ]
    return [dict(zip(table, row, strict=True)) for row in zip(*columns, strict=True)]


def _cell(value: Any) -> Any:
    return value.value if isinstance(value, Enum) else value


def _comparison_of(result: Result, estimate: Estimate) -> Comparison | None:
    key = estimate.kind, estimate.at, estimate.relation
    return next((one for one in result.comparisons if (one.kind, one.at, one.relation) == key), None)

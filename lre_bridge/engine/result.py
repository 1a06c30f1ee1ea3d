"""What an evaluation found."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Any, overload

import numpy as np

from lre_bridge.engine.questions.quantile import Quantile, read_quantile
from lre_bridge.errors import InputError

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

COLUMNS = (
    *("x", "p", "rel_error", "sigma", "ci_low", "ci_high", "hits", "crossings", "bin_count", "rho", "lre_error"),
    *("samples_needed", "status", "point_mass"),
)
_WHOLE_COLUMNS = ("hits", "crossings", "bin_count")

Table = dict[str, np.ndarray]


def _table(rows: Sequence[Mapping[str, Any]] = ()) -> Table:
    kinds: dict[str, type] = {"status": str} | dict.fromkeys(_WHOLE_COLUMNS, np.int64)
    return {name: np.array([row.get(name) for row in rows], kinds.get(name, np.float64)) for name in COLUMNS}


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    run: str
    module: str
    name: str
    unit: str
    itervars: dict[str, str]
    settings: dict[str, Any]
    verdict: str  # confident, not_confident, drifting, no_samples or below_floor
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

    def quantile(self, q: float) -> Quantile:
        """The x with P(X <= x) = q, as (value, ci_low, ci_high)."""
        if not 0 < q < 1:
            raise InputError(f"a quantile must lie between 0 and 1, such as 0.999, not {q}")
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
        return _plain(data) | tables

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> "Result":
        """The inverse of to_dict. Unknown keys are ignored."""
        known = {item.name: data[item.name] for item in fields(cls) if data.get(item.name) is not None}
        known |= {name: _table(known.get(name, ())) for name in ("levels", "outer_levels")}
        known["notes"] = tuple(known.get("notes", ()))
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
        import pandas as pd

        lengths = [len(result.levels["x"]) for result in self]
        about = ["run", "module", "name", "unit", "verdict", "samples", "discarded", "weighting"]
        columns = {name: [getattr(result, name) for result in self] for name in about}
        for name in dict.fromkeys(name for result in self for name in result.itervars):
            label = f"itervar:{name}" if name in about or name in COLUMNS else name
            columns[label] = [result.itervars.get(name) for result in self]
        frame = pd.DataFrame(columns).loc[np.repeat(np.arange(len(self)), lengths)].reset_index(drop=True)
        tables = [result.levels for result in self] or [_table()]
        return frame.assign(**{name: np.concatenate([table[name] for table in tables]) for name in COLUMNS})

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


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value

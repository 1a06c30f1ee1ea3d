"""What an evaluation found, as it is saved and shown. `lre_bridge.Result` adds what Python users call."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from lre_bridge.engine.estimate import Comparison, Estimate, Interval
from lre_bridge.engine.level_quantiles import Quantile, read_quantile
from lre_bridge.engine.questions import AVERAGE, KINDS, OF_A_SHARE
from lre_bridge.engine.settings import NO_LOSSES
from lre_bridge.engine.summary import Table, labelled
from lre_bridge.engine.verdicts import ANSWERED, Decision, Status, Verdict
from lre_bridge.errors import InputError
from lre_bridge.language.units import convert, format_quantity, parse_quantity
from lre_bridge.readers.model import RunHeader
from lre_bridge.report.json_values import from_json, to_json

COLUMNS = (
    *("x", "p", "rel_error", "sigma", "ci_low", "ci_high", "hits", "crossings", "bin_count", "rho", "lre_error"),
    *("samples_needed", "status", "point_mass", "provisional"),
)
_WHOLE_COLUMNS = ("hits", "crossings", "bin_count")

Self = TypeVar("Self", bound="Record")


def table_of(rows: Sequence[Mapping[str, Any]] = ()) -> Table:
    kinds: dict[str, type] = {"status": str, "provisional": bool} | dict.fromkeys(_WHOLE_COLUMNS, np.int64)
    table: Table = {name: np.array([row.get(name) for row in rows], kinds.get(name, np.float64)) for name in COLUMNS}
    if any(column.ndim != 1 for column in table.values()) or np.isnan(table["x"]).any():
        raise ValueError("a level is not a row of numbers")
    return table | {"status": np.array([Status(status).value for status in table["status"].tolist()], str)}


@dataclass(frozen=True, eq=False, repr=False)
class Record:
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
    levels: Table = field(default_factory=table_of)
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
    outer_levels: Table = field(default_factory=table_of)  # just beyond auto levels, to bound quantiles at their end
    trace: dict[str, Any] = field(default_factory=dict)  # how the estimate at one level converged
    estimates: tuple[Estimate, ...] = ()  # the mean, and whatever was asked
    horizon: str = "steady"
    lost: int = 0
    comparisons: tuple[Comparison, ...] = ()
    splitting: dict[str, Any] | None = None
    duration: float = math.nan  # in simulated seconds; of one run under a finite horizon
    repetitions_needed: float = math.nan
    # For pairing: the `seeds` of the runs, their `weights`, and for each estimate the `influence` of each.
    observations: dict[str, Any] = field(default_factory=dict)
    is_scalar: bool = False
    warnings: tuple[str, ...] = ()  # unlike the notes, they belong next to the answer
    unseen: str = ""  # what an answer that is settled could not have seen
    median: float = math.nan
    p99: float = math.nan
    whole_run: tuple[dict[str, Any], ...] = ()  # kind, at and value of estimates, had no warm-up been dropped
    course: dict[str, Any] = field(default_factory=dict)  # the mean over stretches of the run
    variables: dict[str, str] = field(default_factory=dict)
    title: str = ""  # that the model gives the statistic
    scope: str = ""  # over what the values hold, such as "in steady state"
    runs_with_values: int = 0  # if each run is one observation
    doubts: tuple[str, ...] = ()  # the codes of what speaks against it, whatever its error
    is_silent: bool = False  # its module has no sample in any run, and others have
    stretch: dict[str, Any] = field(default_factory=dict)  # with --every: its `variable`, `start`, `end` and `unit`

    # These are not saved.
    header: RunHeader | None = None  # a .sca must repeat it: OMNeT++ takes a run's attributes from its first file
    is_final: bool = False  # a study needs no more runs for it
    samples_to_stop: float = math.nan

    @property
    def path(self) -> str:
        return ".".join(filter(None, [self.module, self.name]))

    @property
    def has_estimates(self) -> bool:
        return self.verdict not in (Verdict.DRIFTING, Verdict.NO_SAMPLES)

    @property
    def has_given_levels(self) -> bool:
        return bool(self.settings.get("levels", "auto") != "auto")

    @property
    def asks_for_levels(self) -> bool:
        """Whether the levels are part of the question, and not just a curve to draw."""
        return self.has_given_levels or not self.settings.get("ask")

    @property
    def counts_losses(self) -> bool:
        return bool(self.lost) or self.settings.get("lost", "") not in ("", NO_LOSSES)

    @property
    def rarity(self) -> np.ndarray:
        """The probability that each level is judged on."""
        p = self.levels["p"]
        return np.minimum(p, 1 - p) if self.settings.get("tail") == "both" else p

    @property
    def average(self) -> Estimate:
        """The mean, or the ratio or the rate that takes its place."""
        found = (one for one in self.estimates if KINDS[one.kind].is_average)
        return next(found, None) or labelled(Estimate(AVERAGE.name, value=self.mean), self.name, self.unit)

    def relation(self, lower: bool = False) -> str:
        """That of its levels, or of their lower tail."""
        inclusive = self.settings.get("inclusive", False)
        if lower or self.settings.get("tail") == "lower":
            return "<" if inclusive else "<="
        return ">=" if inclusive else ">"

    @property
    def is_constant(self) -> bool:
        """Up to rounding."""
        spread = self.maximum - self.minimum
        return math.isfinite(spread) and spread <= 1e-12 * abs(self.maximum) and not self.lost

    @property
    def is_answered(self) -> bool:
        return self.verdict in ANSWERED

    @property
    def is_precise(self) -> bool:
        return self.verdict in (Verdict.CONFIDENT, Verdict.DECIDED)

    @property
    def passes_check(self) -> bool:
        """Confident or decided, with every statement shown to be true."""
        return self.is_silent or (self.is_precise and all(one.holds for one in self.estimates))

    @property
    def limiting_estimate(self) -> Estimate | None:
        """The open question that will take longest."""
        waiting = [one for one in self.estimates if one.asked and not one.is_settled]
        return max(waiting, key=lambda one: np.nan_to_num(one.samples_needed, nan=np.inf), default=None)

    @cached_property
    def level_digits(self) -> int:
        """Enough significant digits to tell neighbouring levels apart, and to give typed ones back as typed."""
        x = self.levels["x"] / 2  # so that the distance between the largest numbers does not overflow
        crowding = (np.maximum(np.abs(x[1:]), np.abs(x[:-1])) / (x[1:] - x[:-1])).max(initial=1)
        return min(max(4 if self.settings.get("levels") == "auto" else 9, int(np.log10(crowding)) + 2), 17)

    def level_name(self, row: int) -> str:
        return format_quantity(self.levels["x"][row], self.unit, self.level_digits)

    def estimate(self, kind: str, at: float | str | None = None) -> Estimate:
        """`at` is the level of a tail or the probability of a quantile. It may be left out if there is only one."""
        found = [one for one in self.estimates if one.kind == kind]
        if at is not None:
            wanted = float(convert(parse_quantity(at), self.unit)) if isinstance(at, str) else at
            found = [one for one in found if one.at is not None and math.isclose(one.at, wanted, rel_tol=1e-12)]
        if len({one.at for one in found}) != 1:
            present = ", ".join(one.label for one in self.estimates) or "none"
            remedy = "say which with `at`" if found else "name it in the setting `ask`"
            raise InputError(f"there is no single such estimate; {remedy}. This result has: {present}")
        return found[0]

    def quantile(self, q: float) -> Quantile:
        """The x with P(X <= x) = q, as (value, ci_low, ci_high)."""
        if not 0 < q < 1:
            raise InputError(f"a quantile must lie between 0 and 1, such as 0.999, not {q}")
        for one in self.estimates:
            if (one.kind, one.at) == (OF_A_SHARE.name, q):
                return Quantile(one.value, one.ci_low, one.ci_high)
        tail = self.settings.get("tail", "upper")
        if tail == "mass":
            raise InputError("quantiles need a tail; evaluate with tail upper, lower or both")
        order = np.argsort(np.append(self.levels["x"], self.outer_levels["x"]))
        levels = {name: np.append(column, self.outer_levels[name])[order] for name, column in self.levels.items()}
        return read_quantile(q, levels, tail, self.settings.get("inclusive", False))

    def to_dict(self) -> dict[str, Any]:
        """JSON's types, with None for what is not finite."""
        data = {name: getattr(self, name) for name in _SAVED}
        data["quantiles"] = [{"q": q} | self.quantile(q)._asdict() for q in self.settings.get("quantiles", ())]
        tables = {name: _rows(data.pop(name)) for name in ("levels", "outer_levels")}
        records = {
            name: [_with_intervals(vars(one)) for one in data.pop(name)] for name in ("estimates", "comparisons")
        }
        return to_json(data) | records | tables

    @classmethod
    def from_dict(cls: type[Self], data: Mapping[str, Any]) -> Self:
        """The inverse of to_dict, which adds what earlier versions did not save. Unknown keys are ignored."""
        known = from_json(data, _SAVED)
        known |= {name: table_of(known.get(name, ())) for name in ("levels", "outer_levels")}
        known |= {name: tuple(known.get(name, ())) for name in ("notes", "warnings", "whole_run", "doubts")}
        known["verdict"] = Verdict(known["verdict"])
        known["comparisons"] = tuple(map(_comparison, known.get("comparisons", ())))
        estimates = map(_estimate, known.get("estimates", [{"kind": AVERAGE.name, "value": known.get("mean")}]))
        known["estimates"] = tuple(
            one if one.label else labelled(one, known["name"], known["unit"]) for one in estimates
        )
        known.setdefault("variables", {name: value.strip('"') for name, value in known["itervars"].items()})
        known.setdefault("scope", "over whole runs" if known.get("horizon") == "finite" else "in steady state")
        result = cls(**known)
        if "estimates" in data or not result.settings.get("quantiles"):
            return result
        return replace(
            result, estimates=(*result.estimates, *map(result._quantile_of_levels, result.settings["quantiles"]))
        )

    def _quantile_of_levels(self, q: float) -> Estimate:
        value, low, high = self.quantile(q)
        status = Status.CONFIDENT if self.is_answered else Status.PENDING
        estimate = Estimate(OF_A_SHARE.name, q, value, ci_low=low, ci_high=high, status=status, provisional=False)
        return labelled(estimate, self.name, self.unit)

    def __repr__(self) -> str:
        return (
            f"<Result {self.path + ': ' if self.path else ''}{self.verdict}, {self.samples:,} samples. {self.reason}>"
        )


_SAVED = [item.name for item in fields(Record) if item.name not in ("header", "is_final", "samples_to_stop")]


def _rows(table: Table) -> list[dict[str, Any]]:
    columns = [
        np.where(np.isfinite(column), column.astype(object), None).tolist()  # type: ignore[call-overload]
        if column.dtype.kind == "f"
        else column.tolist()
        for column in table.values()
    ]
    return [dict(zip(table, row, strict=True)) for row in zip(*columns, strict=True)]


def _with_intervals(values: Mapping[str, Any]) -> dict[str, Any]:
    return to_json(values) | {name: to_json(one._asdict()) for name, one in values.items() if isinstance(one, Interval)}


def _estimate(data: Mapping[str, Any]) -> Estimate:
    known = from_json(data, [item.name for item in fields(Estimate)])
    known |= {name: kind(known[name]) for name, kind in [("status", Status), ("decision", Decision)] if name in known}
    known["kind"] = KINDS[known["kind"]].name
    return Estimate(**known)


def _comparison(data: Mapping[str, Any]) -> Comparison:
    known: dict[str, Any] = {"at": None} | from_json(data, [item.name for item in fields(Comparison)])
    for name in ("difference", "ratio"):
        known[name] = Interval(**{key: float(value) for key, value in from_json(data[name], Interval._fields).items()})
    return Comparison(**known)

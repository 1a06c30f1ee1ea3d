"""Results as pandas frames, with a column for each variable."""

from collections.abc import Mapping, Sequence
from dataclasses import fields
from enum import Enum
from typing import Any

import numpy as np
import pandas as pd

from lre_bridge.engine.estimate import Estimate
from lre_bridge.language.units import value_order
from lre_bridge.report.record import COLUMNS, Record, table_of
from lre_bridge.report.rows import Row

_ABOUT = ["run", "module", "name", "unit", "verdict", "samples"]


def levels_frame(results: Sequence[Record]) -> pd.DataFrame:
    tables = [result.levels for result in results] or [table_of()]
    columns = {name: np.concatenate([table[name] for table in tables]) for name in COLUMNS}
    return _frame(results, [*_ABOUT, "discarded", "weighting"], [len(one.levels["x"]) for one in results], columns)


def estimates_frame(results: Sequence[Record]) -> pd.DataFrame:
    rows = [Row.of(result, estimate) for result in results for estimate in result.estimates]
    names = [item.name for item in fields(Estimate) if item.name != "unit"]
    columns = {name: [_cell(getattr(row.estimate, name)) for row in rows] for name in names}
    if any(result.comparisons for result in results):
        for name in ("difference", "ratio"):
            for part, suffix in [("value", ""), ("ci_low", "_ci_low"), ("ci_high", "_ci_high")]:
                columns[name + suffix] = [getattr(getattr(row, name).estimate, part) for row in rows]
        columns["differs"] = [row.comparison.differs if row.comparison else None for row in rows]
    about = [*_ABOUT, "replications", "weighting", "horizon", "lost"]
    return _frame(results, about, [len(result.estimates) for result in results], columns)


def runs_frame(runs: Sequence[Mapping[str, Any]]) -> pd.DataFrame:
    frame = pd.DataFrame([{name: value for name, value in run.items() if name != "variables"} for run in runs])
    return frame.assign(**variable_columns([run["variables"] for run in runs], list(frame.columns)))


def variable_columns(variables: Sequence[Mapping[str, str]], taken: Sequence[str]) -> dict[str, pd.Categorical]:
    """The values are texts, and sort as the numbers that they are."""
    columns = {}
    for name in dict.fromkeys(name for own in variables for name in own):
        values = [own.get(name) for own in variables]
        order = sorted({value for value in values if value is not None}, key=value_order)
        columns[f"itervar:{name}" if name in taken else name] = pd.Categorical(values, order, ordered=True)
    return columns


def _frame(results: Sequence[Record], about: list[str], lengths: list[int], rows: Mapping[str, Any]) -> pd.DataFrame:
    """Puts what each result is about in front of its rows."""
    columns: dict[str, Any] = {name: [_cell(getattr(result, name)) for result in results] for name in about}
    columns |= variable_columns([result.variables for result in results], [*about, *rows])
    frame = pd.DataFrame(columns).loc[np.repeat(np.arange(len(results)), lengths)].reset_index(drop=True)
    return frame.assign(**rows)


def _cell(value: Any) -> Any:
    return value.value if isinstance(value, Enum) else value

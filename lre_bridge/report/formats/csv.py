"""Results as CSV in long form: a row for each level, or for each estimate, of each result."""

import csv
import io
import json
import math
import re
from collections.abc import Sequence

from lre_bridge.report.record import COLUMNS, Record

_ABOUT = ("module", "name", "unit", "verdict", "samples", "discarded", "weighting")
_AFTER = ("reason", "settings", "horizon", "lost", "mean", "mean_ci_low", "mean_ci_high")
_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_PLAIN_NUMBER = re.compile(r"[+-]?\d+(\.\d+)?([eE][+-]?\d+)?")
_LONGEST_LIST = 20  # of levels, which stand in the column x anyway and would be repeated in every row


def render(results: Sequence[Record]) -> str:
    """A result without levels has one row, so that it is not overlooked."""
    variables = list(dict.fromkeys(name for result in results for name in result.variables))
    taken = {"run", *_ABOUT, *COLUMNS, *_AFTER}
    labels = [f"itervar:{name}" if name in taken else name for name in variables]
    file = io.StringIO()
    writer = csv.writer(file)
    writer.writerow(map(as_cell, ["run", *labels, *_ABOUT, *COLUMNS, *_AFTER]))
    for result in results:
        about = [result.run, *map(result.variables.get, variables), *(getattr(result, name) for name in _ABOUT)]
        mean = result.average
        further = [result.horizon, result.lost, mean.value, mean.ci_low, mean.ci_high]
        before = list(map(as_cell, about))
        after = [as_cell(result.reason), json.dumps(brief_settings(result)), *map(as_cell, further)]
        rows = list(zip(*(result.levels[name].tolist() for name in COLUMNS), strict=True))
        writer.writerows([*before, *map(as_cell, row), *after] for row in rows or [(None,) * len(COLUMNS)])
    return file.getvalue()


def render_estimates(results: Sequence[Record]) -> str:
    """The frame of `Results.estimates_frame`. An end that the data do not bound reads inf."""
    from lre_bridge.report.frames import estimates_frame

    frame = estimates_frame(results).rename(columns=as_cell)
    for name in frame.select_dtypes(exclude=["number", "bool"]):
        frame[name] = frame[name].astype(object).map(as_cell)
    return str(frame.to_csv(index=False))


def brief_settings(result: Record) -> dict[str, object]:
    return {
        name: f"{len(value)} values from {value[0]} to {value[-1]}"
        if name in ("levels", "points") and isinstance(value, list) and len(value) > _LONGEST_LIST
        else value
        for name, value in result.settings.items()
    }


def as_cell(value: object) -> object:
    """Text that a spreadsheet would run as a formula gets the apostrophe that marks it as text."""
    if isinstance(value, str):
        return "'" * bool(_FORMULA.match(value) and not _PLAIN_NUMBER.fullmatch(value)) + value.replace("\0", "?")
    return None if isinstance(value, float) and not math.isfinite(value) else value

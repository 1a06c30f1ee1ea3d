"""Results in the table layout of the ComNets LRE library, for scripts that read its output files."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lre_bridge.engine.settings import Settings
from lre_bridge.errors import InputError
from lre_bridge.report.names import printable
from lre_bridge.report.record import Record
from lre_bridge.report.wording.sentences import description

_RULE = "# " + "-" * 75
_EVALUATORS = {"upper": ("DLREG", "G"), "both": ("DLREG", "G"), "lower": ("DLREF", "F"), "mass": ("DLREP", "P")}


def render(results: Sequence[Record]) -> str:
    if not results:
        raise InputError("there are no results to write as a table")
    return "\n".join(map(render_table, results))


def render_table(result: Record, shift: float = 0.0) -> str:
    """Each x is printed less `shift`. A row that is not confident is commented out, and an unknown error is never 0."""
    # The result of a run that crashed before its first sample has no settings.
    result = replace(result, settings=Settings().to_dict() | result.settings)
    evaluator, symbol = _EVALUATORS[result.settings["tail"]]
    rows = _rows(result, shift)
    header = [
        "#  PROBE RESULTS (THIS IS A MAGIC LINE)",
        _RULE,
        f"# Evaluation: {evaluator}",
        _RULE,
        f"#  Name: {evaluator}",
        f"#  Description: {description(result)}",
        _RULE,
        "#  Evaluation terminated successfully!"
        if result.verdict == "confident"
        else f"#  Evaluation not completed: {result.verdict}",
        _RULE,
        *_common_statistics(result),
        _RULE,
        f"#  {evaluator} statistics",
        "#",
        *_settings(result, shift),
        _RULE,
        f"#  {evaluator} Data",
        "#",
        f"#  evaluated levels: {sum(not row.startswith('#') for row in rows)}",
        f"#  Underflows: {_underflows(result, shift)}",
        f"#  Overflows: {result.above_levels}",
        "#",
        f"# {printable(result.reason)}",
        f"# {symbol}(x) = {_meaning(result, shift)}",
        _RULE,
        _line([f"# {symbol}(x)", "x", "d(x)", "rho(x)", "sigma(x)", "n(x)", "t(x)", "d(x) within limit"]),
    ]
    return "\n".join([*header, *rows, _RULE]) + "\n"


def _number(value: float, digits: int = 7) -> str:
    return f"{value:.{digits}e}" if math.isfinite(value) else "not_available"


def _line(cells: Sequence[object]) -> str:
    return " ".join(f"{cell!s:<15}" for cell in cells).rstrip()


def _common_statistics(result: Record) -> list[str]:
    trials, mean, std = result.samples - result.discarded, np.float64(result.mean), np.float64(result.std)
    with np.errstate(all="ignore"):
        second_moment = std**2 * (trials - 1) / max(trials, 1) + mean**2
        is_plain = result.weighting == "samples"
        figures = {
            "Mean": mean,
            "Variance": std**2,
            "Relative variance": (std / mean) ** 2,
            "Coefficient of variation": std / mean,
            "Standard deviation": std,
            "Relative standard deviation": std / mean,
            "Skewness": math.nan,
            "2nd moment": second_moment if is_plain else std**2 + mean**2,
            "3rd moment": math.nan,
            "Sum of all values": mean * trials if is_plain else math.nan,
            "(Sum of all values)^2": second_moment * trials if is_plain else math.nan,
            "(Sum of all values)^3": math.nan,
        }
    return [
        "#  Common Statistics",
        f"#  Minimum: {_number(result.minimum)}",
        f"#  Maximum: {_number(result.maximum)}",
        f"#  Trials: {trials}",
        *(f"#  {name}: {_number(value)}" for name, value in figures.items()),
    ]


def _settings(result: Record, shift: float) -> list[str]:
    x, settings = result.levels["x"] - shift, result.settings
    steps = np.diff(x)
    step = steps[0] if len(steps) and np.allclose(steps, steps[0], atol=0) else math.nan
    return [
        f"#  lower border: {_number(x[0] if len(x) else math.nan, 4)}",
        f"#  upper border: {_number(x[-1] if len(x) else math.nan, 4)}",
        f"#  number of intervals: {len(x)}",
        f"#  interval size: {_number(step, 4)}",
        f"#  maximum number of samples: {settings['max_samples'] or 'not_available'}",
        f"#  maximum relative error [%]: {100 * settings['max_error']:.4f}",
        f"#  large sample condition r - a >= 10 {'enforced' if settings['strict'] else 'not enforced'}.",
    ]


def _meaning(result: Record, shift: float) -> str:
    if result.settings["tail"] == "mass":
        return "P(x <= X < next x)" if result.settings["inclusive"] else "P(x < X <= next x)"
    sign = result.relation()
    return f"P(X {sign} x{f' + {shift:g}' if shift else ''})"


def _underflows(result: Record, shift: float) -> object:
    """The samples below the first row. A shifted table has no level there."""
    hits = result.levels["hits"]
    if not len(hits):
        return 0
    if shift:
        return 0 if result.minimum >= result.levels["x"][0] - shift else "not_available"
    is_upper = result.settings["tail"] in ("upper", "both")
    return result.samples - result.discarded - hits[0] if is_upper else hits[0]


def _rows(result: Record, shift: float) -> list[str]:
    levels, trials = result.levels, result.samples - result.discarded
    hits, crossings = levels["hits"].astype(float), levels["crossings"].astype(float)
    with np.errstate(all="ignore"):
        # The variances of the two transition probabilities add up: Schreiber and Görg's LRE-III.
        rho_sigma = np.sqrt(sum(crossings * (1 - crossings / side) / side**2 for side in (hits, trials - hits)))
    x = np.round((levels["x"] - shift) / shift, 9) * shift if shift else levels["x"]
    counts = levels["bin_count"].copy()
    if result.settings["tail"] in ("upper", "both") and len(counts):
        counts[-1] -= result.above_levels  # those are the overflows
    is_mass = result.settings["tail"] == "mass"
    rows = []
    for row in range(is_mass, len(x)):  # a bin is named after its lower edge here
        confident = levels["status"][row] == "confident"
        numbers = [levels["p"][row], x[row - is_mass], levels["rel_error"][row], levels["rho"][row], rho_sigma[row]]
        cells = [*map(_number, numbers), counts[row], levels["crossings"][row], "y" if confident else "n"]
        rows.append(("" if confident else "# ") + _line(cells))
    return rows

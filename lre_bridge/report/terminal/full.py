"""One result in full: its answers in sentences, and the table of its levels."""

import numpy as np

from lre_bridge.engine.result import Result
from lre_bridge.engine.settings.units import display_unit
from lre_bridge.engine.wording import format_count, format_percent, format_probability
from lre_bridge.report import sentences
from lre_bridge.report.answers import asks_for_levels, has_estimates, has_given_levels, relation
from lre_bridge.report.names import printable
from lre_bridge.report.terminal.screen import state_style, table, table_width, wrapped

_MOST_ROWS = 120


def in_full(result: Result, width: int, every_level: bool) -> list[str]:
    lines = [line for answer in sentences.answers(result) for line in wrapped(answer, width, "bold")]
    for caveat in sentences.caveats(result):
        lines += wrapped(caveat, width, "yellow" if caveat != result.unseen else "")
    lines += wrapped(f"{result.verdict}: {result.reason}", width, state_style(result.verdict))
    for finding in sentences.further_findings(result):
        lines += wrapped(finding, width)
    lines += wrapped(sentences.description(result) + (f", run {result.run}" if result.run else ""), width, "dim")
    count, notes = len(result.levels["x"]), list(result.notes)
    is_wanted = every_level or has_given_levels(result) or (asks_for_levels(result) and not result.is_constant)
    if count and has_estimates(result) and is_wanted and (every_level or result.samples > 1):
        shown = count if every_level else min(count, _MOST_ROWS)
        rows = np.unique(np.linspace(0, count - 1, shown).round().astype(int))
        header, body = table(_level_columns(result, rows, width), width)
        lines += ["", header, *body]
        if result.levels["provisional"][rows].any():
            notes.insert(0, "A provisional interval rests on too few crossings of its level, or on unsteady values.")
        if result.settings.get("tail") == "both":
            notes.insert(0, "The standard error is relative to the rarer side of each level.")
        if len(rows) < count:
            notes.append(f"{len(rows)} of {count:,} levels are shown; -o FILE.txt writes them all.")
    return lines + [""] * bool(notes) + [line for note in notes for line in wrapped(note, width)]


def _level_columns(result: Result, rows: np.ndarray, width: int) -> dict[str, list[str]]:
    """Heading -> cells, with the status last."""
    levels = {name: column[rows] for name, column in result.levels.items()}
    unit, factor = display_unit(np.abs(levels["x"]).max(), result.unit)
    digits = result.level_digits
    event = "P(bin to x)" if result.settings.get("tail") == "mass" else f"P(X {relation(result)} x)"
    columns = {
        f"x [{printable(unit)}]" if unit else "x": [f"{x * factor:.{digits}g}" for x in levels["x"].tolist()],
        event: list(map(format_probability, levels["p"])),
        f"{sentences.confidence([result])} interval": [
            f"{format_probability(low)} to {format_probability(high)}"
            for low, high in zip(levels["ci_low"], levels["ci_high"], strict=True)
        ],
        "std error": ["<0.01 %" if error < 1e-4 else format_percent(error) for error in levels["rel_error"]],
        "hits": list(map(format_count, levels["hits"])),
    }
    if np.isfinite(levels["point_mass"]).any():
        columns["P(X = x)"] = list(map(format_probability, levels["point_mass"]))
    elif np.isfinite(levels["rho"]).any():
        columns["rho"] = [f"{round(rho, 2) + 0.0:.2f}" if np.isfinite(rho) else "-" for rho in levels["rho"]]
    columns["status"] = np.where(levels["provisional"], "provisional", levels["status"]).tolist()
    for dispensable in ("hits", "rho", "std error"):
        if table_width(columns) > width:
            columns.pop(dispensable, None)
    return columns

"""One result in full: its answers in sentences, and the table of its levels."""

import numpy as np

from lre_bridge.engine.questions.common import SIGNS
from lre_bridge.language.units import display_unit
from lre_bridge.report.names import printable
from lre_bridge.report.record import Record
from lre_bridge.report.terminal.screen import state_style, table, table_width, wrapped
from lre_bridge.report.wording import sentences
from lre_bridge.report.wording.numbers import format_count, format_percent, format_probability

_MOST_ROWS = 120


def in_full(result: Record, width: int, every_level: bool, where: str = "") -> list[str]:
    lines = [line for answer in sentences.answers(result, where=where) for line in wrapped(answer, width, "bold")]
    for caveat in sentences.caveats(result):
        lines += wrapped(caveat, width, "yellow" if caveat != result.unseen else "")
    lines += wrapped(f"{(verdict := sentences.verdict_words(result))}: {result.reason}", width, state_style(verdict))
    for finding in sentences.further_findings(result):
        lines += wrapped(finding, width)
    lines += wrapped(sentences.description(result) + (f", run {result.run}" if result.run else ""), width, "dim")
    count, notes = len(result.levels["x"]), list(result.notes)
    is_wanted = every_level or result.has_given_levels or (result.asks_for_levels and not result.is_constant)
    if count and result.has_estimates and is_wanted and (every_level or result.samples > 1):
        shown = count if every_level else min(count, _MOST_ROWS)
        rows = np.unique(np.linspace(0, count - 1, shown).round().astype(int))
        header, body = table(_level_columns(result, rows, width), width)
        lines += ["", header, *body]
        if result.levels["provisional"][rows].any():
            notes.insert(0, "? marks a provisional interval, from too few crossings of its level or unsteady values.")
        if result.settings.get("tail") == "both":
            notes.insert(0, "The standard error is relative to the rarer side of each level.")
        if len(rows) < count:
            notes.append(f"{len(rows)} of {count:,} levels are shown; -o FILE.txt writes them all.")
    return lines + [""] * bool(notes) + [line for note in notes for line in wrapped(note, width)]


def _level_columns(result: Record, rows: np.ndarray, width: int) -> dict[str, list[str]]:
    """Heading -> cells, with the status last."""
    levels = {name: column[rows] for name, column in result.levels.items()}
    unit, factor = display_unit(np.abs(levels["x"]).max(), result.unit)
    digits = result.level_digits
    event = (
        "P(bin to x)"
        if result.settings.get("tail") == "mass"
        else f"P(X {SIGNS.get(result.relation(), result.relation())} x)"
    )
    columns = {
        f"x [{printable(unit)}]" if unit else "x": [f"{x * factor:.{digits}g}" for x in levels["x"].tolist()],
        event: list(map(format_probability, levels["p"])),
        f"{sentences.confidence([result])} interval": [
            f"{'?' if is_early else ''}{format_probability(low)} to {format_probability(high)}"
            for low, high, is_early in zip(levels["ci_low"], levels["ci_high"], levels["provisional"], strict=True)
        ],
        "std error": ["<0.01 %" if error < 1e-4 else format_percent(error) for error in levels["rel_error"]],
        "hits": list(map(format_count, levels["hits"])),
    }
    if np.isfinite(levels["point_mass"]).any():
        columns["P(X = x)"] = list(map(format_probability, levels["point_mass"]))
    elif np.isfinite(levels["rho"]).any():
        columns["rho"] = [f"{round(rho, 2) + 0.0:.2f}" if np.isfinite(rho) else "-" for rho in levels["rho"]]
    columns["verdict"] = np.where(levels["status"] == "pending", "not confident", "confident").tolist()
    for dispensable in ("hits", "rho", "std error"):
        if table_width(columns) > width:
            columns.pop(dispensable, None)
    return columns

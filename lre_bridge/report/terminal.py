"""Results for a terminal of 80 columns."""

import io
import os
import textwrap
from collections.abc import Sequence
from typing import Literal

import numpy as np
from rich.console import Console
from rich.text import Text

from lre_bridge.engine.judging.explanation import level_digits
from lre_bridge.engine.result import Result
from lre_bridge.engine.settings.units import display_unit
from lre_bridge.engine.wording import format_count, format_percent, format_probability
from lre_bridge.report import sentences
from lre_bridge.report.sentences import headline

__all__ = ["VERDICT_STYLES", "headline", "make_console", "print_results", "render"]

VERDICT_STYLES = {"confident": "green", "below_floor": "cyan", "drifting": "red", "no_samples": "dim"}
_MOST_TABLES = 3
_MOST_ROWS = 120
_MOST_REASONS = 6


def make_console(stderr: bool = False) -> Console:
    """Names from files stay text: no markup, emoji codes or highlighting."""
    # Rich's own answer to NO_COLOR keeps bold and dim.
    colours: Literal["auto"] | None = None if os.environ.get("NO_COLOR") else "auto"
    console = Console(stderr=stderr, color_system=colours, markup=False, emoji=False, highlight=False)
    if isinstance(console.file, io.TextIOWrapper):
        console.file.reconfigure(errors="backslashreplace")
    return console


def render(results: Sequence[Result]) -> str:
    """Every result in full, as plain text."""
    file = io.StringIO()
    console = Console(file=file, width=80, color_system=None, force_jupyter=False)
    for index, result in enumerate(results):
        _print_lines(console, [Text()] * bool(index) + _in_full(result, 80, most_rows=None))
    return file.getvalue()


def print_results(results: Sequence[Result], console: Console, one_table: bool = False) -> None:
    """The table of levels for each of a few results, or one table with a line for each."""
    if not results or len(results) > (1 if one_table else _MOST_TABLES):
        _print_lines(console, _in_brief(results, max(console.width, 60)))
        return
    for index, result in enumerate(results):
        _print_lines(console, [Text()] * bool(index) + _in_full(result, min(console.width, 100), _MOST_ROWS))


def _print_lines(console: Console, lines: list[Text]) -> None:
    for start in range(0, len(lines), 200):
        console.print(Text("\n").join(lines[start : start + 200]), soft_wrap=True)


def _wrapped(text: str, width: int, style: str = "") -> list[Text]:
    glued = sentences.printable(text).replace(" %", "\0%")
    return [Text(line.replace("\0", " "), style) for line in textwrap.wrap(glued, width, break_on_hyphens=False)]


def _in_full(result: Result, width: int, most_rows: int | None) -> list[Text]:
    lines = _wrapped(headline(result), width, "bold")
    for line in sentences.quantile_lines(result):
        lines += _wrapped(line, width, "bold")
    lines += _wrapped(f"{result.verdict}: {result.reason}", width, VERDICT_STYLES.get(result.verdict, "yellow"))
    lines += _wrapped(sentences.description(result) + (f", run {result.run}" if result.run else ""), width)
    count = len(result.levels["x"])
    notes = list(result.notes)
    if count and result.verdict not in ("no_samples", "drifting"):
        rows = np.unique(np.linspace(0, count - 1, min(count, most_rows or count)).round().astype(int))
        lines += [Text(), *_columns(level_table(result, rows), result.levels["status"][rows])]
        if len(rows) < count:
            notes.append(f"{len(rows)} of {count:,} levels are shown; -o FILE.txt writes them all.")
    for index, note in enumerate(notes):
        lines += [Text()] * (index == 0) + _wrapped(note, width)
    return lines


def level_table(result: Result, rows: np.ndarray) -> dict[str, list[str]]:
    """Heading -> cells, with the status last."""
    levels = {name: column[rows] for name, column in result.levels.items()}
    unit, factor = display_unit(np.abs(levels["x"]).max(), result.unit)
    digits = level_digits(result)
    is_mass = result.settings.get("tail") == "mass"
    table = {
        f"x [{sentences.printable(unit)}]" if unit else "x": [f"{x:.{digits}g}" for x in levels["x"] * factor],
        "P(bin to x)" if is_mass else f"P(X {sentences.relation(result)} x)": list(
            map(format_probability, levels["p"])
        ),
        f"{100 * result.settings.get('confidence', 0.95):g} % interval": [
            f"{format_probability(low)} to {format_probability(high)}"
            for low, high in zip(levels["ci_low"], levels["ci_high"], strict=True)
        ],
        "error": ["<0.01 %" if error < 1e-4 else format_percent(error) for error in levels["rel_error"]],
        "hits": list(map(format_count, levels["hits"])),
    }
    if np.isfinite(levels["point_mass"]).any():
        table["P(X = x)"] = list(map(format_probability, levels["point_mass"]))
    else:
        table["rho"] = [f"{round(rho, 2) + 0.0:.2f}" if np.isfinite(rho) else "-" for rho in levels["rho"]]
    table["status"] = levels["status"].tolist()
    if sum(max(map(len, [heading, *cells])) + 1 for heading, cells in table.items()) > 81:
        del table["hits"]
    return table


def _columns(table: dict[str, list[str]], states: Sequence[str] | np.ndarray, left: int = 0) -> list[Text]:
    """Numbers to the right; the first `left` columns and the last, a state that sets its colour, to the left."""
    columns = [[heading, *cells] for heading, cells in table.items()]
    widths = [max(map(len, column)) for column in columns]
    gap = "  " if sum(widths) + 2 * (len(widths) - 1) <= 80 else " "
    lines = []
    for state, (*cells, last) in zip(["", *states], zip(*columns, strict=True), strict=True):
        padded = [cell.ljust(widths[i]) if i < left else cell.rjust(widths[i]) for i, cell in enumerate(cells)]
        colour = VERDICT_STYLES.get(state, "yellow") if state else ""
        lines.append(Text.assemble(gap.join(padded) + gap, (last, colour), style="" if state else "bold"))
    return lines


def _in_brief(results: Sequence[Result], width: int) -> list[Text]:
    if not results:
        return [Text("There are no results.")]
    events, estimates = [], []
    for result in results:
        row = None if result.verdict in ("drifting", "no_samples") else sentences.leading_row(result)
        event, estimate = ("", "") if row is None else sentences.event_and_estimate(result, row, "X")
        events.append(event.removeprefix("P(").removesuffix(")"))
        estimates.append(estimate.removeprefix("= "))
    table = {
        "event": events,
        "probability": estimates,
        "samples": [format_count(result.samples) for result in results],
        "verdict": [result.verdict for result in results],
    }
    labels = sentences.labels(results)
    room = width - sum(max(map(len, [heading, *cells])) + 1 for heading, cells in table.items())
    names = {sentences.short_name(result) for result in results}
    heading = names.pop() if len(names) == 1 else "statistic"
    # A label that does not fit gets a line of its own: cutting it could make two results look alike.
    cells = {
        heading[: max(room, 0)] + " " * (heading in table): [label if len(label) <= room else "" for label in labels]
    }
    header, *rows = _columns(cells | table, table["verdict"], left=2)

    weightings = " or by ".join(sorted({result.weighting for result in results}))
    confidences = " or ".join(sorted({f"{100 * result.settings.get('confidence', 0.95):g}" for result in results}))
    lines = [*_wrapped(sentences.tally_sentence(results), width, "bold"), Text(), header]
    for result, label, summary in zip(results, labels, rows, strict=True):
        lines += [*(_wrapped(label, width) if len(label) > room else []), summary]
        lines += [Text("  ") + part for line in sentences.quantile_lines(result) for part in _wrapped(line, width - 2)]
    footer = f"The deepest usable level of each, at {confidences} % confidence; weighted by {weightings}."
    lines += [Text(), *_wrapped(footer, width)]
    unsettled = [
        (label, result) for label, result in zip(labels, results, strict=True) if result.verdict != "confident"
    ]
    for label, result in unsettled[:_MOST_REASONS]:
        lines += _wrapped(f"{label}: {result.reason}", width)
    return lines + _wrapped("-o FILE.txt writes every level, with the reasons and notes.", width)

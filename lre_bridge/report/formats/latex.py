"""Tables for `\\input` into a paper. They need the package booktabs, and no other."""

import textwrap
from collections.abc import Iterator, Sequence

from lre_bridge.report.figure_options import COLUMN_WIDTH, FigureOptions
from lre_bridge.report.formats.tex_text import tex
from lre_bridge.report.names import printable
from lre_bridge.report.paper.presentation import Presentation
from lre_bridge.report.paper.tables import Cell, Table, tables_of
from lre_bridge.report.record import Record
from lre_bridge.report.wording import findings, method

_SIGNS = {"†": r"\dagger", "‡": r"\ddagger", "§": r"\S", "*": "*", "↑": r"\uparrow", "↓": r"\downarrow"}
_MOST_ROWS = 40  # of one float, which cannot break across pages
_LETTERS_IN_A_COLUMN = 58
_LEAST_HEAD = 16  # the letters in a line of a head
_MOST_IN_CAPTION = 2


def render(results: Sequence[Record], options: FigureOptions) -> str:
    shown = Presentation(results, options)
    report = shown.report
    conclusions = [one.sentence for one in report.conclusions]
    paragraphs = [*conclusions, *(f"Warning: {line}" for line in findings.warnings(report)), method.paragraph(report)]
    lines = [f"% {line}" for text in paragraphs for line in [*textwrap.wrap(printable(text), 110), ""]]
    lines += [f"% {printable(line)}" for line in (*method.commands(report), "", *method.sources(report))]
    lines += ["%", r"% Needs \usepackage{booktabs}."]
    said = conclusions if len(conclusions) <= _MOST_IN_CAPTION else []
    for number, table in enumerate(tables_of(shown)):
        for start in range(0, len(table.rows), _MOST_ROWS):
            caption = "Continued." if start else " ".join([*said * (not number), table.caption])
            part = table._replace(rows=table.rows[start : start + _MOST_ROWS], caption=caption)
            lines += _float(part, options.inches)
    return "".join(f"{line.rstrip()}\n" for line in lines)


def _float(table: Table, inches: float | None) -> Iterator[str]:
    widths = [max(map(_length, column)) for column in zip(*(cells for _, cells in table.rows), strict=True)]
    labels = zip(table.variables, *(names for names, _ in table.rows), strict=True)
    letters = sum(max(map(len, column)) + 2 for column in labels)
    letters += sum(max(width, _LEAST_HEAD * (not table.series)) + 2 for width in widths)
    is_wide = inches > 1.2 * COLUMN_WIDTH if inches else letters > _LETTERS_IN_A_COLUMN
    notes = [rf"$^{{{_SIGNS[sign]}}}$\,{tex(meaning)}" for sign, meaning in table.notes]
    notes = [r"\textbf{Bold}: the best"] * table.has_best + notes
    yield rf"\begin{{table{'*' * is_wide}}}"
    yield r"  \centering"
    yield rf"  \caption{{{tex(table.caption)}}}"
    yield r"  \smallskip\footnotesize\setlength{\tabcolsep}{4pt}"
    yield rf"  \begin{{tabular}}{{{'l' * len(table.variables)}{' r@{}l' * len(widths)}}}"
    yield from (
        f"    {line}" for line in (r"\toprule", *_head(table, widths), r"\midrule", *_body(table), r"\bottomrule")
    )
    yield r"  \end{tabular}"
    if notes:
        yield rf"  \par\smallskip {'; '.join(notes)}."
    yield rf"\end{{table{'*' * is_wide}}}"


def _head(table: Table, widths: Sequence[int]) -> Iterator[str]:
    first, count = len(table.variables), len(table.series) or 1
    rooms = [sum(width + 2 for width in widths[at : at + count]) for at in range(0, len(widths), count)]
    questions = [_spanning(text, 2 * count, room) for text, room in zip(table.questions, rooms, strict=True)]
    if not table.series:
        yield _row([*map(tex, table.variables), *questions])
        return
    yield _row([""] * first + questions)
    starts = range(first + 1, first + 2 * len(widths), 2 * count)
    yield " ".join(rf"\cmidrule(lr){{{start}-{start + 2 * count - 1}}}" for start in starts)
    series = zip(table.series * len(questions), widths, strict=True)
    yield _row([*map(tex, table.variables), *(_spanning(text, 2, width) for text, width in series)])


def _spanning(text: str, columns: int, room: int) -> str:
    lines = [tex(line) for line in textwrap.wrap(text, max(room, _LEAST_HEAD), break_long_words=False)] or [""]
    stacked = r"\begin{tabular}[b]{@{}c@{}}" + r"\\".join(lines) + r"\end{tabular}"
    return rf"\multicolumn{{{columns}}}{{c}}{{{stacked if len(lines) > 1 else lines[0]}}}"


def _body(table: Table) -> Iterator[str]:
    """A value that is the same as in the row above is left out, and a new group of rows is set off."""
    above: list[str] = []
    has_groups = len(table.variables) > 1 and len({names[0] for names, _ in table.rows}) < len(table.rows)
    for names, cells in table.rows:
        if above and has_groups and names[0] != above[0]:
            yield r"\addlinespace"
        labels = ["" if names[: at + 1] == above[: at + 1] else tex(name) for at, name in enumerate(names)]
        yield _row([*labels, *map(_cell, cells)])
        above = names


def _row(cells: Sequence[str]) -> str:
    """booktabs would take a parenthesis that follows a rule for an argument."""
    return "{}" * cells[0].startswith("(") + " & ".join(cells) + r" \\"


def _cell(cell: Cell) -> str:
    """Two columns, which meet at the end of the value."""
    if not (number := cell.number):
        return rf"\multicolumn{{2}}{{c}}{{{tex(cell.words)}}}"
    value, interval = _number(number.value), ""
    if number.radius:
        interval = rf"{{}}\pm {number.radius}"
    elif number.ends:
        interval = rf"\;[{_number(number.ends[0])}, {_number(number.ends[1])}]"
    if number.exponent:
        value, interval = (
            "(" * bool(interval) + value,
            rf"{interval}{')' * bool(interval)}{{\times}}10^{{{number.exponent}}}",
        )
    value = r"\leq " * cell.is_bound + value
    signs = f"{{}}^{{{' '.join(_SIGNS[sign] for sign in cell.signs)}}}" if cell.signs else ""
    signs = r"\," * bool(signs and number.exponent) + signs  # or they would read as part of the exponent
    left, right = (f"${part}$" if part else "" for part in (value, interval + signs))
    left, right = (rf"{{\boldmath{part}}}" if cell.is_best and part else part for part in (left, right))
    return f"{left} & {right}" + rf"\enspace\hfill {cell.words}" * bool(cell.words)


def _number(text: str) -> str:
    return text.replace("∞", r"\infty").replace("–", r"\mbox{--}")


def _length(cell: Cell) -> int:
    if not (number := cell.number):
        return len(cell.words)
    interval = len(number.radius) + 3 if number.radius else sum(map(len, number.ends)) + 4 if number.ends else 0
    return len(number.value) + interval + 7 * bool(number.exponent) + len(cell.signs) + len(cell.words)

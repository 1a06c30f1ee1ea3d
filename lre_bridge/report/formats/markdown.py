"""Tables in Markdown, with the conclusions above them and the method below."""

import re
from collections.abc import Iterator, Sequence

from lre_bridge.report.figure_options import FigureOptions
from lre_bridge.report.names import printable
from lre_bridge.report.paper.presentation import Presentation
from lre_bridge.report.paper.tables import Cell, Table, tables_of
from lre_bridge.report.record import Record
from lre_bridge.report.wording import findings, method

# Brackets matter only as a link, and < only before a tag. A list, a heading or a quote can begin only at the start.
_MARKUP = re.compile(r"[\\`*_|~$&]|<(?=\S)|\](?=[(\[:])|^[#>+=-]|(?<=^\d)[.)](?= )")
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def render(results: Sequence[Record], options: FigureOptions) -> str:
    shown = Presentation(results, options)
    report = shown.report
    blocks = [_text(one.sentence) for one in report.conclusions]
    blocks += [f"**Warning:** {_text(line)}" for line in findings.warnings(report)]
    blocks += [block for table in tables_of(shown) for block in _blocks(table)]
    blocks.append(f"**Method.** {_text(method.paragraph(report))}")
    blocks.append("\n".join(f"    {printable(command)}" for command in method.commands(report)))
    blocks.append("\n".join(f"- {_text(source)}" for source in method.sources(report)))
    return "\n\n".join(filter(None, blocks)) + "\n"


def _text(text: str) -> str:
    return _MARKUP.sub(r"\\\g<0>", printable(text).strip())


def _blocks(table: Table) -> Iterator[str]:
    heads = table.questions
    if table.series:
        heads = [f"{series}: {question}" for question in table.questions for series in table.series]
    rows = [list(map(_text, [*table.variables, *heads])), ["---"] * len(table.variables) + ["---:"] * len(heads)]
    rows += [[*map(_text, names), *map(_cell, cells)] for names, cells in table.rows]
    notes = ["**Bold**: the best"] * table.has_best + [f"{_text(sign)} {meaning}" for sign, meaning in table.notes]
    yield _text(table.caption)
    yield "\n".join(f"| {' | '.join(row)} |" for row in rows)
    yield f"{'; '.join(notes)}." if notes else ""


def _cell(cell: Cell) -> str:
    if not (number := cell.number):
        return _text(cell.words)
    interval = f" ± {number.radius}" if number.radius else " [{}, {}]".format(*number.ends) if number.ends else ""
    text = number.value + interval
    if number.exponent:
        text = f"{f'({text})' if interval else text} × 10{str(number.exponent).translate(_RAISED)}"
    text = "≤ " * cell.is_bound + text
    return " ".join(filter(None, [f"**{text}**" if cell.is_best else text, _text(cell.signs), cell.words]))

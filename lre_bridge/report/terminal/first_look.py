"""The first look: what the data show, what to beware of, and what to ask next."""

from collections.abc import Sequence

from lre_bridge.report.glance import FirstLook, Sight
from lre_bridge.report.names import printable
from lre_bridge.report.terminal.screen import labelled_table, styled, wrapped
from lre_bridge.report.wording import first_look as words


def first_look(look: FirstLook, width: int) -> list[str]:
    lines = wrapped(words.lead(look), width, "bold")
    if look.sights:
        lines += ["", *_table(look, width), "", *wrapped(words.legend(look), width, "dim")]
    if others := words.other_statistics(look):
        lines += ["", *(line for sentence in others for line in wrapped(sentence, width))]
    if warnings := words.warnings(look):
        lines += ["", *(line for warning in warnings for line in wrapped(f"Warning: {warning}", width, "yellow"))]
    return [*lines, "", *map(printable, words.next_steps(look))]


def _table(look: FirstLook, width: int) -> list[str]:
    sections: Sequence[tuple[Sight, words.Section]] = [(sight, words.section(sight)) for sight in look.sights]
    rows = [row for _, section in sections for row in section.rows]
    columns = dict(zip(words.headings(look), zip(*(row.cells for row in rows), strict=True), strict=True))
    header, body = labelled_table("", [f"  {row.label}" for row in rows], columns, width, 0, False)
    lines, row_lines = [header], iter(body)
    for _, section in sections:
        title = section.title
        lines += [styled(printable(title), "bold")] if len(title) <= width else wrapped(title, width, "bold")
        for row in section.rows:
            lines += [*next(row_lines), *wrapped(row.extremes, width, "dim", indent="    ")]
        lines += [line for sentence in section.constants for line in wrapped(sentence, width, indent="  ")]
    return lines

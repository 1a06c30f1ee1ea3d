"""The numbers behind a figure, as the text that the page shows and saves."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from lre_bridge.report.formats.csv import as_cell
from lre_bridge.report.names import printable


def as_text(rows: Sequence[Mapping[str, Any]], is_of_one: bool = False) -> str:
    """With tabs between the cells. The first columns, of text, say which result a row is of. A page has the numbers of
    each single result, so these do without such columns, and with fewer digits."""
    names, form = list(dict.fromkeys(name for row in rows for name in row)), ".7g" if is_of_one else ".12g"
    while is_of_one and names and isinstance(rows[0].get(names[0]), str):
        names.pop(0)
    lines = [names, *([row.get(name, "") for name in names] for row in rows)]
    return "\n".join("\t".join([_cell(value, form) for value in line]) for line in lines)


def _cell(value: Any, form: str) -> str:
    if isinstance(value, float):
        return "" if math.isnan(value) else format(value, form)
    return printable(str(as_cell(value)))

"""The numbers behind a figure, as the text that the page shows and saves."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from lre_bridge.report.formats.csv import as_cell
from lre_bridge.report.names import printable


def as_text(rows: Sequence[Mapping[str, Any]], with_names: bool = True) -> str:
    """With tabs between the cells. The first columns, of text, say which result a row is of."""
    names = list(dict.fromkeys(name for row in rows for name in row))
    while not with_names and names and isinstance(rows[0].get(names[0]), str):
        names.pop(0)
    lines = [names, *([row.get(name, "") for name in names] for row in rows)]
    return "\n".join("\t".join(map(_cell, line)) for line in lines)


def _cell(value: Any) -> str:
    if isinstance(value, float):
        return "" if math.isnan(value) else f"{value:.9g}"
    return printable(str(as_cell(value)))

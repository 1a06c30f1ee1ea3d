"""What a user may choose about a figure, a table or the page."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from lre_bridge.errors import SettingError
from lre_bridge.report.formula import Formula, formulas

KINDS = ("sweep", "bars", "cdf", "ccdf", "course", "box", "heatmap", "best", "search")
BOX_SHARES = (0.05, 0.25, 0.5, 0.75, 0.95)
# In inches, as in IEEE's journals.
COLUMN_WIDTH, PAGE_WIDTH = 3.5, 7.16
_PER_INCH = {"in": 1, "cm": 2.54, "mm": 25.4, "pt": 72.27}


@dataclass(frozen=True)
class FigureOptions:
    """Raises SettingError for what is wrong whatever the results, so that no run is lost to it."""

    against: str | None = None  # a variable or another answer, for the x axis and a table's rows
    series: str | None = None  # the variable that is told by colour, and a table's columns
    marker: str | None = None
    panel: str | None = None
    kind: str | None = None
    level: str | float | None = None  # the levels to draw against a variable
    estimate: str | None = None  # a kind of estimate, or difference
    diagnostics: bool = False
    title: str | None = None
    xlabel: str | None = None
    ylabel: str | None = None
    xscale: str | None = None
    yscale: str | None = None
    rename: str | Sequence[str] | Mapping[str, str] | None = None  # each as OLD=NEW
    theory: Any = None  # formulas, or in Python also functions of x, perhaps by their labels
    width: str | None = None
    style: str | None = None  # the name or the file of a Matplotlib style

    def __post_init__(self) -> None:
        for name, choices in [("kind", KINDS), ("xscale", ("log", "linear")), ("yscale", ("log", "linear"))]:
            if getattr(self, name) not in (None, *choices):
                raise SettingError(name, f"{getattr(self, name)!r} is not one of {', '.join(choices)}")
        if text := next((text for text in self.renamings if "=" not in text), None):
            raise SettingError("rename", f"in {text!r}, give the old name, = and the new one, as in 'fifo=FIFO'")
        self.inches, self.formulas  # noqa: B018

    @property
    def renamings(self) -> list[str]:
        if isinstance(self.rename, Mapping):
            return [f"{old}={new}" for old, new in self.rename.items()]
        return [self.rename] if isinstance(self.rename, str) else list(self.rename or ())

    @property
    def formulas(self) -> list[Formula]:
        return formulas(self.theory)

    @property
    def inches(self) -> float | None:
        if self.width in (None, "column", "page"):
            return {None: None, "column": COLUMN_WIDTH, "page": PAGE_WIDTH}[self.width]
        match = re.fullmatch(r"(\d+\.?\d*) ?(in|cm|mm|pt)", str(self.width))
        if not match or not 2 <= (inches := float(match[1]) / _PER_INCH[match[2]]) <= 30:
            raise SettingError(
                "width", f"{self.width!r} is not column, page, or a length from 2in to 30in such as 12cm"
            )
        return inches

"""What a user may choose about a figure or the page."""

from typing import NamedTuple


class FigureOptions(NamedTuple):
    against: str | None = None  # an iteration variable for the x axis
    level: str | float | None = None  # the levels to draw against it
    estimate: str | None = None  # what else to draw against it: a kind of estimate, or difference
    diagnostics: bool = False
    title: str | None = None
    xlabel: str | None = None
    ylabel: str | None = None
    command: str | None = None  # the command line that the page quotes

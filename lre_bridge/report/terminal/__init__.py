"""Results for a terminal of 80 columns or more."""

from collections.abc import Iterator, Sequence

from lre_bridge.engine.result import Result
from lre_bridge.report.sentences import headline
from lre_bridge.report.terminal.brief import in_brief
from lre_bridge.report.terminal.first_look import first_look
from lre_bridge.report.terminal.full import in_full
from lre_bridge.report.terminal.screen import VERDICT_STYLES, make_console, plain, screen_width, show

__all__ = ["VERDICT_STYLES", "headline", "make_console", "print_first_look", "print_results", "render"]

_MOST_IN_FULL = 3


def render(results: Sequence[Result]) -> str:
    """Every result with every level, as plain text."""
    return plain(_each_in_full(results, 80, every_level=True))


def print_results(results: Sequence[Result], one_table: bool = False) -> None:
    """Each of a few results in full, or one table of them all."""
    if not results or len(results) > (1 if one_table else _MOST_IN_FULL):
        show(in_brief(results, screen_width()))
    else:
        show(_each_in_full(results, min(screen_width(), 100), every_level=False))


def print_first_look(results: Sequence[Result], empty_vectors: int = 0) -> None:
    """What the data show, for a user who has asked nothing yet. `empty_vectors` have no result."""
    show(first_look(results, empty_vectors, screen_width()))


def _each_in_full(results: Sequence[Result], width: int, every_level: bool) -> Iterator[str]:
    for index, result in enumerate(results):
        yield from [""] * bool(index) + in_full(result, width, every_level)

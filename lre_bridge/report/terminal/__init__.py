"""Results for a terminal of 80 columns or more."""

from collections.abc import Iterator, Sequence

from lre_bridge.report.names import labels, varying_variables
from lre_bridge.report.record import Record
from lre_bridge.report.report import Report, as_report
from lre_bridge.report.terminal.brief import in_brief
from lre_bridge.report.terminal.first_look import first_look
from lre_bridge.report.terminal.full import in_full
from lre_bridge.report.terminal.screen import plain, screen_width, show, wrapped
from lre_bridge.report.wording import sentences

_MOST_IN_FULL = 3


def render(results: Sequence[Record]) -> str:
    """Every result with every level, as plain text."""
    report = as_report(results)
    warnings = [line for warning in report.warnings for line in wrapped(f"Warning: {warning}", 80)]
    return plain([*_conclusions(report, 80), *_each_in_full(report, 80, every_level=True), *warnings])


def print_results(results: Sequence[Record]) -> None:
    """The first look if there is one. Otherwise each of a few results in full, or one table of them all."""
    report, width = as_report(results), screen_width()
    if report.first_look:
        show(first_look(report.first_look, width))
        return
    shown, lines = [result for result in report if not result.is_silent], _conclusions(report, min(width, 100))
    # Measurements are there to be compared, but a table has room for only one level of each.
    are_compared = varying_variables(shown) and not any(result.asks_for_levels for result in shown)
    if not shown or len(shown) > _MOST_IN_FULL or are_compared:
        lines += in_brief(shown, width)
    else:
        lines += _each_in_full(shown, min(width, 100), every_level=False)
    for sentence in (sentences.silence_sentence(report), sentences.reuse_sentence(report.origin)):
        lines += wrapped(sentence, width, "dim")
    show(lines)


def _conclusions(report: Report, width: int) -> list[str]:
    lines = [line for conclusion in report.conclusions for line in wrapped(conclusion.sentence, width, "bold")]
    return [*lines, ""] if lines else []


def _each_in_full(results: Sequence[Record], width: int, every_level: bool) -> Iterator[str]:
    stretched = next((result.stretch["variable"] for result in results if result.stretch), None)  # its scope names it
    differ = bool(set(varying_variables(results)) - {stretched}) or len({result.module for result in results}) > 1
    for index, (result, label) in enumerate(zip(results, labels(results, stretched, with_name=False), strict=True)):
        yield from [""] * bool(index) + in_full(result, width, every_level, label if differ else "")

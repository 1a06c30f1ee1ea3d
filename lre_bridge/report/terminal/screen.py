"""Lines of text, with colours where standard output can show them."""

import io
import os
import re
import shutil
import sys
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Literal

import typer

from lre_bridge.report.names import printable

if TYPE_CHECKING:
    from rich.console import Console

_STATE_STYLES = {"confident": "green", "yes": "green", "drifting": "red", "no": "red", "no samples": "dim"}
_STATE_STYLES |= {"higher": "bold", "lower": "bold"}
_LEAST_WIDTH = 60
# These stay on one line: a number's percent sign, and the phrases that a script may search for.
_UNBROKEN = re.compile(
    r" %|in steady state|over whole runs(( with a limit)? of \S+ \w+)?|of the time|late or lost|--\w+ \S+"
)


def make_console(stderr: bool = False) -> "Console":
    """For displays that are redrawn. Names from files stay text: no markup, emoji codes or highlighting."""
    from rich.console import Console  # results are printed without Rich, whose import takes half as long as NumPy's

    # Rich's own answer to NO_COLOR keeps bold and dim.
    colours: Literal["auto"] | None = None if os.environ.get("NO_COLOR") else "auto"
    console = Console(stderr=stderr, color_system=colours, markup=False, emoji=False, highlight=False)
    _escape_unknown_characters(console.file)
    return console


def _escape_unknown_characters(file: object) -> None:
    if isinstance(file, io.TextIOWrapper):
        file.reconfigure(errors="backslashreplace")


def screen_width() -> int:
    return max(shutil.get_terminal_size().columns, _LEAST_WIDTH)


def show(lines: Iterable[str]) -> None:
    _escape_unknown_characters(sys.stdout)
    colour = False if os.environ.get("NO_COLOR") else True if os.environ.get("FORCE_COLOR") else None
    typer.echo("".join(f"{line}\n" for line in lines), sys.stdout, nl=False, color=colour)


def plain(lines: Iterable[str]) -> str:
    return re.sub(r"\x1b\[[\d;]*m", "", "".join(f"{line}\n" for line in lines))


def styled(text: str, style: str) -> str:
    """The style is bold, dim, a colour, or empty."""
    if not (style and text):
        return text
    if style in ("bold", "dim"):
        return typer.style(text, bold=style == "bold" or None, dim=style == "dim" or None)
    return typer.style(text, fg=style)


def state_style(state: str) -> str:
    """The colour of a verdict, a status or a decision."""
    return _STATE_STYLES.get(state, "yellow")


def wrapped(text: str, width: int, style: str = "", indent: str = "") -> list[str]:
    glued = _UNBROKEN.sub(lambda match: match[0].replace(" ", "\0"), printable(text))
    lines = textwrap.wrap(glued, width, break_on_hyphens=False, initial_indent=indent, subsequent_indent=indent)
    return [styled(line.replace("\0", " "), style) for line in lines]


def table(
    columns: Mapping[str, Sequence[str]], width: int, left: int = 0, has_states: bool = True
) -> tuple[str, list[str]]:
    """The header and the rows. The first `left` columns are text, and the last is a state that sets its own colour."""
    cells = [[heading, *column] for heading, column in columns.items()]
    widths = [max(map(len, column)) for column in cells]
    gap = "  " if sum(widths) + 2 * (len(widths) - 1) <= width else " "
    padded = [
        [cell.ljust(size) if index < left else cell.rjust(size) for cell in column]
        for index, (column, size) in enumerate(zip(cells, widths, strict=True))
    ]
    if has_states:
        heading, *states = cells[-1]
        padded[-1] = [heading, *(styled(state, state_style(state)) for state in states)]
    header, *rows = (gap.join(row).rstrip() for row in zip(*padded, strict=True))
    return styled(header, "bold"), rows


def table_width(columns: Mapping[str, Sequence[str]]) -> int:
    """The least width that the table needs."""
    return sum(max(map(len, [heading, *column])) + 1 for heading, column in columns.items()) - 1


def labelled_table(
    heading: str,
    labels: Sequence[str],
    columns: Mapping[str, Sequence[str]],
    width: int,
    left: int = 0,
    has_states: bool = True,
) -> tuple[str, list[list[str]]]:
    """The header, and the lines of each row. A label that does not fit gets a line of its own, because cutting it could
    make two rows look alike."""
    room = max(width - table_width(columns) - 1, 0)
    above = [] if len(heading) <= room else wrapped(heading, width, "bold")
    heading = "" if above else heading
    if any(len(label) > room for label in labels):  # the numbers keep to the right, clear of those labels
        heading = heading.ljust(room - len(columns))
    first = {heading + " " * (heading in columns): [label if len(label) <= room else "" for label in labels]}
    header, rows = table(first | dict(columns), width, left + 1, has_states)
    return "\n".join([*above, header]), [
        [row] if len(label) <= room else [*([label] if len(label) <= width else wrapped(label, width)), row]
        for label, row in zip(labels, rows, strict=True)
    ]

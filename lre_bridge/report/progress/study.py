"""The progress of a study: a row for each measurement, with its verdict, the precision reached and the time left."""

import math
import sys
import time
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from rich.live import Live
from rich.text import Text

from lre_bridge.engine.result import Result
from lre_bridge.engine.wording import format_count, format_percent
from lre_bridge.report.names import printable
from lre_bridge.report.progress.run import format_duration
from lre_bridge.report.terminal import VERDICT_STYLES, make_console

_PLAIN_SECONDS = 10.0
_WORST_FIRST = ("drifting", "not_confident", "no_samples", "below_floor", "confident")
_LABEL_WIDTH = 34


class Row(NamedTuple):
    label: str
    state: str  # pilot, running or crashed; empty once it has ended
    results: Sequence[Result]
    seconds_left: float

    @property
    def verdict(self) -> str:
        worst = min((result.verdict for result in self.results), key=_WORST_FIRST.index, default="no_samples")
        return worst if not self.state or worst == "drifting" else self.state

    def cells(self) -> list[str]:
        errors = [r.levels["rel_error"][r.levels["status"] != "below_floor"] for r in self.results]
        error = np.concatenate([*errors, []]).max(initial=0) or math.nan
        return [
            self.verdict,
            "-" if self.verdict == "drifting" else format_percent(error),
            format_count(sum(result.samples for result in self.results)),
            format_duration(self.seconds_left) if math.isfinite(self.seconds_left) else "-",
        ]


class StudyDisplay:
    """On standard error: a table that is redrawn on a terminal, and elsewhere plain lines now and then."""

    def __init__(self) -> None:
        self._console = make_console(stderr=True)
        self._live = Live(console=self._console, transient=True, auto_refresh=False) if sys.stderr.isatty() else None
        self._next_plain = time.monotonic() + _PLAIN_SECONDS

    def __enter__(self) -> "StudyDisplay":
        if self._live:
            self._live.start()
        return self

    def __exit__(self, *_: object) -> None:
        if self._live:
            self._live.stop()

    def print(self, line: str) -> None:
        self._console.out(line)

    def update(self, rows: Sequence[Row]) -> None:
        if self._live:
            if len(rows) > (room := max(self._console.height - 3, 1)):
                self._live.update(_table(rows, sorted(rows, key=lambda row: not row.state)[:room]), refresh=True)
            else:
                self._live.update(_table(rows, rows), refresh=True)
        elif time.monotonic() >= self._next_plain:
            self._next_plain = time.monotonic() + _PLAIN_SECONDS
            self.print(_table(rows, [row for row in rows if row.state]).plain)


def _table(rows: Sequence[Row], shown: Sequence[Row]) -> Text:
    width = min(max(len("measurement"), *(len(row.label) for row in rows)), _LABEL_WIDTH)

    def line(label: str, cells: Sequence[str], style: str) -> Text:
        label = label if len(label) <= width else f"{label[: width // 2]}…{label[len(label) - (width - 1) // 2 :]}"
        numbers = "".join(cell.rjust(size) for cell, size in zip(cells[1:], (8, 10, 11), strict=True))
        return Text.assemble(f"{label:{width}}  ", (f"{cells[0]:13}", style), numbers)

    ended = sum(row.state in ("", "crashed") for row in rows)
    lines = [Text(f"{ended} of {len(rows)} measurements have ended.", "bold")]
    lines.append(line("measurement", ["verdict", "error", "samples", "time left"], ""))
    lines += [line(printable(row.label), row.cells(), VERDICT_STYLES.get(row.verdict, "yellow")) for row in shown]
    return Text("\n").join(lines)

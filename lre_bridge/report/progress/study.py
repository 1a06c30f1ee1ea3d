"""The progress of a study: a row for each measurement, with the estimate that holds it up and the time left."""

import math
import sys
import time
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from rich.live import Live
from rich.text import Text

from lre_bridge.engine.verdicts import Verdict
from lre_bridge.report.names import printable
from lre_bridge.report.progress.run import describe_wait, format_duration, format_estimate, splitting_hint
from lre_bridge.report.progress.slowest import describe_slowest
from lre_bridge.report.record import Record
from lre_bridge.report.rows import VERDICT_WORDS
from lre_bridge.report.terminal.screen import make_console, state_style
from lre_bridge.report.wording.numbers import format_count, format_percent

_FIRST_PLAIN_SECONDS, _PLAIN_SECONDS = 5.0, 10.0
_WORST_FIRST = ("drifting", "not_confident", "no_samples", "below_floor", "decided", "confident")
_MOST_WARNINGS = 5
_LABEL_WIDTH = 24
_COLUMNS = {"estimate": 11, "error": 7, "samples": 9, "runs": 6, "left": 8}


class MeasurementRow(NamedTuple):
    label: str
    state: str  # its plan's stage, or waiting, or crashed; empty once it has ended
    results: Sequence[Record]
    seconds_left: float = math.nan
    unpooled: int = 0  # samples of the round that is under way
    progress: Mapping[str, Any] = {}  # of a replication that is running, as in docs/protocol.md

    @property
    def has_ended(self) -> bool:
        return self.state in ("", "crashed")

    @property
    def verdict(self) -> str:
        worst = min((result.verdict for result in self.results), key=_WORST_FIRST.index, default=Verdict.NO_SAMPLES)
        return VERDICT_WORDS[worst] if not self.state or worst == Verdict.DRIFTING else self.state

    @property
    def slowest(self) -> Mapping[str, Any]:
        """As in a replication's progress. Until there are results, the pilot's own figures stand in."""
        if not self.results:
            return self.progress.get("slowest") or {}
        waiting = [result for result in self.results if result.samples and not result.is_final]
        return describe_slowest(waiting or self.results)

    def cells(self) -> list[str]:
        slowest = {} if self.verdict == "drifting" else self.slowest
        return [
            format_estimate(slowest),
            format_percent(slowest.get("rel_error", math.nan)),
            format_count(sum(result.samples for result in self.results) + self.unpooled),
            f"{max((result.replications for result in self.results), default=0)}",
            format_duration(self.seconds_left) if math.isfinite(self.seconds_left) else "-",
        ]


class StudyDisplay:
    """On standard error: a table that is redrawn on a terminal, and elsewhere plain lines now and then."""

    def __init__(self, shows_progress: bool = True) -> None:
        self._console = make_console(stderr=True)
        redraws = shows_progress and sys.stderr.isatty()
        self._live = Live(console=self._console, transient=True, auto_refresh=False) if redraws else None
        self._next_plain = time.monotonic() + _FIRST_PLAIN_SECONDS if shows_progress else math.inf
        self.is_shown = shows_progress
        self._has_hinted = False
        self._warnings: set[str] = set()

    def __enter__(self) -> "StudyDisplay":
        if self._live:
            self._live.start()
        return self

    def __exit__(self, *_: object) -> None:
        if self._live:
            self._live.stop()

    def print(self, line: str) -> None:
        self._console.out(line) if self._live else print(line, file=sys.stderr, flush=True)

    def tell(self, line: str) -> None:
        if self.is_shown:
            self.print(line)

    def warn(self, line: str) -> None:
        """Many replications say the same, or nearly so."""
        if line not in self._warnings and len(self._warnings) < _MOST_WARNINGS:
            self._warnings.add(line)
            self.print(line)

    def update(self, rows: Sequence[MeasurementRow]) -> None:
        self._suggest_splitting(rows)
        if self._live:
            room = max(self._console.height - 5, 1)
            shown = rows if len(rows) <= room else sorted(rows, key=lambda row: row.has_ended)[:room]
            self._live.update(_table(rows, shown), refresh=True)
        elif time.monotonic() >= self._next_plain:
            self._next_plain = time.monotonic() + _PLAIN_SECONDS
            self.print(_table(rows, [row for row in rows if row.state not in ("", "waiting")]).plain)

    def _suggest_splitting(self, rows: Sequence[MeasurementRow]) -> None:
        for row in rows:
            may_split = row.results and all(one.horizon == "steady" and not one.splitting for one in row.results)
            if may_split and not self._has_hinted and (hint := splitting_hint(row.slowest, row.seconds_left)):
                self._has_hinted = True
                self.print(hint)


def _table(rows: Sequence[MeasurementRow], shown: Sequence[MeasurementRow]) -> Text:
    width = min(max(len("measurement"), *(len(row.label) for row in rows)), _LABEL_WIDTH)

    def line(label: str, verdict: str, cells: Sequence[str], style: str = "") -> Text:
        label = label if len(label) <= width else f"{label[: width // 2]}…{label[len(label) - (width - 1) // 2 :]}"
        numbers = "".join(f" {cell}".rjust(size) for cell, size in zip(cells, _COLUMNS.values(), strict=True))
        return Text.assemble(f"{label:{width}}  ", (f"{verdict:13}", style), numbers)

    ended = sum(row.has_ended for row in rows)
    lines = [Text(f"{ended} of {len(rows)} measurements have ended.", "bold")] if len(rows) > 1 else []
    lines.append(line("measurement", "verdict", list(_COLUMNS)))
    for row in shown:
        lines.append(line(printable(row.label), row.verdict, row.cells(), state_style(row.verdict)))
    going = [row for row in rows if not row.has_ended and (row.slowest or "stage" in row.progress)]
    if going:
        row = max(going, key=lambda row: row.seconds_left if math.isfinite(row.seconds_left) else 0)
        place = f" at {row.label}" if len(rows) > 1 else ""
        lines.append(Text(printable(row.progress.get("stage") or describe_wait(row.slowest, place))))
    return Text("\n").join(lines)

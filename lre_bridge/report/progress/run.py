"""The progress of a running simulation: the level that holds it up, the precision reached, and the time left."""

import re
import sys
import time
from collections import deque
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from rich.live import Live

_PLAIN_SECONDS = 5.0
_RATE_REPORTS = 20
_CMDENV_STATUS = re.compile(r"\*\* Event #\d+ .*Elapsed: |\s+Speed: +ev/sec=|\s+Messages: +created: ")


def format_duration(seconds: float) -> str:
    for unit, size in (("d", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * size:
            return f"{seconds / size:.0f} {unit}"
    return f"{max(seconds, 1):.0f} s"


def describe(progress: Mapping[str, Any], seconds_left: float | None) -> tuple[str, str]:
    """What the run waits for, and how far it has come. `progress` is as in docs/protocol.md."""
    from lre_bridge.engine.wording import format_count, format_percent

    slowest, total = progress.get("slowest"), progress["results"]
    state = [f"{format_count(progress['samples'])} samples"]
    if total > 1:
        state.append(f"{total - progress['waiting']} of {total} results settled")
    if not slowest:
        return "Measuring; nothing holds the run up.", ", ".join(state)
    if seconds_left is not None:
        state.append(f"about {format_duration(seconds_left)} left")
    subject = slowest.get("level", slowest["name"]) + (f" in {slowest['module']}" if total > 1 else "")
    if slowest["verdict"] in ("drifting", "no_samples"):
        subject = slowest["name"] + (f" in {slowest['module']}" if total > 1 else "")
        precision = "it is drifting" if slowest["verdict"] == "drifting" else "no sample yet"
    elif "level" not in slowest:
        precision = "more samples are needed for a verdict"
    elif "rel_error" not in slowest:
        precision = "too few hits so far"
    else:
        precision = f"error {format_percent(slowest['rel_error'])}, target {100 * slowest['max_error']:g} %"
    return f"Waiting for {subject}: {precision}.", ", ".join(state)


class ProgressDisplay:
    """On standard error: two lines that are redrawn on a terminal, and elsewhere a plain line now and then."""

    def __init__(self) -> None:
        self._live: Live | None = None
        self._redraws = sys.stderr.isatty()
        self._history: deque[tuple[float, int]] = deque(maxlen=_RATE_REPORTS)
        self._subject: object = None
        self._next_plain = time.monotonic() + _PLAIN_SECONDS

    def __enter__(self) -> "ProgressDisplay":
        return self

    def __exit__(self, *_: object) -> None:
        if self._live:
            self._live.stop()

    def print(self, line: str) -> None:
        """Shows a line above the display, unless it is Cmdenv's own progress, which the display replaces."""
        if self._redraws and _CMDENV_STATUS.match(line):
            return
        if self._live:
            self._live.console.out(line)
        else:
            print(line, file=sys.stderr, flush=True)

    def update(self, progress: Mapping[str, Any]) -> None:
        slowest = progress.get("slowest", {})
        goal = min(slowest.get("samples_needed", float("inf")), slowest.get("max_samples", float("inf")))
        share = min(slowest["samples"] / goal, 1.0) if 0 < goal < float("inf") else 0.0
        seconds_left = self._seconds_left(progress, share)
        if self._redraws:
            self._draw(*describe(progress, seconds_left), share)
        elif time.monotonic() >= self._next_plain:
            self._next_plain = time.monotonic() + _PLAIN_SECONDS
            print("{} {}.".format(*describe(progress, seconds_left)), file=sys.stderr, flush=True)

    def _seconds_left(self, progress: Mapping[str, Any], share: float) -> float | None:
        """All streams are taken to grow in proportion, at the rate of the last few reports."""
        if progress["run"] != self._subject:
            self._subject = progress["run"]
            self._history.clear()
        self._history.append((time.monotonic(), progress["samples"]))
        (then, earlier), (now, samples) = self._history[0], self._history[-1]
        return samples * (1 / share - 1) * (now - then) / (samples - earlier) if share and samples > earlier else None

    def _draw(self, waiting: str, state: str, share: float) -> None:
        from rich.console import Group
        from rich.live import Live
        from rich.progress_bar import ProgressBar
        from rich.table import Table
        from rich.text import Text

        from lre_bridge.report.terminal import make_console

        line = Table.grid(padding=(0, 1))
        line.add_row(ProgressBar(total=1, completed=share, width=16), Text(state))
        if not self._live:
            self._live = Live(
                console=make_console(stderr=True), transient=True, auto_refresh=False, redirect_stdout=False
            )
            self._live.start()
        self._live.update(Group(Text(waiting, "bold"), line), refresh=True)

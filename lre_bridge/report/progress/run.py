"""The progress of a running simulation: the estimate that holds it up, the precision reached, and the time left."""

import math
import re
import sys
import time
from collections import deque
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from lre_bridge.language.units import format_quantity
from lre_bridge.report.wording.numbers import format_percent, format_probability, plural

if TYPE_CHECKING:
    from rich.live import Live

_PLAIN_SECONDS = 5.0
_RATE_REPORTS = 20
_RARE = 1e-3
_LONG_WAIT_SECONDS = 2 * 3600
_CMDENV_STATUS = re.compile(r"\*\* Event #\d+ .*Elapsed: |\s+Speed: +ev/sec=|\s+Messages: +created: ")


def format_duration(seconds: float) -> str:
    for unit, size in (("d", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * size:
            return f"{seconds / size:.0f} {unit}"
    return f"{max(seconds, 1):.0f} s"


def describe(progress: Mapping[str, Any], seconds_left: float | None) -> tuple[str, str]:
    """What the run waits for, and how far it has come. `progress` is as in docs/protocol.md."""
    slowest, total = progress.get("slowest"), progress.get("results", 0)
    state = [plural(progress["samples"], "sample")]
    if "time" in progress:
        state.append(f"{progress['time']:,.{0 if progress['time'] >= 100 else 2}f} s simulated")
    if total > 1:
        state.append(f"{total - progress['waiting']} of {total} results settled")
    if seconds_left is not None:
        state.append(f"about {format_duration(seconds_left)} left")
    if stage := progress.get("stage"):
        return f"{stage[0].upper()}{stage[1:].rstrip('.')}.", ", ".join(state)
    if not slowest:
        return "Measuring; nothing holds the run up.", ", ".join(state)
    return describe_wait(slowest, f" in {slowest['module']}" if total > 1 else ""), ", ".join(state)


def describe_wait(slowest: Mapping[str, Any], place: str) -> str:
    if slowest["verdict"] == "no_samples":
        return f"Waiting for the first sample of {slowest['name']}{place}."
    if slowest["verdict"] == "drifting":
        return f"Waiting for {slowest['name']}{place}: it is drifting."
    if "level" not in slowest:
        return f"Waiting for {slowest['name']}{place}: more samples are needed for a verdict."
    error, target = slowest.get("rel_error"), slowest["max_error"]
    if error is None:
        precision = "too few hits so far" if slowest["is_probability"] else "too few samples so far"
    elif error <= target:
        precision = "precise, but from too few runs" if "runs" in slowest else "precise, but the run is still too short"
    else:
        precision = f"error {format_percent(error)}, target {100 * target:g} %"
    estimate = format_estimate(slowest) if slowest.get("value") else ""
    return f"Waiting for {slowest['level']}{f' = {estimate}' if estimate else ''}{place}: {precision}."


def format_estimate(slowest: Mapping[str, Any]) -> str:
    value = slowest.get("value")
    if value is None:
        return "-"
    if slowest["is_probability"]:
        return format_probability(value)
    return format_quantity(value, slowest.get("unit", ""), 3)


def splitting_hint(slowest: Mapping[str, Any], seconds_left: float | None) -> str:
    """Splitting helps only with a rare event."""
    if not (seconds_left and seconds_left > _LONG_WAIT_SECONDS and slowest.get("rarity", 1) < _RARE):
        return ""
    return (
        f"Waiting for {slowest.get('level', 'this')} will take about {format_duration(seconds_left)}. "
        "Splitting may reach so rare an event much sooner: try --split."
    )


class ProgressDisplay:
    """On standard error: two lines that are redrawn on a terminal, and elsewhere a plain line now and then."""

    def __init__(self, shows_progress: bool = True) -> None:
        self.seconds_left: float | None = None
        self._live: Live | None = None
        self._redraws = shows_progress and sys.stderr.isatty()
        self._history: deque[tuple[float, int]] = deque(maxlen=_RATE_REPORTS)
        self._subject: object = None
        self._next_plain = time.monotonic() + _PLAIN_SECONDS if shows_progress else math.inf
        self._may_hint = True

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
            print(f"{line}\n", end="", file=sys.stderr, flush=True)  # in one piece: two threads print

    def update(self, progress: Mapping[str, Any]) -> None:
        slowest = progress.get("slowest") or {}
        goal = min(slowest.get("samples_needed", float("inf")), slowest.get("max_samples", float("inf")))
        share = min(slowest["samples"] / goal, 1.0) if 0 < goal < float("inf") else 0.0
        self.seconds_left = seconds_left = self._seconds_left(progress, share)
        self._may_hint &= "stage" not in progress
        has_steady_rate = len(self._history) == _RATE_REPORTS
        if self._may_hint and has_steady_rate and (hint := splitting_hint(slowest, seconds_left)):
            self._may_hint = False
            self.print(hint)
        if self._redraws:
            self._draw(*describe(progress, seconds_left), share)
        elif time.monotonic() >= self._next_plain:
            self._next_plain = time.monotonic() + _PLAIN_SECONDS
            print("{} {}.".format(*describe(progress, seconds_left)), file=sys.stderr, flush=True)

    def _seconds_left(self, progress: Mapping[str, Any], share: float) -> float | None:
        """All streams are taken to grow in proportion, at the rate of the last few reports."""
        if progress.get("run") != self._subject:
            self._subject = progress.get("run")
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

        from lre_bridge.report.terminal.screen import make_console

        line = Table.grid(padding=(0, 1))
        line.add_row(ProgressBar(total=1, completed=share, width=16), Text(state))
        if not self._live:
            self._live = Live(
                console=make_console(stderr=True), transient=True, auto_refresh=False, redirect_stdout=False
            )
            self._live.start()
        self._live.update(Group(Text(waiting, "bold"), line), refresh=True)

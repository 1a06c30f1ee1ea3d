"""How far a long read has come: a bar on a terminal, and plain lines elsewhere."""

import sys
from time import monotonic
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rich.progress import Progress

BAR_AFTER_SECONDS = 1.0  # a short read shows nothing
LINE_AFTER_SECONDS = 2.0
LINE_EVERY_SECONDS = 5.0


class ReadProgress:
    """Call it with the bytes read and their total, if that is known; close it before printing anything."""

    def __init__(self) -> None:
        self._on_terminal = sys.stderr.isatty()
        self._start = monotonic()
        self._due = self._start + (BAR_AFTER_SECONDS if self._on_terminal else LINE_AFTER_SECONDS)
        self._bar: Progress | None = None

    def __call__(self, done: int, total: int | None) -> None:
        now = monotonic()
        if self._bar:
            self._bar.update(self._bar.task_ids[0], completed=done)
        elif now >= self._due and not (self._on_terminal and self._start_bar(done, total)):
            self._due = now + LINE_EVERY_SECONDS
            share = f" of {total / 1e6:,.0f} MB ({min(100 * done // total, 100)} %)" if total else " MB"
            print(f"Read {done / 1e6:,.0f}{share} in {now - self._start:.0f} s", file=sys.stderr, flush=True)

    def close(self) -> None:
        if self._bar:
            self._bar.stop()

    def _start_bar(self, done: int, total: int | None) -> bool:
        from rich.progress import BarColumn, DownloadColumn, Progress, TaskProgressColumn, TimeRemainingColumn

        from lre_bridge.report.terminal.screen import make_console

        console = make_console(stderr=True)
        if console.is_dumb_terminal:
            return False
        columns = ["Reading", BarColumn(30), TaskProgressColumn(), DownloadColumn(), TimeRemainingColumn()]
        self._bar = Progress(*columns, console=console, transient=True, redirect_stdout=False)  # type: ignore[arg-type]
        self._bar.add_task("", total=total, completed=done)
        self._bar.start()
        return True

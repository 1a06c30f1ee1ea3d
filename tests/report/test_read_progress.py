import io
import sys

import pytest

from lre_bridge.report.progress import reading as read_progress


class Stream(io.StringIO):
    on_terminal = False

    def isatty(self):
        return self.on_terminal


@pytest.fixture
def show(monkeypatch):
    def show(reports, on_terminal):
        stream, now = Stream(), [0.0]
        stream.on_terminal = on_terminal
        monkeypatch.setenv("TERM", "xterm")
        monkeypatch.setattr(sys, "stderr", stream)
        monkeypatch.setattr(read_progress, "monotonic", lambda: now[0])
        progress = read_progress.ReadProgress()
        for now[0], done, total in reports:
            progress(done, total)
        progress.close()
        return stream.getvalue()

    return show


LONG_READ = [(second, second * 10**8, 10**9) for second in range(9)]


@pytest.mark.parametrize("on_terminal", [False, True])
def test_a_short_read_shows_nothing(show, on_terminal):
    assert show([(0.5, 1, 2)], on_terminal) == ""


def test_plain_lines_off_a_terminal(show):
    assert show(LONG_READ, False) == "Read 200 of 1,000 MB (20 %) in 2 s\nRead 700 of 1,000 MB (70 %) in 7 s\n"
    assert show([(3, 5e6, None)], False) == "Read 5 MB in 3 s\n"


def test_a_bar_on_a_terminal(show):
    shown = show(LONG_READ, True)
    assert "Reading" in shown and "━" in shown and "80%" in shown

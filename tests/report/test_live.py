import pytest

from lre_bridge.report.progress import run as live
from lre_bridge.report.progress.run import ProgressDisplay, describe

SLOWEST = {"module": "Net.a", "name": "d", "verdict": "not_confident", "max_error": 0.05}


def report(samples, results=1, **slowest):
    return {"run": "r", "samples": samples, "results": results, "waiting": 1, "slowest": SLOWEST | slowest}


def test_plain_lines_come_now_and_then_with_the_time_left(monkeypatch, capsys):
    clock = [0.0]
    monkeypatch.setattr(live.time, "monotonic", lambda: clock[0])
    with ProgressDisplay() as display:
        for second in range(1, 8):
            clock[0] = second
            progress = report(100 * second, level="P(d > 1 s)", rel_error=0.2, samples_needed=3500)
            display.update(progress | {"slowest": progress["slowest"] | {"samples": 100 * second}})
    assert capsys.readouterr() == (
        "",
        "Waiting for P(d > 1 s): error 20 %, target 5 %. 500 samples, about 30 s left.\n",
    )


@pytest.mark.parametrize(
    ("progress", "words"),
    [
        (report(5, level="P(d > 1)"), "too few hits"),
        (report(5, verdict="drifting", level="P(d > 1)", rel_error=0.01), "for d: it is drifting"),
        (report(0, results=3, verdict="no_samples"), "d in Net.a: no sample yet. 0 samples, 2 of 3 results settled"),
        ({"run": "r", "samples": 5, "results": 0, "waiting": 0}, "nothing holds the run up"),
    ],
)
def test_what_is_unknown_is_said_in_words(progress, words):
    assert words in " ".join(describe(progress, None))

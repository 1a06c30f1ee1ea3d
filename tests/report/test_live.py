"""The progress displays of a run and of a study."""

import numpy as np
import pytest

from lre_bridge import Evaluator
from lre_bridge.report.progress import run as live
from lre_bridge.report.progress.run import ProgressDisplay, describe
from lre_bridge.report.progress.study import MeasurementRow, StudyDisplay

SLOWEST = {"module": "Net.a", "name": "d", "verdict": "not_confident", "max_error": 0.05, "is_probability": True}


def report(samples, results=1, **slowest):
    slowest = SLOWEST | {"samples": samples} | slowest
    return {"run": "r", "samples": samples, "results": results, "waiting": 1, "slowest": slowest}


@pytest.fixture
def clock(monkeypatch):
    now = [0.0]
    monkeypatch.setattr(live.time, "monotonic", lambda: now[0])
    return now


def shown(clock, capsys, seconds, extra=(), **slowest):
    with ProgressDisplay() as display:
        for clock[0] in range(1, seconds):
            display.update(report(100 * clock[0], level="P(d > 1 s)", **slowest) | dict(extra))
    return capsys.readouterr().err


def test_plain_lines_come_now_and_then_with_the_estimate_and_the_time_left(clock, capsys):
    lines = shown(clock, capsys, 8, value=0.0123, rel_error=0.2, samples_needed=3500)
    assert lines == "Waiting for P(d > 1 s) = 0.0123: error 20 %, target 5 %. 500 samples, about 30 s left.\n"


@pytest.mark.parametrize(
    ("slowest", "extra", "hints"),
    [
        ({"value": 1e-7, "rarity": 1e-7, "samples_needed": 1e7}, {}, 1),
        ({"value": 1e-7, "rarity": 1e-7, "samples_needed": 1e5}, {}, 0),
        ({"value": 3.0, "samples_needed": 1e7, "is_probability": False}, {}, 0),
        ({"value": 1e-7, "rarity": 1e-7, "samples_needed": 1e7}, {"stage": "stage 3 of 9"}, 0),
    ],
)
def test_hours_of_waiting_for_a_rare_event_suggest_splitting_once(clock, capsys, slowest, extra, hints):
    assert shown(clock, capsys, 60, extra, **slowest).count("--split") == hints


@pytest.mark.parametrize(
    ("progress", "words"),
    [
        (report(5, level="P(d > 1)"), "too few hits"),
        (
            report(5, level="mean(d)", is_probability=False, value=0.0123, unit="s", rel_error=0.1),
            "mean(d) = 12.3 ms: error 10",
        ),
        (report(5, verdict="drifting", level="P(d > 1)", rel_error=0.01), "for d: it is drifting"),
        (report(1, results=3, verdict="no_samples"), "first sample of d in Net.a. 1 sample, 2 of 3 results settled"),
        (report(5) | {"stage": "stage 3 of 9"}, "Stage 3 of 9."),
        ({"run": "r", "samples": 5, "results": 0, "waiting": 0}, "nothing holds the run up"),
    ],
)
def test_what_holds_the_run_up_is_said_in_words(progress, words):
    assert words in " ".join(describe(progress, None))


def test_a_study_shows_the_estimates_of_its_pilots_and_of_its_pools(clock, capsys):
    evaluator = Evaluator(ask="mean(X)", max_error=1e-4, unit="s")
    evaluator.update(np.random.default_rng(1).normal(2.5, 0.1, 5000))
    pilot = report(1234, level="P(d > 1 s)", value=0.25, rel_error=0.2)
    rows = [
        MeasurementRow("load=0.5", "running", [evaluator.result()], 600, 1000),
        MeasurementRow("load=0.9", "pilot", [], unpooled=1234, progress=pilot),
    ]
    with StudyDisplay() as display:
        clock[0] = 100
        display.update(rows)
    lines = capsys.readouterr().err.splitlines()
    assert lines[2].split()[:4] == ["load=0.5", "running", "2.5", "s"] and lines[2].split()[-4::3] == ["6,000", "min"]
    assert lines[3].split()[:6] == ["load=0.9", "pilot", "0.250", "20", "%", "1,234"]
    assert max(map(len, lines[:4])) <= 80

"""Each command of docs/inet.md runs on real INET, at a lower precision, and its answer is compared with the truth."""

import re
import shlex
import shutil
from pathlib import Path

import numpy as np
import pytest

from lre_bridge import load
from tests.inet import exact
from tests.manual import run_programs

ROOT = Path(__file__).parents[2]


@pytest.fixture
def run_section(inet, tmp_path):
    def run(heading, flags=""):
        """The results of each of its commands."""
        section = (ROOT / "docs/inet.md").read_text(encoding="utf-8").partition(f"\n## {heading}\n")[2]
        block = re.search(r"```sh\n(.*?)```", section, re.DOTALL)[1]
        shutil.copytree(ROOT / "examples/inet", tmp_path / "examples/inet", ignore=shutil.ignore_patterns("results"))
        saving = f"lre-bridge run {flags} -o {shlex.quote(str(tmp_path))}/answer$((number += 1)).json"
        run_programs([("sh", block.replace("lre-bridge run", saving))], tmp_path)
        return [load(path) for path in sorted(tmp_path.glob("answer*.json"))]

    return run


def assert_near(estimate, truth):
    """A right answer misses by 3.5 standard errors once in 2,000 seeds."""
    assert abs(estimate.value - truth) <= 3.5 * estimate.sigma < truth


def test_drops_are_those_of_a_finite_md1_queue(run_section):
    [[result]] = run_section("A wired bottleneck", "--max-error=0.15 --min-samples=20000")
    loss = result.estimate("loss")
    assert_near(loss, exact.md1k_loss(0.9, places=9))
    # No delivered packet takes over 9 ms, so those that are late or lost are the lost ones.
    assert result.estimate("tail", 0.01).value == pytest.approx(loss.value)


def test_the_numbers_of_a_wireless_study_are_those_of_its_own_files(run_section, tmp_path):
    course, *others = run_section("Every number of a wireless study", "--max-samples=10")
    assert [results.origin["simulated"] for results in others] == [0] * 4

    def recorded(pattern):
        """A row for each run."""
        paths = (next(tmp_path.glob(f"**/{number}-*/run.sca")) for number in range(10))
        return np.array([re.findall(pattern, path.read_text(encoding="utf-8")) for path in paths], float)

    received = recorded(r"gateway\.app\[\d\] packetReceived:count (\d+)")
    sent = recorded(r"sensor\[\d\]\.app\[0\] packetSent:count (\d+)")
    delays = recorded(r"gateway\.app\[\d\] endToEndDelay:histogram\nfield count \d+\nfield mean (\S+)")
    goodput = 500 * received.sum(axis=1).mean() / 2
    fairness = received.sum(axis=1) ** 2 / (4 * (received**2).sum(axis=1))
    expected = [received.sum() / sent.sum(), goodput, np.nanmax(delays, axis=1).mean(), fairness.mean()]
    assert [results[0].estimates[0].value for results in others] == pytest.approx(expected)
    assert len(course) == 8 and np.mean([one.estimates[0].value for one in course]) == pytest.approx(goodput)


@pytest.mark.slow
def test_the_tsn_class_meets_its_deadline(run_section):
    [[result]] = run_section("A TSN class with a deadline", "--min-samples=10000 --burst=5")
    delays = exact.gated_delays()
    late = result.estimate("tail", 0.001)
    assert late.decision == "below" and np.mean(delays > 1) < late.bound
    assert_near(late, np.mean(delays > 1))
    assert_near(result.estimate("mean"), delays.mean() / 1000)

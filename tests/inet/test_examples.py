"""Each command of docs/inet.md runs on real INET, at a lower precision, and its answer is compared with the truth."""

import re
import shlex
import shutil
from pathlib import Path

import numpy as np
import pytest

from lre_bridge import load
from tests.inet import exact
from tests.live import RELEASE
from tests.support import lre_bridge

ROOT = Path(__file__).parents[2]


@pytest.fixture
def run_section(inet, tmp_path):
    def run(heading, *flags):
        section = (ROOT / "docs/inet.md").read_text(encoding="utf-8").partition(f"\n## {heading}\n")[2]
        block = re.search(r"```sh\n(.*?)```", section, re.DOTALL)[1].replace("\\\n", "")
        (_, folder), (_, *arguments) = map(shlex.split, block.splitlines())
        shutil.copytree(ROOT / folder, tmp_path / "model", ignore=shutil.ignore_patterns("results"))
        end = arguments.index("--")
        arguments[end:end] = [*flags, "-o", tmp_path / "answer.json"]
        done = lre_bridge(*arguments, cwd=tmp_path / "model", env=RELEASE.environment)
        assert done.returncode == 0, done.stdout + done.stderr
        results = load(tmp_path / "answer.json")
        assert all(result.is_answered for result in results), done.stdout
        return results

    return run


def assert_near(estimate, truth):
    """A right answer misses by 3.5 standard errors once in 2,000 seeds."""
    assert abs(estimate.value - truth) <= 3.5 * estimate.sigma < truth


def test_the_bottleneck_is_an_md1_queue(run_section):
    (result,) = run_section("A wired bottleneck", "--max-error=0.15", "--min-samples=20000")
    assert result.horizon == "steady"
    assert_near(result.estimate("tail", 0.005), exact.md1_delay_tail(0.7, 5))
    assert_near(result.estimate("mean"), exact.md1_mean_delay(0.7) / 1000)
    quantile = result.estimate("quantile", 0.99)
    low, high = (1000 * (quantile.value + sign * 3.5 * quantile.sigma) for sign in (-1, 1))
    assert exact.md1_delay_tail(0.7, high) < 0.01 < exact.md1_delay_tail(0.7, low)


def test_drops_are_those_of_a_finite_md1_queue(run_section):
    (result,) = run_section("A buffer that overflows", "--max-error=0.15", "--min-samples=20000")
    loss = result.estimate("loss")
    assert_near(loss, exact.md1k_loss(0.9, places=9))
    # No delivered packet takes over 9 ms, so those that are late or lost are the lost ones.
    assert result.estimate("tail", 0.01).value == pytest.approx(loss.value)


def test_whole_wireless_runs_give_what_their_own_scalars_hold(run_section, tmp_path):
    results = run_section("A wireless scenario with an end", "--max-error=0.3")
    (delays,) = [result for result in results if not result.is_scalar]
    (delivery,) = [result for result in results if result.is_scalar]
    assert (delays.horizon, delays.duration, delays.discarded) == ("finite", 2, 0)

    runs = []
    for number in range(delivery.replications):
        (path,) = (tmp_path / "model/results").rglob(f"*repetition{number}.sca")
        text = path.read_text(encoding="utf-8")
        histogram = text.partition("statistic Gathering.gateway.app[0] endToEndDelay:histogram")[2]
        received, total = (float(re.search(rf"^field {name} (\S+)", histogram, re.M)[1]) for name in ("count", "sum"))
        runs.append((received, total, sum(map(int, re.findall(r"app\[0\] packetSent:count (\d+)", text)))))
    assert delays.replications >= 10
    received, total, _ = np.sum(runs[-delays.replications :], axis=0)  # the first round only places the levels
    assert delays.estimate("mean").value == pytest.approx(total / received)
    received, _, sent = np.sum(runs, axis=0)
    assert delivery.estimate("ratio").value == pytest.approx(received / sent)


def test_the_tsn_class_meets_its_deadline(run_section):
    (result,) = run_section("A TSN class with a deadline", "--min-samples=10000", "--burst=5")
    delays = exact.gated_delays()
    late = result.estimate("tail", 0.001)
    assert late.decision == "below" and np.mean(delays > 1) < late.bound
    assert_near(late, np.mean(delays > 1))
    assert_near(result.estimate("mean"), delays.mean() / 1000)

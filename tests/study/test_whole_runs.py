"""Studies of whole runs on real OMNeT++, against exact values and a slow copy of the model."""

from collections import deque
from functools import cache

import numpy as np
import pytest

from lre_bridge import InputError
from tests.live import assert_agrees
from tests.studies import FEW

SHORT = ["--sim-time-limit=3s", "--**.rushDuration=0.3s"]


@cache
def slow_copy():
    """The delays of 300 runs of the example, as SHORT has it, and how many packets each run dropped."""
    rng, delays, dropped = np.random.default_rng(5), [], []
    for _ in range(300):
        arrivals = np.sort(np.append(rng.uniform(0, 0.3, rng.poisson(360)), rng.uniform(0.3, 3, rng.poisson(1350))))
        departures, found, lost = deque(), [], 0
        for arrival, work in zip(arrivals.tolist(), rng.exponential(1e-3, len(arrivals)).tolist(), strict=True):
            while departures and departures[0] <= arrival:
                departures.popleft()
            if len(departures) == 50:
                lost += 1
                continue
            departures.append((departures[-1] if departures else arrival) + work)
            found += [departures[-1] - arrival] * (departures[-1] < 3)
        delays.append(np.array(found))
        dropped.append(lost)
    return delays, np.array(dropped)


def assert_near(estimate, numerators, denominators):
    value = sum(numerators) / sum(denominators)
    sigma = (
        np.std(np.array(numerators) - value * np.array(denominators)) / np.mean(denominators) / len(numerators) ** 0.5
    )
    assert abs(estimate.value - value) < 3.5 * np.hypot(estimate.sigma, sigma), (estimate, value)


def test_a_bad_start_is_part_of_the_answer(rush):
    questions = ["P(delay > 20ms)", "mean(delay)", "quantile(delay, 0.99)"]
    [result] = rush.gather(*SHORT, ask=questions, jobs=2, check=True)
    delays, _ = slow_copy()
    assert (result.horizon, result.duration, result.discarded, result.replications >= 10) == ("finite", 3, 0, True)
    assert_near(result.estimate("tail"), [(run > 0.02).sum() for run in delays], list(map(len, delays)))
    assert_near(result.estimate("mean"), list(map(sum, delays)), list(map(len, delays)))
    assert result.estimate("quantile").value == pytest.approx(np.quantile(np.concatenate(delays), 0.99), rel=0.08)


def test_a_model_that_ends_itself_is_studied_in_whole_runs(scenario):
    """Each run has 500 exponential values."""
    [result] = scenario("probe").gather("--**.after=500", '--**.then="end"', watch="value", method="auto", jobs=2)
    assert (result.horizon, result.samples) == ("finite", 500 * result.replications)
    assert_agrees(result, lambda x: np.exp(-x))


def test_a_draw_made_once_a_run_is_part_of_the_answer(rush):
    words = ["-c", "Varied", "--sim-time-limit=2s", "--**.rushDuration=0s"]
    [result] = rush.gather(*words, watch="backlog", levels=[0], horizon="finite", check=True)
    assert result.weighting == "time" and result.replications > 20
    assert abs(result.levels["p"][0] - 0.6) < 3.5 * result.levels["sigma"][0]  # busy as often as the mean load


def test_scalars_need_no_signal(rush):
    questions = ["mean(sent:count)", "ratio(dropped:count, sent:count)", "mean(busyShare)"]
    results = rush.gather(*SHORT, ask=questions, max_error=0.2, check=True)
    [ratio] = [one for result in results for one in result.estimates if one.kind == "ratio"]
    means = {result.name: result.estimate("mean") for result in results if result.name in ("sent:count", "busyShare")}
    delays, dropped = slow_copy()
    assert abs(means["sent:count"].value - 1710) < 3.5 * means["sent:count"].sigma
    assert means["busyShare"].value == pytest.approx(np.mean(list(map(len, delays))) / 3000, rel=0.04)
    assert_near(ratio, dropped, dropped + list(map(len, delays)))


def test_a_scalar_may_have_the_name_of_a_statistic_that_the_network_lacks(rush):
    (rush.folder / "Unused.ned").write_text("simple Unused { @statistic[busyShare](record=mean); }\n")
    [result] = rush.gather(*SHORT, ask="mean(busyShare)", check=True, **FEW)
    assert result.is_scalar


def test_a_scalar_that_no_run_records_is_refused_before_any_run(rush):
    with pytest.raises(InputError, match="sent:count"):
        rush.gather(*SHORT, ask="mean(snet:count)")
    assert not rush.finished()


def test_compared_measurements_share_their_seeds_and_a_finished_study_is_reused(rush):
    study = {"ask": "loss(delay)", "lost": "dropped", "jobs": 2, "max_error": 0.15, "rarest": 0.2}
    words = [*SHORT, "-c", "Buffers", "-r", "$capacity<100"]
    rush.gather(*words, **study)
    before = rush.finished()
    short, long = rush.gather(*words, baseline="capacity=50", **study)
    delays, dropped = slow_copy()
    assert before.items() <= rush.finished().items()
    assert_near(long.estimate("loss"), dropped, dropped + list(map(len, delays)))
    [comparison] = [one for one in short.comparisons if one.kind == "loss"]
    assert (comparison.paired, comparison.differs, short.replications) == (True, True, long.replications)
    assert comparison.difference.value == pytest.approx(short.estimate("loss").value - long.estimate("loss").value)
    unpaired = 1.96 * np.hypot(short.estimate("loss").sigma, long.estimate("loss").sigma)
    assert comparison.difference.ci_high - comparison.difference.value < unpaired / 2


def test_a_model_with_no_end_is_refused(mm1, monkeypatch):
    monkeypatch.setattr("lre_bridge.study.whole_runs.SECONDS_TO_SHOW_AN_END", 0.3)
    with pytest.raises(InputError, match="Set sim-time-limit"):
        mm1.gather(ask="mean(waitingTime)", horizon="finite")


def test_a_run_that_the_clock_cuts_off_is_not_whole(rush):
    with pytest.raises(InputError, match="limit on CPU"):
        rush.gather("--sim-time-limit=10d", "--cpu-time-limit=0.1s", ask="mean(delay)", jobs=1)


@pytest.mark.parametrize(("words", "horizon"), [([], "finite"), (["--**.lre-horizon=steady"], "steady")])
def test_the_ini_may_set_the_horizon(rush, words, horizon):
    limit = f"--sim-time-limit={'1d' if words else '1s'}"
    [result] = rush.gather(*words, limit, "--**.rushDuration=0s", watch="delay", levels="2ms", check=True, **FEW)
    assert result.horizon == horizon
    assert any("--horizon finite" in warning for warning in result.warnings) == (horizon == "steady")


def test_identical_repetitions_and_a_silent_statistic_end_the_study(rush):
    words = ["--sim-time-limit=1s", "--**.rushDuration=0s"]
    [pinned] = rush.gather(*words, "--seed-0-mt=3", ask="mean(delay)", jobs=2)
    assert (pinned.verdict, "seed-0-mt" in pinned.reason) == ("not_confident", True)
    [silent] = rush.gather(*words, ask="mean(dropped)", **FEW)
    assert (silent.verdict, silent.replications >= 10) == ("no_samples", True)

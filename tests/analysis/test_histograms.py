"""Questions about recorded bins, against the values that were put into them."""

import numpy as np
import pytest

from lre_bridge import analyze
from tests.analysis.studies import histogram, record

RUNS = [np.random.default_rng(run).gamma(2, 0.01, 2000 + 100 * run) for run in range(12)]
ALL = np.concatenate(RUNS)
EDGES = np.arange(0, 11) / 100


def estimates(folder, ask, **more):
    (result,) = analyze(folder, ask=ask, **more)
    return result.estimates


def test_at_an_edge_a_tail_is_exact_and_so_is_the_mean(tmp_path):
    record(tmp_path, lambda run: histogram("delay", RUNS[run], EDGES), runs=12)
    tail, beyond, mean = estimates(tmp_path, "P(delay:histogram >= 30ms), P(delay > 100ms)")
    assert (tail.value, beyond.value) == pytest.approx([(ALL >= 0.03).mean(), (ALL > 0.1).mean()])
    assert tail.status == "confident" and mean.value == pytest.approx(ALL.mean())
    levels = analyze(tmp_path, ask="mean(delay:histogram)")[0].levels
    inner = np.isin(levels["x"], EDGES)
    assert inner.sum() == 10 and levels["p"][inner] == pytest.approx((levels["x"][inner, None] < ALL).mean(1))


def test_inside_a_bin_the_interval_spans_what_the_bin_allows(tmp_path):
    record(tmp_path, lambda run: histogram("delay", RUNS[run], EDGES), runs=12)
    tail, quantile, _ = estimates(tmp_path, "P(delay > 35ms) < 0.14, quantile(delay, 0.85)")
    assert tail.ci_low < (ALL > 0.04).mean() and (ALL > 0.03).mean() < tail.ci_high and not tail.is_decided
    assert (quantile.ci_low, quantile.ci_high) == pytest.approx((0.03, 0.04))
    above = [(edge <= ALL).mean() for edge in (0.04, 0.03)]
    assert quantile.value == pytest.approx(np.interp(0.15, above, [0.04, 0.03]), rel=2e-3)


def test_runs_may_have_chosen_different_bins(tmp_path):
    record(tmp_path, lambda run: histogram("delay", RUNS[run], np.arange(150) * (5 + run) / 1e4), runs=12)
    tail, quantile, _ = estimates(tmp_path, "P(delay > 30ms), quantile(delay, 0.9)")
    for found, truth in [(tail, (ALL > 0.03).mean()), (quantile, np.quantile(ALL, 0.9))]:
        assert found.ci_low < truth < found.ci_high and found.value == pytest.approx(truth, rel=0.01)


def test_whole_numbers_are_not_spread_within_their_bins(tmp_path):
    hops = [np.random.default_rng(run).poisson(3, 500) for run in range(10)]
    record(tmp_path, lambda run: histogram("hops", hops[run], np.arange(20), unit=""))
    above, at_least, median, _ = estimates(tmp_path, "P(hops > 3), P(hops >= 3), quantile(hops, 0.5)")
    assert (above.value, at_least.value) == pytest.approx((np.mean(np.array(hops) > 3), np.mean(np.array(hops) >= 3)))
    assert median.value == 3


def test_modules_are_pooled_by_their_samples(tmp_path):
    def body(run):
        return "".join(histogram("delay", RUNS[run][: 500 * n] * n, EDGES, module=f"host[{n}]") for n in (1, 3))

    record(tmp_path, body, runs=12)
    both = np.concatenate([run[: 500 * n] * n for run in RUNS for n in (1, 3)])
    assert estimates(tmp_path, "P(delay > 50ms)", pool="modules")[0].value == pytest.approx((both > 0.05).mean())

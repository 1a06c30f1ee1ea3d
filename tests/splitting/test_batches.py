"""The weighted estimate, on batches whose truth is known by construction."""

import numpy as np
import pytest

from lre_bridge.splitting.batches import WeightedBatches, WeightedTail


def tail_of(hits, own_hits, size=1000):
    """One level, above which all trials found `hits` in each row, and the main trial `own_hits`."""
    rows = np.array([[size - hits, hits], [size - own_hits, own_hits]], float).transpose(2, 0, 1)
    batches = WeightedBatches.empty(1, 0)
    batches.extend(WeightedBatches(rows, np.zeros(2), np.zeros(1), len(rows)))
    assert len(batches.rows) <= 1024
    return WeightedTail(batches)


def test_merged_rows_keep_the_estimate_and_its_error():
    hits = np.random.default_rng(1).exponential(2, 5000)
    tail = tail_of(hits, hits)
    assert tail.p[0] == pytest.approx(hits.mean() / 1000)
    assert tail.sigma[0] == pytest.approx(2 / 1000 / np.sqrt(5000), rel=0.15)
    assert tail.is_sound[0]


def test_slow_changes_widen_the_error():
    rng = np.random.default_rng(2)
    hits = np.repeat(rng.exponential(2, 200), 5)
    assert tail_of(hits, hits).sigma[0] == pytest.approx(2 / 1000 / np.sqrt(200), rel=0.35)


def test_one_heavy_batch_is_not_sound():
    hits = np.ones(500)
    hits[7] = 100
    assert not tail_of(hits, hits).is_sound[0]


@pytest.mark.parametrize(("bias", "differs"), [(1, False), (0.7, True), (1.4, True)])
def test_the_main_trial_checks_the_retrials(bias, differs):
    rng = np.random.default_rng(3)
    found = tail_of(bias * rng.poisson(18, 1000) / 9, rng.poisson(2, 1000)).find_disagreement()
    assert (found is not None) == differs

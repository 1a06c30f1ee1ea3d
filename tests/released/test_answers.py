"""The same data give the numbers that release 0.1.0 gave: counts exactly, and the rest within 1e-9."""

import numpy as np
import pytest

from tests.released import cases
from tests.released.pinned import pinned

ANSWERS = pinned("answers")


def assert_same(result, expected):
    found = cases.answer(result)
    if result.settings["method"] == "auto":  # its intervals have since come to allow for skewed bursts
        ends = ["ci_low", "ci_high"]
        (low, high), (old_low, old_high) = (np.array([own[end] for end in ends], float) for own in (found, expected))
        for reach in (old_low - low, high - old_high):
            assert not ((reach < -1e-12) | (reach > 0.1 * (old_high - old_low) + 1e-12)).any()
        assert (np.isnan(low + high) == np.isnan(old_low + old_high)).all()
        expected = {name: value for name, value in expected.items() if name not in ends}
    for name, value in expected.items():
        for new, old in zip(found[name], value, strict=True) if isinstance(value, list) else [(found[name], value)]:
            assert new == (pytest.approx(old, rel=1e-9, abs=1e-15) if isinstance(old, float) else old), name


@pytest.mark.parametrize("name", cases.STREAMS)
def test_streams(name):
    assert_same(cases.STREAMS[name](), ANSWERS[name])


@pytest.mark.parametrize("name", cases.POOLS)
def test_pooled_files(name, tmp_path):
    assert_same(cases.POOLS[name](tmp_path), ANSWERS[name])


@pytest.mark.parametrize("method", ["sin", "sos", "gos"])
def test_multilevel(method):
    assert cases.multilevel_answer(method) == pytest.approx(ANSWERS[method], rel=1e-9, abs=0)

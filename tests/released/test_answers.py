"""The same data give the numbers that release 0.1.0 gave: counts exactly, and the rest within 1e-9."""

import pytest

from tests.released import cases
from tests.released.pinned import pinned

ANSWERS = pinned("answers")


def assert_same(result, expected):
    found = cases.answer(result)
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

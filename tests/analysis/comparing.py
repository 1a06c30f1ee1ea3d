import numpy as np


def assert_same_tables(found, expected):
    assert len(found) == len(expected) > 0
    for one, other in zip(found, expected, strict=True):
        assert (one.verdict, one.samples, one.discarded) == (other.verdict, other.samples, other.discarded)
        assert one.weighting == other.weighting and len(one.levels["x"]) > 0
        for name, column in one.levels.items():
            if column.dtype.kind == "f":
                np.testing.assert_allclose(column, other.levels[name], rtol=1e-9, atol=1e-15, err_msg=name)
            else:
                np.testing.assert_array_equal(column, other.levels[name], err_msg=name)

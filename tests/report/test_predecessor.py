import numpy as np
import pytest

from lre_bridge import Evaluator
from lre_bridge.report.formats.predecessor import render

VALUES = np.random.default_rng(1).geometric(0.5, 20_000) - 1.0


def table(**settings):
    evaluator = Evaluator(method="lre", inclusive=True, **settings)
    evaluator.update(VALUES)
    lines = render([evaluator.result()]).splitlines()
    header = dict(line[1:].strip().split(": ", 1) for line in lines if ": " in line)
    return header, [line.split() for line in lines if not line.startswith("#")], lines


def test_the_columns_are_the_predecessors():
    header, rows, _ = table(levels="1..4 step 1")
    assert len(rows) == int(header["evaluated levels"]) == 4
    assert (int(header["Underflows"]), int(header["Overflows"])) == ((VALUES < 1).sum(), (VALUES >= 4).sum())
    assert float(header["2nd moment"]) == pytest.approx(np.mean(VALUES**2))
    for x, row in enumerate(rows, 1):
        above = x <= VALUES
        n, v, c = len(VALUES), above.sum(), (above[:-1] & ~above[1:]).sum()
        rho = 1 - c / v / (1 - v / n)
        d = np.sqrt((1 - v / n) / v * (1 + rho) / (1 - rho))
        assert [float(cell) for cell in row[:4]] == pytest.approx([v / n, x, d, rho], rel=1e-6)
        assert float(row[4]) == pytest.approx(1 / np.sqrt(n), rel=0.15)  # independent samples
        assert row[5:] == [str((x == VALUES).sum() if x < 4 else 0), str(c), "y"]


def test_a_row_short_of_samples_is_commented_out_and_claims_no_error_of_zero():
    _, rows, lines = table(levels="1,40")
    assert len(rows) == 1 and not any("successfully" in line for line in lines)
    assert lines[-2].split()[3] == "not_available" and lines[-2].endswith(" n")


def test_a_bin_is_named_after_its_lower_edge():
    header, rows, _ = table(levels="0..3 step 1", tail="mass")
    assert header["Evaluation"] == "DLREP"
    assert [(float(row[1]), int(row[5])) for row in rows] == [(x, (x == VALUES).sum()) for x in range(3)]

import io
import shlex
from contextlib import redirect_stdout
from dataclasses import replace

import numpy as np
import pytest
from lre_bridge.report.overview import glances
from scipy import stats

from lre_bridge import Evaluator, Settings
from lre_bridge.report.terminal import print_first_look
from tests.report.samples import of_every_kind, result


def look(results, empty_vectors=0):
    with redirect_stdout(io.StringIO()) as file:
        print_first_look(results, empty_vectors)
    return file.getvalue()


def row(text, label):
    return next(line for line in text.splitlines() if line.strip().startswith(label)).replace(label, "").split()


def test_a_row_has_count_mean_median_p99_and_maximum_in_a_sensible_unit():
    values = np.random.default_rng(0).exponential(0.002, 5000)
    text = look([result(values)])
    count, mean, low, _, high, median, p99, maximum = row(text, "sink")
    assert "delay [ms]" in text and count == "5,000"
    expected = 1000 * np.array([values.mean(), *np.quantile(values, [0.5, 0.99]), values.max()])
    assert [float(x) for x in (mean, median, p99, maximum)] == pytest.approx(expected, rel=0.02)
    assert float(low.lstrip("?")) < float(mean) < float(high)


def test_hosts_are_grouped_and_constants_and_empty_vectors_are_folded_away():
    rng = np.random.default_rng(0)
    hosts = [result(rng.exponential(1 + i, 400), module=f"Net.host[{i}].app[0]") for i in range(8)]
    sizes = [result(np.full(9, 64), name="size", unit="B", module=f"Net.host[{i}].app[0]") for i in range(8)]
    text = look([*hosts, *sizes, result([], name="drops")], empty_vectors=40)
    words = " ".join(text.split())
    assert "host[*].app[0] (8 modules) 3,200" in words and "in host[0] to" in words
    assert "size is constant at 64 B in each of 8 vectors." in words and "41 vectors are empty." in words
    assert len(text.splitlines()) < 18


def test_repetitions_are_joined_with_the_interval_across_them():
    rng = np.random.default_rng(0)
    runs = [rng.exponential(rng.uniform(1, 2), 2000) for _ in range(6)]
    results = [
        replace(result(values, warmup=0, itervars={"load": load}), run=f"{load}-{index}")
        for load in ("1", "2")
        for index, values in enumerate(runs)
    ]
    first, second = glances(results, "Net.")
    means = np.mean(runs, axis=1)
    assert (second.measurement, first.modules, first.samples) == ("load=2", "sink (6 runs)", 12_000)
    assert (first.mean.low, first.mean.high) == pytest.approx(stats.t.interval(0.95, 5, means.mean(), stats.sem(means)))
    assert (first.median, first.p99) == pytest.approx(np.quantile(runs, [0.5, 0.99]), rel=0.03)
    assert first.maximum == np.max(runs)


def test_constant_modules_beside_one_that_varies_share_a_line():
    results = [result([0.0, 0.0], module=f"Net.{name}") for name in ("a", "b", "c")]
    assert "\n  constant at 0 in a, b, c\n" in look([*results, result([1.0, 2.0])])


def test_a_constant_that_differs_between_runs_is_shown():
    results = [replace(result(np.full(5, size), itervars={"n": str(size)}), run=str(size)) for size in (1, 2)]
    assert row(look(results), "n=2") == ["5", "2", "constant", "2", "2", "2"]


def test_warnings_follow_the_table_and_the_last_line_is_a_question_that_can_be_asked():
    noise = np.random.default_rng(0).exponential(1, 100_000)
    text = look([result(np.arange(50_000.0), name="backlog"), result(noise + 9 * (np.arange(100_000) < 5000))])
    words = " ".join(text.split())
    assert words.index("p99") < words.index("no steady state, in backlog.") < words.index("from the start of delay;")
    flag, question = shlex.split(text.splitlines()[-1].partition(": ")[2])
    assert (flag, Settings(ask=question).ask[0].subject) == ("--ask", "delay")


def test_a_short_counter_has_no_interval_and_no_steady_state():
    text = look([result(np.arange(600.0), name="sent:vector(count)", unit="")])
    assert row(text, "sink")[:3] == ["600", "300", "drifting"] and "--horizon finite" in text


def test_a_state_that_never_lasted_is_folded_away():
    evaluator = Evaluator(weighting="time")
    evaluator.update([1, 2], [0, 0])
    assert "No time passed between the samples of X" in look([evaluator.result()])


def test_every_kind_of_result_fits_80_columns():
    kinds = of_every_kind()
    for results in [*([found] for found in kinds), kinds, []]:
        text = look(results)
        assert max(map(len, text.splitlines())) <= 80 and "nan" not in text

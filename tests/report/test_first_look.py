"""The first look as it is printed. tests/analysis holds its numbers against the files."""

import io
import shlex
from contextlib import redirect_stdout

import numpy as np
import pytest

from lre_bridge import Settings
from lre_bridge.report.terminal import print_results
from tests.report.studies import first_look, record


def look(folder, vectors):
    record(folder, vectors=vectors)
    with redirect_stdout(io.StringIO()) as file:
        print_results(first_look(folder))
    return file.getvalue()


def row(text, label):
    return next(line for line in text.splitlines() if line.strip().startswith(label)).replace(label, "").split()


def test_a_row_has_count_mean_median_p99_and_maximum_in_a_sensible_unit(tmp_path):
    values = np.random.default_rng(0).exponential(0.002, 5000)
    text = look(tmp_path, {"sink.delay": values})
    count, mean, low, _, high, median, p99, maximum = row(text, "sink")
    assert "delay [ms]" in text and count == "5,000"
    expected = 1000 * np.array([values.mean(), *np.quantile(values, [0.5, 0.99]), values.max()])
    assert [float(x) for x in (mean, median, p99, maximum)] == pytest.approx(expected, rel=0.02)
    assert float(low.lstrip("?")) < float(mean) < float(high)


def test_hosts_are_grouped_and_constants_and_empty_vectors_are_folded_away(tmp_path):
    rng = np.random.default_rng(0)
    hosts = {f"host[{i}].delay": rng.exponential(1 + i, 400) for i in range(8)}
    sizes = {f"host[{i}].timeout": np.full(9, 64) for i in range(8)}
    text = look(tmp_path, hosts | sizes | {"sink.drops": []})
    words = " ".join(text.split())
    assert "host[*] (8 modules) 3,200" in words and "in host[0] to" in words
    assert "timeout is constant at 64 s." in words and "1 vector is empty." in words
    assert max(len(line) for line in text.splitlines() if "lre-bridge" not in line) <= 80


def test_constant_modules_beside_one_that_varies_share_a_line(tmp_path):
    vectors = {f"{name}.delay": [0.0, 0.0] for name in "abc"} | {"sink.delay": [1.0, 2.0]}
    assert "\n  constant at 0 in a, b, c\n" in look(tmp_path, vectors)


def test_warnings_follow_the_table_and_the_last_line_is_a_question_that_can_be_asked(tmp_path):
    delays = np.random.default_rng(0).exponential(1, 30_000) + 9 * (np.arange(30_000) < 2000)
    text = look(tmp_path, {"queue.backlog": np.arange(30_000.0), "sink.delay": delays})
    words = " ".join(text.split())
    assert words.index("p99") < words.index("no steady state, in backlog") < words.index("from the start of delay")
    command = shlex.split(text.splitlines()[-1])
    assert Settings(ask=command[command.index("--ask") + 1]).ask[0].subject == "delay"

"""Metrics, against NumPy on the same numbers."""

import numpy as np
import pytest

from lre_bridge import InputError, SettingError, analyze
from tests.analysis.studies import LIMIT, command, record, scalar, values

RNG = np.random.default_rng(4)
SENT = RNG.integers(50, 400, (12, 3))  # by run and host
GOT = RNG.binomial(SENT, [0.9, 0.6, 0.3])
DELAY = RNG.uniform(0.01, 0.05, (12, 3))
BYTES = 100 * GOT


@pytest.fixture(scope="module")
def cell(tmp_path_factory):
    def body(run):
        columns = {"sent:count": (SENT, ""), "got:count": (GOT, ""), "delay:mean": (DELAY, "s")}
        columns |= {"got:sum(packetBytes)": (BYTES, ""), '"time on air"': (SENT / 8, "ms")}
        lines = [
            scalar(name, table[run, host], unit, f"host[{host}]")
            for host in range(3)
            for name, (table, unit) in columns.items()
        ]
        return "".join(lines) + scalar("retries", run % 4) + scalar("snir", run, "dB")

    folder = tmp_path_factory.mktemp("cell")
    record(folder, body, runs=12, entries=LIMIT | {"warmup-period": "10s"})
    return folder


@pytest.mark.parametrize(
    ("expression", "of_runs", "unit"),
    [
        ("sum(got:count) / sum(sent:count)", GOT.sum(1) / SENT.sum(1), ""),
        ("min(got:count / sent:count)", (GOT / SENT).min(1), ""),
        ("mean(delay:mean)", DELAY.mean(1), "s"),
        ("median(delay:mean)", np.median(DELAY, 1), "s"),
        ("max(delay:mean) - min(delay:mean) + 5ms", np.ptp(DELAY, 1) + 0.005, "s"),
        ("std(delay:mean)", DELAY.std(1, ddof=1), "s"),
        ("count(delay:mean) * retries", 3 * (np.arange(12) % 4), ""),
        ("jain(got:count)", GOT.sum(1) ** 2 / 3 / (GOT**2).sum(1), ""),
        ("sum(host[0..1].sent:count)", SENT[:, :2].sum(1), ""),
        ("sum(delay:mean * got:count) / sum(got:count)", (DELAY * GOT).sum(1) / GOT.sum(1), "s"),
        ("sum(got:sum(packetBytes)) / duration", BYTES.sum(1) / 50, "Bps"),
        ("8 * sum(got:sum(packetBytes)) / duration", 8 * BYTES.sum(1) / 50, "bps"),
        ('sum("time on air") / duration', SENT.sum(1) / 8000 / 50, ""),
        ("(1 - sum(got:count) / sum(sent:count)) / 2", (1 - GOT.sum(1) / SENT.sum(1)) / 2, ""),
    ],
    ids=lambda one: one if isinstance(one, str) else "",
)
def test_a_metric_has_a_value_in_each_run_and_the_unit_of_its_arithmetic(cell, expression, of_runs, unit):
    (result,) = analyze(cell, metric=f"m = {expression}")
    assert (result.name, result.unit, result.replications) == ("m", unit, 12)
    found = result.mean, result.std, result.minimum, result.maximum
    assert found == pytest.approx((of_runs.mean(), of_runs.std(ddof=1), of_runs.min(), of_runs.max()))


def test_without_a_reduction_arithmetic_is_within_each_module(cell):
    results = analyze(cell, ask="got:count / sent:count")
    assert [result.module for result in results] == [f"Net.host[{host}]" for host in range(3)]
    assert values(results) == pytest.approx((GOT / SENT).mean(0))


def test_a_ratio_is_total_over_total_also_within_arithmetic(cell):
    share = GOT.sum() / SENT.sum()
    delivered, lost = analyze(cell, ask=["ratio(got:count, sent:count)", "1 - ratio(got:count, sent:count)"])
    assert values([delivered, lost]) == pytest.approx([share, 1 - share])
    assert lost.estimates[0].sigma == pytest.approx(delivered.estimates[0].sigma)
    assert share != pytest.approx((GOT.sum(1) / SENT.sum(1)).mean())


def test_a_metric_uses_earlier_ones_and_takes_any_question(cell):
    metrics = {"got": "sum(got:count)", "pdr": "got / sum(sent:count)"}
    pdr = GOT.sum(1) / SENT.sum(1)
    (result,) = analyze(cell, metrics=metrics, ask="mean(pdr) < 0.9; P(pdr > 0.6); quantile(pdr, 0.5)")
    assert [one.value for one in result.estimates] == pytest.approx([pdr.mean(), (pdr > 0.6).mean(), np.sort(pdr)[5]])
    assert [result.name for result in analyze(cell, metrics=metrics)] == ["pdr"]


def test_bytes_times_8_are_held_against_a_bound_as_bits(cell):
    bound = 2 * 8 * BYTES.sum(1).mean() / 50
    (result,) = analyze(cell, ask=f"sum(got:sum(packetBytes)) * 8 / duration > {bound}bps")
    assert result.estimates[0].decision == "below"


def test_a_factor_that_was_meant_to_change_the_unit_is_pointed_out(cell):
    (result,) = analyze(cell, ask="max(delay:mean) * 1000")
    assert result.unit == "s" and "not its unit" in result.warnings[0]


def test_a_division_by_zero_is_reported_with_the_number_of_its_runs(cell):
    (result,) = analyze(cell, ask="sum(sent:count) / retries")
    assert result.doubts == ("divided_by_zero",) and "3 of 12 runs divide by zero (retries)" in result.reason


@pytest.mark.parametrize(
    ("expression", "place", "words"),
    [
        ("sum(got:count) / sum(snet:count)", "snet", "The nearest names are 'sent:count'"),
        ("sum(*Bytes:max)", "*Bytes", "no scalar matches"),
        ("max(delay:mean) + sum(got:sum(packetBytes))", "sum(got", "do not measure the same thing"),
        ("max(delay:mean) - 1", "1", "do not measure the same thing"),
        ("sum(snir)", "snir", "logarithmic"),
        ("got:count / retries", "retries", "no module has both"),
        ("ratio(got:count, sent:count) * max(delay:mean)", "max", "total over total"),
        ("sum(got:count, sent:count)", "sum", "one argument"),
        ("sum(got:count) ^ 2", "^", "one of + - * /"),
        ("summ(got:count)", "summ", "did you mean sum()"),
        ("sum(got:count)/sum(snet:count)", "snet", "no scalar matches"),
        ("got:count/sent:count", "got", "spaces around"),
        ("__import__('os').getpid()", "__import__", "no scalar matches"),
    ],
)
def test_a_mistake_in_a_metric_is_shown_at_its_place(cell, expression, place, words):
    done = command(cell, "--metric", f"m = {expression}")
    problem, shown, pointer = done.output.splitlines()
    assert done.status == 2 and "--metric: " in problem and words in problem
    assert shown[pointer.index("^") :].startswith(place)


@pytest.mark.parametrize(
    "metrics",
    [["a = b + 1", "b = retries"], ["a = a"], ["sum = retries"], ["retries"], ["a = retries", "a = retries * 2"]],
    ids=str,
)
def test_a_metric_needs_a_new_name(metrics):
    with pytest.raises(SettingError, match="metric: "):
        analyze("nowhere", metric=metrics)


def test_metrics_that_would_grow_without_end_are_refused():
    doubling = ["m0 = retries", *(f"m{n + 1} = m{n} + m{n}" for n in range(60))]
    with pytest.raises(SettingError, match="at most 1,000 terms"):
        analyze("nowhere", metric=doubling)


def test_duration_needs_an_end_or_a_limit(tmp_path):
    record(tmp_path, scalar("sent", 5), entries={})
    with pytest.raises(InputError, match="neither their end nor a sim-time-limit"):
        analyze(tmp_path, ask="sent / duration")
    record(tmp_path, scalar("sent", 5) + scalar("lre:end", 20, module="lre") + "attr cause model\n")
    assert values(analyze(tmp_path, ask="sent / duration")) == [0.25]

"""Questions about one number for each run."""

import numpy as np
import pytest
from scipy import stats

from lre_bridge import analyze
from tests.analysis.studies import WOBBLE, command, delays, record, scalar, values

RNG = np.random.default_rng


def answer(folder, numbers, ask="mean(x)", **more):
    record(folder, lambda run: scalar("x", numbers[run]), runs=len(numbers))
    (result,) = analyze(folder, ask=ask, **more)
    return result


def counts(folder, **columns):
    runs = len(next(iter(columns.values())))
    record(folder, lambda run: "".join(scalar(f"{name}:count", own[run]) for name, own in columns.items()), runs=runs)


def test_mean_tail_and_quantile_are_those_of_the_values(tmp_path):
    numbers = RNG(0).lognormal(0, 0.2, 499)
    result = answer(tmp_path, numbers, "mean(x), P(x > 1), quantile(x, 0.5)")
    expected = [numbers.mean(), (numbers > 1).mean(), np.median(numbers)]
    assert [one.value for one in result.estimates] == pytest.approx(expected)
    assert (result.verdict, result.replications, result.is_scalar) == ("confident", 499, True)
    textbook = np.ptp(stats.t.interval(0.95, 498, numbers.mean(), stats.sem(numbers)))
    assert textbook <= result.estimates[0].ci_high - result.estimates[0].ci_low < 1.08 * textbook


@pytest.mark.parametrize(("value", "verdict"), [(100, "confident"), (np.pi, "not_confident"), (0, "below_floor")])
def test_a_scalar_that_never_varies(tmp_path, value, verdict):
    assert answer(tmp_path, [value] * 10).verdict == verdict


def test_an_interval_stays_within_the_possible_values(tmp_path):
    mean = answer(tmp_path, [41] + [1] * 9).estimates[0]
    assert (mean.value, mean.ci_low, mean.range_low) == (5, 0, 0) and mean.ci_high > 14


def test_a_lossless_study_is_shown_with_its_intervals(tmp_path):
    sent = 500 + 4 * WOBBLE
    counts(tmp_path, sent=sent, received=sent, dropped=0 * sent)
    questions = ["ratio(received:count, sent:count)", "ratio(dropped:count, sent:count)"]
    delivered, dropped = (result.estimates[0] for result in analyze(tmp_path, ask=questions))
    assert 0.8 < delivered.ci_low < delivered.value == delivered.ci_high == 1
    assert 0 == dropped.ci_low == dropped.value < dropped.ci_high < 0.2
    assert command(tmp_path, "--ask", ";".join(questions)).status == 0


@pytest.mark.parametrize(("sent", "passes"), [(100, False), (10**6, True)])
def test_no_loss_shows_a_high_delivery_ratio_only_among_many_packets(tmp_path, sent, passes):
    counts(tmp_path, received=[sent] * 60, sent=[sent] * 60)
    assert analyze(tmp_path, ask="ratio(received:count, sent:count) > 0.999").passes_check == passes


def test_no_retry_so_far_does_not_rule_out_a_rare_one(tmp_path):
    counts(tmp_path, attempts=800 + 4 * WOBBLE, packets=800 + 4 * WOBBLE)
    (result,) = analyze(tmp_path, ask="ratio(attempts:count, packets:count) < 1.000001")
    assert result.estimates[0].decision == "undecided" and result.estimates[0].ci_high > 1.000001
    assert not result.passes_check


def test_a_bound_is_compared_in_the_unit_of_the_ratio(tmp_path):
    def body(run):
        of_delay = scalar("delay:sum", 30 + WOBBLE[run], "s") + scalar("delay:count", 1000 - WOBBLE[run], "s")
        return of_delay + scalar("bytes:sum", 60_000 + WOBBLE[run], "B") + scalar("active", 40, "s")

    record(tmp_path, body)
    questions = ["ratio(delay:sum, delay:count) < 5ms", "ratio(bytes:sum, active) > 2kBps", "mean(delay:count)"]
    found = {result.unit: result.estimates[0] for result in analyze(tmp_path, ask=questions)}
    assert {unit: (one.value, one.decision) for unit, one in found.items()} == {
        "s": (pytest.approx(0.03), "above"),
        "Bps": (pytest.approx(1500), "below"),
        "": (1000, None),
    }
    assert command(tmp_path, "--ask", questions[0], "--check").status == 1


@pytest.mark.parametrize("bound", ["10ms", "0.01s"])
def test_a_decision_on_zeros_does_not_depend_on_the_recorded_unit(tmp_path, bound):
    record(tmp_path, scalar("a:max", 0, "s") + scalar("b:max", 0, "ms"))
    in_s, in_ms = (result.estimates[0] for result in analyze(tmp_path, ask=f"a:max < {bound}; b:max < {bound}"))
    assert in_s.decision == in_ms.decision and 1000 * in_s.ci_high == pytest.approx(in_ms.ci_high)


@pytest.mark.parametrize("question", [["--ask", "loss(served) < 0.01"], ["--ask", "loss(X) < 0.01", "-s", "served"]])
def test_the_loss_of_a_scalar_is_refused_with_the_question_to_ask(tmp_path, question):
    record(tmp_path, scalar("served", 900) + scalar("dropped", 100))
    done = command(tmp_path, *question, "--lost", "dropped", "--check")
    assert done.status == 2 and "ratio(LOST:count, SENT:count)" in done.text


@pytest.mark.parametrize("lacking", [scalar("delay:mean", np.nan, "s"), scalar("other", 1)], ids=["NaN", "missing"])
def test_runs_without_a_value_are_counted_and_fail_the_check(tmp_path, lacking):
    record(tmp_path, lambda run: lacking if run % 2 else delays(20)(run // 2), runs=20)
    (result,) = analyze(tmp_path, ask="mean(delay:mean) < 25ms")
    assert (result.runs_with_values, result.replications, result.doubts) == (10, 20, ("no_value",))
    done = command(tmp_path, "--ask", "mean(delay:mean) < 25ms", "--check")
    assert done.status == 1 and "10 of 20" in done.text.partition(". ")[0]


def test_a_module_without_a_value_in_some_runs_keeps_a_statement_open(tmp_path):
    def body(run):
        return delays(10)(run) + scalar("delay:mean", np.nan if run == 3 else 0.012, "s", "far")

    record(tmp_path, body)
    for question, pool in [("max(delay:mean) < 1s", "none"), ("mean(delay:mean) < 1s", "modules")]:
        assert not analyze(tmp_path, ask=question, pool=pool).passes_check


def test_a_sum_over_several_layers_is_refused_with_the_paths(tmp_path):
    def body(run):
        layers = {"host[0].app[0]": 50 + WOBBLE[run], "host[0].udp": 90, "host[0].eth[0].mac": 100}
        pairs = [
            (module, name, count if name == "received" else 100)
            for module, count in layers.items()
            for name in ("received", "sent")
        ]
        return "".join(scalar(f"{name}:count", count, module=module) for module, name, count in pairs)

    record(tmp_path, body)
    done = command(tmp_path, "--ask", "ratio(received:count, sent:count) > 0.6", "--check")
    assert done.status == 2 and "**.app[*].received:count" in done.text
    assert values(analyze(tmp_path, ask="ratio(**.app[*].received:count, **.app[*].sent:count)")) == [0.5]


def test_names_that_differ_in_an_id_are_reduced_like_modules(tmp_path):
    record(tmp_path, lambda run: "".join(scalar(f"delay-flow{n}:mean", 10 * n + WOBBLE[run]) for n in (1, 2, 6)))
    assert values(analyze(tmp_path, ask="mean(delay-flow*:mean)", pool="modules")) == pytest.approx([10, 20, 60, 30])
    assert values(analyze(tmp_path, ask="max(delay-flow*:mean)")) == pytest.approx([60])


def test_files_that_hold_nothing_get_one_message(tmp_path):
    record(tmp_path, "", runs=30)
    done = command(tmp_path)
    assert done.status == 2 and "and 29 more" in done.text and done.text.count("scalar-recording") == 1

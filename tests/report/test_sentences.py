import math

import numpy as np
import pytest

from lre_bridge.engine.verdicts import Decision, Status
from lre_bridge.report.names import labels
from lre_bridge.report.wording import sentences
from lre_bridge.report.wording.numbers import format_number
from lre_bridge.report.wording.sentences import answers, further_findings, headline
from tests.report.samples import compared, mean, of_every_kind, result, tail, with_estimates

SURE = "with 95 % confidence), from 100,000 samples."


def test_a_level_is_quoted_with_its_interval():
    found = result(levels="150ms")
    p, high, low = (found.levels[column][0] for column in ("p", "ci_high", "ci_low"))
    assert headline(found) == f"P(delay > 150 ms) = {p:.3f} in steady state ({low:.3f} to {high:.3f} {SURE}"


def test_only_a_settled_result_claims_confidence():
    for found in of_every_kind():
        assert ("% confidence" in headline(found)) == (found.is_answered and not found.is_constant)


@pytest.mark.parametrize(
    ("estimate", "changes", "start"),
    [
        (mean(0.0123, 0.012, 0.0126), {}, "mean(delay) = 12.3 ms in steady state (12.0 to 12.6 ms with"),
        (mean(1.00052, 1.0004, 1.00064), {}, "mean(delay) = 1.0005 s in steady state (1.0004 to 1.0006 s with"),
        (tail(0.2, 0.19, 0.21), {"weighting": "time"}, "P(delay > 10 ms) = 0.200 of the time in steady state"),
        (tail(0.2, 0.19, 0.21), {"lost": 3}, "P(delay > 10 ms) = 0.200, late or lost, in steady state"),
        (tail(0.2, 0.19, 0.21, relation="<="), {"lost": 3}, "P(delay ≤ 10 ms) = 0.200, with lost samples counted as"),
        (mean(2, 1, 3), {"lost": 3}, "mean(delay) = 2.00 s for the delivered samples in steady state"),
        (
            tail(0.19, 0.18, 0.2),
            {"horizon": "finite", "scope": "over whole runs of 60 s", "replications": 30},
            "P(delay > 10 ms) = 0.190 over whole runs of 60 s (0.180 to 0.200 with 95 % confidence), from 30 repet",
        ),
        (tail(0, 0, 9e-7, status=Status.BELOW_FLOOR), {}, "P(delay > 10 ms) is at most 9.0e-7 in steady state"),
        (
            {"kind": "quantile", "at": 0.99, "value": 0.5, "ci_low": 0.4, "ci_high": math.inf},
            {},
            "quantile(delay, 0.99) = 500 ms in steady state (at least 400 ms with",
        ),
    ],
)
def test_the_first_sentence_says_what_the_number_means(estimate, changes, start):
    assert headline(with_estimates(estimate, **changes)).startswith(start)


def test_it_says_how_to_count_samples_unless_time_was_chosen():
    guessed = with_estimates(tail(0.4, 0.39, 0.41), weighting="time")
    chosen = with_estimates(tail(0.4, 0.39, 0.41), weighting="time", settings={"weighting": "time"})
    assert "--weighting samples" in headline(guessed) and 'weighting="samples"' in headline(guessed, "python")
    assert "weighting" not in headline(chosen)


@pytest.mark.parametrize(
    ("claim", "decision", "start"),
    [
        ("<", Decision.BELOW, "Yes, P(delay > 10 ms) is below 0.001 in steady state: it is 2.00e-4 (1.00e-4 to 4"),
        (">", Decision.BELOW, "No, P(delay > 10 ms) is below 0.001"),
        ("<", Decision.ABOVE, "No, P(delay > 10 ms) is above 0.001"),
        ("<", Decision.UNDECIDED, "Open: P(delay > 10 ms) is too close to 0.001 to tell"),
    ],
)
def test_a_statement_gets_yes_or_no(claim, decision, start):
    asked = tail(2e-4, 1e-4, 4e-4, bound=1e-3, claim=claim, decision=decision, status=Status.DECIDED)
    assert headline(with_estimates(asked, verdict="decided")).startswith(start)


def test_what_holds_a_result_up_comes_first():
    found = with_estimates(mean(2, 1.9, 2.1), tail(0.2, 0.1, 0.3, status=Status.PENDING), verdict="not_confident")
    assert [sentence[:24] for sentence in answers(found)] == ["Not confident: so far, P", "mean(delay) = 2.00 s (1."]
    objected = with_estimates(mean(2, 1.9, 2.1), verdict="not_confident")
    assert headline(objected).startswith("Not confident")


def test_a_provisional_interval_stays_out_of_the_first_sentence():
    found = with_estimates(tail(0, 0, 7.4e-3, status=Status.PENDING, provisional=True), verdict="not_confident")
    assert "7.4" not in headline(found) and "too early" in headline(found)
    assert further_findings(found)[0].startswith("The provisional interval of P(delay > 10 ms) is at most 7.4e-3")
    bursty = result(np.repeat([0.0, 1, 0], [600, 3, 397]), unit="", levels=[0.5])
    assert "= 3.00e-3 in steady state (too early for an interval)" in headline(bursty)


@pytest.mark.parametrize(("count", "samples"), [(1, "1 sample"), (200_000, "200,000 samples")])
def test_a_constant_is_called_constant(count, samples):
    assert answers(result(np.full(count, 0.005))) == [
        f"delay is constant at 5 ms in steady state, judging from {samples}."
    ]


@pytest.mark.parametrize(
    ("comparison", "sentence"),
    [
        (
            compared((-0.002, -0.003, -0.001), (0.8, 0.7, 0.9), paired=True, differs=True),
            "mean(delay) differs from that with queue=fifo, and is lower: the difference is -2.00 ms "
            "(-3.00 to -1.00 ms), and the ratio is 0.800 (0.700 to 0.900), in runs paired by seed.",
        ),
        (compared((1, -1, 3), (1.1, 0.9, 1.3)), "mean(delay) is not shown to differ from that with queue=fifo: "),
        (compared((2, 1, 3), (2, 1.5, 3), provisional=True), "mean(delay) cannot be told yet from that with queue="),
    ],
)
def test_a_comparison_says_whether_they_differ(comparison, sentence):
    assert further_findings(with_estimates(mean(2, 1, 3), comparisons=(comparison,)))[0].startswith(sentence)


def test_a_scalar_of_one_repetition_is_not_called_constant():
    found = with_estimates(is_scalar=True, samples=1, minimum=0.004, maximum=0.004, verdict="not_confident")
    assert headline(found).startswith("Not confident: delay is 4 ms in the only repetition")


def test_a_ratio_is_not_followed_by_the_mean_of_its_numerator():
    ratio = {"kind": "ratio", "value": 0.97, "ci_low": 0.96, "ci_high": 0.98}
    found = with_estimates(ratio, name="got:count / sent:count", unit="", is_scalar=True)
    assert headline(found).startswith("ratio(got:count, sent:count) = 0.970")
    assert further_findings(found) == []


def test_splitting_is_described():
    splitting = {"guide": "queue.length", "thresholds": [5, 9, 14], "retrials": 52_000, "gain": 5123.4}
    assert sentences.splitting_sentence(with_estimates(splitting=splitting)) == (
        "Splitting was guided by queue.length, with 3 thresholds and 52,000 retrials; "
        "it was about 5,100 times as fast as waiting for the event."
    )


@pytest.mark.parametrize(
    ("value", "text"),
    [(0.012345, "0.0123"), (999.7, "1,000"), (12345.6, "12,346"), (1.234e7, "1.23e7"), (-0.0, "0"), (2e-5, "2e-5")],
)
def test_numbers(value, text):
    assert format_number(value) == text


@pytest.mark.parametrize(
    ("differences", "expected"),
    [
        ([{"module": "Net.a.app"}, {"module": "Net.b.app"}], ["a.app", "b.app"]),
        ([{"itervars": {"n": "1", "k": "x"}}, {"itervars": {"n": "2", "k": "x"}}], ["n=1", "n=2"]),
        ([{"method": "lre"}, {"method": "aac"}], ["method=lre", "method=aac"]),
        ([{"name": "a:vector"}, {"name": "b"}], ["a", "b"]),
    ],
)
def test_labels_say_what_differs(differences, expected):
    assert labels([result([1.0], **difference) for difference in differences]) == expected

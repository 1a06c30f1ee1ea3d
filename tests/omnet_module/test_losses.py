"""The probe's link drops every fourth packet, so each count is known exactly."""

import math

import pytest

from tests.live import on_every_toolchain, results_of

SHORT = ["network=Links", "sim-time-limit=400s"]


def counted(log):
    return {f"{result.module}.{result.name}": (result.samples, result.lost) for result in results_of(log.runs[0])}


@on_every_toolchain
@pytest.mark.parametrize(
    "lost",
    ["**.link.packetDropped", "*.node[0].packetDropped", "droppedBytes", "dropCount", "packetDropped drop*"],
    ids=["signal of packets", "enclosing module", "statistic", "with a first value", "all at once"],
)
def test_each_dropped_packet_is_one_loss(probe, lost):
    log = probe.supervised(*SHORT, ask="loss(delay)", lost=lost)
    assert counted(log) == {"Links.node[0].link.delay": (400, 100)}
    assert results_of(log.runs[0])[0].estimate("loss").value == 0.25


def test_an_undeclared_signal_of_strings_counts_too(probe):
    log = probe.supervised(*SHORT, "**.dropsQuietly=true", watch=["delay"], lost="undeclaredDrop, packetDropped")
    assert counted(log) == {"Links.node[0].link.delay": (400, 200)}


def test_the_tail_means_late_or_lost_and_the_mean_is_of_the_delivered(probe):
    (run,) = probe.supervised("network=Links", ask="P(delay > 2s); mean(delay)", lost="packetDropped").runs
    (result,) = results_of(run)
    tail, mean = result.estimate("tail", 2), result.estimate("mean")
    assert result.verdict == "confident"
    assert abs(tail.value - (0.25 + 0.75 * math.exp(-2))) < 3.5 * tail.sigma and abs(mean.value - 1) < 3.5 * mean.sigma


def test_losses_in_the_warmup_period_do_not_count(probe):
    log = probe.supervised(*SHORT, "warmup-period=200.5s", watch=["delay"], lost="packetDropped dropCount")
    assert counted(log) == {"Links.node[0].link.delay": (200, 50)}


def test_a_loss_belongs_to_the_result_of_its_own_module(probe):
    log = probe.supervised(*SHORT, "*.count=2", "*.node[1].link.dropEvery=2", watch=["delay"], lost="packetDropped")
    assert list(counted(log).values()) == [(400, 100), (400, 200)]


def test_a_loss_from_elsewhere_belongs_to_the_only_result_with_samples(probe):
    log = probe.supervised(*SHORT, "*.count=2", "*.node[0].link.idle=true", watch=["delay"], lost="droppedInside")
    assert list(counted(log).values()) == [(0, 0), (400, 100)]


def test_a_link_that_loses_everything_is_not_taken_for_silent(probe):
    log = probe.supervised(*SHORT, "**.dropEvery=1", watch=["delay"], lost="droppedInside")
    assert counted(log) == {"Links.node[0].link.delay": (400, 400)}


def test_a_result_of_nothing_but_losses_is_not_confident(probe):
    options = ["network=Links", "*.count=2", "*.node[0].link.idle=true", "sim-time-limit=1000000s"]
    (run,) = probe.supervised(*options, ask="loss(node[0].link.delay) > 0.5", lost="packetDropped").runs
    assert results_of(run)[0].verdict == "not_confident" and "not one value" in results_of(run)[0].reason


def test_a_name_that_is_only_awaited_takes_no_losses(probe):
    flags = {"ask": "loss(guestValue)", "lost": "packetDropped"}
    assert counted(probe.supervised(*SHORT, **flags)) == {"**.guestValue": (0, 0)}
    assert "still matches nothing" in probe.supervised("network=Links", **flags, status=1).refusal


def test_an_unclear_loss_is_refused_and_both_remedies_work(probe):
    two = [*SHORT, "*.count=2", "*.node[1].link.dropEvery=2"]
    refusal = probe.supervised(*two, watch=["delay"], lost="droppedInside", status=1).refusal
    assert "unclear" in refusal and "--pool modules" in refusal and "lre-lost" in refusal
    pooled = probe.supervised(*two, watch=["delay"], lost="droppedInside", pool="modules")
    assert counted(pooled) == {"Links.**.delay": (800, 300)}
    keys = [f"*.node[{own}].link.delay.lre-lost=*.node[{1 - own}].droppedInside" for own in (0, 1)]
    assert list(counted(probe.supervised(*two, *keys, watch=["delay"])).values()) == [(500, 200), (300, 100)]


def test_of_two_statistics_the_question_says_which_has_the_losses(probe):
    both = {"watch": ["delay", "doubledDelay", "busyShare"], "lost": "packetDropped"}
    assert "loss(" in probe.supervised(*SHORT, **both, status=1).refusal
    log = probe.supervised(*SHORT, **both, ask="loss(doubledDelay)")
    assert [lost for _, lost in counted(log).values()] == [0, 100, 0]
    log = probe.supervised(*SHORT, **both, ask="loss(doubledDelay), loss(delay)")
    assert list(counted(log).values())[:2] == [(400, 100), (400, 100)]


@on_every_toolchain
@pytest.mark.parametrize(
    "options",
    [
        ["**.delay.result-recording-modes=+lre", "**.delay.lre-ask=loss(X)", "**.delay.lre-lost=droppedBytes"],
        ["network=MonitoredLink", '**.questions="loss(X)"', '**.lost="droppedBytes"'],
        ["network=MonitoredLink", '**.monitor.ask="loss(X)"', '**.lost="packetDropped"'],
        ["network=LateLink", "lre-watch=delay", "**.delay.lre-ask=loss(X)", "**.delay.lre-lost=droppedBytes"],
    ],
    ids=["recorder", "monitor", "monitor by ask", "module created later"],
)
def test_the_ini_and_ned_take_questions_and_losses(probe, options):
    probe.run(*SHORT, *options)
    assert probe.results()[0].estimate("loss").value == 0.25


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ({"ask": "loss(delay)"}, "loss(delay) needs --lost"),
        ({"watch": ["delay"], "lost": "packetDroped"}, "The nearest are: Links.node[0].link.packetDropped"),
        ({"watch": ["delay"], "lost": "**.lnk.packetDropped"}, "matches no statistic or signal"),
        ({"watch": ["busyShare"], "lost": "packetDropped"}, "belong to no result"),
    ],
)
def test_losses_that_cannot_be_counted_are_refused(probe, flags, words):
    assert words in probe.supervised(*SHORT, **flags, status=1).refusal


def test_losses_of_a_module_that_never_came_are_a_warning_beside_the_answer(probe):
    (run,) = probe.supervised("sim-time-limit=9s", watch=["value"], lost="droppedBytes").runs
    assert any("'droppedBytes', which matched no" in warning for warning in results_of(run)[0].warnings)

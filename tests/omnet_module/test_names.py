"""Which statistics a name or a question reaches, and which of them the run waits for."""

import math

import pytest

from lre_bridge.bridge.server.silence import LEAST_PATIENCE
from tests.live import last_event, on_every_toolchain, results_of

SHORT = ["network=Links", "sim-time-limit=400s"]


def by_name(log):
    return {result.name: result for result in results_of(log.runs[0])}


@on_every_toolchain
@pytest.mark.parametrize(
    "name", ["packetReceived:vector(packetBytes)", "packetReceived", "node[0..1].link.packetReceived"]
)
def test_a_statistic_of_packets_is_watched_as_it_is_recorded(probe, name):
    (result,) = results_of(probe.supervised(*SHORT, ask=f"P({name} > 1200b)").runs[0])
    assert (result.name, result.unit, result.samples) == ("packetReceived:vector(packetBytes)", "B", 300)
    assert result.estimate("tail", 150).value == pytest.approx(2 / 3)


def test_each_filter_gives_a_result_of_its_own(probe):
    found = by_name(probe.supervised(*SHORT, watch=["delay:vector", "delay:vector(max)"], ask="mean(delay)"))
    assert found["delay:vector(max)"].minimum < found["delay:vector(max)"].maximum == found["delay"].maximum
    assert [result.settings["ask"] for result in found.values()] == [["mean(delay)"], []]


@pytest.mark.parametrize(
    ("name", "words"),
    [("packetDropped", "'packetDropped:vector(packetBytes)'"), ("delay:vector(nonsense)", "nonsense")],
)
def test_a_name_that_gives_no_numbers_is_refused_with_a_remedy(probe, name, words):
    assert words in probe.supervised(*SHORT, watch=[name], status=1).refusal


def test_one_label_of_a_demultiplexed_statistic_can_be_named(probe):
    log = probe.supervised("network=Labelled", "sim-time-limit=10s", watch=["odd:byFlow:vector"])
    assert {name: result.samples for name, result in by_name(log).items()} == {"odd:byFlow": 5}


def test_the_record_list_marks_a_state(probe):
    found = by_name(probe.supervised(*SHORT, watch=["busyShare", "delay"]))
    assert (found["busyShare"].weighting, found["delay"].weighting) == ("time", "samples")


def test_each_statistic_gets_its_own_questions_and_only_they_hold_the_run_up(probe):
    (probe.folder / "omnetpp.ini").write_text("[General]\nnetwork = Links\n**.lre-method = lre\n")
    questions = "mean(*.node[0].link.delay); quantile(doubledDelay, 0.5); P(doubledDelay > 2s) < 0.5"
    log = probe.supervised("**.busyShare.lre-max-error=1e-6", watch=["busyShare"], ask=questions, lost="none")
    found = by_name(log)
    assert [len(found[name].settings["ask"]) for name in ("delay", "doubledDelay", "busyShare")] == [1, 2, 0]
    assert found["delay"].is_answered and found["doubledDelay"].passes_check and not found["busyShare"].is_answered
    median = found["doubledDelay"].estimate("quantile", 0.5)
    assert abs(median.value - 2 * math.log(2)) < 3.5 * median.sigma


def test_a_question_in_the_ini_about_another_statistic_is_refused(probe):
    assert "lre-ask: mean(valeu) is not about" in probe.run("lre-watch=value", "**.lre-ask=mean(valeu)", status=1)


def test_a_statistic_that_stays_silent_is_named_and_not_waited_for(probe):
    output = probe.run("lre-watch=value", "*.count=2", "*.emitter[1].passive=true")
    busy, silent = probe.results()
    assert (busy.verdict, silent.verdict) == ("confident", "no_samples") and "lre-max-silence" in silent.reason
    assert "silent: Plain.emitter[1].value" in output and last_event(output) < 1.2 * LEAST_PATIENCE


def test_a_statistic_that_falls_silent_ends_the_run_and_says_when(probe):
    output = probe.run("lre-watch=value", "**.after=600", '**.then="idle"')
    assert "stopped at about 600 s" in probe.results()[0].warnings[-1]
    assert "times as long" not in probe.results()[0].reason
    assert LEAST_PATIENCE < last_event(output) < 1.3 * LEAST_PATIENCE


def test_a_wrong_path_to_a_name_that_other_types_have_too_is_not_awaited_for_long(probe):
    (probe.folder / "Other.ned").write_text("simple Other { @statistic[value](record=count); }")
    output = probe.run("lre-watch=emiter[0].value")
    assert "The nearest are: Plain.emitter[0].value" in probe.results()[0].reason
    assert last_event(output) < 1.3 * LEAST_PATIENCE


def test_a_name_without_samples_is_answered_with_those_that_have_some(probe):
    (result,) = results_of(probe.supervised("sim-time-limit=9s", watch=["never"]).runs[0])
    assert result.verdict == "no_samples" and result.reason.endswith("do have samples: value.")

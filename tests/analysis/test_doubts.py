"""What could turn an answer is part of the verdict."""

import os
from datetime import datetime

import numpy as np
import pytest

from lre_bridge import IncompleteAnalysis, InputWarning, analyze
from tests.analysis.studies import LIMIT, WOBBLE, command, delays, histogram, record, scalar, values, vector

RNG = np.random.default_rng
WAITS = RNG(0).exponential(0.002, 30_000)


def ended(cause, time):
    return scalar("lre:end", time, "s", "lre") + f"attr cause {cause}\n"


def check(*arguments):
    return command(*arguments, "--check")


def test_runs_that_we_stopped_are_no_whole_runs(tmp_path):
    record(tmp_path, lambda run: scalar("sent:count", 100 + WOBBLE[run]) + ended("stopped", 20))
    done = check(tmp_path, "--ask", "mean(sent:count)")
    assert done.status == 2 and "stopped 10 runs after about 20 s" in done.text


@pytest.mark.parametrize(("cause", "state"), [("stopped", "stopped"), ("error", "crashed"), ("exit", "exited")])
def test_a_run_that_did_not_reach_its_end_is_a_row_and_a_doubt(tmp_path, cause, state):
    whole = ended("sim-time-limit", 60)
    record(tmp_path, lambda run: delays(20)(run) + whole if run < 10 else delays(99)(0) + ended(cause, 5), runs=11)
    results = analyze(tmp_path, ask="mean(delay:mean)")
    assert (values(results), results[0].doubts, results.passes_check) == ([pytest.approx(0.02)], (state,), False)
    assert list(results.runs_frame()["state"]) == ["whole"] * 10 + [state]


def test_a_time_limit_is_not_taken_for_the_length_of_a_run(tmp_path):
    record(tmp_path / "told", lambda run: delays(20)(run) + ended("no-events", 45))
    record(tmp_path / "untold", delays(20))
    record(tmp_path / "hurried", delays(20), entries=LIMIT | {"cpu-time-limit": "5s"})
    told, untold, hurried = (analyze(tmp_path / one, ask="delay:mean")[0] for one in ("told", "untold", "hurried"))
    assert (told.scope, untold.scope) == ("over whole runs of 45 s", "over whole runs with a limit of 60 s")
    assert (told.passes_check, untold.passes_check, hurried.passes_check) == (True, True, False)


@pytest.mark.parametrize("damage", [lambda text: text[:-60], lambda text: "", lambda text: text + "scalar oops\n"])
def test_a_scalar_file_that_is_cut_off_or_damaged_never_shrinks_the_denominator(tmp_path, damage):
    paths = record(
        tmp_path, lambda run: delays(20)(run % 10) + scalar("a", 1) + scalar("b", 2) + scalar("c", 3), runs=12
    )
    paths[4].write_text(damage(paths[4].read_text()))
    done = check(tmp_path, "--ask", "mean(delay:mean)")
    assert done.status and "Not confident" in done.text and "#4.sca" in done.text


@pytest.mark.parametrize("into_a_line", [0, 5])
def test_the_vector_file_of_a_killed_run_fails_the_check(tmp_path, into_a_line):
    (path,) = record(tmp_path, vector(0, "delay", np.append(WAITS, 20 * WAITS), unit="s"), "vec", 1)
    text = path.read_text()
    path.write_text(text[: text.index("0\t30000\t") + into_a_line])
    done = check(path, "--ask", "mean(delay) < 10ms")
    assert done.status == 1 and "cut off" in done.text and "Yes" not in done.text


def test_a_start_that_turns_the_answer_leaves_it_open_until_the_horizon_is_given(tmp_path):
    record(tmp_path, vector(0, "delay", np.append(np.linspace(0.2, 0, 3000), WAITS), unit="s"), "vec", 1)
    question = ["--ask", "P(delay > 8ms) < 0.05"]
    done = check(tmp_path, *question)
    assert done.status == 1 and "--horizon finite or --horizon steady" in done.text
    assert check(tmp_path, *question, "--horizon", "steady").status == 0


@pytest.mark.parametrize("kind", ["vec", "sca"])
def test_drops_that_nobody_named_give_no_yes(tmp_path, kind):
    drops = vector(1, "dropped", np.ones(8000), module="queue") if kind == "vec" else ""
    record(tmp_path, vector(0, "delay", WAITS, unit="s") + drops, "vec", 1)
    record(tmp_path, scalar("dropped:count", 8000 * (kind == "sca"), module="queue"), "sca", 1)
    question = ["--ask", "P(delay > 10ms) < 0.05"]
    done = check(tmp_path, *question)
    assert done.status == 1 and "8,000 drops" in done.text and "--lost" in done.text
    assert check(tmp_path, *question, "--lost", "none").status == 0


@pytest.mark.parametrize("subject", ["delay:histogram", "delay"])
def test_drops_give_no_yes_from_bins_or_over_time_either(tmp_path, subject):
    def scalars(run):
        return histogram("delay", WAITS[run::60], np.arange(30) / 1000) + scalar("dropped:count", 100, module="queue")

    record(tmp_path, scalars, runs=60)
    record(tmp_path, lambda run: vector(0, "delay", WAITS[run::60], unit="s"), "vec", 60)
    question = ["--ask", f"P({subject} > 6ms) < 0.1", *["--every", "30s"] * (subject == "delay")]
    done = check(tmp_path, *question)
    assert done.status == 1 and "6,000 drops" in done.text
    assert check(tmp_path, *question, "--lost", "none").status == 0
    assert check(tmp_path, *question, "--lost", "dropped").status == 2


def test_frames_that_a_radio_overhears_are_no_drops(tmp_path):
    record(tmp_path, vector(0, "delay", WAITS, unit="s"), "vec", 1)
    causes = {"": 9007, "NotAddressedToUs": 9000, "RetryLimitReached": 4}
    record(tmp_path, "".join(scalar(f"packetDrop{cause}:count", count) for cause, count in causes.items()), runs=1)
    done = check(tmp_path, "--ask", "P(delay > 10ms) < 0.05")
    assert done.status == 0 and "Warning: 7 drops" in done.text


def test_a_flag_counts_as_a_loss_only_where_it_is_not_0(tmp_path):
    is_lost, events = np.arange(5000) % 50 == 0, np.arange(5000)
    delivered = vector(0, "delay", WAITS[:5000][~is_lost], events[~is_lost] / 100, events=events[~is_lost])
    record(tmp_path, delivered + vector(1, "lost", is_lost, events / 100), "vec", 1)
    assert values(analyze(tmp_path, ask="loss(delay)", lost="lost", warmup=0)) == [pytest.approx(0.02)]


def test_only_the_seconds_of_omnetpp_are_assumed(tmp_path):
    record(tmp_path, vector(0, "size", 1000 + WAITS) + vector(1, "delay", WAITS), "vec", 1)
    np.savetxt(tmp_path / "table.txt", 1e4 * WAITS)
    for source, question, unit in [(tmp_path, "mean(size) < 4000b", "B"), (tmp_path / "table.txt", "X > 100ms", "ms")]:
        done = check(source, "--ask", question)
        assert done.status == 1 and "--unit" in done.text and "Yes" not in done.text
        assert check(source, "--ask", question, "--unit", unit).text.startswith("No, ")
    assert check(tmp_path, "--ask", "mean(delay) < 5ms").status == 0


def test_what_looks_like_a_state_needs_its_scalars_or_a_weighting(tmp_path):
    walk = np.cumsum(RNG(1).choice([-1, 1], 30_000, p=[0.7, 0.3]))
    backlog = walk - np.minimum.accumulate(walk)
    backlog = backlog[np.diff(backlog, prepend=-1) != 0]
    record(tmp_path, vector(0, "backlog", backlog), "vec", 1)
    done = check(tmp_path, "--ask", "mean(backlog)")
    assert done.status == 1 and "--weighting time" in done.text
    record(tmp_path, scalar("backlog:timeavg", 1), "sca", 1)
    assert analyze(tmp_path, ask="mean(backlog)")[0].weighting == "time"


def test_a_running_average_is_no_stream_of_samples(tmp_path):
    def body(run):
        spans, busy = RNG(run).exponential(0.002, 29_000), RNG(run + 10).random(29_000) < 0.2
        running = np.cumsum(spans * busy) / np.cumsum(spans)
        lasts.append(running[-1])
        return vector(0, "utilization", running, np.cumsum(spans), source="timeavg(busy)")

    lasts = []
    paths = record(tmp_path, body, "vec", 3)
    (pooled,), (single,) = (analyze(one, ask="mean(utilization)", pool="repetitions") for one in (paths, paths[:1]))
    assert pooled.mean == pytest.approx(np.mean(lasts)) and "last value" in pooled.warnings[0]
    assert single.mean == pytest.approx(lasts[0], rel=1e-3) and single.estimates[0].sigma > 0.002


def test_one_sample_in_each_run_and_no_time_limit(tmp_path):
    def body(run):
        return vector(0, "joinTime", [2 + WOBBLE[run] / 9], [2], unit="s") + vector(1, "charge", [9, 1], [1, 500])

    record(tmp_path, body, "vec", entries={})
    assert "--pool repetitions" in command(tmp_path, "--ask", "mean(joinTime)").text
    (result,) = analyze(tmp_path, ask="mean(joinTime)", pool="repetitions")
    assert (result.mean, result.replications, result.scope) == (pytest.approx(2), 10, "over whole runs")
    assert result.duration == 500


def test_the_number_of_runs_does_not_choose_the_horizon(tmp_path):
    paths = record(tmp_path, lambda run: vector(0, "x", RNG(run).random(900) + 9 * (np.arange(900) < 90)), "vec")
    found = [analyze(paths[:count], ask="mean(x)", pool="repetitions")[0] for count in (2, 9, 10)]
    assert [(one.horizon, one.mean) for one in found] == [("finite", pytest.approx(1.4, abs=0.02))] * 3


def test_an_unreadable_vector_file_is_a_doubt_of_its_measurement(tmp_path):
    paths = record(tmp_path, lambda run: vector(0, "x", RNG(run).random(99)), "vec", 12)
    paths[3].write_text(paths[3].read_text() + "oops\n")
    with pytest.raises(IncompleteAnalysis, match=r"#3\.vec, line"):
        analyze(tmp_path, ask="mean(x)", pool="repetitions")
    with pytest.warns(InputWarning):
        (result,) = analyze(tmp_path, ask="mean(x)", pool="repetitions", on_error="warn")
    assert (result.doubts, result.replications) == (("unreadable",), 11)


@pytest.mark.parametrize("question", ["mean(delay:mean) < 1s", "mean(wait) < 1s"])
def test_a_run_that_left_vectors_and_no_scalars_has_crashed(tmp_path, question):
    record(tmp_path, lambda run: vector(0, "wait", WAITS[run::500], unit="s"), "vec", runs=11)
    record(tmp_path, delays(20))
    results = analyze(tmp_path, ask=question, pool="repetitions")
    assert (results[0].doubts, results[0].replications, results.passes_check) == (("cut_off",), 10, False)
    assert list(results.runs_frame()["state"]) == ["whole"] * 10 + ["cut_off"]


@pytest.mark.parametrize(
    ("absent", "is_deliberate"), [([7], False), ([19], False), ([0, 5, *range(12, 20)], False), (range(10, 20), True)]
)
def test_a_repetition_without_any_file_may_have_crashed(tmp_path, absent, is_deliberate):
    paths = record(tmp_path, lambda run: delays(20 + run / 100)(run % 10), runs=20, entries=LIMIT | {"repeat": 20})
    for number in absent:
        paths[number].unlink()
    results = analyze(tmp_path, ask="mean(delay:mean) < 1s")
    assert results.passes_check == is_deliberate
    assert "of the 20 repetitions" in " ".join([results[0].reason, *results[0].notes])
    assert analyze(tmp_path, f"NOT runattr:repetition =~ {absent[0]}", ask="mean(delay:mean) < 1s").passes_check


def hosts(*milliseconds):
    return lambda run: "".join(
        scalar("delay:mean", value + WOBBLE[run] / 50, "ms", f"host[{at}]") for at, value in enumerate(milliseconds)
    )


@pytest.mark.parametrize("asked", [{"ask": "max(delay:mean) < 25ms"}, {"ask": "delay:mean < 25ms", "pool": "modules"}])
def test_a_host_that_is_starved_in_one_measurement_may_be_its_worst(tmp_path, asked):
    record(tmp_path, hosts(np.nan, 10, 20), variables={"load": 1})
    record(tmp_path, hosts(np.nan, 10, np.nan), variables={"load": 2})
    served, starved = results = analyze(tmp_path, best="lowest", **asked)
    assert (served.passes_check, starved.passes_check, results.conclusions[0].settled) == (True, False, False)
    assert "Net.host[0]" in " ".join(served.notes) and "Net.host[2]" in starved.reason


def test_a_host_that_gets_nothing_has_a_rate_of_zero(tmp_path):
    def body(run):
        return vector(0, "bytes", 100 + WAITS[run::200], module="host[0]") + vector(1, "bytes", [], module="host[1]")

    record(tmp_path, body, "vec")
    results = analyze(tmp_path, ask="rate(bytes) > 100", pool="repetitions")
    assert (results.conclusions[0].worst, values(results)[1], results.passes_check) == (1, 0, False)


def test_a_share_in_per_cent_needs_as_many_runs_as_any_other(tmp_path):
    record(tmp_path, lambda run: scalar("received:count", 995 + WOBBLE[run]) + scalar("sent:count", 1000))
    for bound in ("98", "98%"):
        [result] = analyze(tmp_path, metric="pdr = 100 * received:count / sent:count", ask=f"pdr > {bound}")
        assert (result.unit, result.estimates[0].bound, result.passes_check) == ("%", 98, False)


def test_drops_that_nobody_named_could_turn_a_conclusion(tmp_path):
    record(tmp_path, lambda run: vector(0, "delay", 2 * WAITS[run::10], unit="s"), "vec", config="Keeps")
    for config, factor in [("Quick", 1), ("Alike", 2)]:

        def body(run, factor=factor):
            return vector(0, "delay", factor * WAITS[run::10], unit="s") + vector(1, "dropped", np.ones(3000))

        record(tmp_path, body, "vec", config=config)
    asked = {"ask": "quantile(delay, 0.9)", "best": "lowest"}
    [unnamed], [named], [waived] = (
        analyze(tmp_path, lost=one, **asked).conclusions for one in (None, "dropped", "none")
    )
    assert not unnamed.settled and "--lost" in unnamed.sentence
    assert (named.settled, named.winners, waived.settled, waived.winners) == (True, [1], True, [2])
    asked = {"ask": asked["ask"], "baseline": "config=Keeps", "same_within": "5%"}
    assert [analyze(tmp_path, lost=one, **asked).conclusions[0].same for one in (None, "none")] == [[], [0]]


def test_a_run_whose_vector_file_is_gone_is_not_an_empty_one(tmp_path):
    record(tmp_path, lambda run: vector(0, "wait", WAITS[run::50], unit="s"), "vec")
    record(tmp_path, lambda run: delays(20)(run % 10), runs=12)
    [result] = analyze(tmp_path, ask="mean(wait) < 1s", pool="repetitions")
    assert (result.doubts, result.passes_check) == (("no_vectors",), False)


@pytest.mark.parametrize("conclusion", [["--best", "lowest"], ["--baseline", "config=A", "--same-within", "5%"]])
def test_numbers_in_different_units_are_not_compared(tmp_path, conclusion):
    for config, unit in [("A", "s"), ("B", "ms")]:
        record(tmp_path, lambda run, unit=unit: scalar("d", 20 + WOBBLE[run] / 9, unit), config=config)
    refused, converted = (command(tmp_path, "--ask", one, *conclusion).text for one in ("mean(d)", "0ms + d"))
    assert " and in " in refused and ("config=B has the lowest" in converted or "Different" in converted)


def test_a_margin_in_decibels(tmp_path):
    for config, level in [("A", -80), ("B", -83)]:
        record(tmp_path, lambda run, level=level: scalar("power", level + WOBBLE[run] / 9, "dBm"), config=config)
    asked = tmp_path, "--ask", "mean(power)", "--baseline", "config=A", "--same-within"
    assert [check(*asked, margin).status for margin in ("5%", "1dB", "4dB")] == [2, 1, 0]


@pytest.mark.parametrize(("slots", "level"), [([0.01, 0.02], "10ms"), ([0, 0.01, 0.02], "10ms"), ([0, 0.0123], "0ms")])
def test_values_may_lie_on_the_edge_of_a_bin(tmp_path, slots, level):
    def body(run):
        return histogram("delay", RNG(run).choice(slots, 1000), [0, 0.01, 0.02, 0.03])

    record(tmp_path, body, runs=60)
    [result] = analyze(tmp_path, ask=f"P(delay:histogram > {level}) > 0.6")
    assert not result.passes_check and result.estimates[0].ci_low < 1 / len(slots)


def test_a_statement_is_open_in_a_stretch_without_samples(tmp_path):
    record(tmp_path, lambda run: vector(0, "wait", WAITS[run::300], np.linspace(0, 39, 100)), "vec")
    plain, stated = (analyze(tmp_path, ask=f"mean(wait){bound}", every="20s") for bound in ("", " < 5"))
    assert (len(plain), stated[2].verdict, stated.passes_check) == (2, "no_samples", False)


def test_a_running_average_is_taken_apart_into_stretches(tmp_path):
    def body(run):
        times = np.append(0, np.sort(RNG(run).uniform(0, 60, 3000)))
        running = np.minimum(times, 20) * (0.5 + WOBBLE[run] / 50) / np.where(times, times, np.nan)
        return vector(0, "utilization", running, times, source="timeavg(busy)")

    record(tmp_path, body, "vec")
    assert values(analyze(tmp_path, ask="mean(utilization)", every="20s")) == pytest.approx([0.5, 0, 0], abs=2e-3)


@pytest.mark.parametrize(
    ("question", "refusal"), [("rate(total)", "running sum()"), ("rate(received)", "different kinds")]
)
def test_a_rate_adds_nothing_up_twice(tmp_path, question, refusal):
    layers = [vector(at, "received", np.ones(9), module=f"host.{one}") for at, one in enumerate(["udp", "app"])]
    record(tmp_path, "".join(layers) + vector(2, "total", np.arange(9), source="sum(received)"), "vec")
    done = command(tmp_path, "--ask", question, "--pool", "all")
    assert done.status == 2 and refusal in done.text


def test_what_a_sink_has_consumed_is_no_loss(tmp_path):
    record(tmp_path, lambda run: vector(0, "wait", WAITS[run::10], unit="s"), "vec")
    record(tmp_path, scalar("droppedPackets:count", 3000, module="host.app[0].sink"))
    assert analyze(tmp_path, ask="P(wait > 1ms) < 0.7", pool="repetitions", rarest=0.3).passes_check


@pytest.mark.parametrize(("seconds", "is_whole"), [(2, True), (300, False), (-3000, False)])
def test_a_run_that_was_quick_has_not_met_its_cpu_limit(tmp_path, seconds, is_whole):
    entries, began = LIMIT | {"cpu-time-limit": "300s"}, datetime(2020, 1, 1, 12)
    for path in record(tmp_path, delays(20), entries=entries, attributes={"datetime": f"{began:%Y%m%d-%H:%M:%S}"}):
        os.utime(path, (began.timestamp() + seconds,) * 2)
    assert analyze(tmp_path, ask="mean(delay:mean)").passes_check == is_whole


@pytest.mark.parametrize("has_chance", [True, False])
def test_a_value_may_be_the_same_in_runs_that_differ_otherwise(tmp_path, has_chance):
    record(tmp_path, lambda run: scalar("period", 1 / 3) + scalar("other", run * has_chance))
    assert analyze(tmp_path, ask="mean(period)").passes_check == has_chance


def test_each_further_run_has_a_warm_up_too(tmp_path):
    record(tmp_path, lambda run: vector(0, "wait", WAITS[run::500]), "vec")
    [result] = analyze(tmp_path, ask="mean(wait)", warmup="50s", pool="repetitions")
    assert result.repetitions_needed == pytest.approx(10 * (result.average.rel_error / 0.05) ** 2, abs=1)

"""What is shown when nothing is asked, and the commands that it suggests."""

import shlex
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from lre_bridge.analysis.analyze import analyze_files, inquiry_for_files
from lre_bridge.readers.files import ReadOptions
from tests.analysis.studies import WOBBLE, command, delays, histogram, record, scalar, vector

RNG = np.random.default_rng


def look(source, processes=1):
    inquiry = replace(inquiry_for_files({}, None, False), wants_look=True, wants_results=False)
    results, problems = analyze_files(inquiry, source, ReadOptions(), processes=processes)
    assert not problems
    return results.first_look


def follow_suggestions(source):
    """Runs each printed command as a shell would. Returns what it prints, by its topic."""
    lines = [line.strip() for line in command(source).output.replace("\\\n", "").splitlines()]
    printed = {}
    for topic, line in pairwise(lines):
        if line.startswith("lre-bridge analyze"):
            done = command(*shlex.split(line)[2:])
            assert done.status == 0, (line, done.output)
            printed[topic.removeprefix("# ")] = done.text
    return printed


@pytest.mark.parametrize("kind", ["sca", "vec"])
def test_the_delay_comes_first_however_much_else_there_is(tmp_path, kind):
    def body(run):
        if kind == "sca":
            return "".join(scalar(f"port{n}:count", n + run) for n in range(40)) + scalar("endToEndDelay:mean", run)
        others = "".join(vector(n, f"port{n}", RNG([n, run]).random(9)) for n in range(40))
        return others + vector(40, "endToEndDelay", [run - 1, run + 1])

    record(tmp_path, body, kind)
    first = look(tmp_path).sights[0]
    assert first.name.startswith("endToEndDelay") and first.glances[0].mean.value == pytest.approx(4.5)
    assert "mean(endToEndDelay" in follow_suggestions(tmp_path)["delay"]


def test_a_stray_vector_hides_no_scalars(tmp_path):
    record(tmp_path, delays(20))
    record(tmp_path, vector(0, "backlog", [2, 5, 3]), "vec", 1, "Trial")
    (delay,), (backlog,) = (sight.glances for sight in look(tmp_path).sights)
    assert (delay.mean.value, delay.runs, backlog.samples) == (pytest.approx(0.02), 10, 3)


def test_short_vectors_of_many_modules_are_taken_together(tmp_path):
    charges = RNG(0).integers(1, 100, (10, 30, 4))

    def body(run):
        return "".join(vector(at, "charge", own, module=f"node[{at}]") for at, own in enumerate(charges[run]))

    record(tmp_path, body, "vec")
    ((glance,),) = (sight.glances for sight in look(tmp_path).sights)
    expected = [charges.mean(), *np.quantile(charges, [0.5, 0.99], method="inverted_cdf")]
    assert [glance.mean.value, glance.median, glance.p99] == pytest.approx(expected)
    means = charges.mean(axis=(0, 2))
    assert glance.extremes == [(f"node[{at}]", pytest.approx(means[at])) for at in (means.argmin(), means.argmax())]


def test_runs_with_a_bad_start_are_not_called_steady(tmp_path):
    record(tmp_path, lambda run: vector(0, "x", RNG(run).exponential(size=2000) + 20 * (np.arange(2000) < 200)), "vec")
    found = look(tmp_path)
    assert found.sights[0].glances[0].mean.value == pytest.approx(3, abs=0.03)
    assert found.scopes == ["over whole runs with a limit of 60 s"]


def test_an_idle_queue_has_the_length_0_and_an_address_has_no_mean(tmp_path):
    held = {"interpolationmode": "sample-hold"}
    body = vector(0, "qlen", [0], [0], "queue[0]", **held) + vector(
        1, "qlen", [0, 8, 2], [0, 15, 45], "queue[1]", **held
    )
    record(tmp_path, body + vector(2, "sourceAddress", [1, 4, 2]), "vec", 1)
    found = look(tmp_path)
    ((glance,),) = (sight.glances for sight in found.sights)
    assert (glance.mean.value, glance.extremes) == (2.25, [("queue[0]", 0), ("queue[1]", 4.5)])
    assert found.labels == ["sourceAddress"]


def test_of_a_running_count_the_last_value_is_shown(tmp_path):
    record(tmp_path, lambda run: vector(0, "sent", np.arange(21 + run), source="count(packetSent)"), "vec")
    (sight,) = look(tmp_path).sights
    assert (sight.running, sight.glances[0].mean.value) == ("count", 24.5)
    assert "= 24.5" in "".join(follow_suggestions(tmp_path).values())


def test_inet_is_asked_about_its_applications(tmp_path):
    def body(run):
        lines = []
        for host in range(3):
            app, udp, got = f"host[{host}].app[0]", f"host[{host}].udp", 80 + WOBBLE[run]
            lines += [scalar("packetSent:count", 100, module=app), scalar("packetReceived:count", got, module=app)]
            lines += [scalar("packetReceived:sum(packetBytes)", 75 * got, module=app)]
            lines += [scalar(f"packet{way}:count", 500 + run, module=udp) for way in ("Sent", "Received")]
            lines += [scalar("packetReceived:sum(packetBytes)", 9e6 + run, module=udp)]
            lines += [histogram("endToEndDelay", RNG([run, host]).random(50), np.arange(101) / 100, module=app)]
        return "".join(lines)

    record(tmp_path / "my results", body)
    printed = follow_suggestions(tmp_path / "my results")
    assert list(printed) == ["delay", "delivery", "throughput"]
    assert "quantile" in printed["delay"] and "= 0.80" in printed["delivery"] and "= 300" in printed["throughput"]


def test_the_bytes_that_applications_receive_give_the_throughput(tmp_path):
    def body(run):
        layers = enumerate(["host[0].app[0]", "host[1].app[0]", "host[0].udp"])
        parts = (vector(at, "packetReceived", np.full(120, 50 + WOBBLE[run]), module=path) for at, path in layers)
        return "".join(parts).replace(":vector", ":vector(packetBytes)")

    record(tmp_path, body, "vec")
    printed = follow_suggestions(tmp_path)
    assert "= 200" in printed["throughput"] and "time=58" in printed["throughput over time"]


def test_veins_is_asked_about_its_broadcasts(tmp_path):
    def body(run):
        counts = {"ReceivedBroadcasts": 90 + WOBBLE[run], "TotalLostPackets": 10 - WOBBLE[run], "SentPackets": 9}
        return "".join(scalar(*one, module=f"node[{car}].nic.mac1609_4") for car in range(4) for one in counts.items())

    record(tmp_path, body)
    assert "0.90" in follow_suggestions(tmp_path)["delivery, of the frames that reached a radio"]


def test_simu5g_is_asked_about_its_frames(tmp_path):
    def body(run):
        means = {"macDelayDl": 1, "voIPFrameDelay": 5, "voIPFrameLoss": 0.02, "voIPReceivedThroughput": 900}
        own = {f"{name}:mean": mean * (1 + WOBBLE[run] / 50) for name, mean in means.items()}
        return "".join(scalar(*one, module=f"ue[{at}].app[0]") for at in range(2) for one in own.items())

    record(tmp_path, body)
    printed = follow_suggestions(tmp_path)
    assert list(printed) == ["delay", "loss", "throughput"] and "voIPFrameDelay" in printed["delay"]


@pytest.mark.parametrize("name", ['"End-to-End Delay (a + b)"', '"it\'s $HOME; delay"', "delay,max"])
def test_a_command_works_for_any_name(tmp_path, name):
    record(tmp_path, lambda run: scalar(name, 7 + WOBBLE[run]))
    assert "= 7.0" in follow_suggestions(tmp_path)["delay"]

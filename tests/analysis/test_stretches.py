"""Rates, steps, and results over time or by another vector, against NumPy on the same samples."""

import numpy as np
import pytest
from scipy import stats

from lre_bridge import InputError, analyze
from lre_bridge.readers.vec import chunks
from lre_bridge.runs import vectors
from tests.analysis.studies import LIMIT, WOBBLE, command, record, scalar, values, vector

RNG = np.random.default_rng
TIMES = [np.sort(RNG(run).uniform(0, 60, 400 + 10 * run)) for run in range(10)]
SIZES = [RNG(run).integers(60, 1500, len(times)) + 10 * times.round() for run, times in enumerate(TIMES)]
ALL_TIMES, ALL_SIZES = np.concatenate(TIMES), np.concatenate(SIZES)


@pytest.fixture(scope="module")
def packets(tmp_path_factory):
    folder = tmp_path_factory.mktemp("packets")
    record(folder, lambda run: vector(0, "size", SIZES[run], TIMES[run], unit="B"), "vec")
    return folder


@pytest.fixture(params=["kept", "counted at once"])
def either_way(request, monkeypatch):
    if request.param != "kept":
        monkeypatch.setattr(vectors, "LONG_VECTOR", 100)
        monkeypatch.setattr(chunks, "CHUNK_BYTES", 3000)


def test_rates_are_per_simulated_second(packets, either_way):
    rate, frequency = analyze(packets, ask="rate(size), frequency(size)")
    assert (rate.unit, frequency.unit) == ("Bps", "1/s")
    assert values([rate, frequency]) == pytest.approx([ALL_SIZES.sum() / 600, len(ALL_SIZES) / 600])
    assert rate.estimates[0].sigma == pytest.approx(stats.sem([sizes.sum() / 60 for sizes in SIZES]), rel=0.06)
    assert analyze(packets, ask="rate(size) > 20kbps")[0].estimates[0].decision == "above"


@pytest.mark.parametrize(
    ("unit", "below", "above"), [("kB", "15kbps", "17kbps"), ("KiB", "2kBps", "2.1kBps"), ("mJ", "1mW", "3mW")]
)
def test_a_rate_keeps_the_prefix_of_its_unit(tmp_path, unit, below, above):
    record(tmp_path, lambda run: vector(0, "x", [120 + WOBBLE[run]], unit=unit), "vec")
    (result,) = analyze(tmp_path, ask=f"rate(x) > {below}; rate(x) < {above}")
    assert [one.decision for one in result.estimates] == ["above", "below"]


def test_a_rate_leaves_out_the_warm_up_and_counts_a_silent_run(tmp_path):
    def body(run):
        return vector(0, "size", np.ones(50 * (run > 0)), np.linspace(10, 60, 50 * (run > 0)))

    record(tmp_path, body, "vec", entries=LIMIT | {"warmup-period": "10s"})
    assert values(analyze(tmp_path, ask="frequency(size)")) == [pytest.approx(0.9)]


def test_a_rate_in_steady_state(tmp_path):
    times = np.cumsum(RNG(0).exponential(0.01, 50_000))
    record(tmp_path, vector(0, "size", np.full(50_000, 3), times), "vec", 1, entries={"cpu-time-limit": "9s"})
    (rate,) = (result.estimates[0] for result in analyze(tmp_path, ask="rate(size)"))
    assert rate.status == "confident" and rate.value == pytest.approx(150_000 / times[-1], rel=1e-3)
    assert rate.sigma == pytest.approx(300 / np.sqrt(50_000), rel=0.35)


def test_rates_in_stretches_that_add_up_to_less_than_a_second(tmp_path):
    record(
        tmp_path,
        lambda run: vector(0, "x", [1, 2 + WOBBLE[run]], [0.01, 0.06]),
        "vec",
        entries={"sim-time-limit": "0.1s"},
    )
    assert values(analyze(tmp_path, ask="rate(x)", every="50ms")) == pytest.approx([20, 40])


def test_steps_never_span_two_runs(packets, either_way):
    gap, jitter = analyze(packets, ask="mean(gap(size)), P(jitter(size) > 500B)", pool="repetitions")
    gaps, steps = (np.concatenate([np.abs(np.diff(one)) for one in own]) for own in (TIMES, SIZES))
    assert (gap.unit, jitter.unit, gap.samples) == ("s", "B", len(gaps))
    assert values([gap, jitter]) == pytest.approx([gaps.mean(), (steps > 500).mean()])


def test_steps_never_span_two_modules(tmp_path):
    parts = [vector(at, "delay", [10 * at, 10 * at + 1] * 20, module=f"host[{at}]") for at in range(3)]
    record(tmp_path, "".join(parts), "vec", 1)
    assert values(analyze(tmp_path, ask="mean(jitter(delay))", pool="modules")) == [1]


def test_every_kind_of_question_over_time(packets, either_way):
    results = analyze(packets, ask="mean(size), P(size > 1kB), quantile(size, 0.5), rate(size)", every="25s")
    assert [result.variables["time"] for result in results] == ["0", "25", "50"] * 2
    for number, (of_values, of_rate) in enumerate(zip(results[:3], results[3:], strict=True)):
        own = ALL_SIZES[number == ALL_TIMES // 25]
        expected = [own.mean(), (own > 1000).mean(), np.quantile(own, 0.5, method="inverted_cdf")]
        assert [one.value for one in of_values.estimates] == pytest.approx(expected)
        assert values([of_rate]) == [pytest.approx(own.sum() / 10 / (10 if number == 2 else 25))]


def test_a_state_is_carried_over_the_edges_of_stretches(tmp_path, either_way):
    def body(run):
        return vector(0, "backlog", np.array([10, 40, 20]) + WOBBLE[run], [0, 15, 45], interpolationmode="sample-hold")

    record(tmp_path, body, "vec")
    results = analyze(tmp_path, ask="mean(backlog)", every="10s")
    assert values(results) == pytest.approx([10, 25, 40, 40, 30, 20])
    radius = stats.t.ppf(0.975, 9) * stats.sem(WOBBLE)
    assert all(radius <= one.mean - one.estimates[0].ci_low < 1.06 * radius for one in results)


def test_against_time_picks_a_width_and_draws_a_band(packets):
    results = analyze(packets, ask="mean(size)", against="time")
    assert [float(result.variables["time"]) for result in results] == list(range(0, 60, 2))
    assert results.plot(against="time").collections


def test_one_run_gives_a_course_without_intervals(packets):
    results = analyze(min(packets.iterdir()), ask="mean(size)", every="20s")
    assert values(results) == pytest.approx([SIZES[0][number == TIMES[0] // 20].mean() for number in range(3)])
    assert not any(result.estimates[0].has_interval for result in results)


def test_a_stretch_that_only_some_runs_reach_says_so(tmp_path):
    ends = [20] * 6 + [40] * 4
    record(tmp_path, lambda run: vector(0, "x", RNG(run).random(ends[run]), np.arange(ends[run])), "vec")
    record(tmp_path, lambda run: scalar("lre:end", ends[run], module="lre") + "attr cause model\n")
    early, late = analyze(tmp_path, ask="frequency(x)", every="20s")
    assert (early.warnings, late.warnings) == ((), ("Only 4 of 10 runs reach this stretch.",))
    assert values([early, late]) == [1, 1]


def test_identical_runs_are_a_doubt_in_each_stretch(tmp_path):
    record(tmp_path, lambda run: vector(0, "x", RNG(run % 2).random(200)), "vec")
    assert [one.doubts for one in analyze(tmp_path, ask="mean(x)", every="30s")] == [("identical_runs",)] * 2


def test_each_stretch_is_compared_with_that_of_the_baseline(tmp_path):
    for load in (1, 2):
        body = lambda run, load=load: vector(0, "x", [load + WOBBLE[run], 5 * load + WOBBLE[run]])  # noqa: E731
        record(tmp_path, body, "vec", variables={"load": load})
    results = analyze(tmp_path, ask="mean(x)", every="30s", baseline="load=1")
    assert [one.difference.value for result in results for one in result.comparisons] == pytest.approx([1, 5])


@pytest.fixture
def road(tmp_path):
    def body(run):
        events, parts = np.arange(1, 61), []
        for car in range(2):
            metres = RNG([run, car]).uniform(0, 300, 60)
            frames.append((metres, RNG([car, run, 1]).random(60) > metres / 300))
            parts += [vector(2 * car, "distance", metres, module=f"car[{car}]", events=events, unit="m")]
            parts += [vector(2 * car + 1, "decoded", frames[-1][1], module=f"car[{car}]", events=events)]
        return "".join(parts)

    frames = []
    record(tmp_path, body, "vec")
    return tmp_path, *np.concatenate(frames, axis=1)


def test_by_another_vector_of_the_same_module_and_event(road):
    folder, metres, decoded = road
    results = analyze(folder, ask="mean(decoded)", by="distance", every="0.1km", pool="modules")
    assert [result.variables["distance"] for result in results] == ["0", "100", "200"]
    assert values(results) == pytest.approx([decoded[number == metres // 100].mean() for number in range(3)])


def test_samples_without_a_value_of_the_other_vector_are_a_doubt(tmp_path):
    body = vector(0, "distance", [5, 6], events=[1, 3]) + vector(1, "decoded", [1, 0, 1], events=[1, 2, 3])
    record(tmp_path, body, "vec")
    (result,) = analyze(tmp_path, ask="mean(decoded)", by="distance", every=10)
    assert "unpaired" in result.doubts and "10 samples had no value of distance" in result.reason


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--every 1ms", "more than 2,000 stretches"),
        ("--every 1e-90s", "larger width"),
        ("--every 0s", "not a number above 0"),
        ("--every 100m", "--by"),
        ("--by distance", "needs the width"),
        ("--by distance --every 5s", "cannot convert"),
        ("--by distanse --every 5m", "nearest names are 'distance"),
        ("--every 5s --horizon steady", "leave out the horizon"),
        ("--against distance", "--by distance --every"),
        ("--every 5s --ask delay:max", "one value for a whole run"),
    ],
)
def test_stretches_that_cannot_be_made_are_refused(road, flags, words):
    done = command(road[0], "--ask", "mean(decoded)", *flags.split())
    assert done.status == 2 and words in done.text


def test_a_rate_needs_times(tmp_path):
    (tmp_path / "a.txt").write_text("1\n2\n3\n")
    with pytest.raises(InputError, match="--time-column"):
        analyze(tmp_path / "a.txt", ask="rate(X)")


@pytest.mark.parametrize(("warmup", "mean"), [("10s", 40.2), ("50s", 1), ("55s", 1)])
def test_a_state_is_carried_over_the_end_of_a_warm_up(tmp_path, warmup, mean):
    def body(run):
        return vector(0, "length", np.array([7, 50, 1]) + WOBBLE[run], [0, 5, 50], interpolationmode="sample-hold")

    record(tmp_path, body, "vec")
    asked = {"ask": "mean(length)", "warmup": warmup, "pool": "repetitions"}
    assert values(analyze(tmp_path, **asked)) == [pytest.approx(mean)]
    stretches = analyze(tmp_path, every="20s", **asked)
    spans = [one.stretch["end"] - one.stretch["start"] for one in stretches]
    assert (sum(spans), np.average(values(stretches), weights=spans)) == (60 - int(warmup[:2]), pytest.approx(mean))


def test_no_event_in_a_short_time_bounds_no_frequency(tmp_path):
    record(tmp_path, vector(0, "dropped", []), "vec", runs=60)
    [rare], [often] = (analyze(tmp_path, ask=f"frequency(dropped) < {bound}") for bound in (1e-3, 1))
    assert (rare.passes_check, often.passes_check) == (False, True) and rare.average.ci_high > 3 / 3600


def test_a_stretch_may_be_an_outage(tmp_path):
    def body(run):
        times = np.linspace(0, 29, 100 + run)
        return vector(0, "delay", RNG(run).random(len(times)), times) + vector(1, "dropped", times + 1, times + 30)

    record(tmp_path, body, "vec")
    results = analyze(tmp_path, ask="loss(delay)", lost="dropped", every="30s")
    assert (values(results), results[1].doubts) == ([0, 1], ())


def test_a_stretch_is_selected_like_any_value(tmp_path):
    record(tmp_path, lambda run: vector(0, "backlog", np.repeat([1, 2, 3], 10) + WOBBLE[run]), "vec")
    chosen = analyze(tmp_path, ["time=0", "time=40s"], ask="mean(backlog)", every="20s")
    assert values(chosen) == pytest.approx([1, 3])

"""What the settings and a run's own records mean for a vector: questions, losses, weighting and units."""

import numpy as np
import pytest

from lre_bridge import Evaluator, IncompleteAnalysis, SettingError, analyze, read_vectors
from lre_bridge.readers.model import Samples
from lre_bridge.runs.run_times import RecordingGaps
from tests.analysis.comparing import assert_same_tables
from tests.analysis.studies import command, record, vector
from tests.readers.vec_files import block, declaration, run_header, write
from tests.support import mm1_waits


@pytest.fixture(scope="module")
def two_hosts(tmp_path_factory):
    declarations = [declaration(at, f"Net.host[{at}]", unit="s") for at in range(2)] + [declaration(2, name="size")]
    blocks = [block(at, np.arange(100) + at) for at in range(3)]
    return write(tmp_path_factory.mktemp("hosts") / "a.vec", run_header(), *declarations, *blocks)


def test_the_name_in_a_question_chooses_and_select_narrows(two_hosts):
    results = analyze(two_hosts, ask=["P(delay > 49500ms)", "mean(size)", "quantile(**.host[1].delay, 0.5)"], warmup=0)
    assert [len(result.settings["ask"]) for result in results] == [1, 2, 1]
    assert [result.estimate("tail").value for result in results[:2]] == [0.5, 0.51]
    assert results[2].estimate("mean").value == 51.5
    assert [result.module for result in analyze(two_hosts, "**.host[1].*", ask="mean(delay)")] == ["Net.host[1]"]
    assert [result.name for result in analyze(two_hosts, "size", ask="mean(X)")] == ["size"]


def test_a_misspelled_name_is_told_the_nearest_and_loses_no_other_answer(two_hosts):
    with pytest.raises(IncompleteAnalysis, match=r"ask: no vector matches 'siez'.* 'size'") as caught:
        analyze(two_hosts, ask="mean(delay), mean(siez)")
    assert len(caught.value.results) == 2


@pytest.mark.parametrize(
    ("settings", "problem"),
    [
        ({"ask": "loss(delay)"}, r"lost: loss\(delay\) needs"),
        ({"ask": "loss(delay)", "lost": "dropped"}, "lost: no vector matches 'dropped'"),
        ({"ask": "loss(delay)", "lost": "size"}, "lost: it is unclear .*--pool modules"),
        ({"ask": "mean(delay)", "split": True}, "split: only a running simulation"),
    ],
)
def test_what_cannot_be_answered_is_refused(two_hosts, settings, problem):
    with pytest.raises(SettingError, match=problem):
        analyze(two_hosts, **settings)


def test_lost_samples_are_merged_in_their_order_and_counted_once(tmp_path):
    waits = mm1_waits(0.7, 20_000, seed=3)
    events, is_lost, host = np.arange(1, 20_001), waits > 9, np.arange(20_000) % 2
    parts = [declaration(at, f"Net.host[{at}]") for at in range(2)]
    parts += [declaration(at, name=f"drop:vector({mode})") for at, mode in [(2, "count"), (3, "packetBytes")]]
    for at, own in enumerate([~is_lost & (host == 0), ~is_lost & (host == 1)]):
        parts.append(block(at, waits[own], events[own], events[own]))
    of_losses = np.append(0, events[is_lost])  # a count opens with 0 at the start of the run
    parts += [block(2, range(len(of_losses)), of_losses, of_losses), block(3, waits[is_lost], *[events[is_lost]] * 2)]
    settings = {"levels": [1, 5], "lost": "drop", "warmup": 0}
    results = analyze(write(tmp_path / "a.vec", run_header(), *parts), ask="loss(delay)", pool="modules", **settings)
    expected = Evaluator(ask="loss(X)", **settings)
    expected.update(np.where(is_lost, np.inf, waits))
    assert results[0].lost == is_lost.sum() and results[0].estimate("loss").value == pytest.approx(is_lost.mean())
    assert results[0].estimate("loss").sigma == pytest.approx(expected.result().estimate("loss").sigma)
    assert results[0].mean == pytest.approx(waits[~is_lost].mean())


def test_a_loss_belongs_to_the_statistic_of_its_own_module(tmp_path):
    names = [(module, name) for module in ("Net.a", "Net.b") for name in ("wait", "drop", "size")]
    parts = [declaration(at, *names[at]) + block(at, [1] * count) for at, count in enumerate([9, 1, 5, 6, 4, 5])]
    results = analyze(write(tmp_path / "a.vec", run_header(), *parts), ask="loss(wait), mean(size)", lost="drop")
    assert [(result.name, result.lost) for result in results] == [("wait", 1), ("size", 0), ("wait", 4), ("size", 0)]


def busy(times):
    """1 at every other of these times."""
    return block(0, np.arange(1, len(times) + 1) % 2, times)


def test_a_time_average_among_the_scalars_marks_a_state(tmp_path):
    times = np.cumsum(np.tile([9, 1], 500))  # busy for 1 s in 10
    vec = write(tmp_path / "a.vec", run_header(), declaration(0, name="busy:vector"), busy(times))
    assert analyze(vec, levels=0)[0].weighting == "samples"
    write(tmp_path / "a.sca", run_header(), "scalar Net.queue busy:timeavg 0.1\n")
    for source in (vec, read_vectors(vec)):
        assert analyze(source, levels=0, warmup=0)[0].levels["p"][0] == pytest.approx(0.1, abs=1e-3)
    write(tmp_path / "a.sca", run_header("an-earlier-run"), "scalar Net.queue busy:timeavg 0.1\n")
    assert analyze(vec, levels=0)[0].weighting == "samples"


def test_a_rate_weighs_by_the_time_before_it(tmp_path):
    times, rates = np.cumsum(np.tile([8, 1, 1], 400)), np.tile([0, 5, 5], 400)
    vector = declaration(0, name="throughput:vector", source="throughput(received)", interpolationmode="linear")
    (result,) = analyze(write(tmp_path / "a.vec", run_header(), vector, block(0, rates, times)), levels=1, warmup=0)
    assert result.levels["p"][0] == pytest.approx(0.2, abs=1e-3)


def test_the_time_between_recording_intervals_is_a_gap(tmp_path):
    entries = {
        "**.other.**.vector-recording-intervals": "..",
        "**.busy:*.vector-recording-intervals": '"..50, 15min.."',
    }
    times = np.append(np.arange(1, 50), np.arange(901, 951))
    vector = declaration(0, name="busy:vector", interpolationmode="sample-hold")
    vec = write(tmp_path / "a.vec", run_header(entries=entries), vector, busy(times))
    for source in (vec, read_vectors(vec)):
        assert analyze(source, levels=0, warmup=0)[0].levels["p"][0] == pytest.approx(49 / 98, abs=0.011)


@pytest.mark.parametrize("cut", range(1, 5))
def test_gaps_lie_at_the_same_places_however_the_samples_are_cut(cut):
    gaps, times = RecordingGaps("7..9, 1..3, 2..4, 12..13, 20..30"), np.array([1.0, 4, 7, 8, 25])
    parts = [gaps.insert(Samples(part, part)) for part in np.split(times, [cut])]
    assert np.concatenate([part.times for part in parts]).tolist() == [1, 4, 4, 7, 7, 8, 9, 12, 13, 20, 25]
    assert np.flatnonzero(np.isnan(np.concatenate([part.values for part in parts]))).tolist() == [2, 3, 6, 7, 8, 9]
    assert gaps.next_end == 30


def test_units_come_from_the_filter_or_from_the_user(tmp_path):
    vectors = declaration(0, name="rx:vector(packetBytes)") + declaration(1, name="snir:vector")
    path = write(tmp_path / "a.vec", run_header(), vectors, block(0, [400, 600, 900, 99]), block(1, [50, 99, 101, 900]))
    assert analyze(path, ask="P(rx > 4000b)")[0].estimate("tail").value == 0.5
    assert analyze(path, "snir", levels="20dB", unit="ratio")[0].levels["p"][0] == 0.5
    assert "--unit" in analyze(path, "snir", levels="20dB")[0].reason


def test_an_unclear_unit_in_a_table_stops_only_a_question_with_a_unit(tmp_path):
    path = write(tmp_path / "a.csv", "wait [Millisek.]\n10\n300\n")
    with pytest.raises(SettingError, match=r"unit: the heading's 'Millisek\.'"):
        analyze(path, levels="150ms")
    assert_same_tables(analyze(path, levels="150ms", unit="ms"), analyze(path, levels=150))


@pytest.mark.parametrize("flags", [[], ["--pool", "modules"], ["--horizon", "finite"], ["--pool", "repetitions"]])
@pytest.mark.parametrize("length", [20, 5000])
def test_the_answers_are_the_same_whether_or_not_a_curve_is_kept_for_a_file(tmp_path, flags, length):
    def body(run):
        waits = mm1_waits(0.6, length, run) + 30 * (np.arange(length) < length / 20)
        return vector(0, "delay", waits, module="a") + vector(1, "delay", waits[::-1], module="b")

    paths = record(tmp_path, body, "vec", 2, entries={"cpu-time-limit": "9s"})
    arguments = [*paths, "--ask", "mean(delay), P(delay > 3) < 0.5, quantile(delay, 0.9)", *flags]
    assert command(*arguments) == command(*arguments, "-o", tmp_path / "a.json")

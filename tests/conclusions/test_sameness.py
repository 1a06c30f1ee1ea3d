import numpy as np
import pytest

import lre_bridge
from benchmarks.replications import carry_out
from lre_bridge.report.outputs import write_each
from tests.analysis.studies import command, delays, record, scalar, vector
from tests.conclusions.stand_ins import noisy, saved, steady, sweep


def same(model, means, **keywords):
    keywords = {"ask": "mean(delay)", "baseline": "system=a", "same_within": "5%"} | keywords
    results = carry_out(model, 0, sweep(*means), **keywords).results
    return results.conclusions[0], results


@pytest.mark.parametrize("model", [noisy(deviation=0.1, shares_seeds=False), steady()], ids=["whole", "steady"])
def test_a_change_counts_when_it_is_clear_and_large(model, tmp_path):
    found, results = same(model, [1, 1.01, 1.2])
    assert (found.same, found.different, found.open, results.passes_check) == ([1], [2], [], False)
    [entry] = saved(results, tmp_path)
    assert entry.items() >= {"kind": "same", "settled": True, "same": [1], "different": [2], "open": []}.items()
    assert entry["sentence"].startswith("Different: 1 of 2 results is not within 5 % of the baseline system=a")


def test_the_same_waits_for_rare_runs_and_passes_the_check():
    found, results = same(noisy(), [1, 1.01])
    assert (results.passes_check, [one.replications for one in results]) == (True, [59, 59])
    assert found.sentence.startswith("The same: ")


@pytest.mark.parametrize(("mean", "budget"), [(1.05, None), (1, 20)], ids=["at the margin", "with a budget"])
def test_what_stays_open_is_not_settled(mean, budget):
    found, results = same(noisy(deviation=0.03, shares_seeds=False), [1, mean], max_samples=budget)
    assert (found.settled, found.open, results.passes_check) == (False, [1], False)


@pytest.mark.parametrize(("factor", "word"), [(1, "same"), (1.2, "different")])
def test_a_saved_baseline(tmp_path, factor, word):
    write_each(carry_out(noisy(), 1, sweep(1, 2), ask="mean(delay)").results, [tmp_path / "old.json"])
    model = noisy(lambda variables: factor * float(variables["mean"]))
    assert same(model, [1, 2], baseline=str(tmp_path / "old.json"))[0][word] == [0, 1]


@pytest.mark.parametrize(("spread", "status"), [(0.0, 0), (2.0, 1)])
def test_files_say_how_many_more_runs_it_takes(tmp_path, spread, status):
    record(tmp_path, delays(10), variables={"system": "a"})
    record(
        tmp_path,
        lambda number: scalar("delay:mean", (10 + number / 100 + spread * (-1) ** number) / 1000, "s"),
        variables={"system": "b"},
    )
    done = command(tmp_path, "--ask", "mean(delay:mean)", "--baseline", "system=a", "--same-within", "5%", "--check")
    [found] = lre_bridge.analyze(tmp_path, ask="mean(delay:mean)", baseline="system=a", same_within="5%").conclusions
    assert (done.status, found.settled, done.text.startswith(found.sentence)) == (status, not status, True)
    assert ("more repetitions of each" in found.sentence) == bool(status)


def test_a_result_that_has_vanished_is_not_the_same(tmp_path):
    for config, loads in [("Old", [1, 2]), ("Whole", [1, 2]), ("Part", [1])]:
        for load in loads:
            record(tmp_path / config, delays(20 * load), config=config, variables={"load": load})
    asked = {"ask": "mean(delay:mean)", "same_within": "5%"}
    for others, passes in [(["Whole"], True), (["Part"], False), (["Whole", "Part"], False)]:
        results = lre_bridge.analyze([tmp_path / one for one in ["Old", *others]], baseline="config=Old", **asked)
        assert results.passes_check == passes

    lre_bridge.analyze(tmp_path / "Old", ask=asked["ask"]).save(tmp_path / "old.json")
    for path in (tmp_path / "Old").glob("*load=2*"):
        path.unlink()
    asked["baseline"] = str(tmp_path / "old.json")
    [found] = lre_bridge.analyze(tmp_path / "Old", **asked).conclusions
    assert (found.settled, found.passes_check) == (False, False) and "(load=2)" in found.sentence
    assert lre_bridge.analyze(tmp_path / "Old", "load=1", **asked).passes_check


def test_the_figure_of_a_comparison_with_nothing(tmp_path):
    for config, samples in [("A", [1.0, 2.0]), ("B", [])]:
        record(tmp_path, vector(0, "delay", samples), "vec", config=config)
    flags = "--ask", "mean(delay)", "--baseline", "config=A", "--same-within", "5%"
    assert command(tmp_path, *flags, "-o", tmp_path / "x.png").status == 0 and (tmp_path / "x.png").exists()


def test_a_host_that_has_fallen_silent_is_not_the_same(tmp_path):
    for folder, count in [("old", 50), ("new", 0)]:

        def body(run, count=count):
            values = 100 + np.random.default_rng(run).random(50)
            return vector(0, "delay", values, module="host[0]") + vector(1, "delay", values[:count], module="host[1]")

        record(tmp_path / folder, body, "vec")
    lre_bridge.analyze(tmp_path / "old", ask="mean(delay)", pool="repetitions").save(old := tmp_path / "old.json")
    [found] = lre_bridge.analyze(tmp_path / "new", ask="mean(delay)", baseline=str(old), same_within="5%").conclusions
    assert not found.passes_check and "host[1]" in found.sentence

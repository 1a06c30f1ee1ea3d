"""Scalars, and vectors pooled as whole runs."""

import numpy as np
import pytest
from scipy import stats

from lre_bridge import IncompleteAnalysis, InputError, InputWarning, analyze
from lre_bridge.analysis import columns
from tests.readers.vec_files import block, declaration, run_header, write

RUNS = 12
RNG = np.random.default_rng(5)
MEANS = {"fifo": RNG.normal(10, 1, RUNS)}
MEANS["fair"] = MEANS["fifo"] + RNG.normal(0.2, 0.05, RUNS)  # told apart only by pairing
SENT = RNG.integers(100, 200, (RUNS, 2))
RECEIVED = RNG.binomial(SENT, 0.9)


def header(number, scheduler="fifo"):
    entries = {"sim-time-limit": "1min"}
    return run_header(f"Base-{scheduler}-{number}", number, itervars={"scheduler": scheduler}, entries=entries)


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    for scheduler, means in MEANS.items():
        for number, mean in enumerate(means):
            lines = [f"scalar Net.sink delay:mean {mean:.17g}\nattr unit ms\n"]
            for name, counts in [("sent", SENT), ("received", RECEIVED)]:
                lines += [f"scalar Net.host[{at}] {name}:count {n}\n" for at, n in enumerate(counts[number])]
            write(folder / f"{scheduler}-{number}.sca", header(number, scheduler), *lines)
    return folder


def test_a_folder_of_scalars_gives_each_mean_over_the_repetitions(study, monkeypatch):
    monkeypatch.setattr(columns, "TABLE_CELLS", 2 * RUNS)
    results = analyze(study)
    assert len(results) == 2 * 5 and {(r.horizon, r.replications, r.duration) for r in results} == {
        ("finite", RUNS, 60)
    }
    (result,) = (r for r in results if r.name == "delay:mean" and r.itervars == {"scheduler": "fifo"})
    mean, values = result.estimate("mean"), MEANS["fifo"]
    textbook = stats.t.ppf(0.975, RUNS - 1) * stats.sem(values)
    assert (result.unit, mean.value) == ("ms", pytest.approx(values.mean()))
    assert 0.999 * textbook <= (mean.ci_high - mean.ci_low) / 2 < 1.5 * textbook


def test_every_kind_of_question_on_scalars(study):
    ask = "P(delay:mean > 0.01s), quantile(delay:mean, 0.5), ratio(received:count, sent:count)"
    delay, ratio = analyze(study, "itervar:scheduler =~ fifo", ask=ask)
    assert delay.estimate("tail").value == pytest.approx((MEANS["fifo"] > 10).mean())
    assert sorted(MEANS["fifo"])[5] <= delay.estimate("quantile").value <= sorted(MEANS["fifo"])[6]
    assert (ratio.module, ratio.estimate("ratio").value) == ("Net.**", pytest.approx(RECEIVED.sum() / SENT.sum()))
    assert analyze(study, "sent", pool="modules")[0].mean == pytest.approx(SENT.mean())


def test_a_baseline_is_paired_by_the_seeds(study):
    fair, fifo = analyze(study, ask="mean(delay:mean)", baseline="scheduler=fifo")
    (comparison,) = fair.comparisons
    assert comparison.paired and comparison.differs and not fifo.comparisons
    assert comparison.difference.value == pytest.approx((MEANS["fair"] - MEANS["fifo"]).mean())
    with pytest.raises(IncompleteAnalysis, match="baseline") as caught:
        analyze(study, ask="mean(delay:mean)", baseline="scheduler=edf")
    assert len(caught.value.results) == 2


def test_a_folder_with_vectors_gives_scalars_only_when_they_are_asked_for(tmp_path):
    write(tmp_path / "a.vec", run_header(), declaration(0), block(0, [1, 2]))
    write(tmp_path / "a.sca", run_header(), "scalar Net.queue delay:max 2\nscalar Net.queue drops 7\n")

    def names(*select, **settings):
        return [result.name for result in analyze(tmp_path, select, **settings)]

    assert names() == names("delay") == names(ask="mean(delay)") == ["delay:vector"]
    assert names("delay:max") == names(ask="mean(delay:max)") == ["delay:max"]
    assert names("delay", "drops") == names(ask="mean(delay), mean(drops)") == ["delay:vector", "drops"]
    assert names("type =~ scalar") == ["delay:max", "drops"]
    (tmp_path / "a.vec").unlink()
    with pytest.raises(InputError, match=r"no scalar matches 'delay'.*'delay:max'"):
        names(ask="P(delay > 1)")  # which would not mean what it says


def test_scalars_that_would_count_twice_are_refused(tmp_path):
    for name in "ab":
        write(tmp_path / f"{name}.sca", run_header(), "scalar Net.a x 1\nscalar Net.a y 1\nscalar Net.a y 2\n")
    with pytest.raises(InputError, match="given twice"):
        analyze(tmp_path)
    with pytest.raises(InputError, match="several times"):
        analyze(tmp_path / "a.sca", "y")
    with pytest.warns(InputWarning, match="Net.a.y .* left out"):
        assert [result.name for result in analyze(tmp_path / "a.sca")] == ["x"]


@pytest.mark.parametrize("question", [{"levels": 5}, {"ask": "P(delay > 5)"}])
def test_repetitions_are_pooled_whole_with_their_bad_start_and_the_empty_ones(tmp_path, question):
    rng = np.random.default_rng(0)
    runs = [np.append(rng.uniform(6, 9, 200), rng.uniform(0, 5, rng.integers(1500, 2500))) for _ in range(8)]
    for number, values in enumerate(runs):
        write(
            tmp_path / f"{number}.vec",
            header(number),
            declaration(0),
            block(0, values, np.linspace(0, 60, len(values))),
        )
    write(tmp_path / "8.vec", header(8), declaration(0))
    assert analyze(tmp_path, "delay", pool="repetitions", **question)[0].horizon == "finite"
    write(tmp_path / "9.sca", header(9), "scalar Net.a sent 0\n")
    (result,) = analyze(tmp_path, "delay", pool="repetitions", **question)
    p = result.estimate("tail").value if "ask" in question else result.levels["p"][0]
    assert (result.horizon, result.replications, result.discarded, result.duration) == ("finite", 10, 0, 60)
    assert p == pytest.approx(8 * 200 / sum(map(len, runs)))


@pytest.mark.parametrize("levels", [0, "auto"])
def test_in_a_whole_run_the_last_state_holds_until_the_time_limit(tmp_path, levels):
    for number in range(3):
        state = declaration(0, name="busy:vector", interpolationmode="sample-hold")
        write(tmp_path / f"{number}.vec", header(number), state, block(0, [1, 0], [0, 3 + 3 * number]))
    (result,) = analyze(tmp_path, levels=levels, horizon="finite")
    assert result.mean == pytest.approx(18 / 180) and "until the time limit of 60 s" in result.warnings[-1]


def test_runs_on_one_seed_are_never_confident(tmp_path):
    for number in range(RUNS):
        own = run_header(f"Base-{number}", number, entries={"seed-0-mt": 5})
        write(tmp_path / f"{number}.sca", own, f"scalar Net.a x {100 + number % 3}\n")
    (result,) = analyze(tmp_path)
    assert result.verdict == "not_confident" and "vary the seeds" in result.reason

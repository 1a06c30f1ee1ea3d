"""The study folders of release 0.1 stay as they are, and open whole."""

import tarfile

import pytest

from lre_bridge import InputError, analyze, load
from tests.released.pinned import DATA


def unpacked(name, folder):
    with tarfile.open(DATA / f"study-{name}.tar.xz") as archive:
        for member in filter(tarfile.TarInfo.isfile, archive):
            (folder / member.name).parent.mkdir(parents=True, exist_ok=True)
            (folder / member.name).write_bytes(archive.extractfile(member).read())
    return folder / "results/lre-study"


def values(results):
    return [one.value for result in results for one in result.estimates]


@pytest.mark.parametrize("ask", [None, "P(waitingTime > 50ms)"])
def test_replications_in_steady_state(tmp_path, ask):
    [result], [then] = analyze(unpacked("steady", tmp_path), ask=ask), load(DATA / "study-steady.json")
    assert (result.verdict, result.replications, result.samples) == ("confident", 2, then.samples)
    assert values([result]) == pytest.approx(values([then]), rel=1e-12)
    assert result.estimate("tail").sigma == pytest.approx(then.estimate("tail").sigma, rel=0.1)


def test_whole_runs(tmp_path):
    """That release pooled all but its first two runs, which only placed the levels."""
    study, [then] = unpacked("whole-runs", tmp_path), load(DATA / "study-whole-runs.json")
    assert analyze(study)[0].replications == analyze(study, ask="mean(delay:mean)")[0].replications == 12
    with pytest.raises(InputError, match="have not kept"):
        analyze(study, ask="P(delay > 7ms)")
    for path in study.glob("*/run0-repetition[01].*"):
        path.unlink()
    assert values(analyze(study, ask="mean(delay), P(delay > 5ms)")) == pytest.approx(values([then]), rel=1e-12)


def test_scalars_of_a_sweep(tmp_path):
    study = unpacked("scalars", tmp_path)
    before = {path: path.read_bytes() for path in study.glob("*/*")}
    results, then = analyze(study, ask="mean(delay:mean)", baseline="capacity=50"), load(DATA / "study-scalars.json")
    assert [result.itervars for result in results] == [result.itervars for result in then]
    assert values(results) == pytest.approx(values(then), rel=1e-12)
    assert {path: path.read_bytes() for path in study.glob("*/*")} == before

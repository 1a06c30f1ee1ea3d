import numpy as np
import pytest

from lre_bridge import Evaluator, InputError, analyze, read_vectors
from tests.analysis.comparing import assert_same_tables
from tests.readers.vec_files import block, declaration, run_header, write
from tests.support import mm1_waits


@pytest.mark.parametrize("columns", ["ETV", "TV"])
@pytest.mark.parametrize("weighting", ["samples", "time"])
def test_modules_are_merged_by_event_and_then_by_path(tmp_path, weighting, columns):
    rng = np.random.default_rng(0)
    modules = ["Net.host[10]", "Net.host[2]", "Net.sink"]
    events, sources = np.sort(rng.integers(6000, size=9000)), rng.integers(3, size=9000)
    sources = sources[np.lexsort((sources, events))]
    values, times = mm1_waits(0.5, 9000, seed=1), events // 3 if columns == "ETV" else events
    parts = [declaration(number, modules[number], columns=columns) for number in (2, 1, 0)]
    for number in (1, 2, 0):
        own = sources == number
        parts.append(block(number, values[own], times[own], events[own], columns))
    results = analyze(
        write(tmp_path / "a.vec", run_header(), *parts), levels=[0, 1], pool="modules", weighting=weighting
    )
    live = Evaluator(levels=[0, 1], weighting=weighting)
    live.update(values, times, sources)
    assert_same_tables(results, [live.result()])
    assert results[0].module == "Net.**"


def record(folder, number, values, vector=None, **header):
    header = {"run": f"Base-{number}", "repetition": number} | header
    return write(folder / f"{number}.vec", run_header(**header), vector or declaration(0), block(0, values))


def test_nothing_is_pooled_across_names_units_variables_or_configs(tmp_path):
    record(tmp_path, 0, [1])
    record(tmp_path, 1, [1, 1], declaration(0, "Net.other"))
    record(tmp_path, 2, [1], declaration(0, name="other"))
    record(tmp_path, 3, [1], declaration(0, unit="ms"))
    record(tmp_path, 4, [1], itervars={"load": "0.9"})
    record(tmp_path, 5, [1], config="Other")
    assert sorted(result.samples for result in analyze(tmp_path, levels=1, pool="all")) == [1, 1, 1, 1, 3]
    assert len(analyze(tmp_path, levels=1, pool="repetitions")) == 6


def test_no_crossing_is_invented_between_runs(tmp_path):
    for number, values in enumerate([[0, 9, 9], [0, 9, 0, 0], [9, 9]]):
        record(tmp_path, number, values)
    options = {"levels": 5, "method": "lre", "horizon": "steady"}
    single, (pooled,) = (analyze(tmp_path, pool=pool, **options) for pool in ("none", "repetitions"))
    assert pooled.levels["crossings"][0] == sum(result.levels["crossings"][0] for result in single)
    assert (
        pooled.levels["crossings"][0]
        < analyze(record(tmp_path, 0, [0, 9, 9, 0, 9, 0, 0, 9, 9]), levels=5)[0].levels["crossings"][0]
    )
    assert (pooled.levels["hits"][0], pooled.samples, pooled.run) == (5, 9, "Base-pooled")


@pytest.mark.parametrize("weighting", ["samples", "time"])
def test_auto_levels_of_pooled_runs_match_the_exact_curve_in_any_order(tmp_path, weighting):
    paths = [record(tmp_path, number, mm1_waits(0.5, 15_000, seed=number)) for number in range(4)]
    options = {"pool": "repetitions", "weighting": weighting, "horizon": "steady"}
    forward, backward = (analyze(files, **options) for files in (paths, paths[::-1]))
    assert_same_tables(forward, backward)
    levels = forward[0].levels
    assert forward[0].samples == 60_000 and len(levels["x"]) > 20
    assert (np.abs(levels["p"] - 0.5 * np.exp(-0.5 * levels["x"])) < 4 * levels["sigma"])[:20].all()


def test_the_same_run_twice_is_refused(tmp_path):
    record(tmp_path, 0, [1])
    record(tmp_path, 1, [1], run="Base-0")
    with pytest.raises(InputError, match=r"same run, Base-0, is given twice, in .*0\.vec and .*1\.vec"):
        analyze(tmp_path, pool="repetitions")


def test_short_identical_runs_settle_no_level(tmp_path):
    values = np.random.default_rng(0).random((400, 60))
    for copied, verdict in [(False, "confident"), (True, "not_confident")]:
        for number in range(400):
            record(tmp_path, number, values[number % 2 if copied else number])
        (result,) = analyze(tmp_path, levels=0.5, pool="repetitions", method="independent", horizon="steady")
        assert result.verdict == verdict
    assert "are identical" in result.reason


@pytest.mark.parametrize(
    ("header", "seed"), [({"seedset": 7}, "seed set 7"), ({"entries": {"seed-0-mt": 42}}, "seed-0-mt 42")]
)
def test_equal_seeds_are_a_doubt(tmp_path, header, seed):
    for number in range(2):
        record(tmp_path, number, [number], **header)
    (result,) = analyze(tmp_path, levels=1, pool="repetitions")
    assert result.doubts == ("equal_seeds",) and f"Base-0 and Base-1 have equal seeds ({seed})" in result.reason


def test_a_frame_that_does_not_describe_its_runs_is_not_pooled(tmp_path):
    for number in range(2):
        record(tmp_path, number, [1], itervars={"load": number})
    options = {"levels": 1, "pool": "repetitions", "weighting": "samples"}
    assert len(analyze(read_vectors(tmp_path), **options)) == 2
    with pytest.raises(InputError, match="include_runattrs"):
        analyze(read_vectors(tmp_path, metadata=False), **options)

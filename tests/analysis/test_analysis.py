import os
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from benchmarks.tables import result_at_stop
from lre_bridge import Evaluator, IncompleteAnalysis, InputError, InputWarning, SettingError, analyze, read_vectors
from lre_bridge.engine.judging.schedule import ScheduledEvaluator
from lre_bridge.readers.vec import chunks
from lre_bridge.runs import spool, vectors
from tests.analysis.comparing import assert_same_tables
from tests.readers.vec_files import block, declaration, run_header, write
from tests.support import mm1_waits

WAITS = mm1_waits(0.5, 60_000, seed=1)


def evaluated(values, times=None, **options):
    evaluator = Evaluator(**options)
    evaluator.update(values, times)
    return evaluator.result()


@pytest.fixture(scope="module")
def queue_file(tmp_path_factory):
    path = tmp_path_factory.mktemp("queue") / "a.vec"
    header = run_header(itervars={"load": "0.5"}, entries={"warmup-period": '"1min 40s"'})
    declared = declaration(0, unit="s") + declaration(1, name="bytes:vector", unit="B") + declaration(2, name="idle")
    state = declaration(3, name="length:vector", interpolationmode="sample-hold")
    times = np.cumsum(1 + WAITS[:5000].round())
    return write(path, header, declared, state, block(0, WAITS), block(1, range(9)), block(3, WAITS[:5000] // 1, times))


def test_equals_the_evaluator_on_the_same_values(queue_file):
    (result,) = analyze(queue_file, "delay", levels="500ms,2s")
    assert_same_tables([result], [evaluated(WAITS, levels=[0.5, 2])])
    assert (result.run, result.module, result.name, result.unit) == ("Base-0", "Net.queue", "delay:vector", "s")
    assert result.itervars == {"load": "0.5"} and "header" not in result.to_dict()
    assert os.listdir(queue_file.parent) == ["a.vec"]


def test_a_state_variable_is_weighted_by_time(queue_file):
    times = np.cumsum(1 + WAITS[:5000].round())
    expected = evaluated(WAITS[:5000] // 1, times, levels=[0, 1], weighting="time")
    assert_same_tables(analyze(queue_file, "length", levels=[0, 1]), [expected])


def test_a_warm_up_time_counts_from_the_runs_own(queue_file):
    assert analyze(queue_file, "delay", levels=1, warmup="50s")[0].discarded == 150


def test_auto_levels_go_deeper_unless_told_where_to_end(queue_file):
    assert_same_tables(analyze(queue_file, "delay"), [evaluated(WAITS, extend=True)])
    for options in [{"min_probability": 0.01}, {"stop_early": True}, {"levels": 1}, {"extend": False}]:
        assert not analyze(queue_file, "delay", **options)[0].settings["extend"]


def test_stop_early_ends_at_the_checkpoint_of_a_live_run(queue_file, monkeypatch):
    monkeypatch.setattr(chunks, "CHUNK_BYTES", 50_000)
    live = ScheduledEvaluator(Evaluator(levels=1, least_run=40_000))
    live.update(WAITS, stop_when_settled=True)
    results = analyze(queue_file, "delay", levels=1, least_run=40_000, stop_early=True)
    assert_same_tables(results, [result_at_stop(live)])
    assert results[0].verdict == "confident" and 40_000 <= results[0].samples < len(WAITS)


def test_an_overloaded_queue_is_never_confident(tmp_path):
    path = write(tmp_path / "a.vec", run_header(), declaration(0), block(0, mm1_waits(1.1, 40_000, seed=2).round(1)))
    for levels in ["auto", 0, 100, 1e9]:
        assert analyze(path, levels=levels, stop_early=True)[0].verdict == "drifting"


def test_vectors_beyond_the_memory_budget_give_the_same_results(tmp_path, monkeypatch):
    parts = [declaration(vector, f"Net.host[{vector}]") for vector in range(6)]
    parts += [block(number % 6, values) for number, values in enumerate(np.split(WAITS, 60))]
    path = write(tmp_path / "a.vec", run_header(), *parts)
    expected = analyze(path)
    monkeypatch.setattr(chunks, "CHUNK_BYTES", 50_000)
    monkeypatch.setattr(vectors, "COUNTER_BYTES", 20_000)
    monkeypatch.setattr(vectors, "LONG_VECTOR", 2000)
    monkeypatch.setattr(spool, "IN_MEMORY_BYTES", 1000)
    spooled, put = [], spool.Spool.put
    monkeypatch.setattr(spool.Spool, "put", lambda self, data: spooled.append(len(data)) or put(self, data))
    assert_same_tables(analyze(path), expected)
    assert sum(spooled) > WAITS.nbytes


def test_a_frame_gives_what_its_file_gives(queue_file):
    from_frame, from_file = (
        analyze(source, ["delay", "bytes", "length"], warmup="1s") for source in (read_vectors(queue_file), queue_file)
    )
    assert [(r.name, r.unit, r.itervars, r.weighting, r.discarded, r.mean) for r in from_frame[::2]] == [
        (r.name, r.unit, r.itervars, r.weighting, r.discarded, r.mean) for r in from_file[::2]
    ]


def test_a_wrong_unit_loses_no_other_vector(queue_file):
    with pytest.raises(
        IncompleteAnalysis, match=r"levels: cannot convert 'ms' to 'B'.*bytes:vector in .*a\.vec"
    ) as caught:
        analyze(queue_file, ["delay", "bytes", "length"], levels="500ms")
    assert [result.name for result in pickle.loads(pickle.dumps(caught.value)).results] == [
        "delay:vector",
        "length:vector",
    ]
    with pytest.raises(SettingError, match="levels: cannot convert"):
        analyze(queue_file, "bytes", levels="500ms")


def test_a_damaged_file_is_named_and_yields_nothing(queue_file, tmp_path):
    damaged = write(tmp_path / "bad.vec", run_header("Other"), declaration(0), block(0, [1, 2]), "oops\n")
    with pytest.warns(InputWarning) as caught:
        results = analyze([damaged, tmp_path / "gone.vec", queue_file], "delay", levels=1, on_error="warn")
    assert [result.run for result in results] == ["Base-0"]
    assert "gone.vec: no such file" in str(caught[0].message) and "bad.vec, line 12" in str(caught[1].message)


def test_empty_is_told_from_absent(queue_file, tmp_path):
    (result,) = analyze(queue_file, "idle")
    assert result.verdict == "no_samples" and "declared but empty" in result.reason
    with pytest.raises(SettingError, match=r"no vector matches 'idel'\. The nearest names are 'idle'"):
        analyze(queue_file, "idel")
    with pytest.warns(InputWarning, match="1 vector is declared but empty"):
        assert len(analyze(queue_file, levels=1)) == 3
    with pytest.raises(InputError, match=r"every vector \(1\) is declared but empty"):
        analyze(write(tmp_path / "a.vec", run_header(), declaration(0)))


def test_a_cut_off_file_says_so_in_its_results(tmp_path):
    with pytest.warns(InputWarning, match="cut off"):
        (result,) = analyze(write(tmp_path / "a.vec", run_header(), declaration(0), block(0, [1, 2]), "0\t3\t3\t1"))
    assert result.samples == 2 and "cut off" in result.notes[-1]


def test_a_table_needs_a_time_column_to_be_weighted_by_time(tmp_path):
    path = write(tmp_path / "a.csv", "t,x\n0,0\n1,5\n4,0\n")
    assert analyze(path, column="x", time_column="t", weighting="time", levels=1)[0].mean == 3.75
    with pytest.raises(InputError, match="--time-column"):
        analyze(path, column="x", weighting="time", levels=1)


@pytest.mark.parametrize("source", [[], np.zeros(3), 5, None])
def test_what_is_no_source_is_refused(source):
    with pytest.raises(InputError, match=r"no file|Evaluator"):
        analyze(source)


class PicklingExecutor(ThreadPoolExecutor):
    """Sends work and outcomes as another machine would get them."""

    tasks = 0

    def submit(self, *task):
        self.tasks += 1
        function, *arguments = pickle.loads(pickle.dumps(task))
        return super().submit(lambda: pickle.loads(pickle.dumps(function(*arguments))))


@pytest.mark.parametrize("pool", ["none", "repetitions"])
def test_an_executor_changes_nothing(tmp_path, pool):
    for run, values in enumerate(np.split(WAITS, [40_000, 41_000])):
        write(tmp_path / f"{run}.vec", run_header(f"Base-{run}", run), declaration(0), block(0, values))
    reports = []
    with PicklingExecutor(3) as executor:
        spread = analyze(tmp_path, "d*", levels=1, pool=pool, executor=executor, progress=lambda *r: reports.append(r))
    assert [r.to_dict() for r in spread] == [r.to_dict() for r in analyze(tmp_path, "d*", levels=1, pool=pool)]
    total = sum(path.stat().st_size for path in tmp_path.iterdir())
    assert executor.tasks == 3 and reports[-1] == (total, total)

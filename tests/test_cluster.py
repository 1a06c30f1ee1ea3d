import json
import subprocess
import time
from pathlib import Path

import pytest
from distributed import LocalCluster

from lre_bridge import InputError, cluster
from lre_bridge.cluster import ClusterError, cluster_executor
from lre_bridge.study.batch import carry_out
from tests.dask_cluster import dask_cluster
from tests.live import ROOT, wait_until
from tests.manual import programs_on
from tests.readers.vec_files import block, declaration, run_header, write
from tests.studies import mm1, scenario  # noqa: F401
from tests.support import lre_bridge, mm1_waits


@pytest.fixture
def local(tmp_path, monkeypatch):
    """A cluster of threads, with one worker."""
    monkeypatch.setattr(cluster, "_LOOK_SECONDS", 0.02)
    with LocalCluster(
        n_workers=1,
        threads_per_worker=1,
        processes=False,
        protocol="tcp",
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        worker_dashboard_address="127.0.0.1:0",
        local_directory=tmp_path,
    ) as started:
        yield started


def replace_the_worker(local):
    for count in (0, 1):
        local.scale(count)
        wait_until(lambda count=count: len(local.scheduler.workers) == count)


def note_start(path, seconds=0):
    with path.open("a") as file:
        file.write(".")
    time.sleep(seconds)
    return "done"


def test_files_spread_with_the_manuals_keys_give_the_local_result(tmp_path, monkeypatch):
    for run in range(4):
        write(
            tmp_path / f"{run}.vec", run_header(f"Base-{run}", run), declaration(0), block(0, mm1_waits(0.5, 9000, run))
        )
    command = ["analyze", tmp_path, "--levels", "1,2", "--pool", "repetitions", "--json"]
    monkeypatch.setenv("HOME", str(tmp_path))
    (make_keys,) = [code for language, code in programs_on(ROOT / "docs/cluster.md") if language == "sh"]
    subprocess.run(["sh", "-ec", make_keys], check=True, capture_output=True)
    with dask_cluster(tmp_path) as (address, *_):
        spread = lre_bridge(*command, "--scheduler", address)
    assert address.startswith("tls://") and spread.stderr.count("\n") <= 1, spread.stderr
    [result] = json.loads(spread.stdout)["results"]
    assert [result] == json.loads(lre_bridge(*command).stdout)["results"]
    assert (result["replications"], result["samples"]) == (4, 36_000)


@pytest.mark.parametrize(
    ("address", "remedy"), [("nonsense://127.0.0.1:1", "dask scheduler"), ("tls://127.0.0.1:1", "needs TLS keys")]
)
def test_an_address_that_cannot_serve_is_bad_usage(address, remedy):
    with pytest.raises(InputError, match=remedy), cluster_executor(address):
        pass


def test_a_finished_task_is_not_repeated_when_its_worker_ends(local, tmp_path):
    with cluster_executor(local) as executor:
        finished = executor.submit(note_start, tmp_path / "starts")
        assert finished.result(30) == "done"
        wait_until(lambda: not local.scheduler.tasks, seconds=5)
        replace_the_worker(local)
        with pytest.raises(FileNotFoundError):
            executor.submit(Path.read_text, tmp_path / "absent").result(30)
    assert (tmp_path / "starts").read_text() == "."


def test_tasks_fail_when_no_worker_is_left(local, monkeypatch, capsys):
    with cluster_executor(local) as executor:
        monkeypatch.setattr(cluster, "_WORKER_SECONDS", 0.2)
        local.scale(0)
        wait_until(lambda: not local.scheduler.workers)
        for _ in range(2):
            with pytest.raises(ClusterError, match="no worker was left"):
                executor.submit(abs, -1).result(30)
    assert capsys.readouterr().err.count("No worker is left") == 1


def test_a_task_that_outlasts_every_worker_is_given_up(local, tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "_MOST_STARTS", 1)
    with cluster_executor(local) as executor:
        task = executor.submit(note_start, tmp_path / "starts", 1)
        wait_until((tmp_path / "starts").exists)
        replace_the_worker(local)
        with pytest.raises(ClusterError, match="more time or memory"):
            task.result(30)


def test_tasks_fail_when_the_scheduler_stops(local, monkeypatch):
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 2)  # for so long Dask tries to connect again
    with cluster_executor(local.scheduler_address) as executor:
        task = executor.submit(time.sleep, 1)
        local.close()
        with pytest.raises(ClusterError, match="has stopped"):
            task.result(60)


def test_a_batch_that_is_started_again_keeps_its_finished_runs(mm1, monkeypatch):  # noqa: F811
    ends = []

    def twice(batch):
        ends.append((carry_out(batch), carry_out(batch)))
        return ends[-1][1]

    monkeypatch.setattr("lre_bridge.study.runner.carry_out", twice)
    (result,) = mm1.gather("--sim-time-limit=20s", ask="mean(waitingTime:mean)", jobs=1, max_error=0.3, rarest=0.3)
    assert result.replications == sum(len(first.folders) for first, _ in ends)
    assert all((again.folders, again.seconds) == (first.folders, 0) for first, again in ends)

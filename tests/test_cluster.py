import json

from tests.dask_cluster import dask_cluster
from tests.readers.vec_files import block, declaration, run_header, write
from tests.support import lre_bridge, mm1_waits


def test_files_spread_over_a_cluster_give_the_local_result(tmp_path):
    for run in range(4):
        write(
            tmp_path / f"{run}.vec", run_header(f"Base-{run}", run), declaration(0), block(0, mm1_waits(0.5, 9000, run))
        )
    command = ["analyze", tmp_path, "--levels", "1,2", "--pool", "repetitions", "--json"]
    with dask_cluster(tmp_path) as (address, *_):
        spread = lre_bridge(*command, "--scheduler", address)
    assert spread.stdout == lre_bridge(*command).stdout
    [result] = json.loads(spread.stdout)["results"]
    assert (result["replications"], result["samples"]) == (4, 36_000)


def test_a_malformed_address_is_bad_usage(tmp_path):
    refused = lre_bridge("analyze", tmp_path, "--scheduler", "nonsense://127.0.0.1:1")
    assert (refused.returncode, "dask scheduler" in refused.stderr) == (2, True)

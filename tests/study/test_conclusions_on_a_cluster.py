"""Conclusions from real OMNeT++, on this machine and on a Dask cluster."""

import pytest

from tests.dask_cluster import dask_cluster

pytestmark = pytest.mark.slow

LOADS = "\n[Config Loads]\n**.load = ${load=0.3, 0.31, 0.6}\n"
HORIZONS = {"steady": ([], "mean(waitingTime)"), "finite": (["--sim-time-limit=100s"], "mean(waitingTime:mean)")}


@pytest.fixture(scope="module")
def address(tmp_path_factory):
    with dask_cluster(tmp_path_factory.mktemp("cluster")) as (address, *_):
        yield address


@pytest.fixture(params=HORIZONS)
def conclude(request, mm1, address):
    """Gives the conclusion and the results, once they have been found to be the same in both places."""
    limit, question = HORIZONS[request.param]
    mm1.add_to_ini(LOADS)

    def conclude(*words, statement="", **options):
        options |= {"ask": question + statement, "jobs": 2, "rarest": 0.3}
        far, near = (
            mm1.gather(*limit, *words, scheduler=where, study_dir=mm1.folder / f"{bool(where)}", **options)
            for where in (address, None)
        )
        assert [one.estimates for one in far] == [one.estimates for one in near]
        [conclusion] = far.conclusions
        assert (conclusion.settled, conclusion.sentence) == (True, near.conclusions[0].sentence)
        return conclusion, far

    return conclude


def test_the_highest_load_has_the_longest_wait(conclude):
    conclusion, results = conclude("-c", "Loads", best="highest")
    assert [results[place].variables["load"] for place in conclusion.winners] == ["0.6"]


def test_a_search_encloses_the_exact_limit(conclude):
    conclusion, _ = conclude(statement=" < 10ms", search="**.load=0.2..0.7", tolerance=0.1)
    assert conclusion.true_at < 0.5 < conclusion.false_at  # the mean wait is 10 ms × load / (1 − load)


def test_a_small_change_is_the_same_and_a_large_one_is_not(conclude):
    conclusion, results = conclude("-c", "Loads", baseline="load=0.3", same_within=0.2)
    loads = [[results[place].variables["load"] for place in own] for own in (conclusion.same, conclusion.different)]
    assert loads == [["0.31"], ["0.6"]]

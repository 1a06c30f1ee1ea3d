import itertools

import pytest

import lre_bridge
from benchmarks.replications import Model, carry_out
from tests.analysis.studies import command, delays, record, scalar
from tests.conclusions.stand_ins import noisy, saved, steady, sweep


def best(model, means, goal="lowest", seed=0, **keywords):
    results = carry_out(model, seed, sweep(*means), ask="mean(delay)", best=goal, **keywords).results
    return results.conclusions[0], results


def test_those_behind_drop_out_and_the_winner_meets_its_rare_runs(tmp_path):
    found, results = best(noisy(shares_seeds=False), [1.5, 1, 2])
    assert [one.replications for one in results] == [10, 59, 10]
    assert (found.winners, found.next, results.passes_check) == ([1], 0, True)
    [entry] = saved(results, tmp_path)
    assert entry.items() >= {"kind": "best", "settled": True, "winners": [1]}.items()
    assert "system=b" in entry["sentence"] and "has the lowest mean(delay)" in entry["sentence"]


def test_in_steady_state():
    found, results = best(steady(), [1, 1.2, 0.8], "highest")
    assert (found.settled, found.winners, max(one.samples for one in results) < 150_000) == (True, [1], True)


def test_shared_seeds_save_runs():
    runs = [best(noisy(deviation=0.3, shares_seeds=shares), [1, 1.1])[1][1].replications for shares in (True, False)]
    assert runs[0] == 10 < runs[1] / 2


def test_equals_cannot_be_told_apart():
    found, _ = best(noisy(), [1, 1, 2])
    assert (found.settled, sorted(found.winners), "cannot be told apart" in found.sentence) == (True, [0, 1], True)


def test_a_leader_whose_bad_runs_come_late_is_overtaken():
    repetitions = itertools.count(1)

    def scalars(rng, variables):
        is_bad = variables["system"] == "a" and next(repetitions) % 12 == 0
        return {"delay": float(variables["mean"]) * rng.normal(1, 0.02) * (10 if is_bad else 1)}

    found, results = best(Model(scalars), [1, 1.3])
    assert (found.settled, found.winners, results[1].replications >= 59) == (True, [1], True)


def test_a_budget_leaves_it_unsettled():
    found, results = best(noisy(deviation=0.3, shares_seeds=False), [1, 1.02], max_samples=20)
    assert (found.settled, results.passes_check, "not settled" in found.sentence) == (False, False, True)
    assert [one.replications for one in results] == [20, 20]


def test_among_gives_a_winner_for_each_setting_of_the_others():
    points = [{"load": load, "system": system} for load in "12" for system in "ab"]
    model = noisy(lambda variables: 1 + ((variables["load"] == "1") == (variables["system"] == "a")))
    results = carry_out(model, 0, points, ask="mean(delay)", best="lowest", among="system").results
    assert [one.winners for one in results.conclusions] == [[1], [2]]


@pytest.mark.parametrize(("spread", "status"), [(0.0, 0), (3.0, 1)])
def test_files_show_what_they_can_and_say_how_many_more_runs_it_takes(tmp_path, spread, status):
    record(tmp_path, delays(10), variables={"system": "a"})
    record(
        tmp_path,
        lambda number: scalar("delay:mean", (11 + number / 100 + spread * (-1) ** number) / 1000, "s"),
        variables={"system": "b"},
    )
    done = command(tmp_path, "--ask", "mean(delay:mean)", "--best", "lowest", "--check")
    [found] = lre_bridge.analyze(tmp_path, ask="mean(delay:mean)", best="lowest").conclusions
    assert (done.status, found.settled, found.winners[0]) == (status, not status, 0)
    assert done.text.startswith(found.sentence)
    assert ("more repetitions of each" in found.sentence) == bool(status)


def test_an_alternative_that_recorded_nothing_keeps_the_contest_open(tmp_path):
    for size, body in [(1, delays(10)), (2, delays(20)), (3, "")]:
        record(tmp_path, body, variables={"size": size})
    with pytest.raises(lre_bridge.IncompleteAnalysis) as raised:
        lre_bridge.analyze(tmp_path, ask="mean(delay:mean)", best="highest")
    [found] = raised.value.results.conclusions
    assert not found.settled and found.sentence.startswith("Of 3 ") and "size=3 cannot be judged" in found.sentence


def test_the_leader_gets_no_runs_for_the_sake_of_one_that_cannot_be_judged():
    model = noisy(lambda variables: float(variables["mean"]))
    study = carry_out(model, 0, sweep(1, 2, "nan"), ask="mean(delay)", best="lowest", max_samples=2000)
    assert (study.results.conclusions[0].settled, study.results[0].replications) == (False, 59)


def test_a_sweep_of_the_number_of_hosts_may_begin_at_one(tmp_path):
    for hosts in (1, 2, 3):

        def body(run, hosts=hosts):
            return "".join(scalar("got", 10 / hosts**2 + run / 100, module=f"host[{at}]") for at in range(hosts))

        record(tmp_path, body, variables={"hosts": hosts})
    [found] = lre_bridge.analyze(tmp_path, ask="sum(got)", best="highest").conclusions
    assert (found.winners, found.results) == ([0], [0, 1, 2])


@pytest.mark.parametrize(("shares", "winners"), [((0.2, 0), [1]), ((0, 0, 0.1), [0, 1])])
def test_an_alternative_without_a_single_hit_is_best(shares, winners):
    model = Model(samples=lambda rng, variables: [(1.0 * (rng.random(200) < float(variables["mean"])), None)])
    study = carry_out(model, 0, sweep(*shares), ask="P(delay > 0.5)", best="lowest")
    [found] = study.results.conclusions
    assert (found.settled, found.winners, study.runs < 300 * len(shares)) == (True, winners, True)

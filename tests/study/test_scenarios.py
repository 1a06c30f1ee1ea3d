"""Which runs a study makes of an ini file, and what becomes of those that go wrong."""

import re

import pytest

from lre_bridge import IncompleteRun, InputError, analyze
from tests.studies import FEW

SHORT = ["--sim-time-limit=0.2s"]
SENT = {"ask": "mean(sent:count)", **FEW}


def attributes(model, *names):
    found = []
    for path in model.folder.glob("results/lre-study/*/*/*/run.sca"):
        found.append(tuple(re.search(rf"^attr {name} (.*)", path.read_text(), re.M)[1] for name in names))
    return found


@pytest.mark.parametrize(
    ("lines", "rows"),
    [
        ("**.capacity = ${16, 2}\ndebug-on-errors = true", [{"0": "2"}, {"0": "16"}]),
        ("**.capacity = ${a=5,9}\n**.load = ${b=0.3,0.6 ! a}", [{"a": "5", "b": "0.3"}, {"a": "9", "b": "0.6"}]),
        (
            "**.capacity = ${a=5,9}\niteration-nesting-order = repetition, a",
            [{"a": "5"}, {"a": "9"}],
        ),
        ("**.capacity = ${a=5,9}\nrepeat = 3000", [{"a": "5"}, {"a": "9"}]),
        ("seed-set = ${seed=1..3}", [{}]),
    ],
)
def test_each_repetition_of_each_measurement_has_its_own_number(rush, lines, rows):
    unused = "[Config Unused]\n**.load = ${load=0.2,0.8 ! repetition}\nconstraint = $repetition < 1\n"
    rush.add_to_ini(f"{unused}[Config Test]\n{lines}\n")
    results = rush.gather(*SHORT, "-c", "Test", "--fname-append-host=true", **SENT)
    assert [result.variables for result in results] == [{"config": "Test", **row} for row in rows]
    runs = attributes(rush, "runnumber", "repetition", "seedset")
    assert len({number for number, _, _ in runs}) == len(runs) == 10 * len(rows)
    assert {int(repetition) for _, repetition, _ in runs} == set(range(10))
    assert all(int(seed_set) % 10_000 == int(repetition) for _, repetition, seed_set in runs)


def test_a_list_that_is_tied_to_the_repetition_is_gone_through_in_turn(rush):
    rush.add_to_ini("[Config Test]\nrepeat = 2\n**.load = ${load=0.2,0.8 ! repetition}\n**.rushDuration = 0s\n")
    [result] = rush.gather(*SHORT, "-c", "Test", **SENT)
    assert result.mean == pytest.approx(100, rel=0.1) and len(set(attributes(rush, "seedset"))) == 10


def test_two_configurations_are_compared_and_a_variable_is_computed(rush):
    rush.add_to_ini("[Config Small]\n**.capacity = 2\n[Config Large]\n**.capacity = 40\n")
    asked = {"ask": "mean(delay:mean)", "baseline": "config=Small", "variable": "places = link.capacity", **FEW}
    large, small = rush.gather(*SHORT, "-c", "Small", "-c", "Large", **asked)
    assert (large.variables["places"], small.variables["places"]) == ("40", "2")
    assert large.comparisons[0].differs and large.comparisons[0].paired


def test_replications_in_steady_state_go_through_the_repetitions(mm1):
    words = ["--repeat=2", "--**.load=0.3+0.3*${repetition}"]
    [result] = mm1.gather(*words, ask="mean(waitingTime)", jobs=2, max_samples=200_000)
    assert result.verdict != "confident" and "disagree" in result.reason


def test_a_scenario_is_not_stopped_before_its_limit(rush):
    rush.replace_in_ini("repeat = 30", "")
    for jobs in (None, 2):
        [steady] = rush.gather("--sim-time-limit=400s", "--**.rushDuration=0s", ask="mean(delay)", jobs=jobs)
        assert (steady.horizon, steady.verdict, steady.replications) == ("steady", "confident", 1)
        assert steady.samples == pytest.approx(200_000, rel=0.01)
        words = ["--sim-time-limit=8s", "--**.rushDuration=3s"]
        [whole] = rush.gather(*words, ask="mean(delay)", **FEW | {"jobs": jobs})
        assert (whole.horizon, whole.replications) == ("finite", 10)


def test_a_model_that_draws_its_network_is_not_answered_from_one_run(rush):
    words = ["-c", "Varied", "-r0", "--**.rushDuration=0s"]
    asked = {"ask": "P(backlog > 0)", "no_limit": True, "max_error": 0.2, "rarest": 0.3}
    [of_all], [of_one] = rush.gather(*words, **asked), rush.gather(*words, one_draw=True, **asked)
    busy = of_all.estimate("tail")  # as often as the load, which is uniform from 0.3 to 0.9
    assert of_all.verdict == "confident" and abs(busy.value - 0.6) < 3.5 * busy.sigma
    assert busy.sigma > 0.02 and "this seed's network" in of_one.scope


def test_a_model_with_no_randomness_is_recognised(scenario):
    [result] = scenario("probe").gather("--**.passive=true", "--sim-time-limit=9s", ask="mean(emittersSoFar)")
    assert (result.verdict, result.replications, result.mean) == ("confident", 10, 1)


def test_runs_that_call_exit_are_not_left_out(scenario):
    probe = scenario("probe")
    probe.add_to_ini('[Config Test]\n**.after = 5\n**.then = ${repetition} % 3 == 1 ? "exit" : "idle"\n')
    results = probe.gather("-c", "Test", "--sim-time-limit=9s", ask="mean(value:count) > 1", **FEW)
    exited = [run["state"] for run in results.runs].count("exited")
    assert not results.passes_check and exited >= 3 and f"{exited} runs called exit()" in results[0].reason


@pytest.mark.parametrize("mishap", ['"throw"', '"9"'])
def test_a_crash_costs_only_its_run_and_is_a_row(scenario, mishap):
    probe = scenario("probe")
    probe.add_to_ini(f'[Config Test]\n**.inFinish = ${{repetition}} == 2 ? {mishap} : ""\n')
    with pytest.raises(IncompleteRun, match="repetition 2 ") as raised:
        probe.gather("-c", "Test", "--sim-time-limit=9s", ask="mean(value)", **FEW | {"jobs": 1})
    [result] = raised.value.results
    assert (result.verdict, "1 run crashed" in result.reason) == ("not_confident", True)
    stored = analyze(probe.folder / "results/lre-study", ask="mean(value:count)")
    assert [run["state"] for run in stored.runs][:5] == ["whole", "whole", "crashed", "whole", "whole"]


def test_runs_that_share_a_process_share_no_static_state(scenario):
    probe = scenario("probe")
    counter = probe.script('echo >> starts\n"$@"')
    [result] = probe.gather("--sim-time-limit=3s", wrapper=[counter], ask="mean(emittersSoFar)", **FEW | {"jobs": 1})
    assert (result.maximum, result.replications) == (1, 10)
    assert analyze(probe.folder / "results/lre-study", ask="mean(setupsSoFar)")[0].maximum == 1
    assert len((probe.folder / "starts").read_text()) == 1 + 2  # the description, and two batches


def test_a_script_that_mangles_variables_gets_a_process_for_each_run(rush):
    expanding = rush.script('eval "$(printf "%s " "$@" | sed "s/[*\\"]/\\\\\\\\&/g")"')
    [through], [plain] = (
        rush.gather(*SHORT, wrapper=wrapper, study_dir=rush.folder / f"store{len(wrapper)}", **SENT)
        for wrapper in ([expanding], [])
    )
    assert through.estimates == plain.estimates


def test_the_users_files_are_theirs(rush):
    rush.run("-r0..1", "sim-time-limit=0.2s", "record-eventlog=true", "**.delay.result-recording-modes=+vector")
    before = {path: path.read_bytes() for path in rush.files("") if path.is_file()}
    assert {path.suffix for path in before} >= {".sca", ".vec", ".elog"}
    for mistake in ("mean(dealy)", "mean(delay:stddev)", "mean(delay:mean + sent:count)", "P(delay > 5B)"):
        with pytest.raises(InputError):
            rush.gather(*SHORT, ask=mistake)
        assert not rush.finished(), mistake
    rush.gather(*SHORT, "--**.capacity=5", ask="mean(busyShare)", **FEW)
    rush.gather("-r0", "--**.rushDuration=0s", ask="mean(delay)", horizon="steady", no_limit=True, least_run=0)
    assert {path: path.read_bytes() for path in before} == before
    assert analyze(rush.folder / "results", ask="mean(sent:count)")[0].replications == 2
    with pytest.raises(InputError, match="stopped 1 run"):
        analyze(rush.folder / "results/lre-study/single", ask="mean(sent:count)")


@pytest.mark.parametrize("study", [FEW, {"horizon": "steady", "no_limit": True, "least_run": 0}])
def test_drops_that_nobody_named_hold_a_yes_back(rush, study):
    words = ["-r0", "--**.capacity=3", "--**.load=0.9", "--**.rushDuration=0s", "--sim-time-limit=2s"]
    asked = {"ask": "P(delay > 10ms) < 0.1", **study}
    unnamed, waived, named = (rush.gather(*words, lost=lost, **asked) for lost in (None, "none", "dropped"))
    assert [results[0].estimate("tail").decision for results in (waived, named)] == ["below", "above"]
    assert not unnamed.passes_check and "drops that nobody named" in unnamed[0].warnings[0]


def test_a_flag_that_is_false_is_no_loss(scenario):
    """The signal is 1 and 0 in turn, and each of its values is also a sample."""
    probe = scenario("probe")
    words = ['--**.kind="unsigned"', "--sim-time-limit=100s"]
    [result] = probe.gather(*words, ask="loss(value)", lost="level", horizon="finite", **FEW)
    assert result.estimate("loss").value == pytest.approx(50 / 150)


def test_ranges_of_another_vector(rush):
    results = rush.gather(*SHORT, ask="mean(delay)", by="delay", every="5ms", max_samples=2000, **FEW)
    assert all(one.stretch["start"] <= one.mean < one.stretch["end"] for one in results) and len(results) > 2

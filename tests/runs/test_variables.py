"""Which runs are repetitions of each other, and what tells the others apart."""

import pytest

from lre_bridge import IncompleteAnalysis, InputError, SettingError, analyze
from tests.analysis.studies import LIMIT, command, delays, record, scalar, values, vector

ASK = "mean(delay:mean)"


def table(source, select=None, **more):
    """The variables of each result, and its value in ms."""
    results = analyze(source, select, ask=ASK, **more)
    return [(*result.variables.values(), round(1000 * result.mean, 6)) for result in results]


@pytest.fixture
def configurations(tmp_path):
    for config, base in [("Slow", 30), ("Fast", 10)]:
        for load in (1, 2):
            record(tmp_path, delays(base * load), config=config, variables={"load": load})
    return tmp_path


def test_each_configuration_has_rows_and_a_line_of_its_own(configurations):
    assert table(configurations) == [("Fast", "1", 10), ("Fast", "2", 20), ("Slow", "1", 30), ("Slow", "2", 60)]
    text = command(configurations).text
    assert "config=Fast load=2 10 20.0" in text and "config=Slow load=1 10 30.0" in text
    legend = analyze(configurations, ask=ASK).plot().figure.findobj(lambda one: hasattr(one, "get_text"))
    assert all(any(name in one.get_text() for one in legend) for name in ("Fast", "Slow"))


@pytest.mark.parametrize("name", ["config", "configname"])
def test_a_configuration_is_a_baseline(configurations, name):
    found = [one for result in analyze(configurations, ask=ASK, baseline=f"{name}=Fast") for one in result.comparisons]
    assert [one.difference.value for one in found] == pytest.approx([0.02, 0.04])
    assert [one.ratio.value for one in found] == pytest.approx([3, 3])


def test_runs_are_selected_by_any_variable(configurations):
    assert table(configurations, ["config=Slow", "load=2.0"]) == [("Slow", "2", 60)]
    assert table(configurations, "config =~ F* AND load =~ 1") == [("Fast", "1", 10)]
    with pytest.raises(SettingError, match="no variable modul; these runs have: config, load"):
        table(configurations, "modul =~ a")


def test_rows_rise_with_the_values_of_their_variables(tmp_path):
    for name, steps in [("hosts", [4, 8, 12, 16]), ("gap", ["500us", "2ms", "0.01s", "1min"])]:
        for place, value in enumerate(steps, 1):
            record(tmp_path / name, delays(place), variables={name: value})
        assert [row[-1] for row in table(sorted((tmp_path / name).iterdir()))] == [1, 2, 3, 4]


@pytest.mark.parametrize("named", [{}, {"buffer": 50}])
def test_an_unnamed_variable_keeps_runs_apart_and_names_their_rows(tmp_path, named):
    for seed, load in [(0, 0.2), (10, 0.8)]:
        entries = LIMIT | {"**.load": load}
        record(tmp_path, delays(100 * load), variables=named | {"0": load}, entries=entries, first_seed=seed)
    assert [row[-2:] for row in table(tmp_path)] == [("0.2", 20), ("0.8", 80)]
    assert "0=0.2" in command(tmp_path, "--ask", ASK).text


def test_variables_that_change_together_count_as_one(tmp_path):
    for down, up in [(4, 10), (10, 4)]:
        record(tmp_path, delays(100 / down), variables={"down": down, "up": up})
    (found,) = analyze(tmp_path, ask=ASK, baseline="down=4")[1].comparisons
    assert (found.difference.value, found.ratio.value) == pytest.approx((-0.015, 0.4))


@pytest.fixture
def powers(tmp_path):
    for seed, folder, power in [(0, "low", 5), (10, "high", 20)]:
        record(
            tmp_path / folder,
            lambda run, power=power: f"par Net.radio gain {power // 5}\n" + delays(100 / power)(run),
            entries=LIMIT | {"**.radio.power": f"{power}mW"},
            first_seed=seed,
        )
    return tmp_path


def test_runs_that_differ_in_a_parameter_are_labelled_by_it(powers):
    assert table(powers) == [("Base", "5mW", "low", 20), ("Base", "20mW", "high", 5)]
    assert command(powers, "--ask", ASK, "--against", "power", "-o", powers / "a.svg").status == 0
    assert analyze(powers, ask=ASK, baseline="folder=low")[1].comparisons[0].ratio.value == pytest.approx(0.25)


def test_a_variable_from_a_parameter_and_from_arithmetic(powers):
    results = analyze(powers, ask=ASK, variable=["g = radio.gain", "energy = power * 2s * g"])
    assert [(one.variables["g"], one.variables["energy"]) for one in results] == [("1", "0.01J"), ("4", "0.16J")]
    with pytest.raises(SettingError, match=r"(?s)no such variable.*nearest are 'power'"):
        analyze(powers, ask=ASK, variable="p = powr")


@pytest.mark.parametrize(
    "other",
    [
        {"attributes": {"network": "Mesh"}},
        {"attributes": {"experiment": "second"}},
        {"entries": LIMIT | {"warmup-period": "5s"}},
        {"entries": LIMIT | {"**.queue.capacity": 3}},
    ],
    ids=str,
)
def test_runs_that_differ_in_more_than_their_seeds_are_never_pooled(tmp_path, other):
    record(tmp_path / "a", delays(22))
    record(tmp_path / "b", delays(18), first_seed=10, **other)
    assert sorted(row[-1] for row in table(tmp_path)) == [18, 22]


def test_what_follows_the_repetition_or_only_shows_a_run_keeps_none_apart(tmp_path):
    def entries(run):
        return LIMIT | {"**.trace": f"day{run}.txt", "seed-0-mt": 7 * run + 1, "cmdenv-express-mode": run % 2}

    record(tmp_path, delays(20), entries=entries)
    assert table(tmp_path) == [("Base", 20)]


def test_the_same_seeds_in_two_folders_are_two_measurements(tmp_path):
    record(tmp_path / "before", delays(22))
    record(tmp_path / "after", delays(18))
    assert table(tmp_path) == [("Base", "after", 18), ("Base", "before", 22)]


def test_a_variable_that_only_sets_the_seeds_makes_repetitions(tmp_path):
    for seed in range(10):
        entries = LIMIT | {"seed-set": seed}
        record(tmp_path, delays(20)(seed), runs=1, variables={"seed": seed}, entries=entries, first_seed=seed)
    assert table(tmp_path) == [("Base", 20)]


def test_the_users_measurement_label_decides(tmp_path):
    for number in range(20):
        load, entries = 1 + number // 10, LIMIT | {"measurement-label": '"load=${load}"'}
        more = {"entries": entries, "first_seed": number, "attributes": {"measurement": f"load={load}"}}
        record(tmp_path, delays(load)(number % 10), runs=1, variables={"load": load, "day": number % 10}, **more)
    assert table(tmp_path) == [("Base", "1", 1), ("Base", "2", 2)]


def test_our_own_runs_are_read_only_when_they_are_named(tmp_path):
    for model, delay in [("3fa1", 40), ("77c0", 50)]:
        record(tmp_path / "lre-study" / model, delays(delay))
    with pytest.raises(InputError, match="only the runs that lre-bridge made"):
        table(tmp_path)
    record(tmp_path, delays(20))
    assert table(tmp_path) == table(f"{tmp_path}/**/*.sca") == [("Base", 20)]
    assert [row[-1] for row in table(tmp_path / "lre-study")] == [40, 50]


def test_an_answer_goes_along_the_x_axis(tmp_path):
    for load, rate, delay in [(1, 100, 5), (2, 180, 10), (3, 200, 40)]:
        record(tmp_path, lambda run, r=rate, d=delay: delays(d)(run) + scalar("rate:mean", r), variables={"load": load})
    results = analyze(tmp_path, ask=ASK, against="rate:mean")
    assert values(results) == pytest.approx([0.005, 100, 0.01, 180, 0.04, 200])


@pytest.mark.parametrize("chosen", [{"ask": "mean(delay) < 5"}, {"ask": "mean(X) < 5", "select": "delay"}])
def test_a_measurement_that_lacks_the_vector_has_a_row_and_fails_the_check(tmp_path, chosen):
    record(tmp_path, lambda run: vector(0, "delay", [1, 2 + run / 100]), "vec", variables={"load": 1})
    assert analyze(tmp_path, pool="repetitions", **chosen).passes_check
    record(tmp_path, vector(0, "other", [1, 2]), "vec", variables={"load": 2})
    results = analyze(tmp_path, pool="repetitions", **chosen)
    assert [(one.variables["load"], one.verdict) for one in results] == [("1", "confident"), ("2", "no_samples")]
    assert not results.passes_check and "No run of this measurement has the vector" in results[1].reason
    [best] = analyze(tmp_path, best="lowest", **chosen).conclusions
    [same] = analyze(tmp_path, pool="repetitions", baseline="load=1", same_within=0.05, **chosen).conclusions
    assert best.sentence.endswith("not settled: load=2 cannot be judged.")
    assert same.sentence.startswith("Open") and same.sentence.endswith("has no value to compare.")


def test_a_measurement_that_lacks_the_scalar_is_named(configurations):
    record(configurations, scalar("other", 1), config="Bare")
    with pytest.raises(IncompleteAnalysis, match=r"has recorded delay:mean .*Bare") as caught:
        table(configurations)
    assert len(caught.value.results) == 4

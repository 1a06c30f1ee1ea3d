"""The NED modules LreMonitor and LRE."""

import re

import numpy as np
import pytest

from lre_bridge.engine.settings import SETTING_HELP
from lre_bridge.errors import spell
from lre_bridge.simulation.installation import ned_root
from tests.live import FREE_TEXTS, assert_agrees, on_every_toolchain

MONITORED = "network=Monitored"
PARAMETERS = {
    name: kind
    for kind, name in re.findall(
        r"^ +(string|double|bool) (\w+)", (ned_root() / "lre/LreMonitor.ned").read_text(), re.M
    )
}


@pytest.mark.parametrize("name", SETTING_HELP)
def test_every_setting_is_a_parameter_that_reaches_the_engine(probe, name):
    parameter = "questions" if name == "ask" else spell(name, "ned")
    if name in FREE_TEXTS:
        probe.run(MONITORED, f'*.monitor.{parameter}="{FREE_TEXTS[name]}"', "sim-time-limit=5s")
        assert probe.results()[0].settings[name] == FREE_TEXTS[name]
    elif PARAMETERS[parameter] == "bool":
        probe.run(MONITORED, f"*.monitor.{parameter}=true", '**.monitor.method="auto"', "sim-time-limit=5s")
        assert probe.results()[0].settings[name] is True
    else:
        value = '"nonsense"' if PARAMETERS[parameter] == "string" else "-1"
        assert f"Error: {parameter}: " in probe.run(MONITORED, f"*.monitor.{parameter}={value}", status=1)


@pytest.mark.parametrize(
    ("options", "named"),
    [
        (['**.levels=""'], "levels: "),
        (['**.levels="2,1"'], "levels: "),
        (['**.levels="1s"', '**.unit="B"'], "levels: "),
        (["**.xMax=1", "**.xStep=0"], "xStep: "),
        (["**.xMax=1"], "xMax and xStep"),
        (["**.maxError=0"], "maxError: "),
        (['*.monitor.signalName="vaule"'], "no signal 'vaule'. The nearest are: value"),
        (['**.sources="*.emiter[0]"'], "The nearest are: "),
    ],
)
def test_a_mistake_is_refused_by_name_at_the_start(model, options, named):
    if "sources" in options[0]:  # in the probe, a module with that signal might still be created
        output = model("lindner").run('**.sources="*.reciever"', status=1)
        assert "The nearest are: Lindner.receiver" in output
    else:
        output = model("probe").run(MONITORED, *options, status=1)
    assert named in output and "Running simulation" not in output


@on_every_toolchain
def test_levels_by_minimum_maximum_and_step(probe):
    probe.run(MONITORED, "**.xMin=0.1", "**.xMax=0.3", "**.xStep=0.1")
    (result,) = probe.results()
    assert result.levels["x"].tolist() == [0.1, 0.2, 0.3]
    assert_agrees(result, lambda x: np.exp(-x))


@on_every_toolchain
def test_every_numeric_type_is_taken(probe):
    means = {"bool": 0.5, "signed": -0.5, "unsigned": 1.5, "time": 0.125, "stamped": 2.5, "stampedInteger": 3.5}
    kinds = [f'*.emitter[{index}].kind="{kind}"' for index, kind in enumerate(means)]
    probe.run(MONITORED, f"*.count={len(means)}", *kinds, '**.pool="none"', "sim-time-limit=100s")
    assert [result.mean for result in probe.results()] == pytest.approx(list(means.values()))


@on_every_toolchain
def test_a_timestamp_counts_in_place_of_the_time_of_emission(probe):
    probe.run(MONITORED, '**.kind="stamped"', '**.weighting="time"', '**.levels="1"', "sim-time-limit=101s")
    assert probe.results()[0].levels["p"] == pytest.approx([0.75])


@on_every_toolchain
def test_values_emitted_during_initialisation_are_seen(probe):
    probe.run(MONITORED, "**.emitAtStart=true", "sim-time-limit=10s")
    assert (probe.results()[0].samples, probe.results()[0].maximum) == (11, 1000)


def test_the_warmup_period_is_honoured(probe):
    probe.run(MONITORED, "warmup-period=30.5s", "sim-time-limit=80s")
    assert probe.results()[0].samples == 50


@on_every_toolchain
@pytest.mark.parametrize("kind", ["object", "string"])
def test_a_signal_without_numbers_names_the_recorder(probe, kind):
    assert "Use the recorder" in probe.run(MONITORED, f'**.kind="{kind}"', status=1)


def test_sources_choose_the_emitters(probe):
    probe.run(
        MONITORED, "*.count=3", '**.sources="*.emitter[1..2]"', '*.emitter[0].kind="object"', "sim-time-limit=10s"
    )
    assert [(result.module, result.samples) for result in probe.results()] == [("Monitored.**", 20)]


@on_every_toolchain
def test_a_deleted_source_holds_nothing_up(probe):
    probe.run(MONITORED, "*.count=2", "*.emitter[1].after=50", '**.then="leave"', '**.pool="none"', '**.levels="1"')
    assert [(result.verdict, "deleted" in result.reason) for result in probe.results()] == [
        ("confident", False),
        ("not_confident", True),
    ]


def test_an_undeclared_signal_is_found_after_initialisation(probe):
    assert "not declared with @signal" in probe.run(MONITORED, '**.signalName="loose"', '**.levels="1"')
    assert probe.results()[0].verdict == "confident"


def test_a_signal_of_a_module_that_never_comes_ends_as_no_samples(probe):
    assert "Waiting up to 5000 events" in probe.run(
        MONITORED, '*.monitor.signalName="guestSignal"', "lre-max-silence=5000"
    )
    assert probe.results()[0].verdict == "no_samples"


def test_the_ned_root_may_also_be_on_the_path(probe):
    probe.run(MONITORED, '**.levels="1"', f"-n.;{ned_root()}")
    assert probe.results()[0].verdict == "confident"


@on_every_toolchain
@pytest.mark.parametrize(
    ("kind", "exact"),
    [
        ("CCDF", lambda x: np.exp(-x)),
        ("CDF", lambda x: 1 - np.exp(-x - 0.5)),
        ("PDF", lambda x: np.exp(-x) - np.exp(-x - 0.5)),
    ],
    ids=["CCDF", "CDF", "PDF"],
)
def test_an_old_ini_file_gives_the_old_table(probe, kind, exact):
    probe.run(f'**.lre.type="{kind}"', "**.lre.burst=1", config="Old")
    text = (probe.folder / "table.txt").read_text()
    p, x, error = np.loadtxt(probe.folder / "table.txt", usecols=(0, 1, 2)).T
    assert text.startswith("#  PROBE RESULTS (THIS IS A MAGIC LINE)") and "terminated successfully" in text
    assert x.tolist() == [0, 0.5, 1, 1.5, 2, 2.5, 3][: 6 if kind == "PDF" else 7]
    assert np.all((error > 0) & (error <= 0.05))  # the last level too
    assert np.all(np.abs(p - exact(x)) <= 3.5 * error * p)
    assert "PROBE RESULTS" in (probe.folder / "progress.txt").read_text()


def test_the_old_ccdf_counts_a_value_on_a_level(probe):
    probe.run('**.kind="unsigned"', "**.lre.bin_size=1", "sim-time-limit=100s", config="Old")
    assert probe.results()[0].levels["p"].tolist() == [1, 0.5, 0.5, 0.5]


def test_the_old_budget_is_not_reported_as_success(probe):
    probe.run("**.lre.max_samples=2000", config="Old")
    text = (probe.folder / "table.txt").read_text()
    assert "Trials: 2000" in text and "successfully" not in text and not re.search(r"^[^#].* y$", text, re.M)


@pytest.mark.parametrize("option", ["bin_size=0", "max_error=0", "ymin=2", 'type="PMF"', "progress_interval=0"])
def test_old_parameters_are_refused_by_their_old_names(probe, option):
    assert f"{option.partition('=')[0]}: " in probe.run(f"**.lre.{option}", config="Old", status=1)

import json
import re
import subprocess
from base64 import b64decode

import pytest

from lre_bridge import analyze
from lre_bridge.engine.settings import SETTING_HELP
from lre_bridge.errors import spell
from lre_bridge.report.formats.sca import render
from lre_bridge.runs.packing import unpack
from tests.live import FREE_TEXTS, assert_same_table, last_event, library, on_every_toolchain

WATCH = "lre-watch=value"
MODE = "**.value.result-recording-modes=+lre"
EMITTED = "Plain.emitter[0] emitted"


def test_every_setting_is_an_ini_option(probe):
    command = [probe.program, "-l", library(probe.toolchain), "-h", "config"]
    options = set(re.findall(r"lre-[a-z-]+", subprocess.check_output(command, text=True, cwd=probe.folder)))
    assert {spell(name, "ini") for name in SETTING_HELP} <= options


@pytest.mark.parametrize("name", SETTING_HELP)
def test_every_ini_option_reaches_the_engine(probe, name):
    option = spell(name, "ini")
    if name in FREE_TEXTS:
        probe.run(WATCH, f"**.{option}={FREE_TEXTS[name]}", "sim-time-limit=5s")
        assert probe.results()[0].settings[name] == FREE_TEXTS[name]
    else:
        assert f"{option}: " in probe.run(WATCH, f"**.{option}=nonsense", status=1)


@pytest.mark.parametrize(
    "option",
    [
        *(
            "**.lre-levels=2,1",
            '**.lre-levels=""',
            "**.lre-levels=0..1s step 0",
            "**.lre-levels=5B",
            "**.lre-max-error=-1",
        ),
        *("lre-timeout=0s", "lre-on-failure=maybe", "lre-max-silence=0", "lre-task-file=absent.json"),
    ],
)
def test_a_bad_setting_is_refused_by_name_at_the_start(model, option):
    mm1 = model("mm1")
    output = mm1.run("lre-watch=waitingTime", option, status=1)
    assert f"Error: {option.removeprefix('**.').partition('=')[0]}: " in output
    assert "Running simulation" not in output and not mm1.files(".lre.json")


def test_a_result_file_that_cannot_be_written_is_refused_at_the_start(probe):
    output = probe.run(WATCH, "lre-result-file=omnetpp.ini/result.json", status=1)
    assert "Cannot write" in output and "Running simulation" not in output


@on_every_toolchain
def test_watching_keeps_the_modes_of_the_ini_and_attaches_once(probe):
    alone = last_event(probe.run(WATCH, "**.value.result-recording-modes=max"))
    assert "Plain.emitter[0] value:max" in probe.scalars() and "Plain.emitter[0] value:count" not in probe.scalars()
    assert last_event(probe.run(WATCH, MODE)) == alone
    (result,) = probe.results()
    assert 0 < probe.scalars()[EMITTED] - result.samples <= 1000


@pytest.mark.parametrize("modes", ["default", "count"])
def test_watching_attaches_once_where_ned_lists_the_mode(probe, modes):
    probe.run("network=InNed", "lre-watch=declared", f"**.result-recording-modes={modes}")
    assert [result.verdict for result in probe.results()] == ["confident"]


def test_scalars_are_named_as_in_an_exported_file(probe):
    probe.run(WATCH, "**.lre-quantiles=0.7")
    exported = {
        " ".join(line.split()[1:3]) for line in render(probe.results()).splitlines() if line.startswith("scalar")
    }
    assert {name for name in probe.scalars() if ":lre:" in name} == exported


@on_every_toolchain
def test_the_warmup_period_is_honoured(probe):
    probe.run(WATCH, "warmup-period=300.5s", "sim-time-limit=800.5s")
    assert probe.results()[0].samples == 500


@pytest.mark.parametrize("name", ["value", "level"])
def test_a_pool_is_ordered_by_module_within_an_event(probe, name):
    together = ["*.count=12", "*.emitter[0].echo=true", "*.emitter[1..].passive=true", "output-vector-precision=17"]
    probe.run(f"**.{name}.result-recording-modes=vector,lre", "**.lre-pool=modules", "**.lre-max-error=0.02", *together)
    settings = {"pool": "modules", "levels": "1,2", "method": "lre", "max_error": 0.02}
    assert_same_table(*probe.results(), *analyze(probe.files(".vec")[0], stop_early=True, **settings))


def test_a_pool_with_differing_settings_is_refused(probe):
    output = probe.run(WATCH, "*.count=2", "**.lre-pool=modules", "*.emitter[1].value.lre-max-error=0.1", status=1)
    assert "differ in max_error" in output


@on_every_toolchain
def test_measuring_without_stopping_keeps_the_fingerprint(probe):
    limit = "sim-time-limit=5000s"
    fingerprint = re.search(r"calculated: (\S+),", probe.run(limit, "fingerprint=0000-0000/etplxr"))[1]
    assert "successfully verified" in probe.run(limit, f"fingerprint={fingerprint}", WATCH, "**.lre-stop=false")
    assert probe.results()[0].samples == probe.scalars()[EMITTED] == 5000


def test_the_run_does_not_wait_for_a_statistic_with_stop_false(probe):
    probe.run("lre-watch=value level", "**.level.lre-stop=false", "**.level.lre-max-error=1e-5")
    assert {result.name: result.verdict for result in probe.results()} == {
        "value": "confident",
        "level": "not_confident",
    }


@on_every_toolchain
@pytest.mark.parametrize(
    "option", ["lre-watch=vaule", "lre-watch=**.emiter[*].value", "**.vaule.result-recording-modes=+lre"]
)
def test_a_pattern_that_matches_nothing_is_an_error_with_the_nearest_names(model, option):
    output = model("mm1").run(option.replace("vaule", "waitingTme").replace("value", "waitingTime"), status=1)
    assert "The nearest are: MM1.queue.waitingTime" in output and "Running simulation" not in output


@on_every_toolchain
@pytest.mark.parametrize("name", ["guestValue", "innerValue"])
def test_a_module_that_appears_later_is_awaited(probe, name):
    output = probe.run("network=Late", "**.opensAt=5000", f"lre-watch={name}")
    (result,) = probe.results()
    assert "matches no statistic yet" in output
    assert (result.module, result.verdict) == ("Late.guest", "confident")


@on_every_toolchain
@pytest.mark.parametrize("name", ["never", "guestValue"])
def test_silence_ends_the_run_with_no_samples(probe, name):
    output = probe.run(f"lre-watch={name}", "lre-max-silence=20000", "warmup-period=30000s")
    (result,) = probe.results()
    assert result.verdict == "no_samples" and "20,000 events (lre-max-silence)" in result.reason
    assert "had no sample for 200 events" in output
    assert 50_000 <= last_event(output) < 51_000


def test_a_stream_that_falls_silent_holds_the_others_up_no_longer(probe):
    probe.run(WATCH, "*.count=2", "*.emitter[1].after=50", '**.then="idle"', "lre-max-silence=30000")
    assert [(result.verdict, "max-silence" in result.reason) for result in probe.results()] == [
        ("confident", False),
        ("not_confident", True),
    ]


def test_a_run_whose_only_stream_was_deleted_ends(probe):
    probe.run(
        "lre-watch=*.emitter[1].value", "*.count=2", "*.emitter[1].after=50", '**.then="leave"', "lre-max-silence=5000"
    )
    assert probe.results()[0].samples == 50


@on_every_toolchain
@pytest.mark.parametrize("recording", ["true", "false"])
def test_watching_a_template_names_the_remedy(probe, recording):
    output = probe.run("lre-watch=flow1", "**.useTemplate=true", f"**.statistic-recording={recording}", status=1)
    assert "flow1.result-recording-modes = +lre" in output


@on_every_toolchain
def test_the_remedy_for_a_template_works_and_honours_the_warmup(probe):
    limits = ["warmup-period=300.5s", "sim-time-limit=800.5s"]
    probe.run("lre-watch=flow1", "**.useTemplate=true", "**.flow1.result-recording-modes=+lre", *limits)
    assert [(result.name, result.samples) for result in probe.results()] == [("flow1", 500)]


def test_each_label_of_a_demultiplexed_statistic_has_a_result(probe):
    probe.run("network=Labelled", "lre-watch=byFlow")
    assert {result.name: result.verdict for result in probe.results()} == {
        "odd:byFlow": "confident",
        "even:byFlow": "confident",
    }


def test_a_recorder_that_statistic_recording_switches_off_is_reported(probe):
    assert "lre-watch would reach it" in probe.run(MODE, "**.statistic-recording=false", "sim-time-limit=1s")


@on_every_toolchain
def test_runs_in_one_process_stop_as_they_do_alone(probe):
    output = probe.run(WATCH, "repeat=3", private=probe.toolchain.mode == "release")
    events = re.findall(r"Stopped by lre-bridge.*event #(\d+)", output)
    results = probe.results()
    assert len(events) == len({result.run for result in results}) == len({result.mean for result in results}) == 3
    assert last_event(probe.run(WATCH, "repeat=3", "-r2")) == int(events[2])


def test_opp_runall(probe):
    (probe.folder / "omnetpp.ini").write_text("[General]\nnetwork=Plain\nrepeat=4\nlre-watch=value\n**.lre-levels=1\n")
    command = ["opp_runall", "-j2", "-b2", *probe.command(private=True)]
    subprocess.run(command, cwd=probe.folder, check=True, capture_output=True, timeout=200)
    assert [result.verdict for result in probe.results()] == ["confident"] * 4


@on_every_toolchain
@pytest.mark.parametrize("options", [[WATCH], ["network=Monitored", '**.levels="1,2"']], ids=["recorder", "monitor"])
def test_a_rebuilt_network_starts_afresh(probe, options):
    if probe.toolchain.mode == "debug":
        pytest.skip("Cmdenv's output managers assert that they serve one network")
    assert "because its network was deleted" in probe.run("probe-rebuild=true", *options)
    (result,) = probe.results()
    (emitted,) = [value for name, value in probe.scalars().items() if name.endswith("emitted")]
    assert result.verdict == "confident" and 0 < emitted - result.samples <= 1000


def test_a_task_beats_flags_and_ini_and_gets_counts(probe):
    task = {"settings": {"max_error": 0.1}, "streams": {"Plain.emitter[1].value": {"levels": [0.5]}}, "counts": True}
    (probe.folder / "task.json").write_text(json.dumps(task))
    flags = "lre-settings=max_error=0.01;levels=1,1.5"
    probe.run(WATCH, "*.count=2", flags, "lre-task-file=task.json", "lre-result-file=out/mine.json")
    first, second = json.loads((probe.folder / "out/mine.json").read_text())["results"]
    assert [[level["x"] for level in entry["levels"]] for entry in (first, second)] == [[1, 1.5], [0.5]]
    assert first["settings"]["max_error"] == 0.1 and not probe.files(".lre.json")
    assert all(unpack(b64decode(one["counts"])).samples == one["samples"] for one in (first, second))


def test_another_future_event_set_still_stops(probe):
    assert last_event(probe.run(WATCH, "futureeventset-class=OwnHeap")) == last_event(probe.run(WATCH))

"""What the library tells the process that started it."""

import os
import signal
import subprocess
from pathlib import Path

import pytest

from lre_bridge.bridge.supervisor import ReportChannel, library_environment, option_word
from lre_bridge.engine.settings import Settings
from lre_bridge.simulation.inspection import Description
from tests.live import library, on_every_toolchain, release, results_of, wait_until

VALUE = ["value"]
ENDLESS = ["**.lre-max-error=1e-6", "**.sleep=0.0002"]


@on_every_toolchain
def test_each_run_reports_its_configuration_its_end_and_its_results(probe):
    log = probe.supervised("repeat=2", "warmup-period=3s", watch=VALUE, levels="0..1 step 0.5")
    assert [(run.configured["repetition"], run.configured["repeat"]) for run in log.runs] == [(0, 2), (1, 2)]
    for run, copy in zip(log.runs, probe.results(), strict=True):
        (result,) = results_of(run)
        assert run.is_final and run.ended["cause"] == "stopped" and run.ended["time"] > result.samples
        assert result.levels["x"].tolist() == [0, 0.5, 1] and result.to_dict() == copy.to_dict()
        assert result.duration == pytest.approx(result.samples, rel=0.05)  # a sample each second
        assert Path(run.configured["scalar_file"]).is_file() and run.configured["sim_time_limit"] is None
    assert "@lre-bridge" not in log.output


@pytest.mark.parametrize(
    ("options", "status", "cause"),
    [
        (["sim-time-limit=500s"], 0, "sim-time-limit"),
        (["**.after=500", '**.then="drain"'], 0, "no-events"),
        (["**.after=500", '**.then="end"'], 0, "model"),
        (["**.after=500", '**.then="throw"'], 1, "error"),
        (["**.after=500", '**.then="exit"'], 0, "exit"),
    ],
)
def test_results_come_however_the_run_ends(probe, options, status, cause):
    (run,) = probe.supervised(*options, watch=VALUE, status=status).runs
    assert (run.ended["cause"], run.is_final, results_of(run)[0].samples) == (cause, True, 500)
    assert run.ended["text"] in probe.results()[0].reason


@pytest.mark.parametrize(
    ("mishap", "status"), [("throw", 1), *((str(int(n)), -n) for n in (signal.SIGINT, signal.SIGTERM, signal.SIGKILL))]
)
def test_nothing_in_finish_loses_a_settled_result(probe, mishap, status):
    (run,) = probe.supervised(f'**.inFinish="{mishap}"', watch=VALUE, status=status).runs
    assert run.is_final and results_of(run)[0].verdict == probe.results()[0].verdict == "confident"


def test_a_sample_from_finish_counts_in_a_run_that_was_not_stopped(probe):
    (run,) = probe.supervised('**.inFinish="emit"', "sim-time-limit=50s", watch=VALUE).runs
    assert (results_of(run)[0].samples, results_of(run)[0].maximum) == (51, 1000)
    assert probe.scalars()["Plain.emitter[0] value:lre:samples"] == 51


def test_a_copy_that_cannot_be_written_costs_no_result(probe):
    log = probe.supervised("lre-result-file=/dev/full", watch=VALUE, status=1)
    assert results_of(log.runs[0])[0].verdict == "confident" and not log.refusal
    assert log.problems == ["Cannot write '/dev/full': No space left on device"]
    assert probe.scalars()["Plain.emitter[0] value:lre:confident"] == 1


def test_a_folder_with_a_latin_1_name_and_spaces(probe):
    scalars = probe.folder / os.fsdecode(b"r\xe9sultats [1]/a *.sca")
    assert not set(option_word("output-scalar-file", scalars)) & set(" *[")
    (run,) = probe.supervised(option_word("output-scalar-file", scalars), watch=VALUE).runs
    assert Path(run.configured["scalar_file"]) == scalars and scalars.is_file()
    assert Path(run.started["result_file"]).is_file() and results_of(run)[0].verdict == "confident"


def test_a_refusal_is_reported(probe):
    log = probe.supervised(ask="mean(emitted)", status=1)
    assert "'**.emitted' (lre-watch) matches no statistic" in log.refusal


def test_a_run_without_streams_is_only_observed_on_request(probe):
    assert "Nothing is evaluated" in probe.supervised("sim-time-limit=9s", status=1).refusal
    log = probe.supervised("sim-time-limit=9s", purpose="observe")
    assert (log.runs[0].ended["cause"], log.runs[0].ended["time"], log.runs[0].document) == ("sim-time-limit", 9, None)
    assert any(message.get("progress", {}).get("waiting") == 0 for message in log.messages)


@on_every_toolchain
def test_describing_follows_cmdenv_and_touches_no_file(probe):
    (probe.folder / "omnetpp.ini").write_text(
        "[General]\nnetwork = Plain\ncmdenv-runs-to-execute = 1,3\nnum-rngs = 2\nrepeat = 2\nsim-time-limit = 1min\n"
        "seed-0-mt = 5\nseed-1-lcg32 = 6\nseed-2-mt = 7\n*.count = ${n=1,2}\n"
    )
    log = probe.supervised("cmdenv-stop-batch-on-error=false", purpose="describe", status=1)
    runs = [run.configured for run in log.runs]
    assert [(run["number"], run["itervars"], run["repetition"]) for run in runs] == [
        (1, {"n": "1"}, 1),
        (3, {"n": "2"}, 1),
    ]
    assert (runs[0]["pinned_seeds"], runs[0]["rng_count"], runs[0]["sim_time_limit"]) == ({"seed-0-mt": "5"}, 2, 60)
    assert ["*.count", "2"] in runs[1]["entries"] and not (probe.folder / "results").exists()
    assert {os.path.realpath(path) for path in (probe.program, library(probe.toolchain))} <= set(log.loaded["binaries"])
    if not release(probe.toolchain).startswith("5."):
        assert str(probe.folder / "Probe.ned") in log.loaded["ned_files"]


@on_every_toolchain
def test_listing_gives_names_that_can_be_watched_and_keeps_old_results(probe):
    probe.run("network=Links", "sim-time-limit=5s")
    before = probe.scalars()
    (run,) = probe.supervised("network=Links", purpose="describe", status=1).runs
    statistics = Description(None, {}, [], run.built).statistics
    found = {one.name: (one.known_unit(Settings()), one.weighting(Settings())) for one in statistics}
    assert (found["delay"], found["busyShare"]) == (("s", "samples"), ("", "time"))
    assert found["packetReceived:vector(packetBytes)"] == ("B", "samples")
    assert before and probe.scalars() == before


@on_every_toolchain
def test_a_type_may_extend_the_monitor_without_a_ned_path(probe):
    (probe.folder / "Own.ned").write_text(
        "import lre.LreMonitor;\n"
        'simple Own extends LreMonitor { signalName = "value"; levels = "1"; method = "lre"; }\n'
        "network Extended { submodules: emitter: Emitter; own: Own; }\n"
    )
    assert results_of(probe.supervised("network=Extended").runs[0])[0].verdict == "confident"


def test_a_simulation_ends_itself_when_its_supervisor_is_gone(probe):
    channel = ReportChannel()
    with probe.start(*ENDLESS, env=library_environment(VALUE) | channel.environment) as simulation:
        wait_until(lambda: any("progress" in message for message in channel.receive(0.1)))
        assert channel.pids == [simulation.pid]
        channel.close()
        simulation.communicate(timeout=60)
    assert "the command that started it is gone" in probe.results()[0].reason


def test_a_closed_terminal_leaves_a_partial_result(probe):
    with probe.start("lre-watch=value", *ENDLESS) as simulation:
        wait_until(lambda: handles(simulation.pid, signal.SIGHUP))
        simulation.send_signal(signal.SIGHUP)
        simulation.communicate(timeout=60)
    assert "SIGHUP" in probe.results()[0].reason and "Plain.emitter[0] emitted" in probe.scalars()


def handles(pid, number):
    caught = Path(f"/proc/{pid}/status").read_text().partition("SigCgt:")[2].split()[0]
    return int(caught, 16) >> (number - 1) & 1


def test_warnings_to_a_closed_standard_error_harm_nothing(probe):
    command = probe.command("lre-watch=value never", "lre-max-silence=20000")
    subprocess.run(["sh", "-c", '"$@" 2>&- >&-', "sh", *command], cwd=probe.folder, check=True, timeout=90)
    assert {result.name: result.verdict for result in probe.results()} == {"value": "confident", "never": "no_samples"}
    assert "Warning" not in probe.files(".sca")[0].read_text()


def test_a_run_that_is_stopped_before_its_time_limit_says_so(probe):
    (run,) = probe.supervised("sim-time-limit=1000000s", watch=VALUE).runs
    (warning,) = results_of(run)[0].warnings
    assert "time limit of 1e+06 s" in warning and "--horizon finite" in warning
    assert not results_of(probe.supervised(watch=VALUE).runs[0])[0].warnings


def test_a_whole_run_is_never_stopped_and_counts_every_stream(probe):
    task = {"settings": {"horizon": "finite"}, "counts": True}
    (run,) = probe.supervised("sim-time-limit=20000s", "lre-max-silence=100", watch=["value", "never"], task=task).runs
    assert run.ended["cause"] == "sim-time-limit"
    assert {entry["name"]: entry["samples"] for entry in run.document["results"]} == {
        "value": 20000,
        "never": 0,
    }


@pytest.mark.parametrize(("then", "ends_at"), [("idle", 100), ("leave", 10)])
def test_over_a_whole_run_the_last_state_holds_until_its_module_ends(probe, then, ends_at):
    """The state is high from 1 s, low from 2 s, and so on, until it stays high from 9 s."""
    options = ['*.emitter[0].kind="unsigned"', "*.emitter[0].after=9", f'**.then="{then}"', "*.count=2"]
    log = probe.supervised(*options, "sim-time-limit=100s", watch=["*.emitter[0].level"], horizon="finite")
    assert results_of(log.runs[0])[0].levels["p"][0] == pytest.approx((4 + ends_at - 9) / (ends_at - 1))


def test_a_deleted_module_leaves_a_pool_of_states(probe):
    options = ['**.kind="unsigned"', "*.emitter[0].after=9", '**.then="leave"', "*.count=2", "sim-time-limit=101s"]
    (run,) = probe.supervised(*options, watch=["level"], horizon="finite", pool="modules").runs
    assert results_of(run)[0].levels["p"][0] == pytest.approx((5 + 50) / (9 + 100))


def test_a_brief_replication_has_the_same_counts_and_stops_soon_after_its_budget(probe):
    task = {"counts": True, "settings": {"min_samples": 200_000, "max_samples": 200_000}}
    full, brief = (probe.supervised(watch=VALUE, task=task | {"brief": choice}).runs[0] for choice in (False, True))
    assert full.document["results"][0]["counts"] == brief.document["results"][0]["counts"]
    assert 200_000 < brief.ended["events"] < 220_000 and not any(":lre:" in name for name in probe.scalars())


def test_a_pilot_goes_on_past_precision_to_its_budget(probe):
    (run,) = probe.supervised(watch=VALUE, task={"stop": False, "settings": {"max_samples": 30000}}).runs
    assert (run.ended["cause"], results_of(run)[0].samples) == ("stopped", 30000)
